"""The space V_j."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from math import prod
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..basics.arrays import Array, Sparse, read_only, whole_number
from ..basics.compiled import chunks, for_each, in_threads
from ..basics.limits import MOST_UNKNOWNS
from ..errors import InputError, warn
from ..linalg.products import galerkin, product, selection
from ..splines.bspline import CUBIC
from ..splines.interval import Interval
from ..splines.local import LocalSplines
from ..splines.spline import Spline
from ..surfaces.regions.placing import Placer
from ..surfaces.surface import Batch, Nodes, Places, Surface, slopes_by_differences
from .energies.kept import KeptEnergies
from .joins.glue import Glue
from .multiresolution import Multiresolution
from .refined.basis import RefinedBasis
from .refined.hierarchy import Hierarchy
from .refined.lattice import deepest_level
from .refined.leaves import Leaves
from .refined.tree import Boxes, CellTree
from .rows import Rows
from .tensor import Tensor, over_surface

Result = TypeVar("Result")


class Space(KeptEnergies):
    """V_j = Σ R_i V_j(Ω_i): tensor splines on the patches of a surface, joined into one space.

    At level 0 a patch is one cell (a box has its `cells`), and each level halves the cells. `join` is `"glue"`,
    `"extend"` with a `continuity` of 0, 1 or 2, or `"overlap"`. The public members are the arguments, `dimension`,
    `integrals`, `basis`, `gram`, `refinement`, `subdivided`, `order`, `inflow` and `resolution`.
    """

    is_uniform = True

    def __init__(
        self, surface: Surface, level: int, spline: Spline = CUBIC, join: str = "glue", continuity: int = 0
    ) -> None:
        self._build(Multiresolution(surface, spline, join, continuity), whole_number(level, "level"))

    @classmethod
    def of(cls, family: Multiresolution, level: int) -> "Space":
        """Return one space of a multiresolution."""
        if (space := family.spaces.get(level)) is None:
            space = family.spaces[level] = cls.__new__(cls)._build(family, level)
        return space

    @staticmethod
    def on(family: Multiresolution, tree: CellTree) -> "Space":
        """Return the space with some cells."""
        if not tree.split:
            return Space.of(family, tree.level)
        if (space := family.spaces.get(key := (tree.level, *(keys.tobytes() for keys in tree.split)))) is None:
            space = family.spaces[key] = RefinedSpace(family, tree)
        return space

    def __reduce__(self) -> tuple[Any, ...]:  # the operators are large, and can be built again
        return Space.of, (self.family, self.level)

    def _build(self, family: Multiresolution, level: int) -> "Space":
        family.require_level(level)
        self._describe(family, CellTree(layout := family.surface.layout, level))
        sides = zip(layout.cells, layout.periodic, strict=True)
        self.intervals = [Interval(self.spline, cells << level, periodic) for cells, periodic in sides]
        self.tensor: Tensor = Tensor(layout.count, self.intervals)
        self._number, self.owned = family.join.numbers(self.tensor)
        return self

    def _describe(self, family: Multiresolution, tree: CellTree) -> None:
        self.family, self.surface, self.spline = family, family.surface, family.spline
        self.tree, self.level, self.axes = tree, tree.level, len(tree.layout.cells)
        self.join, self.continuity = family.join_name, family.continuity
        self.is_glued, self.is_frame = isinstance(family.join, Glue), family.join.is_frame
        self._energies, self._weighted = {}, None
        self.kept: dict[Any, Any] = {}  # what solvers have built on this space

    def __repr__(self) -> str:
        more = f", continuity={self.continuity}" * (self.join == "extend")
        return f"Space({self.surface}, level={self.level}, spline={self.spline}, join={self.join!r}{more})"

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
        return read_only(self.surface.layout.inflow & (not self.is_frame))

    @cached_property
    def resolution(self) -> Sequence[Sparse]:
        """The sparse R_i, by patch number: `R @ coefficients` gives those of R_i f. They sum to the identity."""
        counts, shape = np.bincount(self.owner, minlength=len(self.order)), (self.dimension, self.dimension)
        blocks = np.split(np.argsort(self.owner, kind="stable"), np.cumsum(counts)[:-1])
        return tuple(sp.coo_array((np.ones(len(own)), (own, own)), shape=shape) for own in blocks)

    @cached_property
    def integrals(self) -> Array:
        """The integral of each basis function: the paper's ω."""

        def work(nodes: Nodes) -> tuple[Rows, Array]:
            if terms := self.family.join.terms(nodes.places):
                return self.tensor.rows(terms.places), terms.mix.T @ nodes.weights
            patch, coordinates = nodes.places
            factors = [interval.for_integrals(u) for interval, u in zip(self.intervals, coordinates.T, strict=True)]
            return self.tensor.product(patch, factors), nodes.weights

        total = np.zeros((self.tensor.size, 1))
        for rows, weights in self.over_surface(work):
            rows.add_transposed(weights[:, None], total)
        return read_only(self.spread.T @ total[:, 0])

    def basis(self, points: ArrayLike) -> Sparse:
        """Return the sparse `(n, N)` values of the basis functions. Each row sums to 1, except with `extend`."""
        return self.basis_at(self.surface.locate(points))

    def refinement(self) -> Sparse:
        """Return the sparse matrix that takes coefficients to those of the same function one level finer."""
        on_patches = self.tensor.on_each_patch([interval.refinement() for interval in self.intervals])
        return on_patches[self.at_level(self.level + 1).owned] @ self.spread

    def gram(self) -> Sparse:
        """Return the sparse integrals of the products of two basis functions: exact on a box, else by quadrature."""
        if self.surface.sides is not None and self.is_uniform:
            return self.joined(self.tensor.on_each_patch([axis.gram() for axis in self.intervals])) * self.surface.area
        return self.sample_sums(self.over_surface(lambda at: Batch(at.places, at.weights, at.points[:, :0])), 0)[0]

    def subdivided(self, where: Any) -> "Space":
        """Return a larger space, in which the cells are halved in a region, and a few round them.

        A cell counts if the region holds a corner of it, or a point halfway between corners. The basis is that of
        truncated hierarchical B-splines: local, non-negative and with the sum 1. If every cell is halved, `refinement`
        leads to the result.
        """
        self.family.require_refinable()
        inside, boxes = Placer(self.surface).one(where).contains, self.tree.boxes
        shares, is_marked = np.array(list(itertools.product([0, 0.5, 1], repeat=self.axes))), []
        for part in chunks(len(boxes.patch)):
            points = self.surface.chart(Boxes(*(table[part] for table in boxes)).places(shares))[0]
            is_marked.append(inside(points).reshape(-1, len(shares)).any(axis=1))
        if not any(marks.any() for marks in is_marked):
            warn("`where` holds at no corner or middle of a cell, so none is halved. Begin with a larger region.")
            return self
        return Space.on(self.family, self.tree.subdivided(np.concatenate(is_marked)))

    def up_to(self, level: int) -> "Space":
        """Return the subspace with no cell beyond a level."""
        return self if level >= self.tree.finest else Space.on(self.family, self.tree.up_to(level))

    def embedding(self, larger: "Space") -> Sparse:
        """Return the matrix that takes coefficients to those of the same function in a space that holds this one."""
        if self.is_uniform and larger.is_uniform and larger.level == self.level + 1:
            return self.refinement()
        return self.hierarchy.embedding(larger.hierarchy, LocalSplines(self.spline))[larger.in_hierarchy][
            :, self.in_hierarchy
        ]

    def at_level(self, level: int) -> "Space":
        """Return another space of the same multiresolution."""
        return self if level == self.level else Space.of(self.family, level)

    def refined(self, coefficients: Array, larger: "Space") -> Array:
        """Return the coefficients of the same functions in a space that holds this one."""
        if larger is not self and not (self.is_uniform and larger.is_uniform):
            return self.embedding(larger) @ coefficients
        for coarser in range(self.level, larger.level):
            coefficients = self.at_level(coarser).refinement() @ coefficients
        return coefficients

    @cached_property
    def leaves(self) -> Leaves:
        """The tensor splines, cell by cell."""
        return Leaves(self.tree, self.spline)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        """The glued functions, level by level."""
        return Hierarchy(self.tree, self.spline.degree)

    @property
    def in_hierarchy(self) -> Array:
        """The number that each basis function has there."""
        return self.hierarchy.numbers(self.level, self.owned)

    @property
    def nodes(self) -> Places:
        """The Greville point of each basis function."""
        patch, *index = np.unravel_index(self.owned, self.tensor.shape)
        return Places(patch, np.column_stack([axis.places[i] for axis, i in zip(self.intervals, index, strict=True)]))

    @property
    def most_cells(self) -> int:
        """The number of the smallest cells that would fill the longest side of a patch."""
        return max(self.surface.layout.cells) << self.tree.finest

    @cached_property
    def spread(self) -> Sparse:
        """The matrix that takes coefficients to those of the tensor splines on each patch."""
        return selection(self._number, self.dimension)

    @cached_property
    def constant(self) -> Array:
        """The coefficients of the function 1."""
        return self.family.join.constant(self.tensor)[self.owned]

    @property
    def owner(self) -> Array:
        """The patch that owns each basis function."""
        return self.owned // prod(self.tensor.shape[1:])

    @property
    def component(self) -> Array:
        """The connected piece of the surface on which each basis function lives."""
        return self.surface.layout.component[self.owner]

    @cached_property
    def is_pinned(self) -> Array:
        """Whether each basis function is held at 0: in a pinned family, those that do not vanish on the boundary."""
        if not self.family.is_pinned:
            return np.zeros(self.dimension, bool)
        return np.asarray(abs(self.basis_at(self.tree.rim)).sum(axis=0) > 1e-12)

    def joined(self, matrix: Sparse) -> Sparse:
        """Turn a bilinear form on the tensor splines into the same form on this space."""
        return galerkin(matrix, self.spread)

    def over_surface(self, work: Callable[[Nodes], Result], extra: int = 0) -> Iterator[Result]:
        """Do some work on each part of a rule for products of two basis functions, with `extra` nodes an axis."""
        breaks = [axis.breaks for axis in self.intervals]
        return over_surface(self.surface, breaks, self.spline.degree + 2 + extra, work)

    def basis_at(self, places: Places) -> Sparse:
        """Return `basis` for points that are already located."""

        def work(part: slice) -> Sparse:
            if terms := self.family.join.terms(places.take(part)):
                return terms.mix @ self.tensor.matrix(terms.places)
            return self.tensor.matrix(places.take(part))

        blocks = list(in_threads(work, chunks(len(places.patch)))) or [sp.csr_array((0, self.tensor.size))]
        return sp.vstack(blocks, format="csr") @ self.spread

    def evaluator(self, coefficients: Array, along: int | None = None) -> Callable[[Places], Array]:
        """Return what gives, at a chunk of places, the functions in a real table or their slopes along an axis."""
        on_patches = self.spread @ coefficients

        def values(places: Places) -> Array:
            terms = self.family.join.terms(places)
            if terms is None:
                return self.tensor.values(places, on_patches, along)
            return terms.mix @ self.tensor.values(terms.places, on_patches)

        if along is None or self.is_glued:
            return values
        return lambda places: slopes_by_differences(values, places, along, 2.0 ** -(13 + self.level))

    def gradients(self, coefficients: Array) -> Callable[[Places], Array]:
        """Return what gives, at a chunk of places, the gradients J⁺ ∂f/∂u of the functions in a real table."""
        along = [self.evaluator(coefficients, axis) for axis in range(self.axes)]

        def gradient(places: Places) -> Array:
            places = self.surface.off_poles(places)
            slopes = np.stack([evaluate(places) for evaluate in along], axis=1)
            return np.linalg.pinv(self.surface.chart(places)[1]) @ slopes

        return gradient

    def evaluate(self, places: Places, coefficients: Array) -> Array:
        """Return the values of the functions in the columns of a real table."""
        evaluator, values = self.evaluator(coefficients), np.empty((len(places.patch), coefficients.shape[1]))

        def work(part: slice) -> None:
            values[part] = evaluator(places.take(part))

        for_each(work, chunks(len(values)))
        return values

    def sample_sums(self, batches: Iterable[Batch], columns: int) -> tuple[Sparse, Array]:
        """Return BᵀWB and BᵀWy for the basis B at some samples, without ever forming all of B."""
        if self.is_glued:
            normal, right = self.tensor.sample_sums(batches, columns)
            return self.joined(normal), self.spread.T @ right
        normal, right = sp.csr_array((self.dimension,) * 2), np.zeros((self.dimension, columns))
        for places, weights, values in self.tensor.by_cell(batches, 100_000):
            basis = self.basis_at(places)
            weighted = (sp.diags_array(weights) @ basis).T.tocsr()
            normal, right = normal + product(weighted, basis), right + weighted @ values
        return normal, right


class RefinedSpace(RefinedBasis, Space):  # type: ignore[override]  # its `tensor` is made on first use
    """What `Space.subdivided` returns. `level` is that of its largest cells."""

    is_uniform = False

    def __init__(self, family: Multiresolution, tree: CellTree) -> None:
        family.require_refinable()
        if tree.finest > (deepest := deepest_level(tree.layout)):
            raise InputError(f"No cell of {family.surface} can be halved beyond level {deepest}.")
        if (cells := sum(map(len, tree.split)) << len(tree.layout.cells)) > MOST_UNKNOWNS:
            raise InputError(f"That would be {cells:,} cells on {family.surface}, and the limit is {MOST_UNKNOWNS:,}.")
        self._describe(family, tree)

    def __reduce__(self) -> tuple[Any, ...]:
        return RefinedSpace, (self.family, self.tree)

    def __repr__(self) -> str:
        return f"{super().__repr__()} subdivided to level {self.tree.finest}"

    def refinement(self) -> Sparse:
        return self.embedding(self.at_level(self.level + 1))

    def at_level(self, level: int) -> Space:
        """Return a finer space, with every cell halved as often."""
        return self if level <= self.level else Space.on(self.family, self.tree.halved()).at_level(level)


def require_space(space: object) -> Space:
    """Return the argument, if it is a space."""
    if not isinstance(space, Space):
        raise InputError(f"Expected a Space, such as Space(surface, level=3), not {type(space).__name__}.")
    return space
