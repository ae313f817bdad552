"""Complex fields, which the solver holds as two real ones: `psi_re` and `psi_im`."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._errors import RefusedError
from ._random import RandomField, RandomMember


def part_names(name: str, fields: Container[str]) -> tuple[str, str] | None:
    """The fields that are the parts of `name`, if it is not one itself."""
    parts = f"{name}_re", f"{name}_im"
    return parts if name not in fields and all(part in fields for part in parts) else None


@dataclass(frozen=True)
class _Part:
    """One part of a complex function. Unlike a closure, it pickles."""

    function: Callable[..., complex]
    name: str

    def __call__(self, *point: float) -> Any:
        return getattr(self.function(*point), self.name)


def split(problem: _native.Problem, initial: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The initial data, with those of each complex field or its velocity given to the two parts."""
    data = dict(initial)
    try:
        fields = problem.results()[0] if data else []
    except RefusedError:
        return data
    for name in list(data):
        stem = name.removesuffix("_t")
        if parts := part_names(stem, fields):
            data.update(zip((part + name[len(stem) :] for part in parts), _parts(data.pop(name)), strict=True))
    return data


def _parts(data: Any) -> tuple[Any, Any]:
    if isinstance(data, RandomField | RandomMember):
        return data, 0.0
    if callable(data):
        return _Part(data, "real"), _Part(data, "imag")
    values = data if hasattr(data, "imag") else np.asarray(data)
    return values.real, values.imag
