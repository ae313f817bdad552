import math
import pickle

import pytest
import sympy
from problems import WOOD

import burgers

RAMP = "u_t + u*u_x = 0; x in [0, 1]; t in [0, 0.5]"
x, t = sympy.symbols("x t")


@pytest.mark.parametrize(
    ("text", "function"),
    [("u^3/2", lambda u: u**3 / 2), ("sqrt(u)*exp(u)", lambda u: sympy.sqrt(u) * sympy.exp(u))],
)
def test_polynomials_equal_their_definition_in_sympy(text, function):
    s = sympy.Symbol("s")
    composed = function(sum(u * s**k for k, u in enumerate(sympy.symbols("u0:4"))))
    polynomials = burgers.adomian(text, 3).to_sympy()
    assert len(polynomials) == 4
    for n, polynomial in enumerate(polynomials):
        assert sympy.expand(polynomial - composed.diff(s, n).subs(s, 0) / math.factorial(n)) == 0


def test_each_nonlinear_term_has_its_polynomials():
    result = burgers.adomian("u_t + u*u_x = u_xx - u^3", 1)
    assert result.terms["u^3"] == ["u0^3", "3*u0^2*u1"]
    assert result.to_sympy("u^3") == sympy.sympify(["u0**3", "3*u0**2*u1"])
    named = burgers.Problem("a*b", fields=["a", "b"])
    assert pickle.loads(pickle.dumps(burgers.adomian(named, 1))).polynomials == ["a0*b0", "a0*b1 + a1*b0"]


def test_names_that_sympy_or_python_reserve_stay_symbols():
    entries = burgers.jacobian("u_t = E*u + lambda*u_x + gamma*u_xx + beta*u_xxx").to_sympy()
    assert list(entries.values()) == list(sympy.symbols("E lambda gamma beta"))
    u0, u1 = sympy.symbols("u0 u1")
    assert burgers.adomian("f(u)", 1).to_sympy()[1] == u1 * sympy.Function("f")(u0).diff(u0)


def test_a_series_sums_and_resums():
    result = burgers.series(f"{RAMP}; u(x, 0) = x", pade=(1, 1), probes=[0.5], times=0.25)
    assert result.to_sympy() == {"u": [x, -x * t, x * t**2]}
    assert result.probes[0]["value"] == pytest.approx(0.5 / 1.25)
    assert sympy.simplify(sympy.sympify(result.pade["u"]) - x / (1 + t)) == 0
    assert burgers.series(f"{RAMP}; u(x, 0) = x", 8).radius == pytest.approx(1, rel=0.1)
    with pytest.raises(burgers.RefusedError, match="formula"):
        burgers.series(burgers.Problem(RAMP, initial={"u": 1}))


def test_a_check_gives_the_residual_of_a_wrong_solution():
    assert burgers.check(WOOD)
    wrong = burgers.check(f"{RAMP}; exact u = x/(1 + 2*t)")
    assert not wrong
    [residual] = wrong.to_sympy().values()
    assert sympy.simplify(residual**2 - x**2 / (1 + 2 * t) ** 4) == 0


def test_notebooks_get_latex():
    result = burgers.adomian("u*u_x", 1)
    for shown in (result._repr_latex_(), result._repr_markdown_()):
        assert "$$\n\\begin{aligned}\nA_{0} &= u_{0}" in shown
        assert "%" not in shown
    assert r"\text{The solution holds" in burgers.check(WOOD)._repr_latex_()
    assert "Crank-Nicolson" in burgers.jacobian(WOOD)._repr_markdown_()


def test_refusals_and_warnings():
    with pytest.raises(burgers.RefusedError, match="terms"):
        burgers.adomian("exp(u)*u_x", 500)
    with pytest.raises(burgers.RefusedError, match="notation"):
        burgers.adomian("u^2").render("html")
    with pytest.warns(burgers.BurgersWarning, match="kink"):
        burgers.adomian("abs(u)")


def test_a_series_takes_a_start_and_gives_a_closed_form_and_a_table() -> None:
    text = "u_t + u*u_x = x + x*t^2; u(x, 0) = 0"
    result = burgers.series(text, start={"u": "x*t"}, sums=[0, 2], probes=[0.5], times=[0.8])
    assert result.components == {"u": ["x*t", "0", "0"]}
    assert result.closed_form == {"u": "x*t"}
    assert result.table("csv").splitlines()[1] == "u,0.5,0.8,0.4,0.4,0.4,0,0"
