"""Make the meshes in this folder, and the copy that `manifoldmra demo` ships with.

Usage: python meshes/make_meshes.py
"""

from pathlib import Path

import numpy as np
import pyvista as pv
import scipy.sparse as sp

FOLDER = Path(__file__).resolve().parent


def genus_two():
    """Two rings, blended into one smooth body."""

    def height(points):
        x, y, z = points.T
        rings = [np.hypot(np.hypot(x - centre, y) - 0.75, z) - 0.3 for centre in (-0.8, 0.8)]
        return -np.logaddexp(-12 * rings[0], -12 * rings[1]) / 12

    grid = pv.ImageData(dimensions=(47, 29, 11), spacing=(0.09,) * 3, origin=(-2.071, -1.263, -0.452))
    surface = grid.contour([0], height(grid.points)).clean()
    vertices, faces = np.array(surface.points, float), surface.regular_faces
    links = sp.csr_array((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, axis=1).ravel())))
    for _ in range(8):  # even out the triangles, and step back onto the surface
        vertices = links @ vertices / links.sum(axis=1)[:, None]
        slope = np.column_stack([height(vertices + step) - height(vertices - step) for step in 1e-5 * np.eye(3)]) / 2e-5
        vertices -= (height(vertices) / (slope**2).sum(axis=1))[:, None] * slope
    return vertices, faces


def folded_sheet():
    """A sheet folded into four layers, 0.06 apart: near in space and far along the surface."""
    turn = np.linspace(-np.pi / 2, np.pi / 2, 7)[1:-1]
    layers = []
    for layer in range(4):
        way, z = (-1) ** layer, 0.06 * layer
        layers.append(np.column_stack([way * np.linspace(-0.5, 0.5, 21), np.full(21, z)]))
        layers.append(np.column_stack([way * (0.5 + 0.03 * np.cos(turn)), z + 0.03 * (1 + np.sin(turn))]))
    profile, across = np.concatenate(layers[:-1]), np.linspace(-0.4, 0.4, 17)
    vertices = np.array([(x, y, z) for x, z in profile for y in across])
    index = np.arange(len(vertices)).reshape(len(profile), len(across))
    a, b, c, d = (part.ravel() for part in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]))
    return vertices, np.concatenate([np.c_[a, b, c], np.c_[a, c, d]])


def bracket():
    """An angle bracket with a square hole in each leg, in the long thin triangles of a CAD export."""
    xs, ys, zs = np.array([0, 4, 35, 47, 60.0]), np.array([0, 9, 21, 30.0]), np.array([0, 4, 22, 32, 40.0])
    solid = np.zeros((4, 3, 4), bool)
    solid[:, :, 0] = solid[0] = True
    solid[2, 1, 0] = solid[0, 1, 2] = False
    blocks = pv.RectilinearGrid(xs, ys, zs).extract_cells(np.flatnonzero(solid.ravel(order="F")))
    surface = blocks.extract_surface(algorithm=None).triangulate().clean()
    return np.array(surface.points), surface.regular_faces


if __name__ == "__main__":
    for make in (genus_two, folded_sheet, bracket):
        vertices, faces = make()
        folder = FOLDER.parent / "manifoldmra" / "cli" if make is genus_two else FOLDER  # the demo's mesh is installed
        with open(folder / f"{make.__name__}.obj", "w", newline="\n") as file:
            file.write(f"# {make.__doc__}\n")
            np.savetxt(file, vertices, "v %.5g %.5g %.5g")
            np.savetxt(file, faces + 1, "f %d %d %d")
