"""From what users pass to what the native module takes."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np

from . import _native
from ._errors import refusal

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Array: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]


class Options(TypedDict, total=False):
    """The options of `burgers solve`, under the same names. None leaves the choice to the solver."""

    accuracy: float | None
    times: ArrayLike | None
    space: str | None
    time: str | None
    mesh: str | None
    n: int | Sequence[int] | None
    dt: float | None
    tol: float | None
    order: int | None
    expand_fluxes: bool | None
    project: bool | None
    max_dt: float | None
    scale: ArrayLike | None
    estimate: bool | None
    budget: float | None
    threads: int | None
    lanes: bool | None
    steady: bool | None


def solver(options: Options) -> _native.Solver:
    for name in options:
        if name not in Options.__annotations__:
            known = ", ".join(Options.__annotations__)
            raise TypeError(
                f"there is no option `{name}`; the options are {known}. "
                f"If it is a constant of the problem, write parameters={{{name!r}: ...}}"
            )
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name, convert in (("times", numbers), ("scale", numbers), ("n", counts), ("order", count), ("threads", count)):
        if name in given:
            given[name] = convert(name, given[name])
    return _native.Solver(**given)


def count(name: str, value: Any, least: int = 0) -> int:
    """A whole number that fits 64 bits."""
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` takes a whole number, not {value!r}") from None
    if not least <= whole < 2**64:
        raise refusal(f"`{name}` cannot be {whole}", f"give a whole number from {least} to below 2**64")
    return whole


def counts(name: str, value: Any, least: int = 0) -> list[int]:
    """One whole number, or one for each direction."""
    is_many = isinstance(value, list | tuple | np.ndarray)
    return [count(name, each, least) for each in (value if is_many else [value])]


def names(value: str | Sequence[str]) -> list[str]:
    """A list of names, or a text with commas or spaces between them."""
    return value.replace(",", " ").split() if isinstance(value, str) else list(value)


def real_array(what: str, value: Any) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{what} must be real numbers, not {type(value).__name__} of dtype {array.dtype}")
    if hasattr(value, "mask") and np.ma.is_masked(value):
        return np.where(value.mask, np.nan, array)
    return np.require(array, np.float64, "A")


def numbers(name: str, value: Any) -> list[float]:
    """One number, or a flat list of them."""
    array = real_array(f"`{name}`", value)
    if array.ndim > 1:
        raise refusal(f"`{name}` has the shape {array.shape}", "give a number, or a flat list of numbers")
    listed: list[float] = array.ravel().tolist()
    return listed


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
