"""Both sides of workload W7, the thin fronts that peers/w7.py describes.

BACOLI is installed under target/bacoli on first use, unless BACOLI_PYTHON names a Python that has it. That needs
gfortran, a C compiler and Python 3.11.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from harness import PEERS, Row, environment, json_lines, solve

TARGET = 1e-6

# Like BACOLI, we get the formulas as initial and wall data only.
FROM_FORMULA = "x in [0, 1]; u(x, 0) = given(x, 0); u(0, t) = given(0, t); u(1, t) = given(1, t)"
PROBLEMS = {
    "standing": "x in [-1, 1]; u(x, 0) = -sin(pi*x); u(-1, t) = 0; u(1, t) = 0",
    "travelling": f"given(x, t) = (1 - tanh((x - 1/4 - t/2)/(4*nu)))/2; {FROM_FORMULA}",
    "merging": f"""a = exp(-(x - 0.5 + 4.95*t)/(20*nu)); b = exp(-(x - 0.5 + 0.75*t)/(4*nu))
        c = exp(-(x - 0.375)/(2*nu)); given(x, t) = (0.1*a + 0.5*b + c)/(a + b + c); {FROM_FORMULA}""",
}

AUTOMATIC = ("--accuracy", str(TARGET))
# At nu = 1e-4, the loosest tolerances that meet the target. viscosity.py prints them.
HAND_PICKED = {"standing": 1e-7, "travelling": 3e-6, "merging": 3e-6}


def elements(tolerance: float) -> tuple[str, ...]:
    return "--space", "elements", "--tol", str(tolerance)


@cache
def bacoli_python() -> Path:
    def commands(home: Path, python: str) -> list[list[str]]:
        return [
            [shutil.which("python3.11") or sys.executable, "-m", "venv", str(home)],
            [python, "-m", "pip", "install", "numpy==1.23.5", "setuptools<60", "wheel"],
            [python, "-m", "pip", "install", "--no-build-isolation", "bacoli_py==1.0.31.0.3"],
        ]

    # Its build uses numpy.distutils, and its Fortran predates the checks of gfortran 10.
    lenient = "-fallow-argument-mismatch"
    return environment("bacoli", commands, FFLAGS=f"{lenient} -std=legacy", F90FLAGS=lenient)


@cache
def truth(problem: str, nu: float) -> Row:
    return json_lines(bacoli_python(), PEERS / "w7.py", "--truth", problem, str(nu))[0]


def ours(problem: str, nu: float, options: tuple[str, ...], cap: float = 600) -> Row:
    """Our whole process, with its largest error at the workload's points. That is infinite if the run failed."""
    text = f"nu = {nu}; u_t + u*u_x = nu*u_xx; t in [0, 1]; {PROBLEMS[problem]}"
    wanted = truth(problem, nu)
    run = solve(["-e", text, *options, *(f"--probe={x!r}" for x in wanted["x"])], cap)
    error = math.inf
    if run["status"] == "ok":
        error = max(abs(probe["value"] - u) for probe, u in zip(run["probes"], wanted["u"], strict=True))
    return {"cold_s": run["cold_s"], "error": error, "status": run["status"], "message": run["message"]}


def bacoli_hand_picked(problem: str) -> Row:
    return json_lines(bacoli_python(), PEERS / "w7.py", f"bacoli:{problem}")[0]


def bacoli(problem: str, nu: float, tolerance: float, cap: float) -> Row:
    """One process, which solves twice and is stopped if a solve takes more than about `cap` seconds."""
    command = [bacoli_python(), "-B", PEERS / "w7.py", "--child", f"bacoli:{problem}", f"nu={nu}", f"tol={tolerance}"]
    with tempfile.TemporaryDirectory() as scratch:
        env = os.environ | {"TMPDIR": scratch, "OPENBLAS_NUM_THREADS": "1"}
        try:
            done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=2 * cap + 2)
        except subprocess.TimeoutExpired:
            return {"error": math.inf, "status": "stopped"}
    rows = [line for line in done.stdout.splitlines() if line.startswith("{")]
    if not rows:
        return {"error": math.inf, "status": "failed", "message": (done.stdout + done.stderr).strip()[-200:]}
    row = json.loads(rows[-1])
    return {"warm_s": row["warm_s"], "error": row["error"], "status": "ok"}
