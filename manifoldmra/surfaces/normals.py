"""Unit normals, and which side of a surface is the outside."""

from functools import partial
from itertools import permutations

import numpy as np

from ..basics.arrays import Array
from ..basics.groups import linked_groups
from ..errors import InputError, warn
from .layout import Layout
from .mesh import Mesh
from .surface import Places, Surface, slopes_by_differences

SENSE = np.array([-1, 1, 1, -1])  # of the edges u=0, u=1, v=0, v=1, on the way round a patch
MOST_PROBES = 50
STEP = 2.0**-10  # of a patch's side, for differences of the fourth order


def chart_normals(surface: Surface, places: Places) -> Array:
    """Return ∂κ/∂u × ∂κ/∂v at unit length. Its side changes from patch to patch; a rectangle's is +z."""
    tangents = surface.chart(surface.off_poles(places))[1]
    normals = np.cross(*np.pad(tangents, ((0, 0), (0, 0), (0, 3 - tangents.shape[2]))).swapaxes(0, 1))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)


def normal_slopes(surface: Surface, places: Places) -> Array:
    """Return the gradients of `chart_normals`, by place, direction and component. The faces of a mesh are flat."""
    if not surface.is_smooth:
        return np.zeros((len(places.patch), 3, 3))
    places, normals = surface.off_poles(places), partial(chart_normals, surface)
    slopes = np.stack([slopes_by_differences(normals, places, axis, STEP) for axis in range(2)], axis=1)
    return np.linalg.pinv(surface.chart(places)[1]) @ slopes


def outward_normals(surface: Surface, places: Places) -> Array:
    """Return those that point out of a closed piece. On an open one they follow the faces' winding, or the charts."""
    return outward_signs(surface)[places.patch, None] * chart_normals(surface, places)


def outward_signs(surface: Surface) -> Array:
    """Return for each patch the factor ±1 that turns its chart's normal outward."""
    if outward_signs not in surface.kept:
        surface.kept[outward_signs] = _outward_signs(surface)
    return surface.kept[outward_signs]


def _outward_signs(surface: Surface) -> Array:
    layout = surface.layout
    if len(layout.cells) != 2:
        raise InputError(f"{surface} is no surface, so it has no normal.")
    if surface.sides is not None:
        return np.ones(1)
    signs, piece = _consistent_signs(layout), layout.component
    is_closed = np.bincount(piece, ((layout.across < 0) & ~layout.collapsed).any(axis=1)) == 0
    volumes = np.bincount(piece, signs * [_cone_volume(surface, patch) for patch in range(layout.count)])
    signs = signs * np.where(np.where(is_closed, volumes, np.bincount(piece, signs)) < 0, -1, 1)[piece]
    if not isinstance(surface, Mesh) or is_closed.tolist() == [True]:
        return signs
    return signs * _turns_of_pieces(surface, signs, is_closed)[piece]


def _consistent_signs(layout: Layout) -> Array:
    """Each patch has two sides. Two sides continue each other if they run along their seam in opposite senses."""
    patch, edge = np.nonzero(layout.across >= 0)
    other, other_edge = np.divmod(layout.across[patch, edge], 4)
    differs = (SENSE[edge] == SENSE[other_edge]) != layout.flipped[patch, edge]
    sides = linked_groups(
        2 * layout.count, np.r_[2 * patch, 2 * patch + 1], np.r_[2 * other + differs, 2 * other + 1 - differs]
    ).reshape(-1, 2)
    if (sides[:, 0] == sides[:, 1]).any():
        raise InputError("The surface has only one side, as a Möbius strip does, so it has no outward normal.")
    return np.sign(sides[:, 1] - sides[:, 0])


def _cone_volume(surface: Surface, patch: int) -> float:
    """Return ⅓ ∫ x·n. Over a closed piece, these add up to the volume inside."""
    nodes = surface.nodes(patch, [np.array([0.0, 1.0])] * 2, 2)
    heights = ((nodes.points - surface.extent.mean(axis=0)) * chart_normals(surface, nodes.places)).sum(axis=1)
    return float(nodes.weights @ heights) / 3


def _turns_of_pieces(mesh: Mesh, signs: Array, is_closed: Array) -> Array:
    """Return -1 for an open piece that is mostly wound the other way, and for the wall of a cavity."""
    faces = mesh.faces[mesh.welding.is_distinct]
    a, b, c = mesh.vertices[faces.T]
    places = mesh.nearest_to_all((a + b + c) / 3)[0]
    wound = (np.cross(b - a, c - a) * chart_normals(mesh, places)).sum(axis=1) * signs[places.patch]
    piece = mesh.layout.component[places.patch]
    along, against = (np.bincount(piece, part.clip(0), len(is_closed)) for part in (wound, -wound))
    if (doubtful := np.minimum(along, against)[~is_closed].sum() / (along + against).sum()) > 0.01:
        warn(
            f"The mesh is open, so outward follows the winding of its faces, but {doubtful:.0%} of its area is wound "
            "the other way. The greater part decides; check the sign."
        )
    outward = np.where(wound[:, None] < 0, faces[:, ::-1], faces)
    shells = {number: outward[piece == number] for number in np.unique(piece[is_closed[piece]]).tolist()}
    turns = np.where(~is_closed & (against > along), -1, 1)
    turns[list(shells)] *= (-1) ** _depths(mesh.vertices, list(shells.values()))
    return turns


def _depths(vertices: Array, shells: list[Array]) -> Array:
    """Count for each closed shell the others that hold it whole, by their winding numbers."""
    import igl

    points = [vertices[np.unique(shell)] for shell in shells]
    boxes, depths = [(own.min(axis=0), own.max(axis=0)) for own in points], np.zeros(len(shells), int)
    for inner, outer in permutations(range(len(shells)), 2):
        if (boxes[inner][0] > boxes[outer][0]).all() and (boxes[inner][1] < boxes[outer][1]).all():
            probes = np.ascontiguousarray(points[inner][:: -(-len(points[inner]) // MOST_PROBES)])
            depths[inner] += (igl.winding_number(vertices.copy(), shells[outer], probes) > 0.5).all()
    return depths
