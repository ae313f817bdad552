import pickle

import numpy as np
import pytest

import burgers

AREA = "g = table(); a = 1; y_t = a*g(t); y(0) = 0; t in [0, 3]"
ROWS = ([0.0, 1.0, 3.0], [0.0, 2.0, 0.0])


def area(problem, **arguments):
    return burgers.solve(problem, accuracy=1e-9, **arguments).probe("y", (), 3)


def test_tables_take_arrays_and_labelled_data():
    pandas, xarray = pytest.importorskip("pandas"), pytest.importorskip("xarray")
    x, values = ROWS
    labelled = [pandas.Series(values, index=x), xarray.DataArray(values, coords={"time": x})]
    for data in [ROWS, np.column_stack(ROWS), (x[::-1], values[::-1]), *labelled]:
        assert area(AREA, tables={"g": data}) == pytest.approx(3)


def test_a_table_of_two_arguments_is_indexed_by_the_first():
    x, y = np.array([0.0, 3.0]), np.array([0.0, 1.0, 2.0])
    tables = {"g": (x, y, np.add.outer(x, 10 * y))}
    assert area(AREA.replace("g(t)", "g(t, 0.5)"), tables=tables) == pytest.approx(19.5)


def test_pickles_and_results_keep_the_tables_of_a_file(tmp_path):
    (tmp_path / "rows.csv").write_text("t,g\n0,0\n1,2\n3,0\n")
    (tmp_path / "area.pde").write_text(AREA.replace("()", '("rows.csv")'))
    problem = burgers.Problem.from_file(tmp_path / "area.pde")
    (tmp_path / "rows.csv").unlink()
    np.testing.assert_array_equal(problem.tables["g"], ROWS)
    assert area(pickle.loads(pickle.dumps(problem)), parameters={"a": "1/3"}) == pytest.approx(1)
    assert area(pickle.loads(pickle.dumps(burgers.solve(problem))).problem) == pytest.approx(3)
    assert area(problem, tables={"g": ([0, 3], [2, 2])}) == pytest.approx(6)


def test_bad_tables_are_refused_by_name():
    with pytest.raises(burgers.RefusedError, match="`g` has no values"):
        area(AREA)
    with pytest.raises(burgers.RefusedError, match="beyond its rows from 0 to 2"):
        area(AREA, tables={"g": ([0, 2], [1, 1])})
    with pytest.raises(burgers.RefusedError, match="NaN"):
        area(AREA, tables={"g": ([0, 3], [1, np.nan])})
    with pytest.raises(TypeError, match="takes a tuple"):
        area(AREA, tables={"g": np.zeros(5)})
