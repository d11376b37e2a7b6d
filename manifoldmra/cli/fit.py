"""`manifoldmra fit`."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from ..basics.coordinates import Coordinates
from ..errors import InputError
from ..field.field import Field
from ..field.loading import load_field
from ..field.quantities import Extras, Quantities, covariates_in
from ..field.writing import ENDINGS, Grid, Results, holds_values_at
from ..fitting.fit import Described, fit_described
from ..io.masks import labels_or_regions
from ..io.polygons import read_polygon_file
from ..samples.beside import covariates_called, labels_called
from ..samples.files import Request, box_for, gathered, paths_of
from ..samples.labels import label_texts
from ..samples.points import Points, read_points, reading_for
from ..spaces.multiresolution import Multiresolution
from ..splines.spline import Spline
from ..surfaces.mesh import Mesh
from ..surfaces.normals import outward_signs
from ..surfaces.polygon import PolygonSurface
from ..surfaces.regions.placing import Placer
from ..surfaces.regions.polygons import Polygons
from ..surfaces.surface import Surface
from ..viz.stage import PICTURES
from .inputs import (
    SWITCH,
    check_outputs,
    named_adaptation,
    named_extras,
    named_grid,
    named_metric,
    named_spline,
    named_surface,
    plot_options,
)
from .kinds import covariate_names, kind_options, require_components, vector_names
from .summary import in_words


def run(options: Namespace) -> None:
    """Fit, write the files, and print the results."""
    paths, outputs = paths_of(options.samples), options.output or []
    inputs = [options.surface, options.at, options.regions, *covariate_names(options)[1].values(), *map(str, paths)]
    check_outputs(outputs, ENDINGS, inputs)
    check_outputs([options.plot] if options.plot else [], PICTURES, inputs)
    prints_values = options.at is not None and not any(holds_values_at(output, options.at) for output in outputs)
    if prints_values and options.json:
        raise InputError("With --json, the values at --at need a file: add -o values.csv.")
    spline, surface = named_spline(options.spline), named_surface(options.surface)
    if isinstance(surface, Mesh):
        Grid().check(surface, (), outputs, options.at)  # before any samples are read
    if (shown := plot_options(options.show, surface, options.plot)) and not options.plot:
        raise InputError("--show adds to a picture, so it needs --plot FILE.")
    own = {Path(output).suffix.lower() for output in outputs if not holds_values_at(output, options.at)} - {".npz"}
    grid, extras = named_grid(options, is_used=bool(own or options.plot)), named_extras(options, prints_values)
    field, roles = _fitted(options, paths, surface, spline, grid, extras)
    surface, results = field.space.surface, Results(Quantities(field, extras), grid)
    facts = field.summary(std=options.std, normal=options.normal, regions=options.regions, above=options.above)
    for output in outputs:
        at = _points_at(options, surface, roles) if holds_values_at(output, options.at) else None
        results.write(output, at)
    print(
        json.dumps(facts, indent=2) if options.json else in_words(facts, surface),
        file=sys.stderr if prints_values else sys.stdout,
    )
    if prints_values:
        results.write(None, _points_at(options, surface, roles))
    if options.plot:  # last, so that a system that cannot draw still gives everything else
        clim = "shared" if shown.pop("shared", False) else None
        field.plot(options.plot, region=grid.region, clim=clim, **shown)


def request_of(options: Namespace) -> Request:
    """Return what the options say of the samples."""
    return Request(
        options.surface,
        options.samples,
        options.columns,
        options.missing,
        options.weight,
        options.sigma,
        options.group,
        options.by,
        options.mask,
        covariates=covariate_names(options)[0],
        is_vector=bool(options.vector),
        on_dask=bool(options.scheduler),
    )


def _fitted(
    options: Namespace, paths: list[Path], surface: Surface | None, spline: Spline, grid: Grid, extras: Extras
) -> tuple[Field, list[str]]:
    """Return the field, and the roles of the samples' coordinates. Faults of the options are found before the work."""
    given, kinds, request = _method(options), kind_options(options), request_of(options)
    surface, files, source, arrays = gathered(request, vector_names(options) or options.value or [], paths, surface)
    extras.require_distinct([*source.names, *filter(None, [options.by])])
    roles = list(files[0].coordinates) if files else []
    stated = files[0].stated if files else Coordinates()
    stated = replace(stated, crs=grid.crs or stated.crs)
    if surface is None:
        polygons = Polygons.of(read_polygon_file(options.regions), options.regions) if options.regions else None
        surface = box_for(files, _points_at(options, None, roles), stated, polygons)
    if options.regions is not None:
        _check_regions(options.regions, surface, stated)
    grid.check(surface, roles, options.output or [], options.at)
    kinds.check(family := Multiresolution(surface, spline, options.join, options.continuity))
    if options.normal:
        outward_signs(surface)
    if kinds.tangent:
        require_components(len(source.names), surface)
    groups = label_texts(labels_called(options.group, files, surface)) if options.group else None
    covariates = covariates_called(request.covariates, files, surface)
    kinds = kinds._replace(covariates=covariates | covariate_names(options)[1] or None, groups=groups)
    by = labels_called(options.by, files, surface) if options.by else None
    needed = {name: column for name, column in covariates.items() if not isinstance(column, str)}
    for points in _points_at(options, surface, roles):
        covariates_in(points.table, list(needed), [name for name in needed if needed[name].dtype.kind != "f"])

    samples = Described(source, stated, by, [file.faces for file in files if file.faces], arrays)
    with _cluster(options.scheduler):
        return fit_described(family, samples, kinds, given, options.robust, sys.stderr.isatty()), roles


def _check_regions(name: str, surface: Surface, stated: Coordinates) -> None:
    if isinstance(surface, PolygonSurface):
        stated = surface.coordinates_with(stated)
    regions = labels_or_regions(surface, name)
    is_array = isinstance(surface, Mesh) and name in surface.point_data | surface.cell_data
    Placer(surface, stated).named(read_polygon_file(name) if regions is name and not is_array else regions)


def _method(options: Namespace) -> dict[str, Any]:
    """Return the settings."""
    if options.mask and options.ambient == "yes":
        raise InputError("A field that is smooth in space would reach across the mask. Leave --ambient out.")
    given = {name: getattr(options, name) for name in ("level", "smoothing", "order", "tension")}
    given |= {"ambient": SWITCH[options.ambient], "metric": named_metric(options.metric)}
    given["adaptive"] = named_adaptation(options.adaptive)
    if options.settings is None:
        return given
    if stated := [name for name, entry in given.items() if entry is not None]:
        raise InputError(f"--settings gives the {stated[0]} too, so it does not go with --{stated[0]}.")
    saved = load_field(options.settings)
    if "level" not in saved.settings:
        raise InputError(f"{options.settings} holds a field that `fit` did not make, so it has no settings.")
    return {name: saved.settings.get(name) for name in (*given, "mixture", "series")}


def _points_at(options: Namespace, surface: Surface | None, roles: list[str]) -> Iterator[Points]:
    """A box takes the same coordinates here as in the samples."""
    if not options.at:
        return chain()
    is_box = surface is None or surface.sides is not None
    reading = reading_for(surface, options.at_columns, options.missing, has_values=False, roles=roles * is_box)
    return read_points(options.at, surface, reading._replace(option="--at-columns"), roles * is_box)


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10)
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'manifoldmra[distributed]'.") from None
    except (OSError, ValueError) as fault:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {fault}.") from None
    with client:
        yield
