"""A solution in Matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

import matplotlib
import numpy as np

from ._arguments import Array
from ._errors import refusal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._solution import Solution

_MOST_CURVES = 10


def draw(solution: Solution, field: str, t: float | None, ax: Axes | None) -> Axes:
    times, values, coords = solution.t, solution[field], list(solution.coords.items())
    if t is not None:
        times, values = np.array([t]), solution._native.values_at(field, t).reshape(1, *values.shape[1:])
    if not len(times):
        raise refusal("the run reached no output time, so there is nothing to draw", "ask for earlier `times`")
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    labels = ["steady state" if solution._native.is_steady() else f"t = {time:.6g}" for time in times]
    match coords:
        case []:
            ax.plot(times, values, marker="o" if len(times) <= _MOST_CURVES else "")
            ax.set(xlabel=solution._native.time_name(), ylabel=field)
        case [across] if len(times) <= _MOST_CURVES:
            colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(times)))
            for label, curve, colour in zip(labels, values, colours, strict=True):
                ax.plot(across[1], curve, color=colour, label=label)
            ax.set(xlabel=across[0], ylabel=field)
            ax.legend()
        case [across]:
            _draw_map(ax, across, ("t", times), values, field)
        case [across, up]:
            _draw_map(ax, across, up, values[-1].T, field)
            ax.set_title(labels[-1])
        case [across, up, (name, nodes)]:
            middle = len(nodes) // 2
            _draw_map(ax, across, up, values[-1, :, :, middle].T, field)
            ax.set_title(f"{labels[-1]}, {name} = {nodes[middle]:.6g}")
    return ax


def _draw_map(ax: Axes, across: tuple[str, Array], up: tuple[str, Array], values: Array, field: str) -> None:
    mesh = ax.pcolormesh(across[1], up[1], values, shading="gouraud", rasterized=True)
    ax.set(xlabel=across[0], ylabel=up[0])
    ax.figure.colorbar(mesh, ax=ax, label=field)
