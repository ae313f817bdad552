"""Results in xarray, which is imported only when it is used."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import refusal, require
from ._native import VERSION

if TYPE_CHECKING:
    import xarray


def provenance(text: str, settings: Iterable[tuple[str, float | str]]) -> dict[str, str]:
    """Attributes that any store can hold."""
    import json

    return {"problem": text, "parameters": json.dumps(dict(settings)), "burgers_version": VERSION}


def dataset(axes: Mapping[str, Any], values: Mapping[str, Any], attrs: Mapping[str, Any]) -> xarray.Dataset:
    """Each of `values` runs over all of `axes`."""
    require("xarray", "xarray")
    import xarray

    return xarray.Dataset({name: (tuple(axes), array) for name, array in values.items()}, axes, attrs)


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
    if clashes := {"member", *figures} & {*values, *parameters, *axes}:
        raise refusal(
            f"the dataset of an ensemble has a `{min(clashes)}` of its own", "use another name in the problem"
        )
    result = dataset({"member": members, **axes}, values, attrs)
    result = result.assign({name: ("member", array) for name, array in figures.items()})
    result["status"].attrs.update(
        flag_values=np.array([0, 2, 3], result["status"].dtype), flag_meanings="ok refused failed"
    )
    return result.assign_coords({name: ("member", column) for name, column in parameters.items()})
