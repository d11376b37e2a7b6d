"""From scattered samples to a field."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.coordinates import Coordinates
from ..basics.progress import shown
from ..errors import warn
from ..field.field import Field
from ..field.geographic import named_coordinates, set_coordinates
from ..samples.intake import Intake
from ..samples.screening import screened
from ..samples.sources import Source, source_of
from ..selection.settings import Settings
from ..spaces.multiresolution import Multiresolution
from ..splines.bspline import CUBIC
from ..splines.spline import Spline
from ..surfaces.box import Box
from ..surfaces.surface import Surface
from .assembly import assembled
from .columns import Column, outcomes
from .covariates import in_coordinates
from .jobs import JobMaker
from .kinds.by_options import KindOptions
from .kinds.free import Kind
from .options import settings_by_column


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
    boundary: float | None = None,
    level: int | Sequence[int] | None = None,
    smoothing: float | Sequence[float] | None = None,
    order: int | Sequence[int] | None = None,
    tension: float | Sequence[float] | None = None,
    ambient: bool | Mapping[str, float] | Sequence[Any] | None = None,
    metric: bool | Mapping[str, Any] | Sequence[Any] | None = None,
    adaptive: Any = None,
    mixture: Any = None,
    spline: Spline = CUBIC,
    join: str = "glue",
    continuity: int = 0,
    robust: bool = False,
    progress: bool = False,
) -> Field:
    """Reconstruct a field on a surface from its values at scattered points.

    `values` is `(n,)` or `(n, k)`, real or complex, and `weights` are inverse variances up to a factor.
    Arrays, lists, data frames and Dask arrays will do. Rows with NaN or a fill value such as 1e20 are dropped with a
    warning, for their own column only. `robust` leaves out gross outliers, and lists them in `report["suspects"]`.

    With `bounds=(low, high)` the field stays within them everywhere; either may be None. With a `period` the values
    lie on a circle, as phases do. With `tangent`, `(n, 3)` values are vectors along the surface. `covariates` is a
    table with a row for each point, or on a mesh a list of names from its `point_data`; their linear effects are
    fitted with the field. Rows with one label in `groups` share an unknown offset, as on a flight line.
    With `boundary`, the field has that value on the edge of the surface, as a lake has the depth 0 on its shore.

    The field minimises the weighted mean square misfit plus `smoothing` times an energy, on the surface scaled
    to unit area. The energy is that of the derivatives of some `order` from 1 to 4; `tension` is the wavenumber
    below which first derivatives take over. `level` sets how fine the splines are. `ambient=True` makes the
    field smooth in space, and False smooth along the surface alone. `metric=False` measures distance as the
    surface does, and learns no stretch. `adaptive=False` keeps one level, one smoothing and one noise everywhere;
    that is the default once `level` or `smoothing` is given. With True, those two are where adapting starts.

    What is left as None is chosen for each column: the likelihood tunes several priors, and cross-validation weighs
    them. `field.settings` names the leading one, and holds all in its `mixture`, which is only to be passed on. A
    given `smoothing` means order 2, no tension and `ambient=False` by default, and no metric is learned once `level`,
    `smoothing` or `tension` is given. `smoothing=0` is plain least squares. Each of the eight may also be
    a list with an entry for each column. `spline`, `join` and `continuity` are those of a `Space`.
    """
    family = Multiresolution.kept(surface, spline, join, continuity)
    options: dict[str, Any] = {"level": level, "smoothing": smoothing, "order": order, "tension": tension}
    options |= {"ambient": ambient, "metric": metric, "adaptive": adaptive, "mixture": mixture}
    source = screened(surface, source_of(surface, points, values, weights))
    coordinates = Coordinates.named(named_coordinates(surface, points))
    kinds = KindOptions(bounds, period, tangent, in_coordinates(covariates, coordinates), groups, boundary)
    field = fit_source(family, source, kinds, options, robust, progress)
    set_coordinates(field, coordinates)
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
    givens = settings_by_column(family, len(source.names), options)
    with shown(progress):
        kind, maker = prepared(family, source, kinds, givens, robust)
        jobs = list(maker.jobs(givens))
        columns: dict[int, Column] = {}
        doubts: list[str] = []
        for job, outcome in zip(jobs, outcomes(jobs, kind, maker.design), strict=True):
            if outcome.fault is not None:
                raise outcome.fault
            columns |= dict(zip(job.columns, outcome.columns, strict=True))
            doubts += outcome.doubts
        for doubt in dict.fromkeys(doubts):
            warn(doubt)
        in_order = [columns[number] for number in range(len(givens))]
        return assembled(maker, kind, in_order, source.names, source.is_table, maker.intake.report())


def prepared(
    family: Multiresolution, source: Source, kinds: KindOptions, givens: list[Settings], robust: bool
) -> tuple[Kind, JobMaker]:
    """Check the samples, and warn of what is dropped. Return their kind, and what cuts them into jobs."""
    surface, kind = family.surface, kinds.check(family)
    design = kinds.design(surface, source)
    if design is not None:
        rows = source.whole()
        design = design.with_classes_of(rows)
        design = design.with_sound_means() if robust else design
        rows.values[~design.is_known] = np.nan
        source = source.of(surface, rows)
    boundary = None if kinds.boundary is None else float(kinds.boundary)
    intake = Intake(surface, kind.encoded(source), None if boundary is None else kind.encoded_value(boundary))
    intake.warn_of_missing()
    if isinstance(surface, Box) and any(given.metric is None and not given.learns_metric for given in givens):
        surface.warn_of_unequal_sides()
    return kind, JobMaker(family, intake, design, robust, boundary)
