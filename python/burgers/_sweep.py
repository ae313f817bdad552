"""One problem by several methods."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Unpack

from . import _native
from ._arguments import Options, solver
from ._errors import BurgersWarning, as_warnings, emit, refusal
from ._problem import InitialData, Parameters, Points, Problem, as_points, as_problem, items
from ._solution import Format, Solution


def compare(
    problem: str | Problem,
    vary: Mapping[str, Iterable[Any]],
    *,
    parameters: Parameters | None = None,
    initial: InitialData | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Solves for every combination of the listed values, the last name varying fastest, as `burgers sweep` does.

    Args:
        problem: Text in the problem language, or a `Problem`.
        vary: Values for constants, or for the options space, time, mesh, n, dt, tol, order and accuracy, such as
            {"space": ["fd2", "weno5"]}. If the problem has an `n` of its own, the grid is `intervals`.
        parameters, initial, options: Those of `solve`, for all runs.

    Raises:
        RefusedError: Every run is refused. One that fails earns the warning `run-failed`.
    """
    problem = as_problem(problem, parameters, initial)
    lists = [(name, _texts(values)) for name, values in items("vary", vary)]
    result = Sweep(solver(options).compare(problem._native, problem._native_initial(), lists), problem)
    emit(result.warnings)
    return result


def _texts(values: Any) -> list[str]:
    """A pair of numbers is a grid, such as 40x80."""
    listed = [values] if isinstance(values, str) or not isinstance(values, Iterable) else values
    return ["x".join(map(str, value)) if isinstance(value, list | tuple) else str(value) for value in listed]


class Sweep:
    """The result of `compare`. It prints as its table."""

    def __init__(self, native: _native.Sweep, problem: Problem) -> None:
        import json

        self._native, self._problem, self._report = native, problem, json.loads(native.to_json())

    @cached_property
    def runs(self) -> list[dict[str, Any]]:
        """For each run its `parameters`, `options`, `status` and `message`, and its `Solution` or None as `result`."""
        return [
            {key: run.get(key, {}) for key in ("parameters", "options", "status", "message")}
            | {"result": native and Solution(native)}
            for run, native in zip(self._report["runs"], self._native.solutions(), strict=True)
        ]

    @property
    def warnings(self) -> tuple[BurgersWarning, ...]:
        """The first warning of each kind."""
        failure = [("run-failed", self._report["message"])] if self._report["message"] else []
        return as_warnings(failure + [(each["code"], each["message"]) for each in self._report["warnings"]])

    def table(self, format: Format = "text", points: Points = ()) -> str:
        """A row for each run, output time and field, and the values at `points`."""
        return self._native.table(format, self._points(points))

    def probe_table(self, format: Format = "text", points: Points = ()) -> str:
        """The values at `points` with the exact ones and the errors, the methods side by side."""
        return self._native.probe_table(format, self._points(points))

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draws the runs at their last output time in a `.png` or `.svg` file."""
        self._native.plot(path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes all the runs to one `.csv` or `.npz` file."""
        self._native.save(path)

    def _points(self, points: Points) -> list[list[float]]:
        problems = (as_problem(self._problem, run["parameters"]) for run in self._report["runs"])
        first = next(problems)
        listed = as_points(points, lambda: first)
        if isinstance(points, str) and any(problem.points(points) != listed for problem in problems):
            raise refusal(f"the probe `{points}` moves from run to run", "give numbers, or probe each of `runs`")
        return listed

    def __str__(self) -> str:
        return self.table().rstrip()

    def __repr__(self) -> str:
        return f"<Sweep of {len(self._report['runs'])} runs>"
