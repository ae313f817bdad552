"""The values of a problem's tables, from arrays or files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from ._arguments import Array, real_array
from ._errors import refusal
from ._labelled import is_labelled

Tables: TypeAlias = Mapping[str, Any]


def table_source(name: str, data: Any) -> str | list[Array]:
    """A file's path, or the nodes of each argument followed by the values in C order."""
    if isinstance(data, str | os.PathLike):
        return os.fspath(data)
    what = f"the table `{name}`"
    *nodes, values = (real_array(what, part) for part in _parts(what, data))
    if any(each.ndim != 1 for each in nodes) or values.shape != tuple(len(each) for each in nodes):
        shapes = ", ".join(str(each.shape) for each in (*nodes, values))
        raise refusal(f"{what} has arrays of the shapes {shapes}", "give one value for each node, or pair of nodes")
    return [np.ascontiguousarray(each).ravel() for each in (*nodes, values)]


def _parts(what: str, data: Any) -> list[Any]:
    if is_labelled(data) and all(dim in data.coords for dim in data.dims) and data.ndim in (1, 2):
        return [*(data[dim] for dim in data.dims), data]
    if hasattr(data, "to_frame") and data.ndim == 1:
        return [data.index, data]
    if isinstance(data, tuple) and len(data) in (2, 3):
        return list(data)
    is_array = hasattr(data, "shape") and not is_labelled(data)
    if is_array and len(data.shape) == 2 and data.shape[1] == 2:
        return list(np.asarray(data).T)
    raise TypeError(
        f"{what} takes a tuple (x, values) or (x, y, values), an array of two columns, a pandas Series, "
        "a DataArray with coords, or a file's path"
    )
