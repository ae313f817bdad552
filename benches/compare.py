"""Runs our benchmarks and the peers in one go, on one thread, and prints the ratios as Markdown.

    python3 benches/compare.py             # everything
    python3 benches/compare.py W1 band     # some groups

The peers are installed under target/peers on first use, unless PEERS_PYTHON names a Python that has them.
W7 has an environment of its own: see fronts.py.
py-pde spends minutes in its JIT and is never the fastest, so it runs only with PY_PDE=1.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import fronts
from harness import PEERS, ROOT, Row, environment, json_lines, solve

# The peers of each workload that can meet its target: libraries, then solvers written by hand for that one problem.
RIVALS = {
    "W1": (["scipy-ivp", "scipy-ode", "scipy-ode-numpy", "cvode", "pydiffsol", "py-pde"], ["numpy", "numba"]),
    "W2": (["scipy-bdf", "scipy-radau", "scipy-lsoda", "scipy-vode", "cvode", "cvode-numpy", "py-pde"], []),
    "W3": (["devito"], ["numpy-cheb", "numba-cheb", "numba"]),
    "W4": (["heyoka", "scipy-ivp", "scipy-dop853", "scipy-dopri5"], ["numpy-taylor", "numba"]),
    "W6": (["exponax"], ["numpy"]),
}
ERRORS = {"W1": 1e-6, "W2": 1e-8, "W3": 1e-6, "W4": 1e-12, "W6": 1e-6, "W7": fronts.TARGET}


@cache
def peers_python() -> Path:
    def commands(home: Path, python: str) -> list[list[str]]:
        if shutil.which("micromamba"):
            create = ["micromamba", "create", "-y", "-p", str(home), "-c", "conda-forge", "python=3.12", "pip"]
        else:
            create = [shutil.which("python3.12") or sys.executable, "-m", "venv", str(home)]
        return [create, [python, "-m", "pip", "install", "-r", str(PEERS / "requirements.txt")]]

    return environment("peers", commands)


@cache
def peer(script: str, *arguments: str) -> list[Row]:
    return json_lines(peers_python(), PEERS / f"{script.lower()}.py", *arguments)


@cache
def ours(group: str, bench: str = "speed") -> list[Row]:
    """The least of REPEAT processes, as for the peers."""
    command = ("cargo", "bench", "--quiet", "--bench", bench, "--", group)
    runs = [json_lines(*command) for _ in range(int(os.environ.get("REPEAT", "3")))]
    return [min(rows, key=time_of) for rows in zip(*runs, strict=True)]


def time_of(row: Row) -> float:
    return next(float(row[key]) for key in ("warm_s", "seconds", "ns_per_point", "ns_per_row") if key in row)


def fastest(workload: str, names: list[str], key: str = "warm_s") -> Row:
    wanted = [name for name in names if name != "py-pde" or os.environ.get("PY_PDE")]
    rows = [row for name in wanted for row in peer(workload, name) if row["meets_target"]]
    return min(rows, key=lambda row: row[key])


def line(case: str, own: float, rival: str, theirs: float, unit: str, errors: str = "") -> str:
    return f"| {case} | {own:.3g} {unit} | {rival} | {theirs:.3g} {unit} | {theirs / own:.2f} | {errors} |"


def race(case: str, own: Row, rival: Row, key: str = "warm_s") -> str:
    if not own["error"] <= ERRORS[rival["workload"]]:
        sys.exit(f"{case} misses its target: {own}")
    errors = f"{own['error']:.1e}, {rival['error']:.1e}"
    return line(case, 1e3 * own[key], rival["peer"], 1e3 * rival[key], "ms", errors)


def solvers(workload: str) -> Iterator[str]:
    libraries, by_hand = RIVALS[workload]
    for row in ours(workload):
        case = f"{row['workload']}, {row['path']}"
        if row["workload"] == "W4-adomian":
            yield race(case, row, fastest(workload, ["heyoka"]))
            continue
        for names in filter(None, [libraries, by_hand if row["path"] == "macro" else []]):
            yield race(case, row, fastest(workload, names))


def whole_process() -> Iterator[str]:
    """CPU time from the start of the process, as for the peers' cold start."""
    for workload, file in (("W1", "front.pde"), ("W3", "fletcher.pde")):
        run = solve([str(ROOT / "examples" / file), "--accuracy", "1e-6"])
        own = {"cold_s": run["cold_s"], "error": max(row["linf"] for row in run["errors"])}
        libraries, by_hand = RIVALS[workload]
        yield race(f"{workload}, whole process", own, fastest(workload, libraries + by_hand, "cold_s"), "cold_s")


def thin_fronts() -> Iterator[str]:
    """Our whole process against BACOLI warm."""
    for problem, tolerance in fronts.HAND_PICKED.items():
        rival = {**fronts.bacoli_hand_picked(problem), "peer": "bacoli"}
        for settings, options in (("automatic", fronts.AUTOMATIC), ("hand-picked", fronts.elements(tolerance))):
            own = fronts.ours(problem, rival["settings"]["nu"], options)
            yield race(f"W7, {problem}, whole process, {settings}", {**own, "warm_s": own["cold_s"]}, rival)


def plane_rates() -> Iterator[str]:
    for row in ours("W3-rhs"):
        for name in ("rhs-devito", "rhs-numba")[: 2 if row["path"] == "macro" else 1]:
            [rival] = peer("W3", f"{name}:{row['case']}")
            case = f"W3 right-hand side, {row['case']}², {row['path']}"
            yield line(case, row["ns_per_point"], name, rival["ns_per_point"], "ns")


def box_rates() -> Iterator[str]:
    """Against the best of Devito's block sizes."""
    rival = min(row["ns_per_point"] for row in peer("W8", "rhs-devito"))
    for row in ours("W8-rhs"):
        case = f"W8 right-hand side, {row['case']}³, {row['path']}"
        yield line(case, row["ns_per_point"], "rhs-devito", rival, "ns")


def polynomials() -> Iterator[str]:
    flint = {row["settings"]["case"]: row["warm_s"] for row in peer("W5", "flint")}
    for row in ours("W5", "adomian"):
        yield line(f"W5, `{row['case']}`", 1e3 * row["seconds"], "flint", 1e3 * flint[row["case"]], "ms")


def rates() -> Iterator[str]:
    times = {(row["case"], row["path"]): row["ns_per_point"] for row in ours("rhs")}
    for case in ("burgers", "pair"):
        for path, rival in (("macro", "by hand"), ("run time", "macro")):
            yield line(f"right-hand side, {case}, {path}", times[case, path], rival, times[case, rival], "ns")


def banded_solves() -> Iterator[str]:
    lapack = {row["case"]: row["ns_per_row"] for row in peer("lapack")}
    for row in ours("band"):
        yield line(f"banded solve, half width {row['case']}", row["ns_per_row"], "dgbsv", lapack[row["case"]], "ns")


GROUPS: dict[str, Callable[[], Iterator[str]]] = {
    **{workload: lambda workload=workload: solvers(workload) for workload in RIVALS},  # type: ignore[misc]
    "process": whole_process,
    "W7": thin_fronts,
    "W3-rhs": plane_rates,
    "W8-rhs": box_rates,
    "W5": polynomials,
    "rhs": rates,
    "band": banded_solves,
}


def main() -> None:
    names = sys.argv[1:] or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        sys.exit(f"unknown group {unknown.pop()!r}; choose from: {', '.join(GROUPS)}")
    print("| Case | Ours | Peer | Its time | Times faster | Errors (ours, its) |\n|---|---|---|---|---|---|")
    for name in names:
        for text in GROUPS[name]():
            print(text, flush=True)


if __name__ == "__main__":
    main()
