"""W8, the 3D Burgers system of examples/torus.pde: the right-hand side alone.

All three fields, fourth order, f64, result stored, on n x n x n points. The error is against the exact time derivative.
"""
import sys
from math import tau

sys.dont_write_bytecode = True
from common import main

NU = 0.1


def exact(x):
    """The fields at t = 0, and their rates."""
    import numpy as np
    sines, cosines = np.ix_(*[np.sin(x)] * 3), np.ix_(*[np.cos(x)] * 3)
    phi = 2 + sines[0] * sines[1] * sines[2]
    fields = [-2 * NU * cosines[k] * sines[k - 1] * sines[k - 2] / phi for k in range(3)]
    return fields, [-6 * NU * field / phi for field in fields]


def check(answer, settings, warm):
    x, rates = answer
    error = max(abs(got - wanted).max() for got, wanted in zip(rates, exact(x)[1]))
    return {"error": float(error), "ns_per_point": 1e9 * warm / (settings["calls"] * settings["n"] ** 3)}


def rhs_devito(n, calls, block):
    from w3 import devito_call, devito_setup, repeat
    dv, np, _ = devito_setup(1)
    grid = dv.Grid(shape=(n,) * 3, extent=(tau * (n - 1) / n,) * 3, dtype=np.float64)
    # A halo of 8 aligns the rows.
    u, v, w, *rates = (dv.Function(name=s, grid=grid, space_order=(4, 8, 8)) for s in ("u", "v", "w", "f", "g", "h"))
    x = 1 + tau * np.arange(-8, n + 8) / n
    u.data_with_halo[:], v.data_with_halo[:], w.data_with_halo[:] = exact(x)[0]
    equations = [dv.Eq(f, NU * s.laplace - u * s.dx - v * s.dy - w * s.dz) for f, s in zip(rates, (u, v, w))]
    op = dv.Operator(equations, subs=grid.spacing_map, opt=("advanced", {"blockrelax": True}))
    sizes = {p.name: block for p in op.parameters if p.name.endswith("blk0_size")}
    return repeat(devito_call(op, **sizes), calls, lambda: (x[8:-8], [np.asarray(f.data) for f in rates]))


PEERS = {
    f"rhs-devito:{block}": (rhs_devito, dict(n=128, calls=20, block=block), "aligned rows, widest vectors, blocked")
    for block in (8, 16, 128)
}

if __name__ == "__main__":
    main("W8", PEERS, check)
