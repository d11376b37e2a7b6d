"""Fit samples that never exist all at once, on a local Dask cluster. Usage: on_dask.py [SAMPLES]"""

import resource
import sys
import time

import dask.array as da
import numpy as np
from distributed import Client

import manifoldmra as mra


def truth(points):
    return np.sin(9 * points[:, 0]) * np.cos(7 * points[:, 2])


if __name__ == "__main__":
    count = int(float(sys.argv[1])) if sys.argv[1:] else 10**8
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        generator = da.random.default_rng(0)
        points = generator.normal(size=(count, 3), chunks=(2_000_000, 3))
        points = points / da.sqrt((points**2).sum(axis=1, keepdims=True))
        values = truth(points) + generator.normal(0, 0.1, count, chunks=2_000_000)

        start = time.perf_counter()
        values.sum().compute()
        making, start = time.perf_counter() - start, time.perf_counter()
        field = mra.fit(mra.Sphere(), points, values, level=5, smoothing=0)
        seconds = time.perf_counter() - start
        peak = max(client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss).values()) / 1000

    tests = mra.Sphere().sample(100_000, seed=1)
    print(f"{count:,} samples in {seconds:.0f} s; making them takes {making:.0f} s in each pass")
    print(f"RMS error {np.std(field(tests) - truth(tests)):.1e} from noise of 0.1; {peak:.0f} MB in a worker")
