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

import numpy as np

from ..basics.arrays import finite_rows
from ..basics.coordinates import Coordinates
from ..errors import InputError, warn
from ..field.field import Field
from ..field.geographic import coordinate_names, set_coordinates
from ..field.grids import checked_bounds, grid_points
from ..field.loading import load_field
from ..fitting.fit import fit_source
from ..fitting.series import fit_series
from ..io.meshes.overlays import read_overlay
from ..samples.screening import screened
from ..samples.sources import Source
from ..spaces.multiresolution import Multiresolution
from ..splines.spline import Spline
from ..surfaces.mesh import Mesh
from ..surfaces.normals import outward_signs
from ..surfaces.surface import Surface
from ..viz.stage import PICTURES
from .inputs import SWITCH, check_outputs, named_adaptation, named_metric, named_spline, named_surface, plot_options
from .kinds import as_vectors, beside_values, kind_options, vector_names
from .masks import masked
from .mesh_arrays import vectors_among, with_integrals_kept
from .outputs import ENDINGS, Grid, Results, holds_values_at
from .points import Points, read_points, reading_for
from .quantities import Quantities, covariates_in, require_distinct
from .samples import FileSamples, box_for, from_files, from_mesh, lie_on_faces, paths_of, source_of_files
from .summary import in_words, summary


def run(options: Namespace) -> None:
    """Fit, write the files, and print the results."""
    paths, outputs = paths_of(options.samples), options.output or []
    inputs = [options.surface, options.at, *map(str, paths)]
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
    grid = Grid.of(options, is_used=bool(own or options.plot))
    field, roles = _fitted(options, paths, surface, spline, grid)
    surface, quantities = field.space.surface, Quantities(field, options.std, options.gradient)
    results, facts = Results(quantities, grid), summary(quantities, options.std, options.normal, roles)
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
        _plot(field, options.plot, shown, grid)


def _fitted(
    options: Namespace, paths: list[Path], surface: Surface | None, spline: Spline, grid: Grid
) -> tuple[Field, list[str]]:
    """Return the field, and the roles of the samples' coordinates. Faults of the options are found before the work."""
    (given, earlier), kinds = _method(options), kind_options(options)
    surface, files, source, vectors = _samples(options, paths, surface)
    require_distinct([*(names := source.names), *filter(None, [options.by])], options.std, options.gradient)
    roles = list(files[0].coordinates) if files else []
    stated = files[0].stated if files else Coordinates()
    stated = replace(stated, crs=grid.crs or stated.crs)
    surface = surface or box_for(files, _points_at(options, None, roles), stated)
    grid.check(surface, roles, options.output or [], options.at)
    kinds.check(family := Multiresolution(surface, spline, options.join, options.continuity))
    if options.normal:
        outward_signs(surface)
    kinds, by = beside_values(options, files, surface)
    for points in _points_at(options, surface, roles):
        covariates_in(points.table, list(kinds.covariates) if isinstance(kinds.covariates, dict) else [])

    with _cluster(options.scheduler):
        source = screened(surface, source)
        source = as_vectors(source, surface) if kinds.tangent else source
        rest = kinds, given, options.robust, sys.stderr.isatty()
        field = fit_source(family, source, *rest) if by is None else fit_series(family, source, by, *rest, earlier)
        faces = [file.faces for file in files if file.faces]
        if faces and type(field) is Field and not (options.robust or options.by or options.group):
            field = with_integrals_kept(field, faces, source.whole().values)
    facts = {"vector": names * kinds.tangent, "arrays": vectors}
    field._report |= {name: fact for name, fact in facts.items() if fact}
    set_coordinates(field, stated)
    return field, roles


def _method(options: Namespace) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """Return the settings and, if they are those of a saved series, what tells its labels."""
    if options.mask and options.ambient == "yes":
        raise InputError("A field that is smooth in space would reach across the mask. Leave --ambient out.")
    given = {name: getattr(options, name) for name in ("level", "smoothing", "order", "tension")}
    given |= {"ambient": SWITCH[options.ambient], "metric": named_metric(options.metric)}
    given["adaptive"] = named_adaptation(options.adaptive)
    if options.settings is None:
        return given, None
    if stated := [name for name, entry in given.items() if entry is not None]:
        raise InputError(f"--settings gives the {stated[0]} too, so it does not go with --{stated[0]}.")
    saved = load_field(options.settings)
    if "level" not in saved.settings:
        raise InputError(f"{options.settings} holds a field that `fit` did not make, so it has no settings.")
    return {name: saved.settings.get(name) for name in (*given, "mixture")}, saved._report.get("by")


def _samples(
    options: Namespace, paths: list[Path], surface: Surface | None
) -> tuple[Surface | None, list[FileSamples], Source, dict[str, list[str]]]:
    """Return the surface less its mask, any files, the samples, and the columns of those that were one array."""
    wanted, overlay = vector_names(options) or options.value or [], None
    if isinstance(surface, Mesh) and len(paths) == 1:
        overlay = read_overlay(paths[0], len(surface.vertices), wanted or None)
    elif (
        isinstance(surface, Mesh) and not paths and lie_on_faces(options, wanted, surface.point_data, surface.cell_data)
    ):
        paths = [Path(options.surface)]  # read again, for its polygons
    surface = masked(surface, options.mask, overlay) if options.mask else surface
    if paths and not overlay:
        files = from_files(options, wanted, paths, surface)
        return surface, files, source_of_files(files, bool(options.scheduler)), files[0].vectors
    source = from_mesh(options, wanted, surface, overlay)
    return surface, [], source, vectors_among(source.names, overlay or getattr(surface, "point_data", {}))


def _plot(field: Field, path: str, shown: dict[str, bool], grid: Grid) -> None:
    from ..viz.pictures import draw

    world_map, surface = shown.pop("world_map", False), field.space.surface
    subject = field._subject(None, **shown)
    if grid.region and field.space.axes < 3:
        bounds = checked_bounds(surface, grid.region, None, roles := coordinate_names(field))
        points = grid_points(surface, [np.linspace(low, high, 100) for low, high in bounds], roles)
        points = points[finite_rows(points)] * getattr(surface, "radius", 1)
        if len(points) > 3:
            subject = subject._replace(region=points)
        else:
            warn(f"--region lies outside {surface}, so the picture shows all of that.")
    draw(subject, path, None, world_map)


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
