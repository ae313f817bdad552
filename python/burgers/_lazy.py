"""An ensemble as Dask tasks."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray

from ._batch import Batch
from ._dataset import ensemble_dataset
from ._errors import RefusedError, as_warnings, emit
from ._plan import FIGURES, REFUSED, AnyArray, Plan, cautions, condense


def lazy_dataset(batch: Batch, chunk: int) -> xarray.Dataset:
    _refuse_early(batch)
    plan = batch.plan
    arguments: list[Any] = []
    for position, column in enumerate([batch.members, *batch.columns]):
        shape = (chunk, *[-1] * (column.ndim - 1))
        chunked = column.rechunk(shape) if isinstance(column, da.Array) else da.from_array(column, shape)
        # Arrays of different fields may have different grids, so their axes get different names.
        arguments += [chunked, ("member", *(f"{position}-{axis}" for axis in range(1, column.ndim)))]
    rows = da.blockwise(
        partial(_solve_chunk, plan),
        ("member", "number"),
        *arguments,
        token="burgers",
        concatenate=True,
        new_axes={"number": plan.width},
        dtype=np.float64,
        meta=np.empty((0, 0)),
    )
    values, figures = _split(plan, rows)
    figures = {name: column.astype(FIGURES[name]) for name, column in figures.items()}
    axes = {"t": plan.t, **plan.coords}
    return ensemble_dataset(batch.members, axes, values, plan.attributes, parameters=batch.parameters, figures=figures)


def _refuse_early(batch: Batch) -> None:
    """A mistake that all members share should be an exception here, not a store full of NaN."""
    size, messages = len(batch.members), []
    for position in sorted({0, size // 2, size - 1}):
        [result] = batch.solve(slice(position, position + 1), trial=True)
        if result["status"] != REFUSED:
            return
        messages.append(result["message"])
    raise RefusedError(messages[0])


def _solve_chunk(plan: Plan, members: AnyArray, *columns: AnyArray) -> AnyArray:
    results = plan.solve(members, columns)
    rows = np.empty((len(members), plan.width))
    values, figures = _split(plan, rows)
    plan.store(results, list(values.values()), figures)
    emit(as_warnings(condense(cautions(members, results))))
    return rows


def _split(plan: Plan, rows: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Views of the fields and the figures. A member is one row, so that one task yields all of its variables."""
    values, start = {}, 0
    for name, shape in plan.shapes.items():
        values[name] = rows[:, start : start + math.prod(shape)].reshape(len(rows), *shape)
        start += math.prod(shape)
    return values, {name: rows[:, index - len(FIGURES)] for index, name in enumerate(FIGURES)}
