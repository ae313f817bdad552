"""What the Python package adds to the time of a call and of an import.

    pip install . && python benches/python/overhead.py

It compares with `call_time.rs`, which it builds. Both sides report the median of many calls, and they
take turns, so that a change in the machine's load falls on both.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import burgers

MANIFEST = Path(__file__).parents[2] / "python/Cargo.toml"
ROUNDS, CALLS, IMPORTS = 9, 500, 31

# Small, so that the noise in the solve does not hide the cost of the call.
PROBLEMS = {
    "1D": "nu = 0.1; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 0.01]; periodic x; u(x, 0) = sin(2*pi*x)",
    "2D": "u_t + u*u_x = 0.1*(u_xx + u_yy); x in [0, 1]; y in [0, 1]; t in [0, 0.01]; periodic x, y; "
    "u(x, y, 0) = sin(2*pi*x)",
}


def median_seconds(call: Callable[[], object]) -> float:
    def timed() -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    return statistics.median(timed() for _ in range(CALLS))


def in_python(problem: str | burgers.Problem) -> float:
    return median_seconds(lambda: burgers.solve(problem, space="fd4", time="rk4", n=16, dt=0.001)["u"])


def in_rust(text: str) -> list[float]:
    command = ["cargo", "run", "--quiet", "--release", "--manifest-path", str(MANIFEST), "--example", "call_time"]
    return [float(word) for word in subprocess.check_output([*command, "--", str(CALLS), text]).split()]


def import_seconds() -> list[float]:
    """NumPy's import, and then what `import burgers` adds to it, in a new interpreter."""
    code = (
        "from time import perf_counter as now; a = now(); import numpy; b = now(); import burgers; "
        "print(b - a, now() - b)"
    )
    return [float(word) for word in subprocess.check_output([sys.executable, "-c", code]).split()]


def medians(rounds: list[list[float]]) -> list[float]:
    """Of each column, in milliseconds."""
    return [1e3 * statistics.median(column) for column in zip(*rounds, strict=True)]


def main() -> None:
    for name, text in PROBLEMS.items():
        times = medians([[*in_rust(text), in_python(text), in_python(burgers.Problem(text))] for _ in range(ROUNDS)])
        for source, rust, python in zip(["text", "a Problem"], times[:2], times[2:], strict=True):
            print(f"{name} from {source}: Rust {rust:.3f} ms, Python {python:.3f} ms, {python - rust:+.3f} ms")
    numpy, own = medians([import_seconds() for _ in range(IMPORTS)])
    print(f"import: NumPy {numpy:.1f} ms, burgers {own:+.1f} ms")


if __name__ == "__main__":
    main()
