"""Constants from measurements, by least squares."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from . import _native
from ._arguments import Array, Options, names, numbers, solver
from ._errors import BurgersWarning, as_warnings, emit, refusal
from ._problem import InitialData, Parameters, Problem, as_problem, items
from ._tables import Tables


def fit(
    problem: str | Problem,
    data: Any,
    fit: str | Sequence[str],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    parameters: Parameters | None = None,
    initial: InitialData | None = None,
    tables: Tables | None = None,
    **options: Unpack[Options],
) -> Fit:
    """Finds the values of some constants with which the solution is closest to the readings.

    Args:
        problem: Text in the problem language, or a `Problem`. The constants start from its values.
        data: The path of a CSV file, a `DataFrame`, or a dictionary of columns: `t`, the coordinates, and fields or
            outputs, with NaN for a missing reading. A column `sigma` or `weight` weights the rows.
        fit: The names of the constants to find.
        bounds: By name, the lowest and the highest value, or None for no bound.
        parameters, initial, tables, options: Those of `solve`, but for `times`. Without `accuracy`, the solver's
            error is made small beside the standard errors.

    Raises:
        RefusedError: The readings do not suit the problem.
        FailedError: The problem fails with the starting values, or no minimum was reached.
    """
    if options.get("times") is not None:
        raise refusal("a fit takes its times from the data", "drop `times`")
    problem = as_problem(problem, parameters, initial, tables)
    limits = [
        (name, -math.inf if low is None else low, math.inf if high is None else high)
        for name, (low, high) in items("bounds", bounds)
    ]
    readings = data if isinstance(data, str | os.PathLike) else _columns(data)
    native = solver(options).fit(problem._native, problem._native_initial(), readings, names(fit), limits)
    result = Fit(native, problem)
    emit(result.warnings)
    return result


def _columns(data: Any) -> list[tuple[str, list[float]]]:
    """Those that hold numbers. The named index of a `DataFrame` is a column too."""
    if hasattr(data, "to_dataframe"):
        data = data.to_dataframe()
    if hasattr(data, "reset_index") and any(data.index.names):
        data = data.reset_index()
    if not hasattr(data, "items"):
        raise TypeError(f"`data` takes a path, a DataFrame or a dictionary of columns, not {type(data).__name__}")
    columns = []
    for title, values in data.items():
        array = np.asanyarray(values)
        if array.dtype == object and all(value is None or isinstance(value, int | float) for value in array.flat):
            array = array.astype(float)
        if array.dtype.kind not in "OSU" or isinstance(data, Mapping):
            columns.append((str(title), numbers(str(title), array)))
    return columns


class FittedParameter(NamedTuple):
    """A constant as the data give it, or an output or the time of an event that follows from those constants."""

    value: float
    standard_error: float
    """From the residuals' variance over n - p. It is infinite if the data do not determine the constant."""
    interval: tuple[float, float]
    """The 95% confidence interval, by Student's t."""
    solver_error: float
    """The most that the solver's own error can have shifted the value."""


class Fit:
    """The result of `fit`. It prints as a table. It pickles, but only the original can `plot`."""

    parameters: dict[str, FittedParameter]
    """The constants by name, in the order in which they were given."""
    outputs: dict[str, FittedParameter]
    """The text's outputs at the end of a run with the fitted values, with the errors that they inherit from those."""
    events: dict[str, FittedParameter]
    """Likewise the first time of each event that happens."""
    correlation: Array
    """The correlation of each pair of constants."""
    readings: list[dict[str, Any]]
    """The name, t, at, value, weight and model of each reading that was used, row after row."""
    residuals: Array
    """Each of the readings less the model's value."""
    rms: float
    """The root of the mean square of the residuals, without weights."""
    problem: Problem
    """The problem with the fitted values."""
    warnings: tuple[BurgersWarning, ...]
    """The warnings that the fit issued."""

    def __init__(self, native: _native.Fit, problem: Problem) -> None:
        self._native: _native.Fit | None = native
        self._text = native.text()
        report = json.loads(native.to_json())
        self.parameters = {row["name"]: _parameter(row) for row in report["parameters"]}
        self.outputs = {row["name"]: _parameter(row) for row in report["outputs"]}
        self.events = {row["name"]: _parameter(row) for row in report["events"]}
        self.correlation = np.array(report["correlation"], dtype=float)
        self.readings, self.residuals, self.rms = report["readings"], np.array(report["residuals"]), report["rms"]
        self.problem = as_problem(problem, self.values)
        self.warnings = as_warnings((row["code"], row["message"]) for row in report["warnings"])

    @property
    def values(self) -> dict[str, float]:
        """The fitted values alone."""
        return {name: own.value for name, own in self.parameters.items()}

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draws the readings with the model, and the residuals, in a `.png` or `.svg` file."""
        if self._native is None:
            raise refusal("a fit that was pickled cannot be drawn", "fit its `problem` again, which starts at the end")
        self._native.plot(path)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        each = (f"{name} = {own.value:.6g} ± {own.standard_error:.2g}" for name, own in self.parameters.items())
        return f"<Fit {', '.join(each)} from {len(self.residuals)} readings>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": None}


def _parameter(row: Mapping[str, Any]) -> FittedParameter:
    """JSON has null for infinity."""
    error, high, shift = (
        math.inf if value is None else value
        for value in (row["standard_error"], row["interval"][1], row["solver_error"])
    )
    low = -math.inf if row["interval"][0] is None else row["interval"][0]
    return FittedParameter(math.nan if row["value"] is None else row["value"], error, (low, high), shift)
