"""LAPACK's dgbsv through SciPy, on the matrices of the `band` group of `cargo bench --bench speed`."""

import json
import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.linalg.lapack import dgbsv

ROWS = 2000


def ns_per_row(half: int) -> float:
    original = np.zeros((3 * half + 1, ROWS), order="F")
    for row in range(ROWS):
        for column in range(max(0, row - half), min(ROWS, row + half + 1)):
            original[2 * half + row - column, column] = np.sin(7 * row + 3 * column) + (2 * half + 2) * (row == column)
    least = float("inf")
    for _ in range(500):
        band, right = original.copy(order="F"), np.ones(ROWS)
        start = time.perf_counter()
        dgbsv(half, half, band, right, overwrite_ab=True, overwrite_b=True)
        least = min(least, time.perf_counter() - start)
    return 1e9 * least / ROWS


if __name__ == "__main__":
    for half in (1, 2, 3, 5, 7):
        print(json.dumps({"workload": "band", "peer": "dgbsv", "case": half, "ns_per_row": ns_per_row(half)}))
