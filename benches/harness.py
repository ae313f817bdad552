"""Running our command and the peers' scripts, for the benchmarks beside this file."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PEERS = ROOT / "benches" / "peers"

Row = dict[str, Any]


def json_lines(*command: str | Path) -> list[Row]:
    printed = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    return [json.loads(line) for line in printed.splitlines() if line.startswith("{")]


def environment(name: str, commands: Callable[[Path, str], list[list[str]]], **variables: str) -> Path:
    """The Python under target/NAME, made on first use by `commands(home, python)`, unless NAME_PYTHON names one."""
    if named := os.environ.get(f"{name.upper()}_PYTHON"):
        return Path(named)
    home = ROOT / "target" / name
    python, stamp = home / "bin" / "python", home / "installed"
    if not stamp.exists():
        for command in commands(home, str(python)):
            subprocess.run(command, check=True, stdout=sys.stderr, env=os.environ | variables)
        stamp.touch()
    return python


@cache
def burgers() -> Path:
    """A release build, unless BURGERS names the command."""
    if named := os.environ.get("BURGERS"):
        return Path(named)
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    return ROOT / "target/release/burgers"


def solve_once(arguments: list[str], cap: float) -> Row:
    """The JSON of `burgers solve` on one thread, with the CPU time of its whole process as `cold_s`."""
    command = [str(burgers()), "solve", *arguments, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env={"RAYON_NUM_THREADS": "1"}) as process:
        assert process.stdout is not None
        timer = threading.Timer(cap, process.kill)
        timer.start()
        printed = process.stdout.read()
        timer.cancel()
        usage = os.wait4(process.pid, 0)[2]
    result = json.loads(printed) if printed else {"status": "stopped", "message": f"no answer within {cap} s"}
    return {**result, "cold_s": usage.ru_utime + usage.ru_stime}


def solve(arguments: list[str], cap: float = 600) -> Row:
    """The median of 30 runs, or of as many as fit in five seconds."""
    runs = [solve_once(arguments, cap)]
    while runs[-1]["status"] == "ok" and len(runs) < 30 and sum(run["cold_s"] for run in runs) < 5:
        runs.append(solve_once(arguments, cap))
    return sorted(runs, key=lambda run: run["cold_s"])[len(runs) // 2]
