"""The energies of a space: which kind it has, and which are kept for the next penalty."""

from functools import cached_property
from typing import Any

import numpy as np

from ...linalg.products import selection
from ...splines.hats import Hats
from ...splines.local import NestedHats
from ...surfaces.surface import Places, Surface
from ..grain import Grain
from ..joins.glue import Glue
from ..local_factor import LocalFactor
from ..tensor import Tensor
from .cells import BoxCells, Cells
from .grids import LeafGrid, SquareGrid
from .laplacian import Laplacian, OnGrid
from .leaf_plate import LeafPlate
from .metric import CellEnergies, Energies, Metric
from .thin_plate import ThinPlate


class KeptEnergies:
    """The members of a `Space` that penalties use."""

    surface: Surface
    is_uniform: bool
    _energies: dict[tuple[Metric | None, bool], Any]
    _weighted: tuple[tuple[Metric | None, LocalFactor], CellEnergies] | None
    _laplacian: tuple[Metric | None, Laplacian] | None = None
    _steered: tuple[tuple[Metric | None, LocalFactor | None, Grain], Energies] | None = None

    def energies(
        self, metric: Metric | None = None, local: LocalFactor | None = None, grain: Grain | None = None
    ) -> Energies:
        """Return the energies in a metric, perhaps with a weight and a stretch that vary."""
        if grain is not None:
            return self._steered_energies(metric, local, grain)
        if local:
            return self.cell_energies(metric, local)
        return self._kept_energies(metric, by_cell=self.surface.sides is None or not self.is_uniform)

    def cell_energies(self, metric: Metric | None, local: LocalFactor | None) -> CellEnergies:
        """Return the same as sums over cells. On a box, their order is then at most the degree."""
        plain: CellEnergies = self._kept_energies(metric, by_cell=True)
        if not local:
            return plain
        if (last := self._weighted) is None or last[0] != (metric, local):
            last = self._weighted = (metric, local), plain.weighted(local(self.surface.layout, plain.centres))
        return last[1]

    def laplacian(self, metric: Metric | None) -> Laplacian:
        """Return the energies that are powers of the Laplacian, which a rectangle takes only to follow a grain."""
        if self.surface.sides is None:
            return self._kept_energies(metric, by_cell=True)
        if self._laplacian is None or self._laplacian[0] != metric:
            self._laplacian = metric, Laplacian(self.on_grid, metric)
        return self._laplacian[1]

    def _steered_energies(self, metric: Metric | None, local: LocalFactor | None, grain: Grain) -> Energies:
        if (last := self._steered) is None or last[0] != (metric, local, grain):
            layout, centres = self.surface.layout, self.on_grid.cells.grid.boxes.centres
            energies = Laplacian(self.on_grid, metric, grain(layout, centres))
            last = self._steered = (
                (metric, local, grain),
                energies.weighted(local(layout, centres)) if local else energies,
            )
        return last[1]

    def _kept_energies(self, metric: Metric | None, by_cell: bool) -> Any:
        """Those of the surface's own metric are kept, and the last others."""
        if (found := self._energies.get((metric, by_cell))) is None:
            found = Laplacian(self.on_grid, metric) if self.surface.sides is None else _plate(self, metric, by_cell)
            plain = {key: own for key, own in self._energies.items() if key[0] is None}
            self._energies = plain | {(metric, by_cell): found}
        return found

    @cached_property
    def on_grid(self) -> OnGrid:
        """What the energies of a curved surface are made from."""
        return _on_grid(self)


def _on_grid(space: Any) -> OnGrid:
    is_square = space.is_uniform and space.surface.sides is None
    on_grid = _on_square_grids(space) if is_square else _on_leaves(space)
    # Glued splines are numbered as their hats are.
    return on_grid._replace(is_pinned=space.is_pinned) if space.family.is_pinned else on_grid


def _plate(space: Any, metric: Metric | None, by_cell: bool) -> Any:
    if by_cell:
        return LeafPlate(space.leaves, space.spread, space.surface.sides, metric)
    return ThinPlate(space.intervals, space.spread, space.surface.sides, metric)


def _on_square_grids(space: Any) -> OnGrid:
    # Hats on the Greville points glue just as the splines do. The other joins have more functions on each
    # patch, and so need finer hats. On a grid twice as fine, values tell slopes as well as quadrature would.
    nodes = (space.intervals[0] if space.is_glued else space.intervals[0].refined()).nodes
    grid = np.interp(np.arange(2 * len(nodes) - 1) / 2, np.arange(len(nodes)), nodes)
    hats = Tensor(len(space.order), [Hats(nodes)] * 2)
    number, owned = Glue(space.surface).numbers(hats)
    if space.is_glued:
        functions = space.tensor.on_each_patch([space.intervals[0].matrix(grid)] * 2) @ space.spread
    else:
        functions = space.basis_at(Places.grid(len(space.order), grid))
    on_grid = hats.on_each_patch([Hats(nodes).matrix(grid)] * 2) @ selection(number, len(owned))
    return OnGrid(Cells(space.surface, SquareGrid(len(space.order), grid)), functions, on_grid, 1 / len(owned))


def _on_leaves(space: Any) -> OnGrid:
    grid, hats = LeafGrid(space.tree.halved()), NestedHats()
    places = grid.nodes
    on_grid = space.leaves.matrix(places, hats=hats) @ space.hierarchy.extraction(space.leaves, hats)
    usual = on_grid.T @ grid.to_nodes(grid.boxes.steps.prod(axis=1) / space.surface.layout.count)
    cells = Cells(space.surface, grid) if space.surface.sides is None else BoxCells(space.surface.sides, grid)
    return OnGrid(cells, space.leaves.matrix(places) @ space.spread, on_grid, usual)
