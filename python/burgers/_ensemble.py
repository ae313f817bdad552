"""One problem over a batch of initial data or parameters."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from . import _native
from ._arguments import Array, Options, count
from ._batch import Batch
from ._complex import part_names
from ._dataset import EVENT, ensemble_dataset, provenance
from ._errors import BurgersWarning, RefusedError, as_warnings, emit, refusal, require
from ._plan import FIGURES, REFUSED, AnyArray, cautions, condense, shapes
from ._problem import Problem

if TYPE_CHECKING:
    import xarray

_BLOCK_BYTES = 64 << 20
_BLOCK_MEMBERS = 16384


@overload
def ensemble(
    problem: str | Problem,
    *,
    parameters: Mapping[str, Any] | None = None,
    initial: Mapping[str, Any] | None = None,
    members: int | Sequence[int] | None = None,
    grid: int | Sequence[int] | None = None,
    chunks: None = None,
    **options: Unpack[Options],
) -> Ensemble: ...


@overload
def ensemble(
    problem: str | Problem,
    *,
    parameters: Mapping[str, Any] | None = None,
    initial: Mapping[str, Any] | None = None,
    members: int | Sequence[int] | None = None,
    grid: int | Sequence[int] | None = None,
    chunks: int,
    **options: Unpack[Options],
) -> xarray.Dataset: ...


def ensemble(
    problem: str | Problem,
    *,
    parameters: Mapping[str, Any] | None = None,
    initial: Mapping[str, Any] | None = None,
    members: int | Sequence[int] | None = None,
    grid: int | Sequence[int] | None = None,
    chunks: int | None = None,
    **options: Unpack[Options],
) -> Ensemble | xarray.Dataset:
    """Solves one problem for many members, on all cores. Each is the run that `solve` would make.

    A member that fails spoils no other: it earns a warning, and has NaN at the times that it did not reach.

    Args:
        problem: Text in the problem language, or a `Problem`.
        parameters: By name, a list with a value for each member, or one value for all.
        initial: By field, a `RandomField`, an array shaped (member, x[, y]), or what `solve` takes, for all.
        members: How many, or their numbers, such as range(1000, 1200). They pick the members of random fields.
        grid: The intervals of the uniform grid on which the results are given. The default is `n`, or else the grid
            of the initial arrays, or else 128.
        chunks: Solve nothing yet, and return a lazy xarray dataset with this many members in each Dask task.
        options: Those of `solve`. With `lanes=True`, `n` and `dt`, members on a periodic line step together in SIMD
            lanes, by `fourier` and `etdrk4`, and equal `solve` to rounding.

    Raises:
        RefusedError: Every member is refused.
    """
    if chunks is None:
        result = Ensemble(Batch(problem, parameters, initial, members, grid, options))
        emit(result.warnings)
        return result
    require("xarray", "dask")
    require("dask.array", "dask")
    from ._lazy import lazy_dataset

    # Dask already runs a task on every core.
    if options.get("threads") is None:
        options["threads"] = 1
    return lazy_dataset(Batch(problem, parameters, initial, members, grid, options), count("chunks", chunks, least=1))


class Ensemble:
    """The result of `ensemble`: `result["u"]` is an array shaped (member, time, x[, y]). It pickles."""

    members: AnyArray
    """The number of each member."""
    parameters: dict[str, Array]
    """Each member's value of the varied parameters."""
    fields: tuple[str, ...]
    """The names of the fields."""
    t: Array
    """The output times."""
    coords: dict[str, Array]
    """The nodes along each space coordinate."""
    status: AnyArray
    """For each member 0 if it is complete, 2 if it was refused, and 3 if it failed."""
    reached: Array
    """The time up to which each member got."""
    error_estimate: Array
    """How wrong each member can be; NaN where there is no estimate."""
    failures: dict[int, str]
    """By number, why a member is not complete."""
    warnings: tuple[BurgersWarning, ...]
    """The first warning of each kind."""

    def __init__(self, batch: Batch) -> None:
        # The plan is not kept, since it may hold a function that does not pickle.
        plan = batch.plan
        self._attributes = plan.attributes
        self.members, self.parameters = batch.members, batch.parameters
        self.fields, self.t, self.coords = tuple(plan.fields), plan.t, plan.coords
        size = len(self.members)
        self._values = _allocate({name: (size, *shape) for name, shape in plan.shapes.items()})
        self._figures = {name: np.empty(size, dtype) for name, dtype in FIGURES.items()}
        self.status, self.reached, self.error_estimate = self._figures.values()
        found = self._fill(batch)
        self.failures, self.warnings = found.get("member-failed", {}), as_warnings(condense(found))
        if (self.status == REFUSED).all():
            raise RefusedError(next(iter(self.failures.values())))

    def _fill(self, batch: Batch) -> dict[str, dict[int, str]]:
        """Solves block by block, so that only a block is ever held twice."""
        plan, found = batch.plan, dict[str, dict[int, str]]()
        step = min(_BLOCK_MEMBERS, max(_BLOCK_BYTES // (8 * plan.width), 4 * (os.cpu_count() or 1)))
        for start in range(0, len(self.members), step):
            block = slice(start, start + step)
            results = batch.solve(block)
            figures = {name: array[block] for name, array in self._figures.items()}
            plan.store(results, [array[block] for array in self._values.values()], figures)
            for code, messages in cautions(self.members[block], results).items():
                found.setdefault(code, {}).update(messages)
        return found

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an `.npz` file. An existing file is replaced whole or not at all."""
        import json

        attributes = dict(self._attributes)
        meta = {
            "problem": attributes.pop("problem"),
            "set": json.loads(attributes.pop("parameters")),
            "attributes": attributes,
            "fields": self.fields,
            "outputs": list(self.outputs),
            "events": list(self.events),
            "coordinates": list(self.coords),
            "parameters": list(self.parameters),
            "failures": self.failures,
            "warnings": [{"code": each.code, "message": str(each)} for each in self.warnings],
        }
        figures = {f"_{name}": column for name, column in self._figures.items()}
        arrays = {"t": self.t, **self.coords, **self.parameters, **self._values, **figures}
        listed = [(name, np.require(array, np.float64, ["C", "A"])) for name, array in arrays.items()]
        _native.save_ensemble(path, json.dumps(meta), self.members.astype(np.uint64), listed)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Ensemble:
        """Reads a file that `save` wrote, here or in Rust."""
        import json

        text, members, listed = _native.load_ensemble(path)
        meta, arrays, self = json.loads(text), dict(listed), object.__new__(cls)
        self._attributes = provenance(meta["problem"], meta["set"].items()) | meta["attributes"]
        self.members = members.astype(np.int64) if (members < 2**63).all() else members
        self.fields, self.t = tuple(meta["fields"]), arrays["t"]
        self.coords = {name: arrays[name] for name in meta["coordinates"]}
        self.parameters = {name: arrays[name] for name in meta["parameters"]}
        each = shapes(self.fields, meta["outputs"], meta["events"], self.t, self.coords)
        self._values = {name: arrays[name].reshape(len(members), *shape) for name, shape in each.items()}
        self._figures = {name: arrays[f"_{name}"].astype(dtype) for name, dtype in FIGURES.items()}
        self.status, self.reached, self.error_estimate = self._figures.values()
        self.failures = {int(member): message for member, message in meta["failures"].items()}
        self.warnings = as_warnings((each["code"], each["message"]) for each in meta["warnings"])
        return self

    @property
    def outputs(self) -> dict[str, Array]:
        """By name, each output that holds no coordinate, shaped (member, time)."""
        return {name: array for name, array in self._values.items() if array.ndim > 1 and name not in self.fields}

    @property
    def events(self) -> dict[str, Array]:
        """By name, the first time of each event in each member; NaN where it did not happen."""
        return {name.removeprefix(EVENT): array for name, array in self._values.items() if array.ndim == 1}

    def __getitem__(self, field: str) -> Any:
        if parts := part_names(field, self._values):
            return self[parts[0]] + 1j * self[parts[1]]
        if field not in self._values:
            raise refusal(f"there is no field `{field}`", f"the fields are {', '.join(self.fields)}")
        return self._values[field]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def to_xarray(self) -> xarray.Dataset:
        """Every array by `member`, with the varied parameters as coordinates. An event `half` is `t_half`."""
        axes = {"t": self.t, **self.coords}
        return ensemble_dataset(
            self.members, axes, self._values, self._attributes, parameters=self.parameters, figures=self._figures
        )

    def __repr__(self) -> str:
        axes = {"member": self.members, "t": self.t, **self.coords}
        shape = ", ".join(f"{name}: {len(axis)}" for name, axis in axes.items())
        return f"<Ensemble {', '.join(self.fields)} ({shape}), {np.count_nonzero(self.status)} failed>"


def _allocate(shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Array]:
    # Systems that overcommit grant any array, and kill the process hours later when it is filled.
    cure = "give `chunks`, and write the dataset with `to_zarr`"
    _native.check_memory(8.0 * sum(map(math.prod, shapes.values())), "the result", cure)
    return {name: np.empty(shape) for name, shape in shapes.items()}
