"""Tables, pictures, comparisons and the files of ensembles."""

import numpy as np
import pytest
from problems import BLOW_UP, HEAT, RING, WOOD, wood

import burgers


def test_probes_take_a_range_and_have_the_exact_value():
    result = burgers.solve(WOOD, n=10)
    rows = result.probes("nu:0.4:0.9")
    assert [row["at"] for row in rows] == [[0.1], [0.5], [0.9]]
    assert rows[1] == result.probes([0.5])[0]
    assert rows[1]["exact"] == pytest.approx(wood(0.1, 0.5, 1), abs=1e-15)
    assert rows[1]["error"] == abs(rows[1]["value"] - rows[1]["exact"])
    assert result.probe_table("csv", np.array([0.5])).startswith("t,x,u,exact,error\n1,0.5,")
    assert result.table("latex", [0.5]).count(r"\begin{tabular}") == 2
    with pytest.raises(burgers.RefusedError, match="outside"):
        result.probe_table("text", [2])


def test_pictures_are_written_to_files(tmp_path):
    result = burgers.solve(WOOD, n=10, times=[0, 1])
    result.plot_as(tmp_path / "u.svg", "history", probes=[0.25])
    assert "x = 0.25" in (tmp_path / "u.svg").read_text()
    result.plot_as(tmp_path / "u.gif", "error")
    assert (tmp_path / "u.gif").read_bytes().startswith(b"GIF89a")
    with pytest.raises(burgers.RefusedError, match="surface"):
        result.plot_as(tmp_path / "u.svg", "surfce")


def test_each_compared_run_is_the_one_that_solve_makes():
    with pytest.warns(burgers.BurgersWarning, match="fourier"):
        sweep = burgers.compare(WOOD, {"space": ["fd2", "fourier"], "nu": np.array([0.2])}, n=20)
    alone = burgers.solve(WOOD, parameters={"nu": 0.2}, n=20, space="fd2")
    first, second = sweep.runs
    assert np.array_equal(first["result"]["u"], alone["u"])
    assert (second["options"], second["status"], second["result"]) == ({"space": "fourier"}, "refused", None)
    assert sweep.probe_table("csv", "nu").splitlines()[1].startswith("fd2,0.2,1,0.2,")


def test_an_ensemble_is_saved_and_opened_again(tmp_path):
    path = tmp_path / "members.npz"
    noise = burgers.RandomField(seed=1)
    made = burgers.ensemble(RING, parameters={"nu": [0.1, 0.2]}, initial={"u": noise}, members=[2**63 - 1, 4], grid=8)
    made.save(path)
    assert burgers.Ensemble.load(path).to_xarray().identical(made.to_xarray())
    assert np.array_equal(np.load(path)["u"], made["u"])

    with pytest.warns(burgers.BurgersWarning):
        made = burgers.ensemble(BLOW_UP, parameters={"c": [0, 1]}, times=[0.5, 2])
    made.save(path)
    opened = burgers.Ensemble.load(path)
    assert (opened.failures, opened.status.tolist(), opened.status.dtype) == (made.failures, [0, 3], np.int8)
    assert [each.code for each in opened.warnings] == [each.code for each in made.warnings]
    with pytest.raises(burgers.RefusedError, match="ensemble"):
        burgers.Solution.load(path)


def test_a_lazy_ensemble_keeps_no_array_of_the_caller():
    x = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    given = {"times": np.array([0.5, 1]), "members": np.array([3, 5]), "n": [16]}
    varied = {"parameters": {"k": np.array([1.0, 2.0])}, "initial": {"u": np.array([np.sin(x), np.cos(x)])}}
    lazy, eager = burgers.ensemble(HEAT, chunks=1, **given, **varied), burgers.ensemble(HEAT, **given, **varied)
    expected = eager.to_xarray().copy(deep=True)
    for array in (given["times"], given["members"], given["n"], varied["parameters"]["k"], varied["initial"]["u"]):
        array[0] = 0
    assert lazy.compute().identical(expected)
    assert eager.to_xarray().identical(expected)


def test_a_member_may_be_larger_than_two_gigabytes():
    text = "u_t = u_xx + u_yy; v_t = v_xx; x in [0, 1]; y in [0, 1]; t in [0, 1]; periodic x, y"
    lazy = burgers.ensemble(text, initial={"u": 1, "v": 2}, members=2, grid=1024, times=np.arange(129) / 128, chunks=1)
    assert lazy["v"].shape == (2, 129, 1024, 1024)
    assert lazy["status"].attrs["flag_values"].dtype == lazy["status"].dtype
