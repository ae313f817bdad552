"""Draws docs/viscosity.png: the cost of an error of 1e-6 against the viscosity, for W7, ours beside BACOLI's.

    python3 benches/viscosity.py [--cap SECONDS] [--viscosities 1e-2 1e-3] [--output FILE]

It needs Matplotlib, as in target/peers/bin/python. Each run is printed as a line of JSON. A curve has no point where
no tolerance meets the target, and ends where one solve passes the cap.
"""

import argparse
import json
from collections.abc import Callable, Sequence
from pathlib import Path

import fronts
import matplotlib.pyplot as plt
from harness import ROOT, Row

TOLERANCES = [float(f"{digit}e-{power}") for power in range(5, 12) for digit in (3, 1)]


def curve(label: Row, run: Callable[[float, float], Row], viscosities: Sequence[float], search: bool) -> list[Row]:
    """At each viscosity, the run with the loosest tolerance that meets the target."""
    points, first = [], 0
    for nu in viscosities:
        for index in range(first, len(TOLERANCES) if search else 1):
            row = {**label, "nu": nu, "tol": TOLERANCES[index] if search else None, **run(nu, TOLERANCES[index])}
            print(json.dumps(row), flush=True)
            if row["status"] == "stopped":
                return points
            if row["error"] <= fronts.TARGET:
                points.append(row)
                # A thinner front seldom allows a much looser tolerance, and each try of BACOLI's is slow.
                first = max(index - 2, 0)
                break
    return points


def curves(problem: str, viscosities: Sequence[float], cap: float) -> dict[str, list[Row]]:
    solvers: list[tuple[str, Callable[[float, float], Row], bool]] = [
        ("burgers, --accuracy 1e-6", lambda nu, _: fronts.ours(problem, nu, fronts.AUTOMATIC, cap), False),
        ("burgers, best tolerance", lambda nu, tol: fronts.ours(problem, nu, fronts.elements(tol), cap), True),
        ("BACOLI warm, best tolerance", lambda nu, tol: fronts.bacoli(problem, nu, tol, cap), True),
    ]
    return {
        name: curve({"problem": problem, "solver": name}, run, viscosities, search) for name, run, search in solvers
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cap", type=float, default=30, help="seconds for one solve")
    parser.add_argument("--viscosities", type=float, nargs="+", default=[1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
    parser.add_argument("--output", type=Path, default=ROOT / "docs" / "viscosity.png")
    options = parser.parse_args()
    viscosities = sorted(options.viscosities, reverse=True)

    figure, panels = plt.subplots(1, 3, figsize=(11, 3.8), sharey=True, layout="constrained")
    for panel, problem in zip(panels, fronts.PROBLEMS, strict=True):
        panel.set(title=problem, xlabel="viscosity", xscale="log", yscale="log")
        for name, rows in curves(problem, viscosities, options.cap).items():
            style, key = ("o-", "cold_s") if name.startswith("burgers") else ("s--", "warm_s")
            panel.plot([row["nu"] for row in rows], [row[key] for row in rows], style, label=name)
        panel.axhline(options.cap, color="grey", linestyle=":", label="time cap")
        panel.set_xlim(2 * viscosities[0], viscosities[-1] / 2)
        panel.tick_params(axis="x", which="minor", labelbottom=False)
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("CPU seconds for an error of 1e-6")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(options.output, dpi=110)


if __name__ == "__main__":
    main()
