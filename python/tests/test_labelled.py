"""A `DataArray` as initial data."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import burgers

LINE = "u_t = -u; x in [0, 1]; t in [0, 1e-9]"


def test_dims_and_coords_may_be_in_any_order() -> None:
    x, y = np.linspace(0, 1, 11), np.linspace(1, 0, 11)
    plate = LINE.replace("x in", "x, y in")
    for nodes in (x, x**2):
        data = xr.DataArray(nodes**2 + y[:, None], {"y": y, "x": nodes}, ("y", "x"))
        assert burgers.solve(plate, initial={"u": data}, n=10).probe("u", (0.3, 0.8), 1e-9) == pytest.approx(0.89)


def test_uneven_nodes_are_followed_at_the_start_time() -> None:
    x = np.linspace(0, 1, 41) ** 2
    data = xr.DataArray([x, np.sin(3 * x)], {"t": [-1.0, 0.0], "x": x}, ("t", "x"))
    assert burgers.solve(LINE, initial={"u": data}, n=20).probe("u", 0.5, 1e-9) == pytest.approx(np.sin(1.5))
    with pytest.raises(burgers.RefusedError, match="cover x"):
        burgers.solve(LINE, initial={"u": data.isel(x=slice(30))}, n=20)


def test_a_step_is_not_overshot() -> None:
    x = np.linspace(0, 1, 21) ** 2
    u = burgers.solve(LINE, initial={"u": xr.DataArray(1.0 * (x > 0.4), {"x": x}, "x")}, n=200)["u"]
    assert u.min() >= 0
    assert u.max() <= 1


def test_members_may_be_the_last_dim() -> None:
    x = np.linspace(0, 1, 11)
    data = xr.DataArray(x[:, None] * [1, 2, 3], {"x": x}, ("x", "member"))
    np.testing.assert_allclose(burgers.ensemble(LINE, initial={"u": data}, n=10)["u"][:, -1], data.T, atol=1e-8)
    with pytest.raises(burgers.RefusedError, match="uniform nodes"):
        burgers.ensemble(LINE, initial={"u": data.assign_coords(x=x**2)}, n=10)


def test_a_box_goes_from_xarray_to_xarray_and_to_files(tmp_path: Path) -> None:
    x, y, z = (np.linspace(0, 1, count) for count in (7, 8, 9))
    values = x + 2 * y[:, None] + 3 * z[:, None, None]
    data = xr.DataArray(values, {"z": z, "y": y, "x": x}, ("z", "y", "x"))
    solution = burgers.solve(LINE.replace("x in", "x, y, z in"), initial={"u": data}, n=(8, 9, 10))
    assert solution.probe("u", (0.3, 0.8, 0.5), 1e-9) == pytest.approx(3.4)
    assert solution.to_xarray()["u"].sizes == {"t": 1, "x": 9, "y": 10, "z": 11}
    assert solution.plot().get_title().endswith("z = 0.5")
    solution.plot_as(tmp_path / "u.svg", "map", slice=("y", 0.25))
    assert "u (y = 0.25)" in (tmp_path / "u.svg").read_text()
    solution.save(tmp_path / "u.vtr")
    assert b'WholeExtent="0 8 0 9 0 10"' in (tmp_path / "u.vtr").read_bytes()
