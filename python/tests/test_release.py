"""What users keep from release 0.1.0 still opens. `make.py`, beside the fixtures, shows what each holds."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import HEAT, REPOSITORY, WOOD, wood

import burgers

FIXTURES = REPOSITORY / "tests/fixtures/0.1.0"


@pytest.fixture(scope="module")
def kept():
    return pickle.loads((FIXTURES / "objects.pickle").read_bytes())


def test_problems_solve_with_their_parameters_and_data(kept):
    result = burgers.solve(kept["problem"])
    assert_allclose(result["u"][-1], np.exp(-0.25) * np.sin(result.coords["x"]), atol=1e-4)
    member = burgers.RandomField(7, amplitude=0.5, modes=3).member(2)
    fresh = burgers.solve(HEAT, parameters={"k": 0.5}, initial={"u": member})
    assert_allclose(burgers.solve(kept["random problem"])["u"], fresh["u"], atol=1e-12)


def test_a_random_field_is_the_same_function(kept):
    assert_allclose(kept["random field"].sample(HEAT, 2, [0.0, 1.0, 2.0]), kept["random values"], atol=1e-14)


def test_a_solution_interpolates(kept):
    solution = kept["solution"]
    assert solution.probe("u", 0.33, 0.5) == pytest.approx(wood(0.1, 0.33, 0.5), abs=1e-6)
    assert 0 < solution.error_estimate < 1e-6


def test_an_ensemble_has_its_members(kept):
    result = kept["ensemble"]
    truth = np.exp(-result.parameters["k"])[:, None] * np.sin(result.coords["x"])
    assert_allclose(result.to_xarray()["u"][:, -1], truth, atol=1e-4)
    assert repr(result) == "<Ensemble u (member: 2, t: 1, x: 16), 0 failed>"


def test_formulas_are_derived_again(kept):
    assert kept["adomian"].polynomials == ["a0*b0", "a0*b1 + a1*b0"]
    assert kept["series"].probes[0]["value"] == pytest.approx(0.5 / 1.25)
    assert kept["jacobian"].entries["u", "u"] == "-3*u^2"
    assert kept["check"].holds


def test_errors_and_warnings_keep_their_kind(kept):
    assert isinstance(kept["refused"], burgers.RefusedError)
    assert kept["failed"].partial["y"][0] == pytest.approx(2, abs=1e-4)
    assert kept["warning"].code == "unused-parameter"


def test_a_sweep_is_still_written_in_the_same_layout(tmp_path):
    """Only NumPy reads a sweep, so what must last is the layout that programs expect."""
    old = np.load(FIXTURES / "sweep.npz")
    meta = json.loads(str(old["_meta"]))
    options = f"--vary nu=0.1,0.2 --space fd6 -n 24 -o {tmp_path / 'sweep.npz'}".split()
    subprocess.run([sys.executable, "-m", "burgers", "sweep", "-e", WOOD, *options], check=True)
    new = np.load(tmp_path / "sweep.npz")
    for name in set(old.files) - {"_meta"}:
        assert_allclose(new[name], old[name], atol=1e-5)
    assert set(meta) <= set(json.loads(str(new["_meta"])))
