"""Results in xarray."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

import xarray

from ._arguments import Array
from ._errors import refusal
from ._native import VERSION
from ._plan import AnyArray, Plan


def provenance(text: str, settings: Iterable[tuple[str, float | str]]) -> dict[str, str]:
    """Attributes that any store can hold."""
    return {"problem": text, "parameters": json.dumps(dict(settings)), "burgers_version": VERSION}


def ensemble_dataset(
    plan: Plan,
    members: AnyArray,
    parameters: Mapping[str, Array],
    values: Mapping[str, Any],
    figures: Mapping[str, Any],
) -> xarray.Dataset:
    for name in {"member", *figures} & {*values, *parameters, *plan.coords}:
        raise refusal(f"the dataset of an ensemble has a `{name}` of its own", "use another name in the problem")
    axes = {"member": members, "t": plan.t, **plan.coords}
    variables = {name: (tuple(axes), array) for name, array in values.items()}
    variables |= {name: (("member",), array) for name, array in figures.items()}
    coords = {**axes, **{name: ("member", column) for name, column in parameters.items()}}
    attrs = provenance(
        plan.problem.text, (item for item in plan.problem._settings.items() if item[0] not in parameters)
    )
    attrs |= {f"initial_{name}": repr(field) for name, field in plan.random.items()}
    dataset = xarray.Dataset(variables, coords, attrs)
    dataset["status"].attrs.update(flag_values=[0, 2, 3], flag_meanings="ok refused failed")
    return dataset
