"""Ensembles on worker processes."""

import os
import subprocess
import sys
import tracemalloc

import dask.array
import numpy as np
import pytest
import xarray
from distributed import Client, LocalCluster
from problems import BLOW_UP, HEAT, REPOSITORY, RING

import burgers


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as client:
        yield client


def test_a_store_written_by_workers_equals_the_local_result(client, tmp_path):
    request = {"initial": {"u": burgers.RandomField(1)}, "parameters": {"nu": np.linspace(0.02, 0.1, 22)}}
    lazy = burgers.ensemble(RING, times=[0, 0.5], chunks=4, **request)
    lazy.to_zarr(tmp_path / "set.zarr", consolidated=False)
    stored = xarray.open_zarr(tmp_path / "set.zarr", consolidated=False).compute()
    local = burgers.ensemble(RING, times=[0, 0.5], **request).to_xarray()
    assert stored.identical(local)
    assert stored["u"].values.tobytes() == local["u"].values.tobytes()


@pytest.mark.filterwarnings("ignore::burgers.BurgersWarning")
def test_problems_results_and_failures_travel(client):
    problem = burgers.Problem(HEAT, initial={"u": lambda x: np.sin(x)})
    assert np.array_equal(client.submit(burgers.solve, problem).result()["u"], burgers.solve(problem)["u"])
    lazy = burgers.ensemble(BLOW_UP, parameters={"c": [1, 0.25, np.nan]}, chunks=1)
    assert lazy["status"].values.tolist() == [3, 0, 2]


def test_a_worker_killed_in_a_solve_changes_nothing(client, tmp_path):
    parent, marker = os.getpid(), tmp_path / "killed"

    def start(x):
        # The first worker to sample this dies in the middle of its task.
        if os.getpid() != parent and not marker.exists():
            os.close(os.open(marker, os.O_CREAT))
            os.kill(os.getpid(), 9)
        return np.sin(2 * np.pi * x)

    request = {"initial": {"u": start}, "parameters": {"nu": np.linspace(0.02, 0.1, 24)}}
    before = set(client.run(os.getpid).values())
    computed = burgers.ensemble(RING, chunks=3, **request).compute()
    client.wait_for_workers(2, timeout=120)
    assert set(client.run(os.getpid).values()) != before
    assert computed["u"].values.tobytes() == burgers.ensemble(RING, **request)["u"].tobytes()


def peak_resident_bytes():
    """Of this process, native memory included, since the last call."""
    with open("/proc/self/status") as status:
        [kilobytes] = [line.split()[1] for line in status if line.startswith("VmHWM")]
    with open("/proc/self/clear_refs", "w") as reset:
        reset.write("5")
    return 1024 * int(kilobytes)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_is_bounded_by_a_chunk(client, tmp_path):
    def write(members, name):
        amplitudes = dask.array.linspace(1, 2, members, chunks=8)[:, None]
        initial = {"u": amplitudes * np.sin(np.arange(256) * 2 * np.pi / 256)}
        options = {"n": 256, "space": "fourier", "dt": 1 / 255, "times": np.linspace(0, 1, 256)}
        lazy = burgers.ensemble(HEAT, initial=initial, chunks=8, **options)
        lazy.to_zarr(tmp_path / name, consolidated=False, encoding={"u": {"compressors": None}})
        return lazy["u"].nbytes

    write(32, "warm.zarr")
    client.run(peak_resident_bytes)
    before = client.run(peak_resident_bytes)
    tracemalloc.start()
    total = write(800, "large.zarr")
    at_client = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    growth = [peak - before[worker] for worker, peak in client.run(peak_resident_bytes).items()]
    # There are 100 chunks. Keeping them would take 50 on each worker; solving and encoding one takes a few copies.
    assert max(*growth, at_client) < 15 * total / 100
    last = xarray.open_zarr(tmp_path / "large.zarr", consolidated=False)["u"][-1, -1]
    assert float(last.max()) == pytest.approx(2 / np.e, abs=1e-6)


def test_the_example_writes_a_training_set(client, tmp_path):
    script, store = REPOSITORY / "python/examples/training_set.py", tmp_path / "train.zarr"
    command = [sys.executable, script, store, "--members", "12", "--scheduler", client.scheduler.address]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert "inputs (12, 256), targets (12, 256)\n0 failed" in printed
    energy = (xarray.open_zarr(store, consolidated=False)["u"] ** 2).mean("x").values
    assert (energy[:, 1] > 0).all()
    assert (energy[:, 1] < energy[:, 0]).all()
