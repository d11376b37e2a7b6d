"""Whether the values at a mesh's vertices show the field. Other programs draw them linearly over each triangle."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Array, finite_rows, real_columns
from ..errors import warn
from ..spaces.space import Space

PROBES, MOST_VALUES = 20_000, 4_000_000
# Shares of the field's range: how much of it the vertices may leave out, and the RMS error that they may give.
MOST_LEFT_OUT, MOST_ERROR = 0.25, 0.1


def warn_if_missed(space: Space, coefficients: Array, names: Sequence[str], vertices: Array, faces: Array) -> None:
    """Compare the field with its linear interpolant, at points all over some triangles on or near its surface."""
    faces, table = faces[finite_rows(vertices)[faces].all(axis=1)], real_columns(coefficients)
    areas = _areas(vertices, faces)
    if not areas.sum() > 0:
        return
    generator, count = np.random.default_rng(0), min(PROBES, MOST_VALUES // table.shape[1])
    probed = faces[generator.choice(len(faces), count, p=areas / areas.sum())]
    shares, used = generator.dirichlet([1, 1, 1], count), np.unique(probed)

    def values_at(points: Array) -> Array:
        return space.evaluate(space.surface.nearest_to_all(np.ascontiguousarray(points))[0], table)

    inside = values_at(np.einsum("nk,nkc->nc", shares, vertices[probed]))
    at_corners = values_at(vertices[used])[np.searchsorted(used, probed)]
    shown = np.array([at_corners.min(axis=(0, 1)), at_corners.max(axis=(0, 1))])
    whole = np.array([np.minimum(shown[0], inside.min(axis=0)), np.maximum(shown[1], inside.max(axis=0))])
    spread = np.ptp(whole, axis=0)
    spread[spread <= 1e-9 * np.abs(whole).max(axis=0)] = np.inf  # a constant, but for rounding
    left_out = np.abs(whole - shown).sum(axis=0) / spread
    errors = (inside - np.einsum("nk,nkc->nc", shares, at_corners)) / spread
    severity = np.maximum(left_out / MOST_LEFT_OUT, np.sqrt(np.mean(errors**2, axis=0)) / MOST_ERROR)

    if severity[worst := int(severity.argmax())] > 1:
        name, others = names[worst * len(names) // table.shape[1]], np.count_nonzero(severity > 1) - 1
        warn(
            f"The mesh is too coarse to show {name!r}{f' and {others} more' * bool(others)}: the field runs "
            f"from {whole[0, worst]:.4g} to {whole[1, worst]:.4g}, and between the vertices it differs from what they "
            f"show by up to {np.abs(errors[:, worst]).max() * spread[worst]:.3g}. Take the values at a finer mesh of "
            "the same surface, with --at FINER.vtp or field(points), or draw the field with --plot or field.plot()."
        )


def _areas(vertices: Array, faces: Array) -> Array:
    a, b, c = np.pad(vertices, ((0, 0), (0, 3 - vertices.shape[1])))[faces.T]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
