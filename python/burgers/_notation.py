"""Printed formulas, for Jupyter and for SymPy."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from ._errors import require

Sections: TypeAlias = Sequence[tuple[bool, str]]
"""The runs of a page: (True, rows of LaTeX) or (False, lines of notes)."""

_LATEX_ESCAPES = str.maketrans({**{sign: "\\" + sign for sign in "_#%&${}"}, "^": r"\^{}"})


def _aligned(rows: list[str]) -> str:
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}\n$$"


def notebook_latex(sections: Sections) -> str:
    """One display of the formulas, or of the notes if there are no formulas."""
    if formulas := [rows for is_math, rows in sections if is_math]:
        return _aligned(formulas)
    lines = (line.translate(_LATEX_ESCAPES) for _, notes in sections for line in notes.splitlines() if line)
    return _aligned([f"& \\text{{{line}}}" for line in lines])


def notebook_markdown(sections: Sections) -> str:
    """The displays with their notes, which are fenced because they hold `*`, `_` and tables."""
    return "\n\n".join(_aligned([text]) if is_math else f"```text\n{text}\n```" for is_math, text in sections)


def sympy_reader(declarations: Iterable[tuple[str, str, bool]]) -> Callable[[str], Any]:
    """Reads formulas in SymPy's notation with the declared names, so that `E` stays a symbol."""
    sympy = require("sympy", "sympy")
    names = {
        variable: sympy.Function(symbol) if is_function else sympy.Symbol(symbol)
        for variable, symbol, is_function in declarations
    }
    return lambda formula: sympy.parse_expr(formula, dict(names))
