"""glTF 2.0, as text or binary: the scene's triangles, each where its node puts it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError
from .cursor import whole
from .faces import PolygonMesh, check_count, strip_triangles
from .gltf import Gltf

POINTS, TRIANGLES, STRIP, FAN = 0, 4, 5, 6


def read_glb(path: Path) -> PolygonMesh:
    """A scene without triangles gives its points. Attributes whose names start with `_` become point data."""
    try:
        with np.errstate(all="ignore"):  # `Mesh` refuses coordinates that are not finite
            return _scene(Gltf(path))
    except (LookupError, TypeError, AttributeError, OverflowError) as fault:
        raise MeshError(f"Its JSON does not describe a scene ({fault!r:.100}).") from None


def _scene(gltf: Gltf) -> PolygonMesh:
    nodes = gltf.json.get("nodes", [])
    children = {child for node in nodes for child in node.get("children", [])}
    roots = [number for number in range(len(nodes)) if number not in children]
    world = dict(_placed(gltf, roots))
    if gltf.json.get("scenes"):
        roots = gltf.item("scenes", gltf.json.get("scene", 0)).get("nodes", [])
    shown = [(nodes[number], matrix) for number, matrix in _placed(gltf, roots) if "mesh" in nodes[number]]
    if not nodes:
        shown = [({"mesh": number}, np.eye(4)) for number in range(len(gltf.json.get("meshes", [])))]
    parts = [
        (primitive, node, matrix)
        for node, matrix in shown
        for primitive in gltf.item("meshes", node["mesh"])["primitives"]
        if "POSITION" in primitive["attributes"]
    ]
    surfaces = [part for part in parts if part[0].get("mode", TRIANGLES) in (TRIANGLES, STRIP, FAN)]
    parts = surfaces or [part for part in parts if part[0].get("mode") == POINTS]
    if not parts:
        raise MeshError("Its scene has no triangles and no points.")
    _check_counts(gltf, [primitive for primitive, *_ in parts])

    vertices, faces, attributes, total = [], [], [], 0
    for primitive, node, matrix in parts:
        points = _points(gltf, primitive, node, matrix, world)
        triangles = _triangles(gltf, primitive, len(points))
        values = {name: gltf.accessor(number) for name, number in primitive["attributes"].items() if name[0] == "_"}
        if any(len(array) != len(points) for array in values.values()):
            raise MeshError("The attributes of a primitive differ in length.")
        vertices.append(points)
        faces.append(total + (triangles[:, ::-1] if np.linalg.det(matrix) < 0 else triangles))
        attributes.append(values)
        total += len(points)
    return PolygonMesh.of_triangles(np.concatenate(vertices), np.concatenate(faces), _joined(attributes, vertices))


def _check_counts(gltf: Gltf, primitives: list[Any]) -> None:
    """A small file can place one mesh very many times."""
    vertices = faces = 0
    for primitive in primitives:
        positions, mode = primitive["attributes"]["POSITION"], primitive.get("mode", TRIANGLES)
        corners = gltf.item("accessors", primitive.get("indices", positions))["count"]
        vertices += max(gltf.item("accessors", positions)["count"], 0)
        faces += max(corners // 3 if mode == TRIANGLES else corners - 2, 0)
    check_count(vertices, "vertices")
    check_count(faces, "faces")


def _placed(gltf: Gltf, roots: list[int]) -> Iterator[tuple[int, Array]]:
    """Yield the nodes under these roots, each with its matrix in the scene."""
    stack, seen = [(root, np.eye(4)) for root in reversed(roots)], set()
    while stack:
        number, parent = stack.pop()
        if number in seen:
            raise MeshError(f"Its node {number} has two parents, or is its own ancestor.")
        seen.add(number)
        node = gltf.item("nodes", number)
        yield number, (matrix := parent @ _local_matrix(node))
        stack += [(child, matrix) for child in reversed(node.get("children", []))]


def _local_matrix(node: Any) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    quaternion = np.array(node.get("rotation", [0, 0, 0, 1]), float)
    x, y, z, w = quaternion / np.linalg.norm(quaternion)
    cross, matrix = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]), np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * w * cross + 2 * cross @ cross) * np.array(node.get("scale", 1), float)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def _points(gltf: Gltf, primitive: Any, node: Any, matrix: Array, world: dict[int, Array]) -> Array:
    """Apply the morph targets at their default weights, then the skin or else the node's matrix."""
    if "KHR_draco_mesh_compression" in primitive.get("extensions", {}) and (
        "bufferView" not in gltf.item("accessors", primitive["attributes"]["POSITION"])
    ):
        raise MeshError("It is compressed with Draco, which is not read. Export it without compression.")
    if "EXT_mesh_gpu_instancing" in node.get("extensions", {}):
        raise MeshError("It uses EXT_mesh_gpu_instancing, which is not read. Export it without GPU instances.")
    attributes = primitive["attributes"]
    points = gltf.accessor(attributes["POSITION"]).astype(float)
    if points.shape[1] != 3:
        raise MeshError("Its positions are not of the type VEC3.")
    weights = node.get("weights", gltf.item("meshes", node["mesh"]).get("weights", []))
    for weight, target in zip(weights, primitive.get("targets", []), strict=False):
        if weight and "POSITION" in target:
            points += float(weight) * gltf.accessor(target["POSITION"]).astype(float)
    if "skin" not in node or "JOINTS_0" not in attributes:
        return points @ matrix[:3, :3].T + matrix[:3, 3]

    skin = gltf.item("skins", node["skin"])
    joints = np.array([world[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" in skin:
        joints = joints @ gltf.accessor(skin["inverseBindMatrices"]).reshape(-1, 4, 4)[: len(joints)].mT
    homogeneous, posed = np.c_[points, np.ones(len(points))], np.zeros_like(points)
    for name in (name for name in attributes if name.startswith("JOINTS_")):
        shares = gltf.accessor(attributes[name.replace("JOINTS", "WEIGHTS")])
        for joint, share in zip(gltf.accessor(attributes[name]).T, shares.T, strict=True):
            posed += np.einsum("p,pij,pj->pi", share, joints[joint, :3], homogeneous)
    return posed


def _triangles(gltf: Gltf, primitive: Any, count: int) -> Array:
    corners = whole(gltf.accessor(primitive["indices"]).ravel()) if "indices" in primitive else np.arange(count)
    if ((corners < 0) | (corners >= count)).any():
        raise MeshError(f"A primitive uses a vertex that is not one of its {count}.")
    mode = primitive.get("mode", TRIANGLES)
    if mode == POINTS or len(corners) < 3:
        return np.empty((0, 3), int)
    if mode == STRIP:
        return strip_triangles(np.array([len(corners)]), corners)
    if mode == FAN:
        return np.column_stack([np.full(len(corners) - 2, corners[0]), corners[1:-1], corners[2:]])
    if len(corners) % 3:
        raise MeshError(f"A list of triangles has {len(corners):,} corners, which is no multiple of 3.")
    return corners.reshape(-1, 3)


def _joined(attributes: list[dict[str, Array]], vertices: list[Array]) -> dict[str, Array]:
    """A part that lacks an attribute gets NaN."""
    joined = {}
    for name, width in {name: array.shape[1] for part in attributes for name, array in part.items()}.items():
        parts = [
            part[name] if name in part else np.full((len(points), width), np.nan)
            for part, points in zip(attributes, vertices, strict=True)
        ]
        joined[name] = np.concatenate(parts)[:, 0 if width == 1 else slice(None)]
    return joined
