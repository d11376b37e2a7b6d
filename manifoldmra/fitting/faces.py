"""Keep the integral of samples that are means over faces."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Array, finite_rows, read_only
from ..field.field import Field
from ..samples.faces import Faces

SAME_AREA = 1e-5  # by which two meshes of one surface may differ, in single precision
RULE = np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6  # exact for quadratics on a triangle


def keep_integrals(field: Field, faces: Sequence[Faces], values: Array) -> None:
    """Add to a new field the constant that gives each column the faces' integral over them.

    A value is a face's mean, and a fit takes it for that at the centroid, so the constant is of the order of their
    difference.
    """
    surface, areas = field.space.surface, np.concatenate([own.areas for own in faces])
    areas = areas * ~surface.is_masked(np.concatenate([own.centroids for own in faces]))
    weights, given = areas[:, None] * np.isfinite(values), np.where(np.isfinite(values), values, 0)
    if finite_rows(values)[areas > 0].all() and abs(areas.sum() / surface.area - 1) < SAME_AREA:
        shifts = (areas @ given - field.integrate()) / surface.area
    else:
        misfits = given - np.concatenate([_means(field, own) for own in faces])
        shifts = (weights * misfits).sum(axis=0) / weights.sum(axis=0)
    constants = np.outer(field.space.constant, shifts).reshape(field.coefficients.shape)
    field.coefficients = read_only(field.coefficients + constants)


def _means(field: Field, faces: Faces) -> Array:
    points = np.einsum("qk,tkc->tqc", RULE, faces.corners).reshape(-1, faces.corners.shape[2])
    values = field._at_places(field.space.surface.nearest_to_all(points)[0])
    of_triangles = values.reshape(len(faces.polygon), len(RULE), -1).mean(axis=1)
    means = np.zeros((len(faces.areas), of_triangles.shape[1]), of_triangles.dtype)
    np.add.at(means, faces.polygon, faces.shares[:, None] * of_triangles)
    return means
