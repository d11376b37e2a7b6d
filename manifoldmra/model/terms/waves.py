"""A Matérn field as a sum of plane waves with independent normal amplitudes (Shinozuka and Jan, 1972).

What kriging leaves unknown lies far out in the spectrum's tail. So the wavenumbers are spread evenly in the logarithm,
and each wave takes the variance of its shell, where waves drawn from the spectrum itself would miss the tail.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtrc, fdtrc

from ...basics.arrays import Array
from ...solvers.kernel import GAUSSIAN, LEAST_VARIANCE, Matern

WAVES = 768  # some 60 an octave, with which a variance is right to a few per cent
LONGEST, SHORTEST = 0.3, 30.0  # radians, across the surface and between neighbouring centres
GOLDEN, PLASTIC = 0.6180339887498949, np.array([0.7548776662466927, 0.5698402909980532])


class Waves:
    """The cosines and the sines, each times its standard deviation. Points are in the units of `Matern`."""

    size = 2 * WAVES

    def __init__(self, kernel: Matern, centres: Array) -> None:
        axes = centres.shape[1]
        scale = np.array(kernel.stretch or np.eye(axes)).T / kernel.length
        spacing = np.median(KDTree(centres @ scale).query(centres @ scale, [2])[0])
        lowest = LONGEST / max(float(np.linalg.norm(scale, 2)), 1)
        edges = np.geomspace(lowest, max(SHORTEST / spacing, 100 * lowest, SHORTEST), 2000)
        highest = edges[_variance_beyond(kernel, axes, edges) > LEAST_VARIANCE / 100][-1]

        edges = np.geomspace(lowest, highest, WAVES + 1)
        beyond = np.r_[1, _variance_beyond(kernel, axes, edges[1:-1]), 0]  # the first and the last take all the rest
        self._deviations = np.sqrt(-np.diff(beyond).clip(max=0))
        self._vectors = scale @ (_directions(axes) * np.sqrt(edges[1:] * edges[:-1]))

    def __call__(self, points: Array) -> Array:
        """Return a row for each point."""
        phases, table = points @ self._vectors, np.empty((len(points), 2, WAVES))
        np.cos(phases, out=table[:, 0])
        np.sin(phases, out=table[:, 1])
        table *= self._deviations
        return table.reshape(len(points), self.size)


def _variance_beyond(kernel: Matern, axes: int, wavenumbers: Array) -> Array:
    """The spectrum is Student's distribution with 2ν degrees of freedom, or in the limit the normal one."""
    if kernel.order == GAUSSIAN:
        return chdtrc(axes, wavenumbers**2)
    return fdtrc(axes, 2 * kernel.order - 3, wavenumbers**2 / axes)


def _directions(axes: int) -> Array:
    """Return unit vectors as columns, of which any run is spread evenly over a half of all directions."""
    steps = np.arange(WAVES) + 0.5
    if axes == 1:
        return np.ones((1, WAVES))
    if axes == 2:
        return np.array([np.cos(np.pi * GOLDEN * steps), np.sin(np.pi * GOLDEN * steps)])
    height, turn = (steps[:, None] * PLASTIC % 1).T
    radius = np.sqrt(1 - height**2)
    return np.array([radius * np.cos(2 * np.pi * turn), radius * np.sin(2 * np.pi * turn), height])
