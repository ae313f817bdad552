"""One run and its result."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

import numpy as np

from . import _native
from ._arguments import Array, Options, names, numbers, read_only, real_array, solver
from ._complex import part_names
from ._dataset import check_free, dataset, provenance
from ._errors import BurgersWarning, FailedError, as_warnings, emit, require
from ._problem import InitialData, Parameters, Points, Problem, as_points, as_problem, tables_of
from ._tables import Tables

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

Format: TypeAlias = Literal["text", "markdown", "latex", "csv"]


def solve(
    problem: str | Problem,
    *,
    parameters: Parameters | None = None,
    initial: InitialData | None = None,
    tables: Tables | None = None,
    sensitivity: str | Sequence[str] = (),
    **options: Unpack[Options],
) -> Solution:
    """Solves a problem. With no options, the error is below 1e-5 of each field's largest magnitude.

    Args:
        problem: Text in the problem language, or a `Problem`.
        parameters: Other values for constants, by name.
        initial: Initial data by field: a number, an array on the uniform nodes of the domain (walls included; a
            periodic axis omits its last node), a function of the coordinates of one point, or `RandomField.member`.
            A `DataArray` is placed by its dims and coords.
        tables: Values for the text's tables, by name, in place of the files that it names: (x, values),
            (x, y, values), an array of two columns, a pandas `Series`, a `DataArray` or a file's path.
        sensitivity: Constants to differentiate by: "nu" adds the field `du_dnu`.
        accuracy: Choose whatever is not set so that the absolute error is below this.
        times: The output times. The default is the end of the range.
        space, time, mesh: The scheme, the stepper and the mesh, by their names on the command line.
        n: The intervals (not points): one number, or one per direction. It means one run, with no error estimate.
        dt, tol: A fixed step, or the local tolerance of adaptive steps.
        order: Adomian steps sum the components u_0 to u_order.
        expand_fluxes: Finite differences take fluxes by the chain rule, as they do when no scheme is named.
        project: Data that are finer than the grid of `n` are projected onto it, as they are when `n` is left out.
        max_dt: A bound on the steps of `tol`.
        scale: The size of each field, or one for all. One below 0.01 replaces the 1 in `tol*(1 + abs(u))`.
        steady: Drop the time derivatives, and search for a steady state from the initial data.
        estimate: Estimate the error on a fixed grid too.
        budget: The work that the search for an accuracy may spend, in nominal seconds.
        threads: The default is one per core. Results do not depend on it.

    Raises:
        RefusedError: The problem or the options cannot be used.
        FailedError: The run ended early. Its `partial` has the output times that were reached.
    """
    problem = as_problem(problem, parameters, initial, tables).sensitivity(*names(sensitivity))
    native = solver(options).solve(problem._native, problem._native_initial())
    solution = Solution(native)
    emit(solution.warnings)
    if (failure := native.failure()) is not None:
        error = FailedError(failure)
        error.partial = solution
        raise error
    return solution


class Solution:
    """The fields at the output times: `solution["u"]` is a read-only array shaped (time, x[, y[, z]]). It pickles."""

    def __init__(self, native: _native.Solution) -> None:
        self._native = native
        self._arrays: dict[str, Array] = {}

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Solution:
        """Reads an `.npz` file that `save` or `burgers solve -o` wrote."""
        return cls(_native.Solution.load(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a `.csv` or `.npz` file. An existing file is replaced whole or not at all.

        For ParaView, a `.vtr` or `.vtk` file holds the last output time, and a `.pvd` file with its folder all of them.
        """
        self._native.save(path)

    def __getitem__(self, field: str) -> Any:
        if field in self.outputs:
            return self.outputs[field]
        if field not in self._arrays and (parts := part_names(field, self.fields)):
            self._arrays[field] = read_only(self[parts[0]] + 1j * self[parts[1]])
        if field not in self._arrays:
            # Read-only, since `probe`, `save` and pickling would not see a change.
            self._arrays[field] = read_only(self._native.values(field).reshape(self._native.shape()))
        return self._arrays[field]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields, and then of the outputs that hold a coordinate."""
        return tuple(self._native.fields())

    @property
    def outputs(self) -> dict[str, Array]:
        """By name, each output that holds no coordinate, at the output times."""
        return {name: read_only(values) for name, values, _ in self._native.outputs()}

    @property
    def events(self) -> dict[str, Array]:
        """By name, the times at which each event happened. Every `stop when` is the event "stop"."""
        return {name: read_only(times) for name, times, _ in self._native.events()}

    @property
    def output_estimates(self) -> dict[str, float | None]:
        """A bound on the error of each of the `outputs`, as `error_estimate` is on the fields."""
        return {name: error for name, _, error in self._native.outputs()}

    @property
    def event_estimates(self) -> dict[str, float | None]:
        """A bound on the error of the times of each of the `events`."""
        return {name: error for name, _, error in self._native.events()}

    @property
    def t(self) -> Array:
        """The output times, in order."""
        return self._native.times()

    @property
    def coords(self) -> dict[str, Array]:
        """The nodes along each space coordinate, walls included. A periodic axis omits its last node."""
        return {name: self._native.nodes(name) for name in self._native.coordinates()}

    @property
    def error_estimate(self) -> float | None:
        """How wrong the solution can be; inf if that is unknown, and None for a fixed grid unless it was asked for."""
        estimate = self._native.estimate()
        return estimate[0] if estimate else None

    @property
    def stable(self) -> bool | None:
        """Whether small disturbances of a steady state die out; None for a run in time, or if that is not known."""
        return self._native.stability()[0]

    @property
    def growth_rate(self) -> float | None:
        """The rate at which the most dangerous small disturbance of a steady state grows; negative if it decays."""
        return self._native.stability()[1]

    @property
    def growth_rate_estimate(self) -> float | None:
        """An estimate of the error of `growth_rate`; None on a fixed grid, or if that rate is only a bound."""
        return self._native.stability()[2]

    @property
    def error_norm(self) -> str:
        """The norm of the estimate: "max", or "l1" for a solution with shocks."""
        estimate = self._native.estimate()
        return estimate[1] if estimate else "max"

    @property
    def accuracy_met(self) -> bool | None:
        """Whether the accuracy was reached; None when none was asked for or implied."""
        estimate = self._native.estimate()
        return estimate[2] if estimate else None

    @property
    def trusted_until(self) -> float | None:
        """For a chaotic solution, the time up to which the accuracy is met."""
        return self._native.trusted_until()

    @property
    def reached(self) -> float:
        """The time up to which the run got."""
        return self._native.reached()

    @property
    def warnings(self) -> tuple[BurgersWarning, ...]:
        """The warnings that the run issued."""
        return as_warnings(self._native.warnings())

    @property
    def method(self) -> dict[str, Any]:
        """The method that was used, as options of `solve`. With the same `times`, they repeat the run."""
        return dict(self._report["method"])

    @property
    def stats(self) -> dict[str, float]:
        """The work done: steps, rejected, rhs_evaluations, runs and seconds."""
        return dict(self._report["stats"])

    @property
    def summary(self) -> list[dict[str, Any]]:
        """The min, max and integral of each field at each t."""
        return list(self._report["summary"])

    @property
    def errors(self) -> list[dict[str, Any]]:
        """The linf, l2, rms and l2_relative errors of each field at each t, if the problem has an `exact` solution."""
        return list(self._report["errors"])

    @property
    def problem(self) -> Problem:
        """The problem that was solved: with its tables, but without any initial data from outside its text."""
        text, settings, native = self._native.origin()
        return Problem(text, parameters=dict(settings), tables=tables_of(native))

    def probe(self, field: str, at: ArrayLike = (), t: ArrayLike | None = None) -> Any:
        """A field, a derivative such as "u_x", or an output, at points and output times.

        Args:
            field: The estimate does not cover a derivative; an `output` line has one of its own.
            at: One point, such as 0.5, (0.1, 0.9) or () for an ODE or an output; or an array with a row for each
                point, which on a line may be a plain list of two or more.
            t: One output time, or a list of them. The default is all.

        Returns:
            A float for one point and time; else an array shaped (time, point), less the axis that was one.
        """
        points = real_array("`at`", at)
        is_list = points.ndim > 1 or (points.size > 1 and len(self._native.coordinates()) == 1)
        rows = [numbers("at", row) for row in points] if is_list else [numbers("at", at)]
        times = self.t if t is None else t
        values = self._native.probe(field, rows, numbers("t", times))
        shape = np.shape(times) + ((len(rows),) if is_list else ())
        return values.reshape(shape) if shape else float(values[0])

    def probes(self, points: Points = ()) -> list[dict[str, Any]]:
        """The `value` of each field at each point and t, with `exact` and `error` if it has an exact solution.

        `points` is a list of points, or a text for `Problem.points`, such as "0.1:0.1:0.9".
        """
        import json

        return list(json.loads(self._native.probes(as_points(points, lambda: self.problem)))["probes"])

    def table(self, format: Format = "text", points: Points = ()) -> str:
        """The tables that `burgers solve` prints, with the values at `points`."""
        return self._native.table(format, as_points(points, lambda: self.problem))

    def probe_table(self, format: Format = "text", points: Points = ()) -> str:
        """A row for each output time and point, with each field, its exact value and its error."""
        return self._native.probe_table(format, as_points(points, lambda: self.problem))

    def resample(self, field: str, *nodes: ArrayLike) -> Array:
        """A field on another grid, with a list of nodes for each coordinate, at the scheme's own order."""
        grid = [numbers("nodes", each) for each in nodes]
        return self._native.resample(field, grid).reshape(len(self.t), *map(len, grid))

    def to_xarray(self) -> xarray.Dataset:
        """The fields and outputs with their coordinates, and the times of an event `half` as `t_half`.

        The attributes hold the problem, the method and the estimates.
        """
        attrs: dict[str, Any] = {**provenance(*self._native.origin()[:2]), "method": self._native.method()}
        if self.error_estimate is not None:
            attrs.update(error_estimate=self.error_estimate, error_norm=self.error_norm)
        if self.trusted_until is not None:
            attrs["trusted_until"] = self.trusted_until
        result = dataset({"t": self.t, **self.coords}, {field: self[field].copy() for field in self}, attrs)
        outputs = [(name, "t", values, error) for name, values, error in self._native.outputs()]
        events = [(f"t_{name}", f"{name}_occurrence", times, error) for name, times, error in self._native.events()]
        for name, axis, values, error in outputs + events:
            check_free({name}, map(str, result.variables))
            result[name] = (axis, values, {} if error is None else {"error_estimate": error})
        return result

    def plot(self, field: str | None = None, *, t: float | None = None, ax: Axes | None = None) -> Axes:
        """Draws a field, by default the first, with Matplotlib.

        In one dimension that is a curve for each output time, or a map over x and t if there are more than ten. In
        two it is a map at the last time, and in three that of the nodes nearest to the middle of the last axis. `t`
        picks one output time, and `ax` the axes to draw in.
        """
        require("matplotlib", "plot")
        from ._plot import draw

        return draw(self, field or self.fields[0], t, ax)

    def plot_as(
        self,
        path: str | os.PathLike[str],
        picture: str = "overview",
        *,
        markers: str = "auto",
        probes: Points = (),
        own_colours: bool = False,
        slice: tuple[str, float] | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
    ) -> None:
        """Writes the picture of `burgers solve --plot` to a `.png`, `.svg` or `.gif` file. It needs no Matplotlib.

        Args:
            path: A `.gif` is an animation. Only stored times are shown, so ask `solve` for many.
            picture: overview, profiles, map, error, edges, surface or history.
            markers: auto, exact, nodes or none.
            probes: The points whose histories are drawn.
            own_colours: Give each time a colour scale of its own.
            slice: In three dimensions, the plane to draw, such as `("z", 0.5)`. The default is the middle three.
            xlabel, ylabel: The labels of the first panel's axes, and of the same quantities in the other panels.
        """
        points = as_points(probes, lambda: self.problem)
        self._native.plot_as(path, picture, markers, points, own_colours, slice, xlabel, ylabel)

    def __str__(self) -> str:
        return self._native.text()

    def __repr__(self) -> str:
        sizes = zip(["t", *self._native.coordinates()], self._native.shape(), strict=True)
        shape = ", ".join(f"{name}: {size}" for name, size in sizes)
        estimate = "" if self.error_estimate is None else f", error estimate {self.error_estimate:.1e}"
        return f"<Solution {', '.join(self.fields)} ({shape}) by {self._native.method()}{estimate}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_npz, (self._native.to_npz(),)

    @cached_property
    def _report(self) -> Any:
        import json

        return json.loads(self._native.to_json())


def _from_npz(data: bytes) -> Solution:
    return Solution(_native.Solution.from_npz(data))
