"""Time and peak memory of fits on the sphere, on Linux.

`memory.py SAMPLES LEVEL` measures one plain fit. `memory.py SAMPLES [--noise SIZE]` measures the fit with no options,
and then, in a new process, the same fit with its settings given.
"""

import argparse
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import manifoldmra as mra


def megabytes(name):
    return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def measure(count, noise, settings):
    points = mra.Sphere().sample(count, seed=0)
    values = np.sin(5 * points[:, 0]) + np.abs(np.sin(9 * points[:, 1] * points[:, 2]))
    values += noise * np.random.default_rng(1).normal(size=count)
    mra.fit(mra.Sphere(), points[:5000], values[:5000], level=2, smoothing=0)  # loads the compiled loops

    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = megabytes("VmRSS"), time.perf_counter()
    field = mra.fit(mra.Sphere(), points, values, **settings)
    seconds, peak = time.perf_counter() - start, megabytes("VmHWM")
    print(
        f"{'given' if settings else 'automatic':9} {count:,} samples, {field.space.dimension:,} unknowns: "
        f"{seconds:.2f} s, {seconds / count * 1e9:.0f} ns a sample; "
        f"{peak - before:.0f} MB more, and {peak:.0f} MB with input and libraries",
        flush=True,
    )
    return field.settings


def in_new_process(*arguments):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(measure, *arguments).result()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=int)
    parser.add_argument("level", type=int, nargs="?")
    parser.add_argument("--noise", type=float, default=0.05)
    args = parser.parse_args()
    if args.level is None:
        in_new_process(args.samples, args.noise, in_new_process(args.samples, args.noise, {}))
    else:
        measure(args.samples, args.noise, {"level": args.level, "smoothing": 0})
