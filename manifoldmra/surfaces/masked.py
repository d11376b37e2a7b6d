"""A mesh of which only a part counts, as a cortex without its medial wall."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..basics.arrays import Array, finite_rows
from ..errors import InputError
from .mesh import Mesh
from .patching.nearest import NearestFace

ROUNDING = 1e-7  # of the diameter. A point on the edge of the part, in single precision, belongs to it.


class MaskedMesh(Mesh):
    """All vertices of the `whole`, and some of its faces. A point that is nearest to another face has no value."""

    may_be_ambient = False  # a field in space would reach across the masked part

    def __init__(self, whole: Mesh, is_kept: Array) -> None:
        self._whole, self.is_kept = whole, is_kept
        cell_data = {name: array[is_kept] for name, array in whole.cell_data.items()}
        super().__init__(whole.vertices, whole.faces[is_kept], whole.point_data, cell_data)
        self.up = whole.up

    @classmethod
    def of(cls, mesh: Mesh, name: str, mask: Array, on_faces: bool) -> Mesh:
        """Keep where a mask is neither 0 nor NaN. With one on the vertices, a face needs all three."""
        if mask.size != len(mask) or mask.dtype.kind not in "biuf":
            raise InputError(f"The mask {name!r} must be one number for each vertex or face.")
        is_set = np.nan_to_num(mask.ravel().astype(float)) != 0
        is_kept = is_set if on_faces else is_set[mesh.faces].all(axis=1)
        if not is_kept.any():
            raise InputError(f"The mask {name!r} leaves no face. The part to use is where it is not zero.")
        return mesh if is_kept.all() else cls(mesh, is_kept)

    @property
    def whole(self) -> Mesh:
        return self._whole

    def forbids_kernels(self, has_walls: bool) -> bool:
        return True

    @property
    def masked_faces(self) -> Array:
        """Those of the whole that are left out."""
        return self._whole.faces[~self.is_kept]

    def is_masked(self, points: Array) -> Array:
        is_masked, rows = np.zeros(len(points), bool), finite_rows(points)
        to_kept, to_others = (nearest(points[rows])[2] for nearest in self._nearest_faces)
        is_masked[rows] = to_kept > to_others + ROUNDING * self.diameter
        return is_masked

    def state(self) -> dict[str, Array]:
        arrays = {f"whole.{name}": array for name, array in self._whole.cell_data.items() if not array.dtype.hasobject}
        return super().state() | arrays | {"all_faces": self._whole.faces, "is_kept": self.is_kept}

    @classmethod
    def _unpatched(cls, state: Mapping[str, Array]) -> Mesh:
        cell_data = {name.removeprefix("whole."): array for name, array in state.items() if name.startswith("whole.")}
        whole = Mesh(state["vertices"], state["all_faces"], Mesh._unpatched(state).point_data, cell_data)
        return cls(whole, state["is_kept"].astype(bool, casting="no"))

    @cached_property
    def _nearest_faces(self) -> list[NearestFace]:
        return [NearestFace(self.vertices, faces) for faces in (self.faces, self.masked_faces)]
