"""A training set for a neural operator: pairs of u(x, 0) and u(x, 1) for viscous Burgers, in a Zarr store.

    python training_set.py burgers.zarr --members 1200
    python training_set.py burgers.zarr --members 100000 --scheduler tcp://scheduler:8786

It needs `pip install 'burgers[dask]'`, on the workers too.
"""

import argparse

import xarray
from distributed import Client

import burgers

PROBLEM = "nu = 0.02; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 1]; periodic x"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("store", help="the Zarr store to make; it must not exist yet")
    parser.add_argument("--members", type=int, default=1200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scheduler", help="a Dask scheduler's address; the default is a cluster on this machine")
    arguments = parser.parse_args()

    pairs = burgers.ensemble(
        PROBLEM,
        initial={"u": burgers.RandomField(arguments.seed, amplitude=0.5)},
        members=arguments.members,
        times=[0, 1],
        grid=256,
        accuracy=1e-6,
        chunks=100,
    )
    with Client(arguments.scheduler) if arguments.scheduler else Client(host="127.0.0.1", dashboard_address=None):
        pairs.to_zarr(arguments.store, consolidated=False)

    stored = xarray.open_zarr(arguments.store, consolidated=False)
    inputs, targets = stored["u"].sel(t=0), stored["u"].sel(t=1)
    print(f"inputs {inputs.shape}, targets {targets.shape}")
    print(f"{int((stored['status'] != 0).sum())} failed; errors are below {float(stored['error_estimate'].max()):.1e}")


if __name__ == "__main__":
    main()
