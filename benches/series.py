"""Classical components of the standard nonlinear examples, against the plain SymPy recurrence.

    python benches/series.py target/release/burgers [--order 8] [-k riccati]

SymPy takes A_n as the nth derivative in lambda, expands it and integrates it, as the textbooks do. Each component of
`burgers series` is compared with SymPy's at a point. "components" is the time of `--unchecked`, which does the same
work as SymPy; "all" adds the radius, the closed form and the comparison with a solution. Neither side counts its
start-up or its printing.
"""

import argparse
import json
import subprocess
import time
from collections.abc import Callable
from itertools import chain

import sympy as sp
from sympy.core.cache import clear_cache

x, t, lam = sp.symbols("x t lam")
a, m = sp.symbols("a m", positive=True)
POINT = {x: sp.Rational(3, 7), t: sp.Rational(2, 5), a: sp.Rational(4, 11), m: sp.Rational(5, 3)}

Inverse = Callable[[sp.Expr], sp.Expr]


def integral(variable: sp.Symbol, times: int = 1) -> Inverse:
    def inverse(g: sp.Expr) -> sp.Expr:
        for _ in range(times):
            g = sp.integrate(sp.expand(g), (variable, 0, variable))
        return g

    return inverse


def shape(k: int) -> Inverse:
    return lambda g: integral(x)(integral(x)(x**k * g) / x**k)


def between_zero_ends(g: sp.Expr) -> sp.Expr:
    twice = integral(x, 2)(g)
    return twice - x * twice.subs(x, 1)


def fractional(alpha: sp.Expr) -> Inverse:
    def inverse(g: sp.Expr) -> sp.Expr:
        terms = (term.as_coeff_exponent(t) for term in sp.Add.make_args(sp.expand(g)))
        return sum(c * sp.gamma(p + 1) / sp.gamma(p + 1 + alpha) * t ** (p + alpha) for c, p in terms)

    return inverse


# The text, the first components, the right sides less their sources, and the inverse of the operator.
EXAMPLES = {
    "riccati": ("y' = 1 + 2*y - y^2; y(0) = 0", [t], lambda y: [2 * y - y**2], integral(t)),
    "blasius": (
        "f''' + f*f''/2 = 0; f(0) = 0; f'(0) = 0; f''(0) = a",
        [a * x**2 / 2],
        lambda f: [-f * f.diff(x, 2) / 2],
        integral(x, 3),
    ),
    "lane-emden": ("y'' + 2/x*y' + y^m = 0; y(0) = 1; y'(0) = 0", [sp.S.One], lambda y: [-(y**m)], shape(2)),
    "emden-fowler": (
        "y'' + 5/x*y' + x*exp(y) = 0; y(0) = 0; y'(0) = 0",
        [sp.S.Zero],
        lambda y: [-x * sp.exp(y)],
        shape(5),
    ),
    "bratu": ("y'' + exp(y) = 0; y(0) = 0; y(1) = 0", [sp.S.Zero], lambda y: [-sp.exp(y)], between_zero_ends),
    "duffing": ("y'' + y + y^3 = 0; y(0) = 1; y'(0) = 0", [sp.S.One], lambda y: [-y - y**3], integral(t, 2)),
    "volterra": ("y' = -1 + integral(y(s)^2, s, 0, x); y(0) = 0", [-x], lambda y: [y**2], integral(x, 2)),
    "burgers": (
        "u_t + u*u_x = u_xx; u(x, 0) = sin(x)",
        [sp.sin(x)],
        lambda u: [u.diff(x, 2) - u * u.diff(x)],
        integral(t),
    ),
    "fractional": (
        "caputo(u, 1/2) + u*u_x = u_xx; u(x, 0) = x^2",
        [x**2],
        lambda u: [u.diff(x, 2) - u * u.diff(x)],
        fractional(sp.Rational(1, 2)),
    ),
    "coupled": (
        "u_t = u_xx + 2*u*u_x - (u*v)_x; v_t = v_xx + 2*v*v_x - (u*v)_x; u(x, 0) = sin(x); v(x, 0) = sin(x)",
        [sp.sin(x), sp.sin(x)],
        lambda u, v: [w.diff(x, 2) + 2 * w * w.diff(x) - (u * v).diff(x) for w in (u, v)],
        integral(t),
    ),
}


def recurrence(
    first: list[sp.Expr], right_sides: Callable[..., list[sp.Expr]], inverse: Inverse, order: int
) -> list[list[sp.Expr]]:
    fields = [[component] for component in first]
    for n in range(order):
        sides = right_sides(*(sum(lam**k * component for k, component in enumerate(field)) for field in fields))
        for field, side in zip(fields, sides, strict=True):
            field.append(sp.expand(inverse(side.diff(lam, n).subs(lam, 0) / sp.factorial(n))))
    return fields


def run(binary: str, text: str, order: int, *options: str) -> tuple[list[list[str]], float]:
    command = [binary, "series", "-e", text, "--order", str(order), "--components", "classical", "--format", "sympy"]
    reports = [
        json.loads(subprocess.run([*command, "--json", *options], capture_output=True, check=True).stdout)
        for _ in range(3)
    ]
    return list(reports[0]["components"].values()), min(report["stats"]["seconds"] for report in reports)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--order", type=int, default=8)
    parser.add_argument("-k", default="", help="only the examples whose name holds this")
    options = parser.parse_args()
    print(f"{'example':14}{'SymPy, s':>10}{'components, ms':>16}{'ratio':>8}{'all, ms':>10}{'ratio':>8}")
    for name, (text, *parts) in EXAMPLES.items():
        if options.k not in name:
            continue
        clear_cache()
        start = time.process_time()
        theirs = recurrence(*parts, options.order)
        seconds = time.process_time() - start
        ours, alone = run(options.binary, text, options.order, "--unchecked")
        _, whole = run(options.binary, text, options.order)
        for formula, component in zip(chain(*ours), chain(*theirs), strict=True):
            own = sp.sympify(formula, locals={str(symbol): symbol for symbol in POINT})
            got, wanted = (sp.N(each.subs(POINT), 30) for each in (own, component))
            assert abs(got - wanted) <= 1e-20 * (abs(wanted) + 1e-5), f"{name}: {formula} is not {component}"
        ours_alone = f"{1e3 * alone:16.2f}{seconds / alone:8.0f}"
        print(f"{name:14}{seconds:10.2f}{ours_alone}{1e3 * whole:10.1f}{seconds / whole:8.0f}")


if __name__ == "__main__":
    main()
