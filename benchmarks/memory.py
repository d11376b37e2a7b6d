"""Time and peak memory of one plain fit on the sphere, on Linux. Usage: memory.py SAMPLES LEVEL"""

import re
import sys
import time
from pathlib import Path

import numpy as np

import manifoldmra as mra


def megabytes(name):
    return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


count, level = map(int, sys.argv[1:])
points = mra.Sphere().sample(count, seed=0)
values = np.sin(5 * points[:, 0])
mra.fit(mra.Sphere(), points[:5000], values[:5000], level=2, smoothing=0)  # loads the compiled loops

Path("/proc/self/clear_refs").write_text("5")  # resets the peak
before, start = megabytes("VmRSS"), time.perf_counter()
field = mra.fit(mra.Sphere(), points, values, level=level, smoothing=0)
seconds, peak = time.perf_counter() - start, megabytes("VmHWM")
print(f"{count:,} samples, {field.space.dimension:,} unknowns: {seconds:.2f} s,", end=" ")
print(
    f"{seconds / count * 1e9:.0f} ns a sample; {peak - before:.0f} MB more, and {peak:.0f} MB with input and libraries"
)
