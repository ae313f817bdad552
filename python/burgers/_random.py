"""Seeded Gaussian random fields."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from . import _native
from ._arguments import Array, count, numbers
from ._errors import refusal

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._problem import Problem


class RandomField:
    """A Gaussian random field with zero mean, as the initial data of an ensemble.

    A member is a finite sum of the domain's modes: sines and cosines along a periodic axis, and sines that vanish at
    the walls along any other. The mode with wave vector k has a variance proportional to
    (1 + length**2 * |k|**2)**-decay. A member is the same function on any grid and machine, and in later releases.

    Args:
        seed: Two fields of a problem need two seeds to be independent.
        amplitude: The root of the expected mean square over the domain. The default is 1.
        length: The correlation length. The default is a fifth of the domain's longest side.
        decay: How fast short waves fade. The default is 2.
        modes: The most waves across a periodic axis, and half-waves between walls. The default is 16, and 4 in
            three dimensions.
    """

    def __init__(
        self,
        seed: int,
        *,
        amplitude: float | None = None,
        length: float | None = None,
        decay: float | None = None,
        modes: int | None = None,
    ) -> None:
        self._seed = count("seed", seed)
        self._spectrum = {"amplitude": amplitude, "length": length, "decay": decay}
        self._modes = None if modes is None else count("modes", modes)

    def member(self, number: int) -> RandomMember:
        """One member, as the initial data of `solve`."""
        return RandomMember(self, count("number", number))

    def sample(self, problem: str | Problem, number: int, *nodes: ArrayLike) -> Array:
        """The values of one member on the domain of `problem`, with a list of nodes for each coordinate."""
        from ._problem import as_problem

        native = as_problem(problem)._native
        axes = native.domain()[0]
        if len(nodes) != len(axes) or not nodes:
            message = f"there are {len(nodes)} list(s) of nodes, but the problem has {len(axes)} space coordinate(s)"
            raise refusal(message, "give one list for each coordinate; a random field needs at least one")
        points = np.stack(np.meshgrid(*(numbers("nodes", each) for each in nodes), indexing="ij"), axis=-1)
        values = self._native().sample(native, count("number", number), points.reshape(-1, len(nodes)))
        return values.reshape(points.shape[:-1])

    def __repr__(self) -> str:
        options = {**self._spectrum, "modes": self._modes}
        given = "".join(f", {name}={value}" for name, value in options.items() if value is not None)
        return f"RandomField({self._seed}{given})"

    def _native(self) -> _native.RandomField:
        return _native.RandomField(seed=self._seed, modes=self._modes, **self._spectrum)


class RandomMember(NamedTuple):
    field: RandomField
    number: int
