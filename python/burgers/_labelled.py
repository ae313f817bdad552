"""Initial data in a `DataArray`, placed by its dims and coords."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ._arguments import Array, real_array
from ._errors import BurgersWarning, emit, refusal

# The name, the ends, and whether it is periodic.
Axis: TypeAlias = tuple[str, Sequence[float], bool]

_REACH = 4
# Of the range. Coords in single precision are this far off.
_SLACK = 1e-6


def is_labelled(data: Any) -> bool:
    return hasattr(data, "dims") and hasattr(data, "coords")


def placed(what: str, data: Any, axes: Sequence[Axis], start: float) -> Array | Interpolant:
    """The values on the uniform nodes if they stand there, or else a function through them."""
    if "t" in data.dims and data.ndim > len(axes):
        times = real_array(f"the times of {what}", data["t"])
        matches = np.flatnonzero(np.isclose(times, start, rtol=1e-9, atol=0) | (len(times) == 1))
        if not len(matches) or (len(times) > 1 and "t" not in data.coords):
            raise refusal(f"{what} hold several times, but not the start, {start:g}", "pick one with `.isel(t=...)`")
        data = data.isel(t=matches[0])
    if data.ndim != len(axes):
        return real_array(what, data)
    data, nodes = _arranged(what, data, axes)
    values = real_array(what, data)
    if all(map(_is_uniform, nodes, axes)) or not np.isfinite(values).all():
        return values
    return Interpolant(what, values, nodes, axes)


def stacked(what: str, data: Any, axes: Sequence[Axis]) -> Any:
    """The members' values, shaped (member, x[, y]). A Dask array is left unread."""
    if data.ndim == len(axes) + 1:
        data, nodes = _arranged(what, data, axes)
        if not all(map(_is_uniform, nodes, axes)):
            cure = "move them there with `.interp`, or call `solve` for each member"
            raise refusal(f"the coords of {what} are not the uniform nodes of the domain", cure)
    return data.data


def _arranged(what: str, data: Any, axes: Sequence[Axis]) -> tuple[Any, list[Array]]:
    """The array with the problem's axes last and increasing, and their nodes. Other dims keep their order."""
    names = [name for name, _, _ in axes]
    others = [dim for dim in data.dims if dim not in names]
    dims = [name if name in data.dims else others.pop() for name in reversed(names)][::-1]
    data, nodes = data.transpose(*others, *dims), []
    for dim, axis in zip(dims, axes, strict=True):
        name, (low, high), periodic = axis
        if dim == name and name in data.coords:
            x = real_array(f"the coords of {what}", data[name])
            order = np.argsort(x)
            if periodic and len(x) > 2 and abs(np.ptp(x) / (high - low) - 1) <= _SLACK:
                order = order[:-1]
            data, x = data.isel({name: order}), x[order]
        else:
            x = np.linspace(low, high, data.sizes[dim], endpoint=not periodic)
            if dim in data.coords and data[dim].dtype.kind == "f" and not _is_uniform(data[dim].values, axis):
                message = f"{what} were spaced evenly in {name}; to use the coords of `{dim}`, rename it `{name}`"
                emit([BurgersWarning(message, "ambiguous-file")])
        nodes.append(x)
    return data, nodes


def _is_uniform(x: Array, axis: Axis) -> bool:
    _, (low, high), periodic = axis
    return bool(np.all(abs(x - np.linspace(low, high, len(x), endpoint=not periodic)) <= _SLACK * (high - low)))


class Interpolant:
    """Local polynomials of degree 7 through values on a tensor grid, kept from overshooting at steps."""

    def __init__(self, what: str, values: Array, nodes: Sequence[Array], axes: Sequence[Axis]) -> None:
        self.nodes: list[Array] = []
        for index, (x, (name, (low, high), periodic)) in enumerate(zip(nodes, axes, strict=True)):
            if len(x) < 2 or not np.all(np.diff(x) > 0):
                raise refusal(f"the coords `{name}` of {what} are not distinct numbers", "give each node once")
            slack, period, extended = _SLACK * (high - low), high - low, x
            if periodic and 0 < period - (x[-1] - x[0]) <= 2 * np.diff(x).max():
                turn = np.floor((x[0] - low) / period)
                extended = np.concatenate([x + (shift - turn) * period for shift in (-2, -1, 0, 1)])
                values = np.concatenate([values] * 4, axis=index)
            if extended[0] > low + slack or extended[-1] < high - slack:
                message = f"{what} cover {name} in [{x[0]:g}, {x[-1]:g}], but the problem has [{low:g}, {high:g}]"
                raise refusal(message, "give values across the whole domain")
            self.nodes.append(extended)
        self.values = values

    def __call__(self, *point: float) -> float:
        firsts = [
            max(0, min(int(np.searchsorted(x, at)) - _REACH, len(x) - 2 * _REACH))
            for x, at in zip(self.nodes, point, strict=True)
        ]
        windows = tuple(slice(first, first + 2 * _REACH) for first in firsts)
        values = self.values[windows]
        for x, window, at in zip(self.nodes, windows, point, strict=True):
            values = _along_first(x[window], values, at)
        return float(values)


def _along_first(x: Array, values: Array, at: float) -> Any:
    differences = [values.T]
    for order in range(1, len(x)):
        differences.append(np.diff(differences[-1]) / (x[order:] - x[:-order]))
    value = sum(each[..., 0] * np.prod(at - x[:order]) for order, each in enumerate(differences))
    if len(x) < 3:
        return np.transpose(value)
    # The curve may leave the range of its cell only as far as the bends at both its ends allow.
    cell = min(max(int(np.searchsorted(x, at)) - 1, 0), len(x) - 2)
    first = max(0, min(cell - 1, len(x) - 4))
    ends, bends = values.T[..., cell : cell + 2], differences[2][..., first : first + 2] * (x[cell + 1] - x[cell]) ** 2
    low, high = ends.min(-1) - np.maximum(bends.min(-1), 0), ends.max(-1) - np.minimum(bends.max(-1), 0)
    return np.clip(value, low, high).T
