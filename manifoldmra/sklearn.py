"""`fit` as a scikit-learn regressor, for pipelines, cross-validation and searches."""

from typing import Any, Self

import numpy as np

from .basics.arrays import Array, numbers
from .basics.columns import DEGREES, by_name
from .errors import InputError
from .field.geographic import named_coordinates
from .fitting.fit import fit
from .splines.bspline import CUBIC
from .splines.spline import Spline
from .surfaces.box import Box
from .surfaces.surface import Surface

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:
    raise ImportError(
        "manifoldmra.sklearn needs scikit-learn 1.6 or later: pip install 'manifoldmra[sklearn]'"
    ) from None

__all__ = ["SurfaceRegressor"]

# Of the samples' range, on each side. Of n even samples, a further one lies beyond that about once in n · 1.1ⁿ times.
MARGIN = 0.1
NEAR = 0.25  # of the box's side. A point within that of the box gets the value at its edge with no warning.


class SurfaceRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """A field on a surface, fitted to the rows of X as its points. The options are those of `manifoldmra.fit`.

    With no `surface`, it is a box round the samples, so X has 1 to 3 columns. Those of a data frame go by their names
    if they are such as lon and lat, or x and y. `covariates` are rasters, fields or a mesh's arrays, which the field
    looks up by itself. After `fit`, `field_` is the `Field`.
    """

    def __init__(
        self,
        surface: Surface | None = None,
        *,
        bounds: tuple[float | None, float | None] | None = None,
        period: float | None = None,
        tangent: bool = False,
        covariates: Any = None,
        boundary: float | None = None,
        level: Any = None,
        smoothing: Any = None,
        order: Any = None,
        tension: Any = None,
        ambient: Any = None,
        metric: Any = None,
        adaptive: Any = None,
        mixture: Any = None,
        spline: Spline | None = None,
        join: str = "glue",
        continuity: int = 0,
        robust: bool = False,
        progress: bool = False,
    ) -> None:
        self.surface = surface
        self.bounds = bounds
        self.period = period
        self.tangent = tangent
        self.covariates = covariates
        self.boundary = boundary
        self.level = level
        self.smoothing = smoothing
        self.order = order
        self.tension = tension
        self.ambient = ambient
        self.metric = metric
        self.adaptive = adaptive
        self.mixture = mixture
        self.spline = spline
        self.join = join
        self.continuity = continuity
        self.robust = robust
        self.progress = progress

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit one field to each column of y. `sample_weight` is as `weights`: inverse variances up to a factor."""
        table, values = validate_data(self, X, y, dtype=float, multi_output=True, y_numeric=True, ensure_min_samples=2)
        weights = None if sample_weight is None else _checked_weights(sample_weight, len(table))
        if self.surface is None and self.boundary is not None:
            raise InputError("`boundary` needs a `surface`: the edge of a box round the samples has no meaning.")
        if self.surface is None and table.shape[1] > 3:
            raise InputError(f"X has {table.shape[1]} features, but the points of a surface have 1 to 3 coordinates.")

        self._columns = self._coordinate_columns(self.surface or Box([(0, 1)] * table.shape[1]))
        points, surface = self._points(table), self.surface
        if surface is None:
            coordinates = by_name(points, [tuple(self._columns)])[1] if self._columns else table
            surface = _box_round(coordinates if weights is None else coordinates[weights > 0], tuple(self._columns))
        options = self.get_params(deep=False) | {"surface": surface, "spline": self.spline or CUBIC}
        field = fit(points=points, values=values, weights=weights, **options)
        if needed := getattr(field, "needed_covariates", None):
            raise InputError(
                f"The covariate {needed[0]!r} is a column, which `predict` would not know at other points. "
                "Give a raster, a field or the name of a mesh's array."
            )
        self.field_ = field
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Return the field's values, and with `return_std` also their standard errors, without the noise."""
        check_is_fitted(self, "field_")
        points, surface = self._points(validate_data(self, X, dtype=float, reset=False)), self.field_.space.surface
        if self.surface is None:
            points = _moved_inside(surface, surface.point_table(points))
        return (self.field_(points), self.field_.std(points)) if return_std else self.field_(points)

    def _coordinate_columns(self, surface: Surface) -> dict[str, str]:
        """Return the feature for each coordinate, if their names tell."""
        names = list(getattr(self, "feature_names_in_", ()))
        columns = named_coordinates(surface, dict.fromkeys(names))
        if columns and (others := [name for name in names if name not in columns.values()]):
            if self.surface is not None:
                raise InputError(f"The column {others[0]!r} of X is no coordinate on {surface}. Leave it out.")
            return {}
        return columns

    def _points(self, table: Array) -> Any:
        return dict(zip(self.feature_names_in_, table.T, strict=True)) if self._columns else table


def _checked_weights(given: Any, count: int) -> Array:
    weights = numbers(given, "sample_weight")
    if weights.shape not in ((), (count,)):
        raise InputError(f"`sample_weight` must have the shape ({count},), not {weights.shape}.")
    if not (weights > 0).any():
        raise InputError("`sample_weight` must hold at least one weight that is above zero.")
    return np.broadcast_to(weights, count)


def _box_round(points: Array, roles: tuple[str, ...]) -> Box:
    """A side along which all points agree is as long as the longest."""
    low, high = points.min(axis=0), points.max(axis=0)
    sides = high - low
    margins = np.where(sides > 0, MARGIN * sides, sides.max() / 2 or 0.5)
    bounds = np.column_stack([low - margins, high + margins])
    if roles == DEGREES and np.abs(points[:, 1]).max() <= 90 and sides[0] <= 360:  # so that it stays a map
        spare = min(margins[0], (360 - sides[0]) / 2)
        bounds = np.array([[low[0] - spare, high[0] + spare], bounds[1].clip(-90, 90)])
    return Box(bounds)


def _moved_inside(box: Surface, points: Array) -> Array:
    """Points that are far from the box stay, so that the field warns of them."""
    inside = points.clip(*box.extent)
    is_near = (np.abs(points - inside) <= NEAR * np.ptp(box.extent, axis=0)).all(axis=1)
    return np.where(is_near[:, None], inside, points)
