"""Results in xarray, which is imported only when it is used."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import refusal, require
from ._native import VERSION

if TYPE_CHECKING:
    import xarray

EVENT = "_event_"
"""What the name of an event's array starts with, in a file."""


def provenance(text: str, settings: Iterable[tuple[str, float | str]]) -> dict[str, str]:
    """Attributes that any store can hold."""
    import json

    return {"problem": text, "parameters": json.dumps(dict(settings)), "burgers_version": VERSION}


def dataset(axes: Mapping[str, Any], values: Mapping[str, Any], attrs: Mapping[str, Any]) -> xarray.Dataset:
    """Each of `values` runs over the first of `axes`, as many as it has."""
    require("xarray", "xarray")
    import xarray

    return xarray.Dataset({name: (tuple(axes)[: array.ndim], array) for name, array in values.items()}, axes, attrs)


def check_free(added: set[str], taken: Iterable[str]) -> None:
    """Refuses a problem that uses a name which a dataset adds."""
    if clashes := added.intersection(taken):
        raise refusal(f"the dataset has a `{min(clashes)}` of its own", "use another name in the problem")


def ensemble_dataset(
    members: Any,
    axes: Mapping[str, Any],
    values: Mapping[str, Any],
    attrs: Mapping[str, Any],
    *,
    parameters: Mapping[str, Any],
    figures: Mapping[str, Any],
) -> xarray.Dataset:
    """`parameters` and `figures` have one value for each member."""
    events = {name: "t_" + name.removeprefix(EVENT) for name in values if name.startswith(EVENT)}
    check_free({"member", *figures, *events.values()}, [*values, *parameters, *axes])
    values = {events.get(name, name): array for name, array in values.items()}
    result = dataset({"member": members, **axes}, values, attrs)
    result = result.assign({name: ("member", array) for name, array in figures.items()})
    result["status"].attrs.update(
        flag_values=np.array([0, 2, 3], result["status"].dtype), flag_meanings="ok refused failed"
    )
    return result.assign_coords({name: ("member", column) for name, column in parameters.items()})
