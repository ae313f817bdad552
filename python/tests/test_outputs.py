"""Outputs, events and probes of many points."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import burgers

COOLING = """
k = 1; u_t = k*u_xx; x in [0, pi]; t in [0, 9]; u(x, 0) = sin(x); u(0, t) = 0; u(pi, t) = 0
output heat = integral(u, x); output q = -u_x
event half: u(pi/2, t) = 1/2; event never: heat = 3; stop when heat = 0.2
"""


def test_a_solution_holds_its_outputs_and_events() -> None:
    solution = pickle.loads(pickle.dumps(burgers.solve(COOLING, times=[1, 2, 3], accuracy=1e-7)))
    assert solution.fields == ("u", "q")
    assert solution.t == pytest.approx([1, 2, np.log(10)], abs=1e-7)
    assert solution["heat"] == pytest.approx(2 * np.exp(-solution.t), abs=1e-7)
    assert abs(solution.events["half"][0] - np.log(2)) <= solution.event_estimates["half"] <= 1e-7
    assert len(solution.events["never"]) == 0
    data = solution.to_xarray()
    assert data["heat"].dims == ("t",)
    assert data["heat"].attrs["error_estimate"] == solution.output_estimates["heat"]
    assert data["t_stop"].values == pytest.approx([np.log(10)], abs=1e-7)


def test_probe_takes_derivatives_and_arrays() -> None:
    solution, x = burgers.solve(COOLING, times=[1, 2], accuracy=1e-8), np.array([0, 1, 2.5])
    assert solution.probe("u_x", x, [1, 2]) == pytest.approx(np.outer(np.exp([-1, -2]), np.cos(x)), abs=1e-6)
    assert solution.probe("q", x, 2) == pytest.approx(-np.exp(-2) * np.cos(x), abs=1e-8)
    assert solution.probe("heat") == pytest.approx(solution["heat"])
    assert isinstance(solution.probe("u_xx", [1], 1), float)
    with pytest.raises(burgers.RefusedError, match="output rate"):
        solution.probe("u_t", 1, 1)


def test_an_ensemble_holds_them_too(tmp_path: Path) -> None:
    k = np.array([0.5, 1, 2])
    burgers.ensemble(COOLING, parameters={"k": k}, times=[1, 2], grid=4).save(tmp_path / "all.npz")
    result = burgers.Ensemble.load(tmp_path / "all.npz")
    heat = 2 * np.exp(-np.outer(k, [1, 2]))
    assert result.outputs["heat"] == pytest.approx(np.where(heat > 0.2, heat, np.nan), abs=1e-4, nan_ok=True)
    assert result.events["stop"] == pytest.approx(np.log(10) / k, rel=1e-4)
    assert np.isnan(result.events["never"]).all()
    lazy = burgers.ensemble(COOLING, parameters={"k": k}, times=[1, 2], grid=4, chunks=2)
    assert lazy.compute().equals(result.to_xarray())
