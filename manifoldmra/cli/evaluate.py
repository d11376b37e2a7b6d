"""`manifoldmra eval`."""

from argparse import Namespace

from ..field.field import load_field
from .inputs import check_outputs
from .outputs import Results, require_distinct
from .points import read_points, reading_for


def run(options: Namespace) -> None:
    """Write a saved field's values at the points of a table."""
    check_outputs([options.output] if options.output else [], [".csv"], [options.field, options.points])
    field = load_field(options.field)
    require_distinct(field.names, options.std, options.gradient)
    reading = reading_for(field.space.surface, options.columns, options.missing, has_values=False)
    points = read_points(options.points, field.space.surface, reading)
    Results(field, options.std, options.gradient).write_table(options.output, points)
