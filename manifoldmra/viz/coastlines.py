"""The Earth's coastlines at 1:50 million, from Natural Earth (naturalearthdata.com), in the public domain.

The file has the `sizes` of the lines, and the `steps` from each point to the next in hundredths of a degree.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from ..basics.arrays import Array

LEAST_SPAN = 1.0  # degrees. On a smaller map these lines would be visibly off.


@cache
def coastlines() -> Array:
    """Return rows (lon, lat), with a row of NaN after each line."""
    with files(__package__).joinpath("coastlines.npz").open("rb") as file, np.load(file) as arrays:
        points, ends = np.cumsum(arrays["steps"].T, axis=0) / 100, np.cumsum(arrays["sizes"])
    return np.insert(points, ends, np.nan, axis=0)


def coast_segments() -> Array:
    """Return the same as `(segments, 2, 2)` ends."""
    segments = np.stack([coastlines()[:-1], coastlines()[1:]], axis=1)
    return segments[np.isfinite(segments).all(axis=(1, 2))]
