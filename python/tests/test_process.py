"""The package as a citizen of its process: imports, threads, signals, forks and the command."""

import json
import shutil
import signal
import subprocess
import sys
import sysconfig
import time

import pytest
from problems import BLOW_UP, RING, WOOD, wood

# Each would take hours.
ENDLESS = {"n": 4096, "space": "fd4", "time": "rk4", "dt": 1e-8}
SHEET = "u_t = u_xx + u_yy; x in [0, 1]; y in [0, 1]; t in [0, 0.5]; periodic x, y; u(x, y, 0) = sin(2*pi*x)"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals or fork")


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)


def command(*arguments):
    return [shutil.which("burgers", path=sysconfig.get_path("scripts")), *arguments]


def test_only_numpy_is_needed_and_a_missing_extra_is_named():
    outcome = python(f"""
import sys
sys.modules.update(dict.fromkeys(["xarray", "dask", "sympy", "matplotlib"]))
import burgers
result = burgers.solve({RING!r})
burgers.ensemble({RING!r}, members=2)
lazy = lambda: burgers.ensemble({RING!r}, members=2, chunks=1)
for call in (result.to_xarray, result.plot, burgers.adomian("u^2").to_sympy, lazy):
    try:
        call()
    except ImportError as error:
        print(str(error).split()[-1])
""")
    assert outcome.stdout.split() == [f"'burgers[{extra}]'" for extra in ("xarray", "plot", "sympy", "dask")]


@posix_only
@pytest.mark.parametrize(
    "call",
    [
        f"solve({RING!r}, **{ENDLESS})",
        f"solve({SHEET!r}, **{ENDLESS | {'n': 200}})",
        f"solve({SHEET!r}, **{ENDLESS | {'n': 64}})",
        f"ensemble({RING!r}, members=100, **{ENDLESS})",
    ],
    ids=["line", "sheet", "small sheet", "ensemble"],
)
def test_another_thread_runs_during_a_solve_and_its_ctrl_c_ends_it(call):
    outcome = python(f"""
import os, signal, threading, burgers
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    burgers.{call}
except KeyboardInterrupt:
    print(burgers.solve({RING!r}).accuracy_met)
""")
    assert (outcome.stdout, outcome.returncode) == ("True\n", 0), outcome.stderr


@posix_only
def test_a_forked_process_can_use_threads_after_its_parent_did():
    outcome = python(f"""
import multiprocessing, burgers
def total():
    return burgers.ensemble({RING!r}, parameters={{"nu": [0.1, 0.2]}})["u"].max()
first = total()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(total).get(60) == first)
""")
    assert outcome.stdout == "True\n", outcome.stderr


@posix_only
def test_no_solve_leaves_a_pool_for_a_forked_process_to_wait_for():
    many = "; ".join(f"u{k}_t = u{k}_xx + u{k}_yy; u{k}(x, y, 0) = sin(2*pi*x)" for k in range(32))
    many += "; x, y in [0, 1]; periodic x, y; t in [0, 1e-5]"
    outcome = python(f"""
import multiprocessing, burgers
def total():
    method = dict(space="fd2", time="rk4", dt=1e-6, times=[1e-5])
    return [burgers.solve(text, n=n, **method).summary[0]["max"] for text, n in [({many!r}, 64), ({SHEET!r}, 400)]]
first = total()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(total).get(60) == first)
""")
    assert outcome.stdout == "True\n", outcome.stderr


def test_the_command_is_installed_with_its_exit_codes():
    def run(text, *options):
        outcome = subprocess.run(command("solve", "-e", text, "--json", *options), capture_output=True)
        return outcome.returncode, json.loads(outcome.stdout)

    code, report = run(WOOD, "--probe", "0.5")
    assert (code, report["probes"][0]["value"]) == (0, pytest.approx(wood(0.1, 0.5, 1), abs=1e-5))
    assert (run("u_t = +")[0], run(BLOW_UP)[0]) == (2, 3)


@posix_only
def test_ctrl_c_ends_the_command():
    options = ["-n", "4096", "--space", "fd4", "--time", "rk4", "--dt", "1e-8"]
    with subprocess.Popen(
        command("solve", "-e", RING, *options), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        try:
            run.stdout.readline()
            time.sleep(1)
            run.send_signal(signal.SIGINT)
            assert b"interrupted" in run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert run.returncode == 3
