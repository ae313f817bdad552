"""Exceptions and warnings."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._solution import Solution


class Error(Exception):
    """Why a call gave no complete result. The message shows the place and the cure."""

    __module__ = "burgers"


class RefusedError(Error, ValueError):
    """The input was refused, and nothing was run."""

    __module__ = "burgers"


class FailedError(Error, RuntimeError):
    """The work began but could not be finished: a blow-up, an unstable step, a full disk."""

    __module__ = "burgers"

    partial: Solution | None = None
    """The output times that a failed run had reached."""


class BurgersWarning(UserWarning):
    """Something that did not stop a result, but may make it other than you expect."""

    __module__ = "burgers"

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code
        """A name such as `unused-parameter`, which is stable across releases."""


def refusal(message: str, cure: str) -> RefusedError:
    return RefusedError(f"{message}\n  help: {cure}")


def as_warnings(cautions: Iterable[tuple[str, str]]) -> tuple[BurgersWarning, ...]:
    return tuple(BurgersWarning(message, code) for code, message in cautions)


def emit(cautions: Iterable[BurgersWarning]) -> None:
    """Issues warnings at the line that called the caller."""
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)


def require(module: str, extra: str) -> ModuleType:
    """Imports an optional dependency, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {error.name}: pip install 'burgers[{extra}]'", name=error.name) from None
