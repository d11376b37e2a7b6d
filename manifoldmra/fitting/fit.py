"""From scattered samples to a field."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..basics.progress import shown
from ..field.field import Field
from ..field.geographic import facts_of_coordinates, named_coordinates
from ..samples.intake import Intake
from ..samples.sources import Source, source_of
from ..spaces.multiresolution import Multiresolution
from ..splines.bspline import CUBIC
from ..splines.spline import Spline
from ..surfaces.surface import Surface
from .assembly import assembled
from .kinds.by_options import KindOptions
from .options import settings_by_column
from .outliers import robust_columns


def fit(
    surface: Surface,
    points: ArrayLike,
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    bounds: tuple[float | None, float | None] | None = None,
    period: float | None = None,
    tangent: bool = False,
    covariates: Any = None,
    groups: ArrayLike | None = None,
    level: int | Sequence[int] | None = None,
    smoothing: float | Sequence[float] | None = None,
    order: int | Sequence[int] | None = None,
    tension: float | Sequence[float] | None = None,
    ambient: bool | Mapping[str, float] | Sequence[Any] | None = None,
    metric: bool | Mapping[str, Any] | Sequence[Any] | None = None,
    adaptive: Any = None,
    spline: Spline = CUBIC,
    join: str = "glue",
    continuity: int = 0,
    robust: bool = False,
    progress: bool = False,
) -> Field:
    """Reconstruct a field on a surface from its values at scattered points.

    `values` is `(n,)` or `(n, k)`, real or complex, and `weights` are inverse variances up to a factor.
    Arrays, lists, data frames and Dask arrays will do. Rows with NaN are dropped with a warning, for their own
    column only. `robust` leaves out gross outliers, and lists them in `report["suspects"]`.

    With `bounds=(low, high)` the field stays within them everywhere; either may be None. With a `period` the values
    lie on a circle, as phases do. With `tangent`, `(n, 3)` values are vectors along the surface. `covariates` is a
    table with a row for each point, or on a mesh a list of names from its `point_data`; their linear effects are
    fitted with the field. Rows with one label in `groups` share an unknown offset, as on a flight line.

    The field minimises the weighted mean square misfit plus `smoothing` times an energy, on the surface scaled
    to unit area. The energy is that of the derivatives of some `order` from 1 to 4; `tension` is the wavenumber
    below which first derivatives take over. `level` sets how fine the splines are. `ambient=True` makes the
    field smooth in space, and False smooth along the surface alone. `metric=False` measures distance as the
    surface does, and learns no stretch. `adaptive=False` keeps one level, one smoothing and one noise everywhere;
    that is the default once `level` or `smoothing` is given. With True, those two are where adapting starts.

    What is left as None is chosen for each column by likelihood and validation, except that a given `smoothing`
    means order 2, no tension and `ambient=False` by default, and that no metric is learned once `level`,
    `smoothing` or `tension` is given. `smoothing=0` is plain least squares. Each of the seven may also be
    a list with an entry for each column. `spline`, `join` and `continuity` are those of a `Space`.
    """
    family = Multiresolution.kept(surface, spline, join, continuity)
    options: dict[str, Any] = {"level": level, "smoothing": smoothing, "order": order, "tension": tension}
    options |= {"ambient": ambient, "metric": metric, "adaptive": adaptive}
    source, kinds = (
        source_of(surface, points, values, weights),
        KindOptions(bounds, period, tangent, covariates, groups),
    )
    field = fit_source(family, source, kinds, options, robust, progress)
    field._report |= facts_of_coordinates(surface, named_coordinates(surface, points))
    return field


def fit_source(
    family: Multiresolution,
    source: Source,
    kinds: KindOptions,
    options: Mapping[str, Any],
    robust: bool,
    progress: bool,
) -> Field:
    """Do what `fit` does, for samples from anywhere."""
    givens, kind = settings_by_column(family, len(source.names), options), kinds.kind(family, source)
    with shown(progress):
        intake = Intake(family.surface, kind.encoded(source))
        intake.warn_of_missing()
        columns = robust_columns(family, kind, intake, givens) if robust else kind.columns(family, intake, givens)
        field = kind.field(columns, assembled(family, columns, source.names, source.is_table, intake.report()))
    field.settings |= {"robust": True} if robust else {}
    return field
