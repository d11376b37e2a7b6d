"""`manifoldmra eval`."""

from argparse import Namespace

from ..field import load_field
from ..io.tables import Table
from .inputs import check_outputs, points_of
from .outputs import write_values_at


def run(options: Namespace) -> None:
    """Write a saved field's values at the points of a table."""
    check_outputs([options.output] if options.output else [], [".csv"], [options.field, options.points])
    field = load_field(options.field)
    write_values_at(options.output, field, points_of(Table(options.points, as_text=True), field.space.surface))
