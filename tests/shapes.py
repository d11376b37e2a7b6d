"""Small surfaces and functions that several test files use."""

from functools import cache
from pathlib import Path

import numpy as np

import manifoldmra as mra
from manifoldmra.cli import demo
from manifoldmra.model.model import Model
from manifoldmra.samples.intake import Intake
from manifoldmra.samples.sources import source_of
from manifoldmra.spaces.multiresolution import Multiresolution

MESHES = Path(__file__).parent.parent / "meshes"
TETRAHEDRON = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]), [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]


def moebius(u, v):
    """One chart that meets itself upside down."""
    angle, across = 2 * np.pi * u, v - 0.5
    radius = 1 + across * np.cos(angle / 2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), across * np.sin(angle / 2)])


def dome(u, v):
    """A hemisphere, whose edge u=0 is the pole."""
    return mra.lonlat(360 * v, 90 - 90 * u)


def saddle(i, j):
    """Return a quarter of z = xy / 2. One of the four runs the other way."""

    def chart(u, v):
        x, y = (i + 1 - v, j + u) if i == j == 0 else (i + u, j + v)
        return np.column_stack([x, y, x * y / 2])

    return chart


@cache
def surface(name):
    """Each is made once, since a mesh keeps its patches."""
    makers = {
        "sphere": lambda: mra.Sphere(2.5),
        "line": lambda: mra.Box([(-1, 3)]),
        "rectangle": lambda: mra.Box([(0, 2), (1, 2)]),
        "block": lambda: mra.Box([(0, 1), (0, 2), (-1, 0)]),
        "cylinder": lambda: mra.Box([(0, 2), (0, 1)], periodic=[True, False]),
        "genus_two": lambda: mra.load(demo.MESH),
        "torus": lambda: mra.Torus(2, 0.9),
        "moebius": lambda: mra.Parametric([moebius]),
        "dome": lambda: mra.Parametric([dome]),
        "saddle": lambda: mra.Parametric([saddle(i, j) for i in (-1, 0) for j in (-1, 0)]),
    }
    return makers[name]() if name in makers else mra.load(MESHES / f"{name}.obj")


def grid_mesh(point_at, columns, rows):
    """Return the vertices and faces of a map of the unit square."""
    u, v = np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1), indexing="ij")
    index = np.arange(u.size).reshape(u.shape)
    a, b, c, d = (part.ravel() for part in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]))
    return np.column_stack(point_at(u.ravel(), v.ravel())), np.concatenate([np.c_[a, b, c], np.c_[a, c, d]])


def waves(points):
    """A smooth function of any number of coordinates."""
    return np.sin(points @ [1.1, 0.7, 0.9][: points.shape[1]] + 0.3) + 0.5 * np.cos(1.3 * points[:, 0])


def franke(points):
    """Franke's function in three variables."""
    x, y, z = 9 * points.T
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2 + (z - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10 - (z + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2 + (z - 5) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2 - (z - 5) ** 2)
    )


def random_field(space, seed=0):
    return mra.Field(space, np.random.default_rng(seed).normal(size=space.dimension))


def in_every_patch(surface, count, seed=0):
    """Return as many points in each patch, however small it is."""
    generator, axes = np.random.default_rng(seed), len(surface.layout.cells)
    return np.concatenate([patch(*generator.random((axes, count))) for patch in surface.patches])


def rms(errors):
    return float(np.sqrt(np.mean(np.abs(errors) ** 2)))


def noise_of(field, **options):
    """Return the standard deviation of a new sample about the field, on the mean over the surface."""
    points = field.space.surface.sample(200, seed=0)
    return float(np.sqrt(np.mean(field.std(points, True, **options) ** 2 - field.std(points, **options) ** 2)))


def model_of(where, points, values, weights=None, effects=None):
    """Return the model of some columns in cubic splines, as `fit` makes it."""
    intake = Intake(where, source_of(where, points, values, weights))
    group = next(intake.groups([None] * len(intake.names)))
    return Model(Multiresolution(where, mra.BSpline(3), "glue", 0), group, intake.width, effects)
