"""A problem: its text, the values of its parameters, and any initial data from outside the text."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from . import _native
from ._arguments import Array, names, numbers, real_array
from ._complex import split
from ._errors import refusal
from ._labelled import is_labelled, placed
from ._random import RandomField, RandomMember
from ._tables import Tables, table_source

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Parameters: TypeAlias = Mapping[str, float | str]
InitialData: TypeAlias = "Mapping[str, ArrayLike | Callable[..., float] | RandomMember]"
Points: TypeAlias = "str | Iterable[ArrayLike]"
_Datum: TypeAlias = Array | Callable[..., float] | RandomMember


class Problem:
    """A text in the problem language, parsed once for many calls. It is immutable, and it pickles.

    `parameters` gives constants other values: numbers, or expressions such as "0.01/pi". `initial` replaces the
    initial data of some fields; see `solve`, also for `tables`. `fields` names the fields of a bare expression.
    """

    _sensitivities: tuple[str, ...] = ()

    def __init__(
        self,
        text: str,
        *,
        parameters: Parameters | None = None,
        initial: InitialData | None = None,
        fields: Sequence[str] | None = None,
        tables: Tables | None = None,
    ) -> None:
        self._parse(text, parameters, initial, fields, tables, None)

    def _parse(
        self,
        text: str,
        parameters: Parameters | None,
        initial: InitialData | None,
        fields: Sequence[str] | None,
        tables: Tables | None,
        path: str | os.PathLike[str] | None,
    ) -> None:
        if not isinstance(text, str):
            raise TypeError(f"a problem is text, not {type(text).__name__}; to read a file, use Problem.from_file")
        if text.endswith(".pde") and "=" not in text:
            raise refusal(f"`{text}` is a file's name, not a problem's text", f"write Problem.from_file({text!r})")
        self._text = text
        self._settings = {name: _setting(name, value) for name, value in items("parameters", parameters)}
        self._fields = None if fields is None else names(fields)
        settings = [(name, str(value)) for name, value in self._settings.items()]
        sources = [(name, table_source(name, data)) for name, data in items("tables", tables)]
        self._native = _native.Problem(text, settings, self._fields, sources, path)
        self._initial = _data(self._native, initial)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        parameters: Parameters | None = None,
        initial: InitialData | None = None,
        tables: Tables | None = None,
    ) -> Problem:
        """Reads a `.pde` file, and the tables that it names beside it."""
        problem = object.__new__(cls)
        problem._parse(_native.Problem.read(path), parameters, initial, None, tables, path)
        return problem

    @property
    def text(self) -> str:
        """The text as it was given."""
        return self._text

    @property
    def parameters(self) -> dict[str, float]:
        """The value of every constant, the derived ones included."""
        return dict(self._native.parameters())

    @property
    def tables(self) -> dict[str, tuple[Array, ...]]:
        """Each table as (x, values) or (x, y, values), with its nodes in order."""
        return tables_of(self._native)

    def points(self, text: str) -> list[list[float]]:
        """The points that `--probe` makes of a text such as "L/2" or "0.1:0.1:0.9, 0.5"."""
        return self._native.points(text)

    def sensitivity(self, *constants: str) -> Problem:
        """The problem with the derivatives of its fields and outputs by these constants, named as `du_dnu` is."""
        if not constants:
            return self
        changed = object.__new__(Problem)
        vars(changed).update(vars(self))
        changed._add_sensitivities(constants)
        return changed

    def _add_sensitivities(self, constants: tuple[str, ...]) -> None:
        for name in constants:
            self._native = self._native.sensitivity(name)
        self._sensitivities += constants

    def __setstate__(self, sensitivities: tuple[str, ...]) -> None:
        self._add_sensitivities(sensitivities)

    def __str__(self) -> str:
        """The problem as it was understood."""
        return self._native.echo()

    def __repr__(self) -> str:
        return f"Problem({self._text!r}" + (f", parameters={self._settings})" if self._settings else ")")

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self._text, self._settings, self._initial, self._fields, self.tables)
        return _rebuild, arguments, self._sensitivities or None

    def _native_initial(self) -> list[tuple[str, _native._Initial]]:
        def convert(name: str, data: _Datum) -> _native._Initial:
            if is_labelled(data):
                axes, (start, _) = self._native.domain()
                data = placed(f"the initial data of `{name}`", data, axes, start)
            if isinstance(data, RandomMember):
                return data.field._native(), [data.number]
            return data if callable(data) or data.ndim == 0 else data[None]

        return [(name, convert(name, data)) for name, data in self._initial.items()]


def as_problem(
    problem: str | Problem,
    parameters: Parameters | None = None,
    initial: InitialData | None = None,
    tables: Tables | None = None,
) -> Problem:
    """The problem with these overrides, parsed again only if that cannot be avoided."""
    if not isinstance(problem, Problem):
        return Problem(problem, parameters=parameters, initial=initial, tables=tables)
    settings = {name: _setting(name, value) for name, value in items("parameters", parameters)}
    data = _data(problem._native, initial)
    if tables or any(isinstance(value, str) for value in settings.values()):
        tables = problem.tables | dict(items("tables", tables))
        rebuilt = _rebuild(
            problem._text, problem._settings | settings, problem._initial | data, problem._fields, tables
        )
        return rebuilt.sensitivity(*problem._sensitivities)
    if not settings and not data:
        return problem
    native = problem._native
    for name, value in settings.items():
        native = native.set(name, float(value))
    changed = object.__new__(Problem)
    vars(changed).update(vars(problem), _native=native)
    changed._settings, changed._initial = problem._settings | settings, problem._initial | data
    return changed


def as_points(points: Points, problem: Callable[[], Problem]) -> list[list[float]]:
    """A list of points, or a text for `Problem.points`."""
    if isinstance(points, str):
        return problem().points(points)
    if not isinstance(points, Iterable):
        raise TypeError(f"points are a list such as [{points}], or a text such as '0.1:0.1:0.9'")
    return [numbers("points", point) for point in points]


def items(argument: str, mapping: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
    if mapping is not None and not isinstance(mapping, Mapping):
        example = {"initial": '{"u": ...}', "tables": '{"g": (x, values)}'}.get(argument, '{"nu": 0.1}')
        raise TypeError(f"`{argument}` takes a dictionary by name, such as {example}, not {type(mapping).__name__}")
    return list(mapping.items()) if mapping else []


def tables_of(native: _native.Problem) -> dict[str, tuple[Array, ...]]:
    return {name: (*nodes, values.reshape([len(x) for x in nodes])) for name, nodes, values in native.tables()}


def _rebuild(
    text: str, parameters: Parameters, initial: InitialData, fields: Sequence[str] | None, tables: Tables | None = None
) -> Problem:
    return Problem(text, parameters=parameters, initial=initial, fields=fields, tables=tables)


def _setting(name: str, value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if np.ndim(value) or np.iscomplexobj(value):
        raise TypeError(f"the parameter `{name}` takes one real number; for many values, use `ensemble`")
    number = float(value)
    if not math.isfinite(number):
        raise refusal(f"`{name}` cannot be {number}", "give it a finite value")
    return number


def _data(problem: _native.Problem, initial: InitialData | None) -> dict[str, _Datum]:
    return {name: _datum(name, data) for name, data in split(problem, items("initial", initial)).items()}


def _datum(name: str, data: Any) -> _Datum:
    if isinstance(data, RandomField):
        raise TypeError(f"the initial data of `{name}` need one member of the random field, such as field.member(0)")
    if callable(data) or isinstance(data, RandomMember):
        return data  # type: ignore[no-any-return]
    values = real_array(f"the initial data of `{name}`", data).copy()
    return data.copy(data=values) if is_labelled(data) else values
