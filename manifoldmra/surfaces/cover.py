"""Overlapping charts for a surface of triangles: each patch with a margin, flattened conformally."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from ..basics.arrays import Array
from .patching.triangles import NEXT, PREVIOUS, Triangles

MARGIN = 0.3  # of the root of a patch's area


class Cover(NamedTuple):
    """One entry for each face of each chart, in the order of the faces."""

    face: Array
    chart: Array
    corners: Array  # (entries, 3, 3): u, v and the depth, which falls from 1 on the patch to 0 at the chart's edge

    @classmethod
    def of(cls, mesh: Triangles, cores: Iterable[Array]) -> "Cover":
        """Make a chart round each set of faces."""
        faces_at = sp.csr_array((np.ones(mesh.faces.size, bool), (mesh.faces.ravel(), np.arange(mesh.faces.size) // 3)))
        entries = []
        for chart, core in enumerate(cores):
            margin = MARGIN * np.sqrt(mesh.areas[core].sum()) + 1e-300
            distance = dijkstra(mesh.graph, indices=np.unique(mesh.faces[core]), min_only=True, limit=margin)
            region = np.unique(faces_at[np.flatnonzero(distance < margin)].indices).astype(np.int64)
            vertices, faces = np.unique(mesh.faces[region], return_inverse=True)
            flat = _in_unit_square(_conformal(Triangles(mesh.positions[vertices], faces.reshape(-1, 3))))
            table = np.column_stack([flat, 1 - np.minimum(distance[vertices], margin) / margin])
            entries.append((region, np.full(len(region), chart), table[faces.reshape(-1, 3)]))
        face, charts, corners = map(np.concatenate, zip(*entries, strict=True))
        order = np.argsort(face, kind="stable")
        return cls(face[order], charts[order], corners[order])

    def check(self, charts: int) -> None:
        """Raise a ValueError unless the arrays fit together."""
        sound = self.corners.shape == (len(self.face), 3, 3) and self.chart.shape == self.face.shape
        if not (sound and self.chart.dtype == np.int64 and 0 <= self.chart.min() <= self.chart.max() < charts):
            raise ValueError("the overlapping charts do not fit together")

    def charts_at(self, face: Array, shares: Array) -> tuple[Array, Array, Array, Array]:
        """Return for points on faces a list of: the point's row, a chart there, the coordinates and the depth in it."""
        first, last = (np.searchsorted(self.face, face, side) for side in ("left", "right"))
        rows = np.repeat(np.arange(len(face)), last - first)
        entry = np.arange(len(rows)) + (last - np.cumsum(last - first))[rows]
        table = np.einsum("nk,nkc->nc", shares[rows], self.corners[entry])
        return rows, self.chart[entry], table[:, :2], table[:, 2]


def _conformal(mesh: Triangles) -> Array:
    """Return the complex positions of least conformal energy, by one step of inverse iteration.

    The energy is Σ |∂f/∂z̄|² times the area, over the faces (Lévy, Petitjean, Ray and Maillot, 2002).
    """
    import igl

    faces = np.asarray(igl.bfs_orient(mesh.faces)[0], np.int64)
    corners = mesh.positions[faces] - mesh.positions[faces[:, :1]]
    base = np.linalg.norm(corners[:, 1], axis=1).clip(1e-150)
    apex = ((corners[:, 1] * corners[:, 2]).sum(axis=1) + 2j * mesh.areas) / base
    flat = np.column_stack([0 * base, base, apex])
    sides = flat[:, NEXT] - flat[:, PREVIOUS]
    # A sliver counts as if it were thicker, so that it does not drown the others in rounding.
    sides /= np.sqrt(mesh.areas + 1e-4 * (np.abs(sides) ** 2).sum(axis=1) + 1e-300)[:, None]
    rows = sp.csr_array((sides.ravel(), (np.arange(faces.size) // 3, faces.ravel())))
    mass = mesh.at_vertices(mesh.areas + 1e-300)
    mass /= mass.sum()
    centred = mesh.positions - mass @ mesh.positions
    longest = np.linalg.eigh(centred.T @ (mass[:, None] * centred))[1][:, -1]
    return spsolve((rows.conj().T @ rows + sp.diags_array(1e-4 * mass)).tocsc(), mass * (centred @ longest) + 0j)


def _in_unit_square(flat: Array) -> Array:
    """Turn the points so that their box is small, and stretch it."""
    turned = np.exp(0.5j * np.pi * np.arange(16) / 16)[:, None] * flat
    best = turned[np.argmin(np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1))]
    table = np.column_stack([best.real, best.imag])
    return (table - table.min(axis=0)) / np.ptp(table, axis=0).clip(1e-300)
