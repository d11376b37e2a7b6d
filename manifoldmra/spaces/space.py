"""The space V_j."""

from collections.abc import Callable, Iterator
from functools import cached_property
from math import prod
from typing import TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..arrays import Array, Sparse, read_only, whole_number
from ..compiled import chunks, for_each, in_threads
from ..errors import InputError
from ..splines.bspline import BSpline
from ..splines.hats import Hats
from ..splines.interval import Interval
from ..splines.spline import Spline
from ..surfaces.surface import Nodes, Places, Surface, require_surface
from .glue import glued_numbers
from .laplacian import Laplacian
from .rows import Blocks, Rows, outer_sums
from .tensor import Tensor, over_surface
from .thin_plate import thin_plate_energy

Result = TypeVar("Result")

CUBIC = BSpline(3)
MOST_UNKNOWNS = 30_000_000
SORTED_AT_ONCE = 2_000_000  # samples; more would only cost memory


class Space:
    """V_j: tensor splines on the patches of a surface, joined into one non-negative partition of unity.

    At level 0 a patch is one cell (a box has its `cells`), and each level halves the cells.
    The public members are the arguments, `dimension`, `integrals`, `basis`, `gram`, `refinement`,
    `order` and `inflow`.
    """

    def __init__(self, surface: Surface, level: int, spline: Spline = CUBIC, join: str = "glue") -> None:
        self.surface, self.spline, self.join = require_surface(surface), require_spline(spline), require_join(join)
        self.level = whole_number(level, "level")
        if self.level > 40 or tensor_size(surface, self.level, spline) > MOST_UNKNOWNS:
            finest = finest_level(surface, MOST_UNKNOWNS, spline)
            raise InputError(
                f"Level {level} has over {MOST_UNKNOWNS:,} unknowns on {surface}; the finest level is {finest}."
            )
        self.least_level = least_level(surface, spline.least_cells)
        if self.level < self.least_level:
            raise InputError(
                f"{spline} needs {spline.least_cells} cells along each side of a patch, "
                f"so level {level} is too coarse: the least level is {self.least_level}."
            )
        layout = surface.layout
        cells = [count << self.level for count in layout.cells]
        self.intervals = [Interval(spline, *axis) for axis in zip(cells, layout.periodic, strict=True)]
        self.tensor = Tensor(layout.count, self.intervals)
        self._number, self.owned = glued_numbers(layout, self.tensor.shape, cells)
        self._energies: dict[int, Sparse] = {}

    def __repr__(self) -> str:
        return f"Space({self.surface}, level={self.level}, spline={self.spline}, join={self.join!r})"

    @property
    def dimension(self) -> int:
        """The number N of basis functions."""
        return len(self.owned)

    @property
    def order(self) -> Array:
        """The numbers of the patches, from first to last."""
        return self.surface.layout.order

    @property
    def inflow(self) -> Array:
        """For each patch, whether its own functions vanish on the edges u=0, u=1, v=0 and v=1."""
        return self.surface.layout.inflow

    @cached_property
    def integrals(self) -> Array:
        """The integral of each basis function: the paper's ω."""

        def work(nodes: Nodes) -> tuple[Rows, Array]:
            patch, coordinates = nodes.places
            factors = [interval.for_integrals(u) for interval, u in zip(self.intervals, coordinates.T, strict=True)]
            return self.tensor.product(patch, factors), nodes.weights

        total = np.zeros((self.tensor.size, 1))
        for rows, weights in self.over_surface(work):
            rows.add_transposed(weights[:, None], total)
        return read_only(self.spread.T @ total[:, 0])

    def basis(self, points: ArrayLike) -> Sparse:
        """Return the sparse `(n, N)` values of the basis functions at the points. Each row sums to 1."""
        return self.basis_at(self.surface.locate(points))

    def refinement(self) -> Sparse:
        """Return the sparse matrix that takes coefficients to those of the same function one level finer."""
        on_patches = self.tensor.on_each_patch([interval.refinement() for interval in self.intervals])
        return on_patches[self.at_level(self.level + 1).owned] @ self.spread

    def gram(self) -> Sparse:
        """Return the sparse integrals of the products of two basis functions: exact on a box, else by quadrature."""
        if self.surface.sides is not None:
            return self.joined(self.tensor.on_each_patch([axis.gram() for axis in self.intervals])) * self.surface.area
        return sum(self.sample_sums(places, weights, points[:, :0])[0] for places, weights, points in self.quadrature())

    def at_level(self, level: int) -> "Space":
        """Return another space of the same multiresolution."""
        return self if level == self.level else Space(self.surface, level, self.spline, self.join)

    @cached_property
    def spread(self) -> Sparse:
        """The matrix that takes coefficients to those of the tensor splines on each patch."""
        size = self.tensor.size
        entries = np.ones(size), self._number.astype(np.int32), np.arange(size + 1, dtype=np.int32)
        return sp.csr_array(entries, shape=(size, self.dimension))

    is_glued, is_frame = True, False

    @property
    def constant(self) -> Array:
        """The coefficients of the function 1."""
        return np.ones(self.dimension)

    @property
    def component(self) -> Array:
        """The connected piece of the surface on which each basis function lives."""
        return self.surface.layout.component[self.owned // prod(self.tensor.shape[1:])]

    def joined(self, matrix: Sparse) -> Sparse:
        """Turn a bilinear form on the tensor splines into the same form on this space."""
        return self.spread.T.tocsr() @ (matrix @ self.spread)

    def energy(self, order: int) -> Sparse:
        """Return the matrix of the integral of the squared derivatives of an order, at unit area."""
        if order not in self._energies:
            if self.surface.sides is None:
                self._energies[order] = self._laplacian.energy(order)
            else:
                self._energies[order] = self.joined(thin_plate_energy(self.intervals, self.surface.sides, order))
        return self._energies[order]

    @cached_property
    def _laplacian(self) -> Laplacian:
        # Hats on the Greville points glue just as the splines do. On a grid twice as fine, the
        # values of a spline tell its slopes as well as exact quadrature would.
        interval, nodes = self.intervals[0], self.intervals[0].nodes
        grid = np.interp(np.arange(2 * len(nodes) - 1) / 2, np.arange(len(nodes)), nodes)
        functions, hats = (
            self.tensor.on_each_patch([axis.matrix(grid)] * 2) @ self.spread for axis in (interval, Hats(nodes))
        )
        return Laplacian.on_grid(self.surface, grid, functions, hats)

    def over_surface(self, work: Callable[[Nodes], Result]) -> Iterator[Result]:
        """Do some work on each part of a quadrature rule for products of two basis functions."""
        return over_surface(self.surface, [axis.breaks for axis in self.intervals], self.spline.degree + 2, work)

    def quadrature(self) -> Iterator[tuple[Places, Array, Array]]:
        """Yield the places, weights and points of that rule, in large batches."""
        parts = self.over_surface(lambda nodes: (*nodes.places, nodes.weights, nodes.points))
        for first in parts:
            batch, count = [first], len(first[0])
            while count < SORTED_AT_ONCE and (part := next(parts, None)):
                batch.append(part)
                count += len(part[0])
            patch, coordinates, weights, points = map(np.concatenate, zip(*batch, strict=True))
            yield Places(patch, coordinates), weights, points

    def basis_at(self, places: Places) -> Sparse:
        """Return `basis` for points that are already located."""
        rows = self.tensor.rows(places)
        starts = len(rows.offsets) * np.arange(len(rows.first) + 1)
        entries = rows.values.T.ravel(), self._number[rows.columns].ravel(), starts
        matrix = sp.csr_array(entries, shape=(len(rows.first), self.dimension))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def evaluator(self, coefficients: Array, along: int | None = None) -> Callable[[Places], Array]:
        """Return what gives, at a chunk of places, the functions in a real table or their slopes along an axis."""
        on_patches = coefficients[self._number]
        return lambda places: self.tensor.rows(places, along).times(on_patches)

    def evaluate(self, places: Places, coefficients: Array) -> Array:
        """Return the values of the functions in the columns of a real table."""
        evaluator, values = self.evaluator(coefficients), np.empty((len(places.patch), coefficients.shape[1]))

        def work(part: slice) -> None:
            values[part] = evaluator(places.take(part))

        for_each(work, chunks(len(values)))
        return values

    def sample_sums(self, places: Places, weights: Array, values: Array) -> tuple[Sparse, Array]:
        """Return BᵀWB and BᵀWy for the basis B at the places, without ever forming B."""
        normal, right = self.tensor.banded_sum(), np.zeros((self.tensor.size, values.shape[1]))

        def work(chosen: Array) -> tuple[Blocks, Rows, Array]:
            rows, roots = self.tensor.rows(places.take(chosen)), np.sqrt(weights.take(chosen))
            rows.values[:] *= roots
            return outer_sums(rows, rows), rows, values.take(chosen, axis=0) * roots[:, None]

        for batch in chunks(len(weights), SORTED_AT_ONCE):
            order = batch.start + self.tensor.order_by_cell(places.take(batch))
            for blocks, rows, table in in_threads(work, [order[part] for part in chunks(len(order))]):
                normal.add(blocks)
                rows.add_transposed(table, right)
        return self.joined(normal.matrix()), self.spread.T @ right


def tensor_size(surface: Surface, level: int, spline: Spline) -> int:
    """Return the number of tensor splines on all patches, which is a little over the dimension of V_j."""
    return surface.layout.count * prod((cells << level) + spline.degree for cells in surface.layout.cells)


def finest_level(surface: Surface, size: int, spline: Spline = CUBIC) -> int:
    """Return the finest level with at most so many tensor splines, or else 0."""
    return sum(tensor_size(surface, level, spline) <= size for level in range(1, 40))


def least_level(surface: Surface, cells: int) -> int:
    """Return the coarsest level with so many cells along each side of a patch that has ends."""
    layout = surface.layout
    fewest = min((count for count, closed in zip(layout.cells, layout.periodic, strict=True) if not closed), default=0)
    return ((cells - 1) // fewest).bit_length() if fewest else 0


def require_space(space: object) -> Space:
    """Return the argument, if it is a space."""
    if not isinstance(space, Space):
        raise InputError(f"Expected a Space, such as Space(surface, level=3), not {type(space).__name__}.")
    return space


def require_spline(spline: object) -> Spline:
    """Return the argument, if it is a spline."""
    if not isinstance(spline, Spline):
        raise InputError(f"The spline must be one such as BSpline(3) or GP(3, 4), not {spline!r}.")
    return spline


def require_join(join: object) -> str:
    """Return the argument, if it names a join."""
    if join != "glue":
        raise InputError(f"The join must be 'glue', not {join!r}.")
    return "glue"
