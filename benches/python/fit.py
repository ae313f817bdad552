"""How fast `burgers.fit` is beside SciPy, and how often its intervals cover the truth.

    pip install . scipy && python benches/python/fit.py

Both use a cooling slab with two sensors, whose readings come from its series solution.
"""

import statistics
import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, least_squares

import burgers

SLAB = burgers.Problem(
    "a = 1; Bi = 1; T_t = a*T_xx; x in [0, 1]; t in [0, 2]; T(x, 0) = 100; T_x(0, t) = 0; T_x(1, t) = -Bi*T(1, t)"
)
TRUTH = {"a": 0.4, "Bi": 2.5}
TIMES, SENSORS, NOISE = 0.05 * np.arange(1, 41), np.array([0, 0.8]), 0.2
ROUNDS, DATA_SETS = 5, 200


def readings(seed: int) -> dict[str, np.ndarray]:
    t, x = np.repeat(TIMES, len(SENSORS)), np.tile(SENSORS, len(TIMES))
    roots = [brentq(lambda z: z * np.sin(z) - TRUTH["Bi"] * np.cos(z), n * np.pi, (n + 0.5) * np.pi) for n in range(30)]
    modes = (400 * np.sin(z) / (2 * z + np.sin(2 * z)) * np.exp(-TRUTH["a"] * z**2 * t) * np.cos(z * x) for z in roots)
    return {"t": t, "x": x, "T": sum(modes) + NOISE * np.random.default_rng(seed).standard_normal(len(t))}


def by_burgers(data: dict[str, np.ndarray]) -> list[float]:
    return list(burgers.fit(SLAB, data, list(TRUTH)).values.values())


def by_scipy(data: dict[str, np.ndarray]) -> list[float]:
    """With the default accuracy of `solve`, and differences wide enough for it."""

    def residuals(values: np.ndarray) -> np.ndarray:
        solution = burgers.solve(SLAB, parameters=dict(zip(TRUTH, values, strict=True)), times=TIMES)
        return solution.resample("T", SENSORS).ravel() - data["T"]

    return list(least_squares(residuals, [1, 1], bounds=(0, np.inf), diff_step=1e-3).x)


def timed(fit: Callable[[dict[str, np.ndarray]], list[float]], data: dict[str, np.ndarray]) -> float:
    start = time.perf_counter()
    fit(data)
    return time.perf_counter() - start


def speed() -> None:
    data, fits = readings(0), [by_burgers, by_scipy]
    rounds = [[timed(fit, data) for fit in fits] for _ in range(ROUNDS)]
    seconds = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for fit, own in zip(fits, seconds, strict=True):
        print(f"{fit.__name__}: {1e3 * own:.0f} ms, a and Bi = {np.round(fit(data), 5)}")
    print(f"{seconds[1] / seconds[0]:.1f} times as fast")


def coverage() -> None:
    fits = [burgers.fit(SLAB, readings(seed), list(TRUTH)) for seed in range(DATA_SETS)]
    for name, truth in TRUTH.items():
        covered = sum(fit.parameters[name].interval[0] <= truth <= fit.parameters[name].interval[1] for fit in fits)
        print(f"the 95% interval of {name} covers the truth in {covered} of {DATA_SETS} data sets")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the initial data of T miss")
    speed()
    coverage()
