"""The mathematics of a problem: Adomian polynomials, series, Jacobians, and the check of a claimed solution."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._arguments import count, counts, numbers
from ._errors import BurgersWarning, as_warnings, emit, refusal
from ._notation import notebook_latex, notebook_markdown, sympy_reader
from ._problem import Parameters, Points, Problem, as_points, as_problem

if TYPE_CHECKING:
    import os

    import sympy
    from numpy.typing import ArrayLike


def adomian(problem: str | Problem, order: int = 4, *, parameters: Parameters | None = None) -> Adomian:
    """The Adomian polynomials A_0 to A_order of an expression, or of each nonlinear term of a problem."""
    result = Adomian(as_problem(problem, parameters), count("order", order))
    emit(result.warnings)
    return result


def series(
    problem: str | Problem,
    order: int | None = None,
    *,
    parameters: Parameters | None = None,
    components: Literal["taylor", "classical"] | None = None,
    symbolic: bool = False,
    pade: tuple[int, int] | None = None,
    probes: Points = (),
    times: ArrayLike = (),
    start: Mapping[str, str] | None = None,
    along: str | None = None,
    sums: Sequence[int] = (),
    unchecked: bool = False,
) -> Series:
    """The components u_0 to u_order of the decomposition, in closed form.

    Args:
        problem: An initial value problem, a two-point problem or an integral equation.
        order: The last component. The default is 4, or what `pade` needs.
        parameters: Other values for constants, by name.
        components: Terms of the power series in t, or the textbook's integrals of the A_n. The default is the
            first if the solution is a power series.
        symbolic: Keep the constants as names.
        pade: Resum the series as a quotient of polynomials in t of these two degrees.
        probes: Points at which to evaluate the sum, or a text such as "0.1:0.1:0.9".
        times: The times at which to do so. The default is the end of the range.
        start: A formula for the first component, by field. The rest of the data joins the second.
        along: The coordinate to decompose along, from the conditions at one wall or at both.
        sums: The orders of the partial sums in the table and the picture.
        unchecked: Give the components alone, with no radius, closed form or comparison.
    """
    problem = as_problem(problem, parameters)
    if problem._initial:
        raise refusal("a series needs its initial data as a formula", "write the data in the problem's text")
    if components not in ("taylor", "classical", None):
        raise refusal(f"unknown components `{components}`", "use taylor or classical")
    degrees = None if pade is None else counts("pade", pade)
    if degrees is not None and len(degrees) != 2:
        raise refusal(f"`pade` cannot be {pade}", "give the degrees of the numerator and the denominator, as (2, 2)")
    last = None if order is None else count("order", order)
    points = as_points(probes, lambda: problem)
    classical = None if components is None else components == "classical"
    first = [(field, str(formula)) for field, formula in (start or {}).items()]
    orders = [count("sums", each) for each in sums]
    when = numbers("times", times)
    result = Series(problem, last, classical, symbolic, degrees, points, when, first, along, orders, unchecked)
    emit(result.warnings)
    return result


def jacobian(problem: str | Problem, *, parameters: Parameters | None = None, stencil_order: int = 2) -> Jacobian:
    """The exact derivatives of the right-hand side, and the linearized Crank-Nicolson system.

    `stencil_order` is that of the central differences in the printed stencil rows.
    """
    result = Jacobian(as_problem(problem, parameters), count("stencil_order", stencil_order))
    emit(result.warnings)
    return result


def check(problem: str | Problem, *, parameters: Parameters | None = None) -> Check:
    """Whether the `exact` solution satisfies the equations and the data. A mismatch is a result, not an exception."""
    result = Check(as_problem(problem, parameters))
    emit(result.warnings)
    return result


class _Formulas:
    """It prints as its command does, shows as LaTeX in Jupyter, and pickles as the request that made it."""

    _derive: Callable[..., _native.Formulas]

    def __init__(self, problem: Problem, *arguments: Any) -> None:
        self._request = (problem, *arguments)
        self._native = type(self)._derive(problem._native, *arguments)

    @property
    def warnings(self) -> tuple[BurgersWarning, ...]:
        """The warnings that the call issued."""
        return as_warnings(self._native.warnings())

    def render(self, notation: Literal["text", "latex", "sympy", "mathematica"] = "text") -> str:
        """All of it, as the command prints it with `--format`."""
        return self._native.render(notation)

    def __repr__(self) -> str:
        return self.render()

    def _repr_latex_(self) -> str:
        return notebook_latex(self._native.sections())

    def _repr_markdown_(self) -> str:
        return notebook_markdown(self._native.sections())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._request

    @cached_property
    def _report(self) -> Any:
        return self._report_in("text")

    def _report_in(self, notation: str) -> Any:
        import json

        return json.loads(self._native.to_json(notation))

    def _in_sympy(self) -> tuple[Any, Callable[[str], sympy.Expr]]:
        return self._report_in("sympy"), sympy_reader(self._native.declarations())


def _terms(report: Any) -> Sequence[Any]:
    """An expression is its own one term."""
    terms: Sequence[Any] = report.get("nonlinear", [report])
    return terms


class Adomian(_Formulas):
    """The result of `adomian`, in the components u0, u1, u0_x and so on."""

    _derive = _native.Formulas.adomian

    @property
    def polynomials(self) -> list[str]:
        """A_0 to A_order of the expression, or of the first nonlinear term."""
        return list(self._report["polynomials"])

    @property
    def terms(self) -> dict[str, list[str]]:
        """A_0 to A_order of each nonlinear term."""
        return {term["term"]: list(term["polynomials"]) for term in _terms(self._report)}

    def to_sympy(self, term: str | None = None) -> list[sympy.Expr]:
        """The polynomials of one of `terms`; by default, of the first."""
        names = list(self.terms)
        if term is not None and term not in names:
            raise refusal(f"there is no nonlinear term `{term}`", f"the terms are {names}")
        report, read = self._in_sympy()
        chosen = report if term is None else _terms(report)[names.index(term)]
        return [read(formula) for formula in chosen["polynomials"]]


class Series(_Formulas):
    """The result of `series`."""

    _derive = _native.Formulas.series

    @property
    def components(self) -> dict[str, list[str]]:
        """u_0 to u_order of each field."""
        return dict(self._report["components"])

    @property
    def pade(self) -> dict[str, str | None] | None:
        """Each field's Padé approximant, if one was asked for; None for one that is too long to show."""
        return self._report["pade"]  # type: ignore[no-any-return]

    @property
    def closed_form(self) -> dict[str, str] | None:
        """The sum of all the components of each field, if a formula was found and proved to solve the problem."""
        return self._report["closed_form"]  # type: ignore[no-any-return]

    def table(self, format: Literal["text", "markdown", "latex", "csv"] = "text") -> str:
        """The partial sums at the probes, beside the exact or the computed solution, with their errors."""
        return self._native.table(format) or ""

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draws the partial sums and their errors in a `.png` or `.svg` file."""
        self._native.plot(path)

    @property
    def probes(self) -> list[dict[str, Any]]:
        """The value, the partial sums and the true value of each field at each point and t."""
        return list(self._report["probes"])

    @property
    def radius(self) -> float | None:
        """About how long the series converges: infinite if it shows no limit, and None if that is not known."""
        return self._native.radius

    def to_sympy(self) -> dict[str, list[sympy.Expr]]:
        """The `components`."""
        report, read = self._in_sympy()
        return {field: [read(formula) for formula in formulas] for field, formulas in report["components"].items()}


class Jacobian(_Formulas):
    """The result of `jacobian`."""

    _derive = _native.Formulas.jacobian

    @property
    def entries(self) -> dict[tuple[str, str], str]:
        """The derivatives that are not zero, by the equation's field and the variable, such as ("u", "u_x")."""
        return {(entry["equation"], entry["variable"]): entry["value"] for entry in self._report["entries"]}

    def to_sympy(self) -> dict[tuple[str, str], sympy.Expr]:
        """The `entries`."""
        report, read = self._in_sympy()
        return {(entry["equation"], entry["variable"]): read(entry["value"]) for entry in report["entries"]}


class Check(_Formulas):
    """The result of `check`. It is true if the solution holds."""

    _derive = _native.Formulas.check

    @property
    def holds(self) -> bool:
        """Whether every claim holds."""
        return all(claim["holds"] for claim in self.claims)

    @property
    def claims(self) -> list[dict[str, Any]]:
        """The equations and then the conditions: what, field, holds, method, max, at and residual."""
        return [*self._report["residuals"], *self._report["conditions"]]

    def __bool__(self) -> bool:
        return self.holds

    def to_sympy(self) -> dict[str, sympy.Expr | None]:
        """The residual of each claim: zero if it holds, and None if it fails with no formula to show."""
        report, read = self._in_sympy()
        claims = [*report["residuals"], *report["conditions"]]
        formulas = {claim["what"]: "0" if claim["holds"] else claim["residual"] for claim in claims}
        return {what: formula and read(formula) for what, formula in formulas.items()}
