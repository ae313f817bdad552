"""The arguments of `ensemble`, sorted into what its members share and what each has of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from . import _native
from ._arguments import Array, Options, count, numbers, real_array
from ._complex import split
from ._errors import RefusedError, refusal
from ._labelled import Axis, is_labelled, stacked
from ._plan import AnyArray, Plan
from ._problem import Problem, as_problem, items
from ._random import RandomField, RandomMember

_MOST_MEMBERS = 10_000_000


class Batch:
    def __init__(
        self,
        problem: str | Problem,
        parameters: Mapping[str, Any] | None,
        initial: Mapping[str, Any] | None,
        members: int | Sequence[int] | None,
        grid: int | Sequence[int] | None,
        options: Options,
    ) -> None:
        constants, data = dict(items("parameters", parameters)), dict(items("initial", initial))
        self.parameters: dict[str, Array] = {
            name: np.array(numbers(name, constants.pop(name))) for name in list(constants) if np.ndim(constants[name])
        }
        problem = as_problem(problem, constants)
        _check_fixed_domain(problem, self.parameters)
        axes = problem._native.domain()[0]
        for name, listed in data.items():
            if isinstance(listed, list) and any(callable(each) or isinstance(each, RandomMember) for each in listed):
                message = f"the initial data of `{name}` are a list of functions or of random members"
                raise refusal(message, "give an array with a row for each member, or a `RandomField` and `members`")
        data = split(problem._native, data.items())
        random = {name: data.pop(name) for name in list(data) if isinstance(data[name], RandomField)}
        self.arrays = {
            name: _stack(name, data.pop(name), axes) for name in list(data) if _varies(data[name], len(axes))
        }
        self.members = _members(members, {**self.parameters, **self.arrays})
        self.plan = Plan(
            as_problem(problem, initial=data),
            options,
            parameters=list(self.parameters),
            arrays=list(self.arrays),
            random=random,
            grid=grid,
            data_shape=next((array.shape[1:] for array in self.arrays.values()), None),
        )

    @property
    def columns(self) -> list[Any]:
        """Each has a row for every member."""
        return [*self.parameters.values(), *self.arrays.values()]

    def solve(self, block: slice, *, trial: bool = False) -> list[_native.Member]:
        return self.plan.solve(self.members[block], [np.asarray(column[block]) for column in self.columns], trial=trial)


def _check_fixed_domain(problem: Problem, varied: Mapping[str, Array]) -> None:
    """Each member is checked again when it runs, but a message about the whole request is clearer."""
    domain = problem._native.domain()
    for name, values in varied.items():
        usable = values[np.isfinite(values)]
        for value in {usable.min(), usable.max()} if len(usable) else ():
            if _moves(problem, name, value, domain):
                message = (
                    f"the members of an ensemble share one grid, but `{name}` moves the range of a coordinate or of t"
                )
                raise refusal(message, "scale the problem to fixed ranges, or call `solve` for each value")


def _moves(problem: Problem, name: str, value: float, domain: object) -> bool:
    try:
        return problem._native.set(name, value).domain() != domain
    except RefusedError:
        # That is the affair of the members that have this value.
        return False


def _varies(data: Any, dimensions: int) -> bool:
    return not callable(data) and not isinstance(data, RandomMember) and np.ndim(data) > dimensions


def _stack(field: str, data: Any, axes: Sequence[Axis]) -> Any:
    """An array of NumPy, or of Dask, which is left unread."""
    what = f"the initial data of `{field}`"
    dimensions = len(axes)
    if hasattr(data, "dims"):
        data = stacked(what, data, axes) if is_labelled(data) else data.data
    if hasattr(data, "dask"):
        real_array(what, np.empty(0, data.dtype))
    else:
        data = real_array(what, data)
    if data.ndim != dimensions + 1:
        message = f"{what} have the shape {data.shape}, but the problem has {dimensions} space dimension(s)"
        raise refusal(message, "give one axis for the members, and then one for each coordinate")
    return data


def _members(members: Any, columns: Mapping[str, Any]) -> AnyArray:
    sizes = {f"`{name}`": len(column) for name, column in columns.items()}
    if members is None and not sizes:
        raise refusal("nothing says how many members there are", "give `members`, or a list of values for each member")
    if members is None:
        members = next(iter(sizes.values()))
    is_listed = isinstance(members, Sized)
    if (size := len(members) if is_listed else count("members", members)) > _MOST_MEMBERS:
        message = f"an ensemble has at most {_MOST_MEMBERS} members, and this has {size}"
        raise refusal(message, "split it into several, with `members=range(first, last)`")
    listed = np.array(members) if is_listed else np.arange(size)
    sizes["`members`"] = len(listed)
    if len(set(sizes.values())) > 1 or not len(listed):
        found = ", ".join(f"{size} in {name}" for name, size in sizes.items())
        raise refusal(f"the number of members is {found}", "give the same number everywhere, and at least one")
    if listed.ndim != 1 or listed.dtype.kind not in "iu" or listed.min() < 0 or len(np.unique(listed)) < len(listed):
        raise refusal("`members` is not a list of distinct whole numbers from 0", "give a count, or a range")
    return listed
