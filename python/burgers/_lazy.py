"""An ensemble as Dask tasks."""

from __future__ import annotations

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
    records = da.blockwise(
        partial(_solve_chunk, plan),
        ("member",),
        *arguments,
        token="burgers",
        concatenate=True,
        dtype=plan.record,
        meta=np.empty(0, plan.record),
    )
    values = {field: records["values"][:, index] for index, field in enumerate(plan.fields)}
    axes, figures = {"t": plan.t, **plan.coords}, {name: records[name] for name in FIGURES}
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
    records = np.zeros(len(members), plan.record)
    plan.store(results, list(records["values"].swapaxes(0, 1)), records)
    emit(as_warnings(condense(cautions(members, results))))
    return records
