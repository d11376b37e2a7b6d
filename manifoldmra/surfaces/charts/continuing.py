"""Coordinates in charts that carry on beyond their own edges."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ...basics.arrays import Array
from ..layout import EDGE_NAMES, Layout
from ..surface import Places
from .maps import Maps

WIDEST = 0.3  # the margin in which a chart must hold
SAME = 1e-7  # of the diameter


def why_not_continued(maps: Maps, layout: Layout, distances: Callable[[Array], Array], diameter: float) -> str | None:
    """Tell where a chart, called beyond a seam, leaves the surface or stands still; None if none does."""
    if layout.collapsed.any():
        patch, edge = np.argwhere(layout.collapsed)[0]
        return f"the edge {EDGE_NAMES[edge]} of patch {patch} is a single point"
    beyond, along = (grid.ravel() for grid in np.meshgrid(np.linspace(0.01, WIDEST, 8), np.linspace(0.25, 0.75, 5)))
    for patch, edge in np.argwhere(layout.across >= 0):

        def points(depth: Array, patch: int = patch, edge: int = edge) -> Array:
            coordinates = np.column_stack([1 + depth if edge % 2 else -depth, along])
            return maps(Places(np.full(len(along), patch), coordinates if edge < 2 else coordinates[:, ::-1]))

        try:
            outside, on_edge = points(beyond), points(0 * beyond)
            first, mirrored = points(0 * beyond + 1e-4) - on_edge, on_edge - points(0 * beyond - 1e-4)
            smooth = (np.linalg.norm(first - mirrored, axis=1) < 0.01 * np.linalg.norm(mirrored, axis=1)).all()
        except (ValueError, IndexError, ArithmeticError, AssertionError):  # the chart minds its domain
            smooth = False
        if not (smooth and np.isfinite(outside).all() and distances(outside).max() < SAME * diameter):
            return f"the chart of patch {patch} does not continue along the surface over its edge {EDGE_NAMES[edge]}"
    return None


class Margins:
    """Search trees over the eight zones round each chart. A point is in a zone at most once, even on a closed chart."""

    def __init__(self, maps: Maps, layout: Layout, diameter: float) -> None:
        self._maps, self._layout, self._tolerance = maps, layout, SAME * diameter
        spans = np.linspace(-WIDEST, 0, 9), np.linspace(0, 1, 33), np.linspace(1, 1 + WIDEST, 9)
        self._zones = []
        for patch in range(layout.count):
            for a, b in np.ndindex(3, 3):
                crossed = [edge for edge, is_crossed in enumerate([a == 0, a == 2, b == 0, b == 2]) if is_crossed]
                if (layout.across[patch, crossed] < 0).all():
                    continue
                grid = np.stack(np.meshgrid(spans[a], spans[b], indexing="ij"), axis=-1)
                points = maps(Places(np.full(grid[..., 0].size, patch), grid.reshape(-1, 2))).reshape(
                    *grid.shape[:2], 3
                )
                finite: Array = np.isfinite(points.sum(axis=2))
                if finite.any():
                    reach = sum(np.nan_to_num(np.linalg.norm(np.diff(points, axis=k), axis=2)).max() for k in (0, 1))
                    self._zones.append((patch, grid[finite], KDTree(points[finite]), reach))

    def __call__(self, places: Places, margin: float) -> tuple[Array, Places]:
        """Return what `Surface.continued` does."""
        points, corners = self._maps(places), self._layout.corners
        found = [(np.arange(len(points)), *places)]
        for patch, grid, tree, reach in self._zones:
            rows = np.flatnonzero(np.isin(corners, corners[patch]).sum(axis=1)[places.patch])
            distance, seed = tree.query(points[rows], distance_upper_bound=reach)
            rows, seed = rows[distance < np.inf], seed[distance < np.inf]
            coordinates, distance = self._maps.closest(
                Places(np.full(len(rows), patch), grid[seed]), points[rows], WIDEST
            )
            kept = (distance < self._tolerance) & (np.abs(coordinates - 0.5) < 0.5 + margin).all(axis=1)
            found.append((rows[kept], np.full(np.count_nonzero(kept), patch), coordinates[kept]))
        rows, patches, coordinates = map(np.concatenate, zip(*found, strict=True))
        # Neighbouring zones find the same coordinates. The odd offset keeps simple fractions from where rounding flips.
        cell = np.floor(4 * coordinates + 2.4387).astype(np.int64) @ [8, 1]
        first = np.unique((rows * self._layout.count + patches) * 64 + cell, return_index=True)[1]
        return rows[first], Places(patches[first], coordinates[first])
