import pickle

import dask.array
import numpy as np
import pytest
from problems import BLOW_UP, HEAT, PLATE, RING, WOOD, plate, wood

import burgers

NOISE = burgers.RandomField(11, amplitude=0.5, modes=8)
GRID = np.linspace(0, 2 * np.pi, 48, endpoint=False)


def test_each_parameter_value_is_solved_on_the_common_grid():
    nu = np.array([0.05, 0.1, 0.4])
    result = burgers.ensemble(WOOD, parameters={"nu": nu}, times=[1, 0.5], grid=50, accuracy=1e-7)
    assert result.coords["x"] == pytest.approx(np.linspace(0, 1, 51))
    errors = abs(result["u"] - wood(nu[:, None, None], result.coords["x"], result.t[:, None])).max(axis=(1, 2))
    assert (errors <= result.error_estimate).all()
    assert (result.error_estimate <= 1e-7).all()
    assert np.array_equal(result.to_xarray()["nu"], nu)


def test_arrays_and_parameters_pair_up():
    waves, k = np.sin(np.outer([1, 2], GRID)), np.array([0.5, 0.25])
    result = burgers.ensemble(HEAT, initial={"u": waves}, parameters={"k": k})
    assert result["u"][:, 0] == pytest.approx(np.exp(-k * [1, 4])[:, None] * waves, abs=1e-5)


def test_two_dimensions_and_shared_data():
    start = plate(GRID[:, None], GRID[::2] / 2)
    stacked = burgers.ensemble(PLATE, initial={"u": [start, 2 * start]})
    assert stacked["u"][1, 0] == pytest.approx(2 * np.exp(-0.5) * start, abs=1e-4)
    shared = burgers.ensemble(PLATE, initial={"u": lambda x, y: plate(x, y)}, members=2, grid=(48, 24))
    shared = pickle.loads(pickle.dumps(shared))
    assert shared["u"][1, 0] == pytest.approx(np.exp(-0.5) * start, abs=1e-4)


def test_a_member_does_not_depend_on_its_neighbours_or_the_threads():
    whole = burgers.ensemble(RING, initial={"u": NOISE}, members=6, threads=3)
    part = burgers.ensemble(RING, initial={"u": NOISE}, members=[5, 2], threads=1)
    alone = burgers.solve(RING, initial={"u": NOISE.member(2)})
    assert np.array_equal(whole["u"][[5, 2]], part["u"])
    assert np.array_equal(whole["u"][2], alone.resample("u", whole.coords["x"]))
    assert not np.array_equal(whole["u"][2], whole["u"][3])


def test_a_run_on_a_named_grid_starts_from_the_samples_of_its_random_field():
    result = burgers.ensemble(PLATE, initial={"u": NOISE}, members=[4], n=(40, 36), space="fd4", times=0)
    assert np.array_equal(result["u"][0, 0], NOISE.sample(PLATE, 4, *result.coords.values()))


def test_a_failed_member_spoils_no_other():
    with pytest.warns(burgers.BurgersWarning, match=r"member 1 \(and 1 more\)"):
        result = burgers.ensemble(BLOW_UP, parameters={"c": [0.25, 1, np.nan, -1]}, times=[0.5, 2])
    result = pickle.loads(pickle.dumps(result))
    assert result.status.tolist() == [0, 3, 2, 0]
    expected = np.array([[8 / 7, 2], [2, np.nan], [np.nan, np.nan], [2 / 3, 1 / 3]])
    assert result["y"] == pytest.approx(expected, abs=1e-3, nan_ok=True)
    assert list(result.failures) == [1, 2]
    assert "finite" in result.failures[2]


def test_more_members_than_one_block_holds():
    y = np.linspace(-1, 0, 20_000)
    assert burgers.ensemble(BLOW_UP, initial={"y": y}, dt=0.1)["y"][:, 0] == pytest.approx(y / (1 - 2 * y), abs=1e-4)


@pytest.mark.parametrize("chunks", [None, 2])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "how many members"),
        ({"members": 0}, "at least one"),
        ({"members": range(10**15)}, "at most"),
        ({"initial": {"u": [np.sin, np.cos]}}, "list of functions"),
        ({"members": [1, 1]}, "distinct"),
        ({"members": 3, "parameters": {"nu": [1, 2]}}, "2 in `nu`, 3 in `members`"),
        ({"members": 3, "dt": 0.1, "tol": 1e-3}, "cannot both"),
        ({"members": 3, "times": [9]}, "outside the range"),
        ({"members": 3, "grid": (4, 4)}, "space dimension"),
        ({"members": 3, "grid": 10**12}, "limit"),
        ({"members": 3, "initial": {"u": burgers.RandomField(1, modes=0)}}, "modes"),
        ({"parameters": {"mu": [1, 2]}}, "`nu`"),
        ({"parameters": {"end": [1, 2]}}, "`end` moves the range"),
        ({"initial": {"u": np.ones((2, 3, 4))}}, "one axis for the members"),
    ],
)
def test_a_mistake_that_all_members_share_is_an_exception(arguments, words, chunks):
    with pytest.raises(burgers.RefusedError, match=words):
        burgers.ensemble(RING.replace("0.5]", "end]; end = 0.5"), chunks=chunks, **arguments)


def test_a_result_larger_than_memory_needs_chunks():
    with pytest.raises(burgers.RefusedError, match="chunks"):
        burgers.ensemble(RING, members=10**6, grid=10**6, times=np.linspace(0, 0.5, 100))


def test_a_lazy_dataset_solves_only_the_chunks_that_are_asked_for():
    read = set()

    def rows(numbers):
        read.update(numbers.tolist())
        return np.outer(numbers, np.sin(GRID))

    data = dask.array.arange(12, chunks=2).map_blocks(rows, new_axis=1, chunks=(2, 48), meta=np.empty((0, 0)))
    k = np.linspace(0.1, 1, 12)
    lazy = burgers.ensemble(HEAT, initial={"u": data}, parameters={"k": k}, chunks=4)
    assert read == {0, 1}
    part = lazy.sel(member=[9]).compute()
    assert read <= {0, 1, 8, 9, 10, 11}
    eager = burgers.ensemble(HEAT, initial={"u": data.compute()}, parameters={"k": k}).to_xarray()
    assert part.identical(eager.sel(member=[9]))


def test_lazy_datasets_of_different_requests_do_not_share_tasks():
    def lazy(seed, **options):
        return burgers.ensemble(RING, initial={"u": burgers.RandomField(seed)}, members=2, chunks=1, **options)["u"]

    first, *others = dask.compute(lazy(1), lazy(2), lazy(1, parameters={"nu": 0.1}), lazy(1, accuracy=1e-2))
    assert not any(np.array_equal(first, other) for other in others)


def test_members_in_lanes_decay_each_at_its_own_rate():
    k = np.linspace(0.1, 0.7, 7)
    result = burgers.ensemble(HEAT, initial={"u": np.sin(GRID)}, parameters={"k": k}, n=48, dt=0.1, lanes=True)
    assert result["u"][:, 0] == pytest.approx(np.exp(-k)[:, None] * np.sin(GRID), abs=1e-12)
    with pytest.raises(burgers.RefusedError, match="fixed step"):
        burgers.ensemble(HEAT, initial={"u": np.sin(GRID)}, parameters={"k": k}, lanes=True)
