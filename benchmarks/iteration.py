"""The time of one plain RESTORE iteration on the sphere, at a fixed number of samples in each cell."""

import time

import numpy as np

import manifoldmra as mra
from manifoldmra.sampling.iteration import Iteration

PER_CELL = 10

print("  samples  level  dual       set-up (s)  one iteration (ms)  per sample (ns)")
for level in (4, 5, 6, 7):
    space, count = mra.Space(mra.Sphere(), level), PER_CELL * 6 * 4**level
    points = space.surface.sample(count, seed=0)
    for dual in ("canonical", "local"):
        start = time.perf_counter()
        steps = Iteration(space, space.surface.locate(points), "voronoi", dual).iterates(points[:, :1])
        next(steps)
        stamps = [time.perf_counter(), *(time.perf_counter() for _ in zip(range(7), steps, strict=False))]
        step = np.median(np.diff(stamps))
        print(
            f"{count:9,}  {level:5}  {dual:9}  {stamps[0] - start:10.1f}  {1e3 * step:18.1f} {1e9 * step / count:16.0f}"
        )
