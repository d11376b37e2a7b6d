"""Find the edges that charts share, and refuse charts that fold or nearly match."""

import numpy as np
from scipy.spatial import KDTree

from ...basics.arrays import Array
from ...basics.groups import linked_groups
from ...errors import InputError, warn
from ..layout import EDGE_ENDS, EDGE_NAMES, Layout, edge_nodes

SAME = 1e-7  # of the diameter


def matched_layout(grids: Array) -> Layout:
    """Return the layout of charts, from their points on a grid: `(charts, n, n, 3)` for an odd n."""
    tolerance = SAME * np.linalg.norm(np.ptp(grids, axis=(0, 1, 2)))
    _refuse_folds(grids)
    edges, inner = (edge_nodes(grids, depth).reshape(-1, grids.shape[1], 3) for depth in (0, 1))
    collapsed = np.ptp(edges, axis=1).max(axis=1) <= tolerance
    across, flipped = np.full(len(edges), -1), np.zeros(len(edges), bool)
    for a, b in sorted(KDTree(edges[:, edges.shape[1] // 2]).query_pairs(2 * tolerance)):
        for flip in (False, True):
            way = slice(None, None, -1 if flip else 1)
            if collapsed[a] or np.abs(edges[a] - edges[b, way]).max() > tolerance:
                continue
            if across[a] >= 0 or across[b] >= 0:
                raise InputError(f"Three or more patches meet along {_name(a)} and {_name(b)}; at most two may.")
            along = np.gradient(edges[a], axis=0)
            if _cosines(*(np.cross(along, row - edges[a]) for row in (inner[a], inner[b, way])))[1:-1].min() > 0.9999:
                raise InputError(f"The surface folds back onto itself along {_name(a)} and {_name(b)}.")
            across[[a, b]], flipped[[a, b]] = (b, a), flip
            break
    _refuse_near_misses(grids, edges, np.flatnonzero((across < 0) & ~collapsed), tolerance)

    ends = 4 * (np.arange(len(edges))[:, None] // 4) + EDGE_ENDS[np.arange(len(edges)) % 4]
    theirs = np.where(flipped[:, None], ends[across, ::-1], ends[across])
    links = np.r_[np.c_[ends[across >= 0].ravel(), theirs[across >= 0].ravel()], ends[collapsed]]
    corners = linked_groups(len(edges), *links.T)
    return Layout((1, 1), (False, False), *(table.reshape(-1, 4) for table in (corners, across, flipped, collapsed)))


def _name(edge: int) -> str:
    return f"the edge {EDGE_NAMES[edge % 4]} of patch {edge // 4}"


def _cosines(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1) / (np.linalg.norm(a, axis=-1) * np.linalg.norm(b, axis=-1)).clip(1e-300)


def _refuse_folds(grids: Array) -> None:
    """A chart folds where the normals of neighbouring cells turn round, or vanish."""
    normals = np.cross(grids[:, 1:, 1:] - grids[:, :-1, :-1], grids[:, :-1, 1:] - grids[:, 1:, :-1])
    for axis, (a, b) in enumerate([(normals[:, 1:], normals[:, :-1]), (normals[:, :, 1:], normals[:, :, :-1])]):
        cosines = _cosines(a, b)
        if (folds := (cosines < -0.95) | ~a.any(axis=-1)).any():
            patch, *index = np.argwhere(folds)[0]
            u, v = (np.add(index, 0.5) + np.eye(2)[axis] / 2) / normals.shape[1]
            raise InputError(
                f"Patch {patch} folds over or has no area near (u, v) = ({u:.2f}, {v:.2f}), "
                f"towards its edge {EDGE_NAMES[int(np.argmin([u, 1 - u, v, 1 - v]))]}. A chart must be one-to-one."
            )


def _refuse_near_misses(grids: Array, edges: Array, free: Array, tolerance: float) -> None:
    """A boundary edge that runs along another was meant to be a seam."""
    lengths = np.linalg.norm(np.diff(edges, axis=1), axis=2).sum(axis=1)
    low, high, middle = edges.min(axis=1), edges.max(axis=1), grids.shape[1] // 2
    for a in free:
        reach = 0.1 * lengths[a]
        for b in free[(free != a) & ((low[free] < high[a] + reach) & (high[free] > low[a] - reach)).all(axis=1)]:
            gaps = _distances(edges[a, 1:-1], edges[b])
            mid_line = grids[a // 4, :, middle] if a % 4 < 2 else grids[a // 4, middle]
            if a // 4 == b // 4 and (
                a // 2 != b // 2 or np.linalg.norm(np.diff(mid_line, axis=0), axis=1).sum() < 5 * gaps.max()
            ):
                continue  # the patch itself lies between them
            same_ends = (
                min(np.abs(edges[a, [0, -1]] - edges[b, ends]).max() for ends in ([0, -1], [-1, 0])) <= tolerance
            )
            if np.median(gaps) < 1e-3 * lengths[a] or (same_ends and gaps.max() < reach):
                raise InputError(
                    f"The charts do not match: {_name(a)} runs along {_name(b)}, but not point for point. "
                    "Neighbours must share a whole edge, and trace it at the same pace."
                )
            if a < b and gaps.max() < 0.02 * lengths[a]:
                warn(f"A gap of {gaps.max():.2g} parts {_name(a)} from {_name(b)}. Both are taken as boundary.")


def _distances(points: Array, line: Array) -> Array:
    steps, offsets = np.diff(line, axis=0), points[:, None] - line[:-1]
    shares = ((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1).clip(1e-300)).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * steps, axis=2).min(axis=1)
