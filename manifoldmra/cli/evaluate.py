"""`manifoldmra eval`."""

from argparse import Namespace

from ..errors import InputError
from ..field.loading import load_field
from .inputs import check_outputs
from .outputs import ENDINGS, Grid, Results, holds_values_at
from .points import read_points, reading_for
from .quantities import Quantities, require_distinct


def run(options: Namespace) -> None:
    """Write a saved field's values at the points of a table, on a mesh, or on a grid."""
    outputs = options.output or []
    check_outputs(outputs, ENDINGS, [options.field, options.points])
    at_points = [holds_values_at(output, options.points) for output in outputs] or [options.points is not None]
    if options.points and not any(at_points):
        raise InputError(
            f"{outputs[0]} cannot hold values at {options.points}: it needs a mesh to write on, or is a grid. "
            "Write .csv, or leave POINTS out."
        )
    grid, field = Grid.of(options, is_used=not all(at_points)), load_field(options.field)
    surface, results = field.space.surface, Results(Quantities(field, options.std, options.gradient), grid)
    grid.check(surface, field.coordinates.roles, outputs, options.points)
    require_distinct(results.quantities.names, options.std, options.gradient)
    reading = reading_for(surface, options.columns, options.missing, has_values=False)
    for output, is_at_points in zip(outputs or [None], at_points, strict=True):
        results.write(output, read_points(options.points, surface, reading) if is_at_points else None)
