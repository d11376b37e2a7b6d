"""`manifoldmra fit`."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..arrays import Array
from ..errors import InputError
from ..field import Field
from ..fitting import fit
from ..io.tables import Table
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from ..viz.stage import IMAGES
from .inputs import Points, box_round, check_outputs, named_spline, named_surface, points_of
from .outputs import ENDINGS, write_output, write_values_at

SETTINGS = ("level", "smoothing", "order", "tension")


class Measured(NamedTuple):
    """The samples, from a table or from the mesh itself."""

    points: Array
    values: dict[str, Array]
    weights: Array | None
    source: Points | None


def run(options: Namespace) -> None:
    """Fit, write the files, and print the results."""
    outputs, inputs = options.output or [], [options.surface, options.samples, options.at]
    check_outputs(outputs, ENDINGS, inputs)
    check_outputs([options.plot] if options.plot else [], IMAGES, inputs)
    endings = {Path(output).suffix.lower() for output in outputs}
    prints_values = options.at is not None and ".csv" not in endings
    if prints_values and options.json:
        raise InputError("With --json, the values at --at need a file: add -o values.csv.")

    spline, surface = named_spline(options.spline), named_surface(options.surface)
    if isinstance(surface, Mesh) and ".nc" in endings:
        raise InputError("A .nc file holds a grid, which a mesh does not have. Write .vtp, .vtu, .ply or .csv.")
    measured = _from_table(options, surface) if options.samples else _from_mesh(options, surface)
    tables = [measured.source] if measured.source else []
    at = points_of(Table(options.at, as_text=True), surface or box_round(tables)) if options.at else None
    surface = surface or box_round(tables + ([at] if at else []))

    values = pd.DataFrame(measured.values)
    settings = {name: getattr(options, name) for name in (*SETTINGS, "join", "continuity")}
    print(f"Fitting {', '.join(values.columns[:6])} from {len(values)} rows on {surface} ...", file=sys.stderr)
    given = values if len(values.columns) > 1 else values.iloc[:, 0]
    field = fit(surface, measured.points, given, weights=measured.weights, spline=spline, **settings)

    for output in outputs:
        write_output(output, field, at, list(tables[0].columns) if tables else [])
    results = _results(field)
    print(
        json.dumps(results, indent=2) if options.json else _in_words(results, surface),
        file=sys.stderr if prints_values else sys.stdout,
    )
    if prints_values and at is not None:
        write_values_at(None, field, at)
    if options.plot:  # last, so that a system that cannot draw still gives everything else
        field.plot(screenshot=options.plot)


def _from_table(options: Namespace, surface: Surface | None) -> Measured:
    table = Table(options.samples)
    names = [table.named(name) for name in options.value or []]
    weight = table.named(options.weight) if options.weight else None
    points = points_of(table, surface, names)
    others = [name for name in table.names if name != weight and name not in points.columns.values()]
    names = names or list(filter(table.is_numeric, others))
    if not names:
        detail = f" The columns {', '.join(others)} hold text or nothing." if others else ""
        raise InputError(f"{table.path} has no numeric column to fit beside the coordinates.{detail}")
    values = {name: table.numbers(name) for name in names}
    return Measured(points.array, values, table.numbers(weight) if weight else None, points)


def _from_mesh(options: Namespace, surface: Surface | None) -> Measured:
    if not isinstance(surface, Mesh):
        raise InputError(f"Name a table of samples after `{options.surface}`.")
    arrays = {name: data for name, data in surface.point_data.items() if data.dtype.kind in "iuf"}
    scalars = [name for name, data in arrays.items() if data.size == len(data) and name != options.weight]
    names = options.value or scalars
    for name in [*names, *([options.weight] if options.weight else [])] or [None]:
        if name not in arrays:
            wanted = f"no point array {name!r}" if name else "no single values at its vertices"
            raise InputError(
                f"{options.surface} has {wanted}; it has {', '.join(arrays) or 'none'}. Name a table of samples."
            )
    values: dict[str, Array] = {}
    for name in names:
        columns = arrays[name].reshape(len(surface.vertices), -1).T
        values |= {name if len(columns) == 1 else f"{name}_{k}": column for k, column in enumerate(columns)}
    return Measured(surface.vertices, values, arrays[options.weight].ravel() if options.weight else None, None)


def _results(field: Field) -> dict[str, Any]:
    area, report, fields = field.space.surface.area, field.report, {}
    facts = {"integral": field.integrate().tolist(), "mean": (field.integrate() / area).tolist()}
    facts |= {name: report[name] for name in ("validation_error", "residuals", "missing")}
    facts |= {name: field.settings[name] for name in SETTINGS}
    for column, name in enumerate(field.names):
        fields[name] = {key: fact[column] if isinstance(fact, list) else fact for key, fact in facts.items()}
    return {"area": area, "fields": fields} | {name: report[name] for name in ("samples", "dropped", "distance")}


def _in_words(results: dict[str, Any], surface: Surface) -> str:
    of = " (the unit sphere)" if isinstance(surface, Sphere) else ""
    lines = [f"{results['samples']} samples on an area of {results['area']:.7g}{of}"]
    for name, facts in results["fields"].items():
        lines += [name, f"  integral          {facts['integral']:.8g}", f"  mean              {facts['mean']:.8g}"]
        if facts["validation_error"] is not None:
            lines.append(f"  validation error  {facts['validation_error']:.3g} (RMS, at samples left out in turn)")
        lines.append("  settings          " + " ".join(f"--{key} {facts[key]:.6g}" for key in SETTINGS))
    return "\n".join(lines)
