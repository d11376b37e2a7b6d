"""`manifoldmra eval`."""

from argparse import Namespace

from ..errors import InputError
from ..field.field import load_field
from .inputs import check_outputs
from .outputs import SURFACES, Results, holds_values_at, require_distinct
from .points import read_points, reading_for


def run(options: Namespace) -> None:
    """Write a saved field's values at the points of a table, or on a mesh."""
    check_outputs([options.output] if options.output else [], [".csv", *SURFACES], [options.field, options.points])
    if options.output and not holds_values_at(options.output, options.points):
        raise InputError(f"{options.output} needs a mesh to write on, but {options.points} is a table. Write .csv.")
    field = load_field(options.field)
    require_distinct(field.names, options.std, options.gradient)
    reading = reading_for(field.space.surface, options.columns, options.missing, has_values=False)
    points = read_points(options.points, field.space.surface, reading)
    results = Results(field, options.std, options.gradient)
    if options.output:
        results.write(options.output, points, ())
    else:
        results.write_table(None, points)
