"""Tangent vectors are fitted by their Cartesian components, with one scale and one search for all of them.

So the result does not depend on how the axes are turned.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...basics.columns import XYZ
from ...basics.degrees import east_and_north
from ...errors import InputError
from ...field.field import Field
from ...field.kinds.tangent import TangentField
from ...model.model import Model
from ...samples.points import is_flat_mesh
from ...samples.sources import Chunk, Source
from ...surfaces.normals import chart_normals
from ...surfaces.sphere import Sphere
from ...surfaces.surface import Surface
from .free import Kind

MOST_ACROSS = 0.3  # of the vectors' RMS size. The facets of a coarse mesh account for less.


@dataclass
class Tangent(Kind):
    """A vector has a component for each coordinate of the surface."""

    surface: Surface

    def encoded(self, source: Source) -> Source:
        if len(source.names) != (size := self.surface.coordinate_count):
            fault = (
                f"Tangent vectors on {self.surface} have {size} components, but the values have {len(source.names)}."
            )
            if takes_pairs(self.surface):
                fault += " Give x, y and z, or east and north."
            elif size == 3:
                fault += " Give x, y and z, and not east and north."
            raise InputError(fault)
        return replace(source.mapped(_whole_vectors), size=size)

    def doubts(self, model: Model) -> list[str]:
        if self.surface.sides is not None:
            return []
        group, (places, _, values) = model.group, model.samples.kept
        vectors = (group.centres + group.scales * values).reshape(len(values), -1, 3) / group.scales.max()
        across = np.linalg.norm(np.einsum("nkc,nc->nk", vectors, chart_normals(self.surface, places)))
        if across <= MOST_ACROSS * (size := np.linalg.norm(vectors)):
            return []
        return [
            f"The vectors are not tangent to the surface: {across / size:.0%} of their size is along its "
            "normal, and the field leaves that out. To keep it, fit the components as plain values."
        ]

    def field(self, arguments: dict[str, Any]) -> Field:
        arguments["settings"]["tangent"] = True
        return TangentField(**arguments)


def takes_pairs(surface: Surface) -> bool:
    """Tell whether two components make a vector in space: east and north, or x and y on a flat mesh."""
    return isinstance(surface, Sphere) or is_flat_mesh(surface)


def in_components(source: Source, surface: Surface) -> Source:
    """Return vectors by their Cartesian components, if they came in pairs."""
    if len(source.names) != 2 or not takes_pairs(surface):
        return source
    names = [f"{', '.join(source.names)}_{axis}" for axis in XYZ]
    return replace(source.mapped(partial(_in_space, isinstance(surface, Sphere))), names=names)


def _in_space(is_sphere: bool, chunk: Chunk) -> Chunk:
    if not is_sphere:
        return chunk._replace(values=np.pad(chunk.values, ((0, 0), (0, 1))))
    return chunk._replace(values=np.einsum("nk,nkc->nc", chunk.values, east_and_north(chunk.points)))


def _whole_vectors(chunk: Chunk) -> Chunk:
    """A row that lacks one component lacks all."""
    if np.iscomplexobj(chunk.values):
        raise InputError("Tangent vectors must be real. Fit the real and the imaginary parts each on their own.")
    return chunk._replace(values=np.where(np.isfinite(chunk.values).all(axis=1, keepdims=True), chunk.values, np.nan))
