import math
import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from problems import BLOW_UP, HEAT, PLATE, RING, WOOD, plate, wood

import burgers


def test_the_arrays_are_within_their_estimate_of_the_exact_solution():
    result = burgers.solve(WOOD, accuracy=1e-7, parameters={"nu": 0.2}, times=[1, 0.5])
    assert result.t.tolist() == [0.5, 1]
    error = abs(result["u"] - wood(0.2, result.coords["x"], result.t[:, None])).max()
    assert error <= result.error_estimate <= 1e-7
    assert (result.accuracy_met, result.error_norm) == (True, "max")
    assert max(row["linf"] for row in result.errors) == pytest.approx(error, abs=1e-15)
    assert result.probe("u", 0.337, 1) == pytest.approx(wood(0.2, 0.337, 1), abs=1e-7)
    assert result.resample("u", [0.1, 0.7])[0] == pytest.approx(wood(0.2, np.array([0.1, 0.7]), 0.5), abs=1e-7)


def test_named_options_reach_the_solver():
    result = burgers.solve(WOOD, space="fd4", time="adomian", order=5, n=np.int64(20), dt=0.002, mesh="uniform")
    expected = {"space": "fd4", "time": "adomian", "n": [20], "mesh": "uniform", "order": 5, "dt": 0.002, "tol": None}
    assert (result.method, result.stats["steps"], result.error_estimate) == (expected, 500, None)
    estimated = burgers.solve(WOOD, n=20, tol=1e-6, estimate=True)
    assert estimated.method["tol"] == 1e-6
    assert estimated.error_estimate >= estimated.errors[0]["linf"]


@pytest.mark.parametrize(
    "text",
    [
        "u_t + (u^2/2)_x = 0.02*u_xx; x in [0, 1]; t in [0, 0.5]; u(x, 0) = sin(pi*x)/300; u(0, t) = 0; u(1, t) = 0",
        "y_t = y*(1 - y); y(0) = 1e-6; t in [0, 20]",
    ],
)
def test_the_reported_method_repeats_the_run(text):
    first = burgers.solve(text)
    assert {"max_dt", "scale"} <= set(first.method)
    again = burgers.solve(text, **first.method)
    field = first.fields[0]
    assert (again.method, again.stats["runs"], again[field].tolist()) == (first.method, 1, first[field].tolist())


GRID = np.linspace(0, 2 * np.pi, 64, endpoint=False)


@pytest.mark.parametrize(
    "data",
    [np.sin(GRID), list(np.sin(GRID)), np.sin(GRID).astype(">f8"), np.sin(GRID).repeat(2)[::2], np.sin, math.sin],
)
def test_initial_data_in_any_form(data):
    assert burgers.solve(HEAT, initial={"u": data}).probe("u", 1, 1) == pytest.approx(math.sin(1) / math.e, abs=1e-5)


def test_a_number_is_initial_data_for_a_pde_and_an_ode():
    assert burgers.solve(HEAT, initial={"u": 3})["u"] == pytest.approx(3)
    assert burgers.solve(BLOW_UP, initial={"y": -1}).probe("y", (), 2) == pytest.approx(-1 / 3, abs=1e-5)


@pytest.mark.parametrize("data", [plate, np.asfortranarray(plate(GRID[:, None], GRID[::2] / 2))])
def test_two_dimensions_keep_their_axes(data):
    result = burgers.solve(PLATE, initial={"u": data}, n=(16, 8), space="fourier")
    assert result["u"][0] == pytest.approx(plate(result.coords["x"][:, None], result.coords["y"], 1), abs=1e-5)


def test_an_exception_in_initial_data_is_the_one_raised():
    with pytest.raises(ZeroDivisionError):
        burgers.solve(HEAT, initial={"u": lambda x: 1 / x})
    with pytest.raises(TypeError, match="real number"):
        burgers.solve(PLATE, initial={"u": lambda x, y: None})


def test_a_problem_is_not_changed_by_its_uses():
    data = np.sin(GRID)
    problem = burgers.Problem(HEAT, parameters={"k": "1/2"}, initial={"u": data})
    data[:] = 0
    for parameters, k in [({"k": 2}, 2), ({"k": "1/4"}, 0.25), (None, 0.5)]:
        result = burgers.solve(problem, parameters=parameters)
        assert result.probe("u", np.pi / 2, 1) == pytest.approx(math.exp(-k), abs=1e-5)
        assert result.problem.parameters == {"k": k}


def test_a_mistake_shows_its_place():
    with pytest.raises(burgers.RefusedError, match=r"(?s)u_xz.*\^\^\^\^.*help"):
        burgers.solve(RING.replace("u_xx", "u_xz"))


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"space": "fd5"}, ValueError, "did you mean"),
        ({"n": -3}, ValueError, "cannot be -3"),
        ({"n": 2.5}, TypeError, "whole number"),
        ({"n": 10**15}, ValueError, "help"),
        ({"threads": 0}, ValueError, "0 threads"),
        ({"accuracy": math.nan}, ValueError, "positive"),
        ({"times": [7]}, ValueError, "outside the range"),
        ({"nu": 0.1}, TypeError, "parameters="),
        ({"parameters": {"mu": 1}}, ValueError, "`nu`"),
        ({"parameters": {"nu": math.inf}}, ValueError, "finite"),
        ({"parameters": {"nu": [1, 2]}}, TypeError, "ensemble"),
        ({"initial": GRID}, TypeError, "dictionary"),
        ({"initial": {"v": GRID}}, ValueError, "no field `v`"),
        ({"initial": {"u": 1j * GRID}}, TypeError, "real numbers"),
        ({"initial": {"u": lambda x: np.exp(1j * x)}}, TypeError, "real number"),
        ({"initial": {"u": []}}, ValueError, "fewer than 2"),
        ({"initial": {"u": np.ones((3, 3))}}, ValueError, "dimension"),
        ({"initial": {"u": np.ma.masked_greater(GRID, 6)}}, ValueError, "NaN at index 62"),
        ({"initial": {"u": burgers.RandomField(1)}}, TypeError, r"member\(0\)"),
    ],
)
def test_bad_arguments_are_explained(arguments, kind, words):
    with pytest.raises(kind, match=words):
        burgers.solve(RING, **arguments)


def test_a_failure_carries_what_was_reached_even_through_pickle():
    with pytest.raises(burgers.FailedError) as caught:
        burgers.solve(BLOW_UP, times=[0.5, 2])
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error) == str(caught.value)
    assert error.partial["y"] == pytest.approx([2], abs=1e-3)
    assert error.partial.reached == pytest.approx(1, abs=0.01)


def test_a_warning_has_a_code_and_points_at_the_caller():
    with pytest.warns(burgers.BurgersWarning, match="spare") as caught:
        burgers.solve(f"{RING}; spare = 1")
    assert caught[0].filename == __file__
    assert pickle.loads(pickle.dumps(caught[0].message)).code == "unused-parameter"


@pytest.mark.parametrize("data", [np.sin(GRID), math.sin, burgers.RandomField(3).member(5)])
def test_problems_and_solutions_pickle(data):
    problem = burgers.Problem(HEAT, parameters={"k": 1 / 3}, initial={"u": data})
    result = burgers.solve(problem)
    for other in (pickle.loads(pickle.dumps(result)), burgers.solve(pickle.loads(pickle.dumps(problem)))):
        assert other.to_xarray().identical(result.to_xarray())
        assert other.probe("u", 0.123, 1) == result.probe("u", 0.123, 1)


def test_files(tmp_path):
    (tmp_path / "wood.pde").write_text(WOOD, encoding="utf-16")
    result = burgers.solve(burgers.Problem.from_file(tmp_path / "wood.pde"))
    result.save(tmp_path / "wood.npz")
    assert np.array_equal(np.load(tmp_path / "wood.npz")["u"], result["u"])
    assert str(burgers.Solution.load(tmp_path / "wood.npz")) == str(result)
    with pytest.raises(burgers.RefusedError, match="from_file"):
        burgers.solve(str(tmp_path / "wood.pde"))
    with pytest.raises(burgers.Error, match="absent"):
        burgers.Problem.from_file(tmp_path / "absent.pde")


def test_xarray_has_the_labels_and_the_estimate():
    result = burgers.solve(WOOD, times=[0.5, 1])
    dataset = result.to_xarray()
    assert dataset["u"].sel(t=0.5).values == pytest.approx(wood(0.1, dataset["x"].values, 0.5), abs=1e-5)
    assert (dataset.attrs["problem"], dataset.attrs["error_estimate"]) == (WOOD, result.error_estimate)


def test_plots_draw_the_values():
    result = burgers.solve(WOOD, times=np.linspace(0, 1, 21))
    assert np.array_equal(result.plot().collections[0].get_array(), result["u"])
    [curve] = result.plot(t=0.5).lines
    assert np.array_equal(curve.get_ydata(), result["u"][10])
    result = burgers.solve(PLATE, initial={"u": plate}, n=(16, 8), space="fourier")
    assert np.array_equal(result.plot().collections[0].get_array(), result["u"][0].T)
    result, (_, ax) = burgers.solve(BLOW_UP, parameters={"c": -1}, times=[1, 2]), pyplot.subplots()
    assert result.plot(ax=ax) is ax
    assert np.array_equal(ax.lines[0].get_ydata(), result["y"])
    pyplot.close("all")
