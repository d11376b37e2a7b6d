"""How an energy measures lengths."""

from typing import NamedTuple, Protocol

from ...basics.arrays import Array, Sparse
from ...surfaces.surface import Places


class Metric(NamedTuple):
    """Lengths are those between the points (A x, ρ n), for the unit normal n. The area is then scaled to 1 again.

    A field may change quickly where lengths grow: along a stretched direction, or round a sharp edge.
    """

    stretch: tuple[tuple[float, ...], ...]  # the rows of A
    normal: float = 0.0  # ρ, over the root of the surface's area
    cells: tuple[int, ...] | None = None  # of a box at level 0, in place of its own: nearly square in this metric


class Energies(Protocol):
    """The energies of one space in one metric."""

    def energy(self, order: int) -> Sparse:
        """Return the matrix of the integral of the squared derivatives of an order, at unit area."""


class CellEnergies(Energies, Protocol):
    """Energies that are sums over cells."""

    @property
    def centres(self) -> Places:
        """Those of the cells."""

    def weighted(self, weights: Array) -> "CellEnergies":
        """Return the same with a weight on each cell."""

    def densities(self, order: int, coefficients: Array) -> Array:
        """Return each cell's part of the energy of the functions in a table."""
