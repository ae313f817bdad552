"""What all the members of an ensemble share, and the solving of a block of them."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arguments import Array, Options, counts, numbers, solver
from ._dataset import EVENT, provenance
from ._errors import refusal
from ._problem import Problem
from ._random import RandomField

AnyArray: TypeAlias = np.ndarray[Any, np.dtype[Any]]

OK, REFUSED = 0, 2

FIGURES = {"status": np.int8, "reached": np.float64, "error_estimate": np.float64}
"""What is kept of a member besides its fields."""

_DEFAULT_INTERVALS = 128
_MOST_VALUES_OF_A_MEMBER = 250_000_000


class Plan:
    """It holds nothing of any one member, so it is small enough to send with every Dask task."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        *,
        parameters: Sequence[str],
        arrays: Sequence[str],
        random: Mapping[str, RandomField],
        grid: int | Sequence[int] | None,
        data_shape: tuple[int, ...] | None,
    ) -> None:
        solver(options)
        # A lazy ensemble reads them later, when the caller may have changed its lists and arrays.
        self.problem, self.options = problem, copy.deepcopy(options)
        self.parameters, self.arrays, self.random = list(parameters), list(arrays), dict(random)
        self.fields, self.outputs, self.events = problem._native.results()
        axes, (start, end) = problem._native.domain()
        times = options.get("times")
        self.t: Array = np.unique(np.clip((times is not None and numbers("times", times)) or [end], start, end))
        intervals = _intervals(grid, options.get("n"), data_shape, [periodic for *_, periodic in axes])
        if (values := len(self.t) * math.prod(intervals)) > _MOST_VALUES_OF_A_MEMBER:
            message = f"each member would hold {values:.1e} values, past the limit of {_MOST_VALUES_OF_A_MEMBER}"
            raise refusal(message, "ask for a smaller `grid`, or fewer `times`")
        self.coords = {name: _nodes(ends, wraps, n) for (name, ends, wraps), n in zip(axes, intervals, strict=True)}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of each array of one member: the fields, the outputs, and the first time of each event."""
        return shapes(self.fields, self.outputs, self.events, self.t, self.coords)

    @property
    def width(self) -> int:
        """The numbers that one member holds: its arrays in turn, and then its `FIGURES`."""
        return sum(map(math.prod, self.shapes.values())) + len(FIGURES)

    @property
    def attributes(self) -> dict[str, str]:
        """What a dataset says of its origin."""
        shared = (setting for setting in self.problem._settings.items() if setting[0] not in self.parameters)
        random = {f"initial_{name}": repr(field) for name, field in self.random.items()}
        return provenance(self.problem.text, shared) | random

    def solve(self, members: AnyArray, columns: Sequence[AnyArray], *, trial: bool = False) -> list[_native.Member]:
        """`columns` has the members' values of each varied parameter, and then their initial arrays."""
        split = len(self.parameters)
        initial = self.problem._native_initial()
        initial += [(name, (field._native(), members.tolist())) for name, field in self.random.items()]
        initial += [
            (name, np.require(data, np.float64, "A")) for name, data in zip(self.arrays, columns[split:], strict=True)
        ]
        return solver(self.options).ensemble(
            self.problem._native,
            len(members),
            parameters=[(name, column.tolist()) for name, column in zip(self.parameters, columns[:split], strict=True)],
            initial=list(dict(initial).items()),
            grid=[nodes.tolist() for nodes in self.coords.values()],
            trial=trial,
        )

    def store(self, results: Sequence[_native.Member], values: Sequence[Array], figures: Any) -> None:
        """Fills an array for each of `shapes` and each of `FIGURES`, with NaN for the times that were not reached."""
        for index, array in enumerate(values):
            array.fill(np.nan)
            for position, result in enumerate(results):
                if result["values"]:
                    reached = result["values"][index].reshape(-1, *array.shape[2:])
                    (array if array.ndim > 1 else array[:, None])[position, : len(reached)] = reached
        for name in FIGURES:
            figures[name][:] = [result[name] for result in results]  # type: ignore[literal-required]


def shapes(
    fields: Sequence[str], outputs: Sequence[str], events: Sequence[str], t: Array, coords: Mapping[str, Array]
) -> dict[str, tuple[int, ...]]:
    """Of the arrays of one member, by their names in a file."""
    of_fields = dict.fromkeys(fields, (len(t), *map(len, coords.values())))
    return of_fields | dict.fromkeys(outputs, (len(t),)) | {EVENT + name: () for name in events}


def _intervals(grid: Any, n: Any, data_shape: tuple[int, ...] | None, periodic: list[bool]) -> list[int]:
    if not periodic:
        return []
    if grid is None and n is None and data_shape is not None:
        return [max(1, size - (not wraps)) for size, wraps in zip(data_shape, periodic, strict=True)]
    name, given = ("grid", grid) if grid is not None else ("n", _DEFAULT_INTERVALS if n is None else n)
    intervals = counts(name, given, least=1)
    if len(intervals) not in (1, len(periodic)):
        message = f"`{name}` has {len(intervals)} numbers, but the problem has {len(periodic)} space dimension(s)"
        raise refusal(message, "give one number, or one per dimension")
    return intervals * (len(periodic) // len(intervals))


def _nodes(ends: Sequence[float], periodic: bool, intervals: int) -> Array:
    """The solver's uniform nodes to the last bit, so that a run on this grid needs no interpolation."""
    nodes = ends[0] + (ends[1] - ends[0]) * (np.arange(intervals) / intervals)
    return nodes if periodic else np.append(nodes, ends[1])


def cautions(members: AnyArray, results: Sequence[_native.Member]) -> dict[str, dict[int, str]]:
    """For each warning code, the message of each member that has it. A failure counts as a warning."""
    found: dict[str, dict[int, str]] = {}
    for member, result in zip(members.tolist(), results, strict=True):
        failure = [] if result["status"] == OK else [("member-failed", result["message"])]
        for code, message in [*failure, *result["warnings"]]:
            found.setdefault(code, {}).setdefault(member, message)
    return found


def condense(found: Mapping[str, Mapping[int, str]]) -> list[tuple[str, str]]:
    """The first warning of each kind, with the number of members that have it."""
    condensed = []
    for code, messages in found.items():
        member, message = next(iter(messages.items()))
        others = f" (and {len(messages) - 1} more)" if len(messages) > 1 else ""
        condensed.append((code, f"member {member}{others}: {message}"))
    return condensed
