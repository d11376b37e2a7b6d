"""From scattered samples to a field."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..basics.coordinates import Coordinates
from ..basics.progress import shown
from ..errors import warn
from ..field.field import Field
from ..field.geographic import named_coordinates, set_coordinates
from ..field.kinds.east_north import EastNorthField
from ..field.series import as_one_array
from ..samples.faces import Faces, faces_with_values
from ..samples.intake import Intake
from ..samples.reading import stated_coordinates
from ..samples.screening import screened
from ..samples.sources import Source, source_of
from ..selection.settings import Settings
from ..spaces.multiresolution import Multiresolution
from ..splines.bspline import CUBIC
from ..splines.spline import Spline
from ..surfaces.box import Box
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .assembly import assembled
from .columns import Column, outcomes
from .covariates import in_coordinates
from .faces import keep_integrals
from .jobs import JobMaker
from .kinds.by_options import KindOptions
from .kinds.free import Kind
from .kinds.tangent import in_components
from .options import settings_by_column
from .series import fit_series, label_column


class Described(NamedTuple):
    """Samples, with what else is known of them."""

    source: Source
    coordinates: Coordinates
    by: Any  # a pandas series with a label for each row, or None
    faces: Sequence[Faces]  # if the values are the means over those
    arrays: dict[str, list[str]]  # the values that are one array in a file


def fit(
    surface: Surface,
    points: ArrayLike | Mesh,
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    bounds: tuple[float | None, float | None] | None = None,
    period: float | None = None,
    tangent: bool = False,
    covariates: Any = None,
    groups: ArrayLike | None = None,
    by: ArrayLike | None = None,
    boundary: float | None = None,
    level: int | Sequence[int] | None = None,
    smoothing: float | Sequence[float] | None = None,
    order: int | Sequence[int] | None = None,
    tension: float | Sequence[float] | None = None,
    ambient: bool | Mapping[str, float] | Sequence[Any] | None = None,
    metric: bool | Mapping[str, Any] | Sequence[Any] | None = None,
    adaptive: Any = None,
    mixture: Any = None,
    series: Any = None,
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

    Each label in `by`, such as a date, gets columns of its own; the `series` in the field's settings tells which.
    On the sphere, `(n, 2)` tangent vectors are east and north, and the field gives them back so. `points` may be a
    `Mesh`, with a value for each vertex or for each face. A face's value is its mean, so the integral is kept.

    The field minimises the weighted mean square misfit plus `smoothing` times an energy, on the surface scaled
    to unit area. The energy is that of the derivatives of some `order` from 1 to 4; `tension` is the wavenumber
    below which first derivatives take over. `level` sets how fine the splines are. `ambient=True` makes the
    field smooth in space, and False smooth along the surface alone. `metric=False` measures distance as the
    surface does, and learns no stretch. `adaptive=False` keeps one level, one smoothing and one noise everywhere;
    that is the default once `level` or `smoothing` is given. With True, those two are where adapting starts.
    Either of `metric=False` and `adaptive=False` keeps the smoothing from following the local grain of the field.

    What is left as None is chosen for each column: the likelihood tunes several priors, and cross-validation weighs
    them. `field.settings` names the leading one, and holds all in its `mixture`, which is only to be passed on. A
    given `smoothing` means order 2, no tension and `ambient=False` by default, and no metric is learned once `level`,
    `smoothing` or `tension` is given. `smoothing=0` is plain least squares. Each of the eight may also be
    a list with an entry for each column. `spline`, `join` and `continuity` are those of a `Space`.
    """
    family = Multiresolution.kept(surface, spline, join, continuity)
    options: dict[str, Any] = {"level": level, "smoothing": smoothing, "order": order, "tension": tension}
    options |= {"ambient": ambient, "metric": metric, "adaptive": adaptive, "mixture": mixture, "series": series}
    kinds = KindOptions(bounds, period, tangent, covariates, groups, boundary)
    samples = _described(surface, points, values, weights, by)
    kinds.check(family)
    if tangent and len(samples.source.names) == surface.coordinate_count:
        samples = samples._replace(arrays=as_one_array(samples.source.names))
    field = fit_described(family, samples, kinds, options, robust, progress)
    return EastNorthField.of(field) if field._series.has_pairs else field


def _described(surface: Surface, points: Any, values: Any, weights: Any, by: Any) -> Described:
    faces = None
    if isinstance(points, Mesh):
        faces = faces_with_values(points, values, surface.coordinate_count)
        weights = faces.weighted(weights) if faces else weights
        points = faces.centroids if faces else points.vertices[:, : surface.coordinate_count]
    labels = None if by is None else label_column(by)
    name = None if labels is None else labels.name
    columns = named_coordinates(surface, points)
    coordinates = stated_coordinates(points, columns, name)
    if labels is not None and columns and hasattr(points, "iloc"):
        points = points[list(columns.values())]  # its other columns may differ by label, which is no pooling
    return Described(source_of(surface, points, values, weights), coordinates, labels, [faces] if faces else [], {})


def fit_described(
    family: Multiresolution,
    samples: Described,
    kinds: KindOptions,
    options: Mapping[str, Any],
    robust: bool,
    progress: bool,
) -> Field:
    """Do what `fit` does, for samples from anywhere. The field keeps what is known of them."""
    surface, names = family.surface, samples.source.names
    kinds = kinds._replace(covariates=in_coordinates(kinds.covariates, samples.coordinates))
    source = screened(surface, samples.source)
    if kinds.tangent:
        source = in_components(source, surface)

    def prepare(rows: Source, givens: list[Settings]) -> tuple[Kind, JobMaker]:
        return prepared(family, rows, kinds, givens, robust)

    if samples.by is None:
        field = fit_source(family, source, kinds, options, robust, progress)
    else:
        field = fit_series(family, source, samples.by, options, names, prepare, progress)
    is_plain = type(field) is Field and all(entry is None for entry in (samples.by, kinds.groups, kinds.boundary))
    if samples.faces and is_plain and not robust:
        keep_integrals(field, samples.faces, source.whole().values)

    is_east_north = isinstance(surface, Sphere) and len(names) < len(source.names)
    field._series = replace(field._series, names=names, is_east_north=is_east_north, arrays=samples.arrays)
    if kinds.tangent:
        field._report["vector"] = names
    if samples.arrays:
        field._report["arrays"] = samples.arrays
    set_coordinates(field, samples.coordinates)
    return field


def fit_source(
    family: Multiresolution,
    source: Source,
    kinds: KindOptions,
    options: Mapping[str, Any],
    robust: bool,
    progress: bool,
) -> Field:
    """Fit a column of the field to each column of the samples."""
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
        field = assembled(maker, kind, in_order, source.names, source.is_table, maker.intake.report())
    if len(in_order) == 1:
        field._validation_error = in_order[0].facts["validation_error"]
    return field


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
    return kind, JobMaker(family if boundary is None else family.pinned, intake, design, robust, boundary)
