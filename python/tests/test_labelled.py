"""A `DataArray` as initial data."""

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
