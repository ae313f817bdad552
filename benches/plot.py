"""Draws docs/work-precision.png: error against time for W1 and W3, ours beside the fastest peers.

Run it with the peers' Python, which has Matplotlib: target/peers/bin/python benches/plot.py
"""

import matplotlib.pyplot as plt
from compare import ours, peer
from harness import ROOT, Row


def scaled(n: int, base: tuple[int, int], power: float) -> tuple[str, str]:
    """A peer's settings on another grid, with the steps that keep it stable and accurate."""
    growth = n / base[0]
    return f"n={n}", f"steps={round(base[1] * max(growth, growth**power))}"


PEER_CURVES = {
    "W1": {
        "scipy-ode": [(f"n={n}", f"tol={tol}") for n, tol in ((130, 1e-5), (160, 1e-6), (215, 1e-7), (290, 1e-8))],
        "numba": [scaled(n, (225, 380), 2) for n in (130, 160, 225, 290, 400)],
    },
    "W3": {
        "devito": [scaled(n, (46, 30), 2) for n in (30, 46, 70)],
        "numba": [scaled(n, (46, 30), 2) for n in (30, 37, 46, 58, 75)],
        "numba-cheb": [scaled(n, (20, 26), 4) for n in (14, 17, 20, 24, 28)],
    },
}
TITLES = {"W1": "W1: a front", "W3": "W3: two dimensions"}


def curves(workload: str) -> dict[str, list[Row]]:
    own = [row for row in ours("work-precision") if row["workload"] == f"{workload}-curve"]
    return {
        **{f"burgers, {path}": [row for row in own if row["path"] == path] for path in ("macro", "run time")},
        **{name: [peer(workload, name, *each)[0] for each in runs] for name, runs in PEER_CURVES[workload].items()},
    }


def main() -> None:
    figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for panel, (workload, title) in zip(panels, TITLES.items(), strict=True):
        for name, rows in curves(workload).items():
            style = "o-" if name.startswith("burgers") else "s--"
            panel.loglog([1e3 * row["warm_s"] for row in rows], [row["error"] for row in rows], style, label=name)
        panel.set(title=title, xlabel="time in ms", ylabel="largest error")
        panel.grid(alpha=0.3)
        panel.legend()
    figure.savefig(ROOT / "docs" / "work-precision.png", dpi=110)


if __name__ == "__main__":
    main()
