"""Printed formulas, for Jupyter and for SymPy."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from ._errors import require

_DISPLAY = r"(?s)\\begin\{align\*\}\n(.*?)\n\\end\{align\*\}"


def _parts(latex: str) -> tuple[list[str], list[str]]:
    """The notes of a LaTeX page, and the displays between them."""
    parts = re.split(_DISPLAY, latex)
    return [re.sub(r"(?m)^% ", "", notes).strip("\n") for notes in parts[::2]], parts[1::2]


def _aligned(rows: list[str]) -> str:
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}\n$$"


def notebook_latex(latex: str) -> str:
    """One display of the formulas, or of the notes if there are no formulas."""
    notes, displays = _parts(latex)
    lines = (re.sub(r"([_#%&${}])", r"\\\1", line).replace("^", r"\^{}") for line in notes[0].splitlines() if line)
    return _aligned(displays or [f"& \\text{{{line}}}" for line in lines])


def notebook_markdown(latex: str) -> str:
    """The displays with their notes, which are fenced because they hold `*`, `_` and tables."""
    notes, displays = _parts(latex)
    blocks = []
    for note, display in zip(notes, [*displays, None], strict=True):
        blocks += [f"```text\n{note}\n```"] if note else []
        blocks += [_aligned([display])] if display else []
    return "\n\n".join(blocks)


def sympy_reader(script: str) -> Callable[[str], Any]:
    """Reads formulas in SymPy's notation with the names that `script` declares, so that `E` stays a symbol."""
    sympy = require("sympy", "sympy")
    names: dict[str, Any] = {}
    for variables, spellings, is_function in re.findall(r'(?m)^(.*) = symbols\("(.*)"(, cls=Function)?\)$', script):
        kind = sympy.Function if is_function else sympy.Symbol
        names.update(zip(variables.split(", "), map(kind, spellings.split()), strict=True))
    return lambda formula: sympy.parse_expr(formula, dict(names))
