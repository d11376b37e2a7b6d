"""From scattered samples to a field."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..basics.progress import shown
from ..field.field import Field
from ..samples.intake import Intake
from ..samples.sources import Source, source_of
from ..spaces.multiresolution import Multiresolution
from ..splines.bspline import CUBIC
from ..splines.spline import Spline
from ..surfaces.surface import Surface
from .columns import fitted_field
from .options import settings_by_column
from .outliers import robust_field


def fit(
    surface: Surface,
    points: ArrayLike,
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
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
    return fit_source(family, source_of(surface, points, values, weights), options, robust, progress)


def fit_source(
    family: Multiresolution, source: Source, options: Mapping[str, Any], robust: bool, progress: bool
) -> Field:
    """Do what `fit` does, for samples from anywhere."""
    givens = settings_by_column(family, len(source.names), options)
    with shown(progress):
        intake = Intake(family.surface, source)
        intake.warn_of_missing()
        return (robust_field if robust else fitted_field)(family, intake, givens)
