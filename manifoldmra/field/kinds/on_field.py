"""Another field as a covariate, on the same surface or on one that covers it."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...basics.arrays import Array, finite_rows
from ...basics.coordinates import Coordinates
from ...basics.degrees import turned
from ...errors import InputError
from ...samples.conversion import LON_LAT, Conversion, is_flat, is_geographic, probes_of
from ...samples.lookups import Lookup, along
from ...surfaces.parametric import Parametric
from ...surfaces.sphere import Sphere, lonlat
from ...surfaces.surface import Places, Surface
from ..field import Field
from ..saved import read_field


class OnField(Lookup):
    """The field has one real column, and is taken as exact. Without a `conversion`, both have the same coordinates."""

    kind = "field"

    def __init__(self, surface: Surface, conversion: Conversion | None, field: Field) -> None:
        self.surface, self.conversion, self.field = surface, conversion, field

    @classmethod
    def of(cls, surface: Surface, coordinates: Coordinates, field: Field, column: int, title: str) -> "OnField":
        """Take one column of a field, without its samples. `title` names it in messages."""
        if np.iscomplexobj(field.coefficients) or field._kind in ("cyclic", "tangent"):
            raise InputError(f"{title} is a field of complex numbers, angles or vectors, which have no linear effect.")
        if needed := getattr(field, "needed_covariates", None):
            raise InputError(f"{title} is a field that needs the covariate {needed[0]!r}, so it cannot be looked up.")
        theirs = field.space.surface
        if isinstance(theirs, Parametric) and theirs is not surface:
            raise InputError(f"{title} is a field on another Parametric surface, which no file could hold.")
        coefficients = field.coefficients.reshape(field.space.dimension, -1)[:, column]
        no_slopes = np.zeros((1, 1))
        alone = field._of_draws(field.space, coefficients, [field.names[column]], column, no_slopes)

        lookup = cls(surface, _conversion(surface, coordinates, field, title), alone)
        if np.isnan(lookup(probes_of(surface))).all():
            raise InputError(f"{title} is a field on {theirs}, which lies off {surface}.")
        return lookup

    def __call__(self, points: Array) -> Array:
        values = np.full(len(points), np.nan)
        rows, places = self._located(points)
        if len(rows):
            values[rows] = self._values_at(places)[:, 0]
        return values

    def gradients(self, places: Places) -> Array:
        theirs = self.field.space.surface
        if self.conversion is not None or theirs.coordinate_count != self.surface.coordinate_count:
            return super().gradients(places)
        points, tangents = self.surface.chart(self.surface.off_poles(places))
        gradients = np.full(points.shape, np.nan)
        rows, located = self._located(points)
        if len(rows):
            gradients[rows] = self.field._gradients_at()(located)[:, :, 0]
        return along(tangents, gradients)

    @cached_property
    def spacings(self) -> Array:
        """Those of its finest splines, or of its own covariates."""
        theirs, space = self.field.space.surface, self.field.space
        side = (theirs.area / theirs.layout.count / np.prod(theirs.layout.cells)) ** (1 / space.axes)
        cell = min([side / 2**space.tree.finest, *(own.spacings.min() for own in getattr(self.field, "_lookups", ()))])
        # How far a step along each of our coordinates goes in theirs.
        points, steps = probes_of(self.surface), 1e-6 * self.surface.diameter * np.eye(self.surface.coordinate_count)
        moves = [np.linalg.norm(self._converted(points + step) - self._converted(points), axis=1) for step in steps]
        rates = np.array([np.median(own[own > 0]) if (own > 0).any() else 0.0 for own in moves]) / steps.max()
        return np.divide(cell, rates, out=np.full(len(rates), np.inf), where=rates > 0)

    @cached_property
    def _values_at(self) -> Any:
        return self.field._values_at()

    def __reduce__(self) -> tuple[Any, ...]:
        return OnField, (self.surface, self.conversion, self.field)

    def _converted(self, points: Array) -> Array:
        theirs = self.field.space.surface
        if self.conversion is not None:
            points = np.array(self.conversion(points))
            if isinstance(theirs, Sphere):
                is_known = finite_rows(points[:, :2]) & (np.abs(points[:, 1]) <= 90 + 1e-9)
                lon, lat = np.where(is_known[:, None], points[:, :2], 0).T
                return np.where(is_known[:, None], theirs.radius * lonlat(lon, lat.clip(-90, 90)), np.nan)
            if self.conversion.gives_degrees:
                points[:, 0] = turned(points[:, 0], theirs.extent[:, 0].mean())
        if theirs.sides is None and is_flat(theirs):
            return np.column_stack([points[:, :2], np.full(len(points), theirs.extent[0, 2])])
        return points[:, : theirs.coordinate_count]

    def _located(self, points: Array) -> tuple[Array, Places]:
        """Return the rows of those points that lie on the field's surface, and their places there."""
        theirs, points = self.field.space.surface, np.ascontiguousarray(self._converted(points))
        rows = np.flatnonzero(finite_rows(points))
        places, distances = theirs.nearest_to_all(points[rows], threaded=False)
        is_on = ~theirs.is_far(distances) & ~theirs.is_masked(points[rows])
        return rows[is_on], places.take(is_on)

    def is_same(self, other: Lookup) -> bool:
        if not isinstance(other, OnField):
            return False
        points = probes_of(self.surface)
        has_same_coefficients = np.array_equal(self.field.coefficients, other.field.coefficients)
        return has_same_coefficients and np.array_equal(self(points), other(points), equal_nan=True)

    def state(self) -> dict[str, Array]:
        """The field goes in as the bytes of its own file."""
        with TemporaryDirectory() as folder:
            self.field.save(path := Path(folder, "covariate.npz"))
            state = {"file": np.fromfile(path, np.uint8)}
        return state if self.conversion is None else state | {"conversion": self.conversion.state()}

    @classmethod
    def from_state(cls, surface: Surface, state: Mapping[str, Array]) -> "OnField":
        """Undo `state`."""
        with TemporaryDirectory() as folder:
            state["file"].tofile(path := Path(folder, "covariate.npz"))
            saved = read_field(path, surface if "conversion" not in state and _is_code(surface, path) else None)
        kinds: list[Any] = [Field, *Field.__subclasses__()]  # `loading.py` lists them, but imports this module
        kind = {own._kind: own for own in kinds}[saved.kind]
        field = kind(saved.space, saved.coefficients, **saved.state, names=saved.names)
        return cls(surface, Conversion.from_state(state["conversion"]) if "conversion" in state else None, field)


def _is_code(surface: Surface, path: Path) -> bool:
    """Tell a file whose surface is Parametric, and so must be given."""
    if not isinstance(surface, Parametric):
        return False
    with np.load(path) as arrays:
        return '"surface": "Parametric"' in str(arrays["header"])


def _conversion(surface: Surface, coordinates: Coordinates, field: Field, title: str) -> Conversion | None:
    theirs = field.space.surface
    if isinstance(theirs, Sphere) and (isinstance(surface, Sphere) or is_flat(surface)):
        if isinstance(surface, Sphere) and surface.radius == theirs.radius:
            return None
        return Conversion.of(surface, coordinates, LON_LAT, title)
    is_map = is_flat(theirs) and len(theirs.layout.cells) == 2
    if len(theirs.layout.cells) == 3 and surface.coordinate_count == 3 and surface.sides is None:
        return None  # a block round the surface
    if not is_map and theirs.coordinate_count != surface.coordinate_count:
        raise InputError(f"{title} is a field on {theirs}, which does not cover {surface}.")
    if is_map and surface.coordinate_count == 1:
        raise InputError(f"{title} is a field on {theirs}, which does not suit {surface}.")
    is_alike = (coordinates.axes, coordinates.crs) == (field.coordinates.axes, field.coordinates.crs)
    if not is_flat(theirs) or (is_alike and not is_geographic(coordinates) and not isinstance(surface, Sphere)):
        return None
    return Conversion.of(surface, coordinates, field.coordinates, title)
