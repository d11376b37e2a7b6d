"""`manifoldmra eval`."""

import json
import sys
from argparse import Namespace

from ..errors import InputError
from ..field.loading import load_field
from ..field.quantities import Quantities
from ..field.summary import answers
from ..field.writing import ENDINGS, Results, holds_values_at
from ..samples.points import read_points, reading_for
from .inputs import check_outputs, named_extras, named_grid
from .summary import answers_in_words


def run(options: Namespace) -> None:
    """Write a saved field's values at the points of a table, on a mesh, or on a grid; and answer any questions."""
    outputs = options.output or []
    check_outputs(outputs, ENDINGS, [options.field, options.points, options.regions])
    at_points = [holds_values_at(output, options.points) for output in outputs]
    if options.points and outputs and not any(at_points):
        raise InputError(
            f"{outputs[0]} cannot hold values at {options.points}: it needs a mesh to write on, or is a grid. "
            "Write .csv, or leave POINTS out."
        )
    is_asked = options.regions is not None or options.above is not None
    names_places = bool(options.points or options.region or options.spacing)
    prints_values = not outputs and (names_places or not is_asked)
    if options.json and not is_asked:
        raise InputError("--json prints the answers to --regions and --above, so it needs one of them.")
    if options.json and prints_values:
        raise InputError("With --json, the values need a file: add -o values.csv.")
    if not outputs and not prints_values and (options.std or options.gradient):
        raise InputError("--std and --gradient add columns, but no output holds any. Add POINTS, or -o FILE.")
    if prints_values:
        at_points = [options.points is not None]

    grid, extras = named_grid(options, is_used=not all(at_points)), named_extras(options, prints_values)
    field = load_field(options.field)
    surface, results = field.space.surface, Results(Quantities(field, extras), grid)
    grid.check(surface, field.coordinates.roles, outputs, options.points)
    extras.require_distinct(results.quantities.names)
    reading = reading_for(surface, options.columns, options.missing, has_values=False)
    answered = answers(field, options.regions, options.above)
    for output, is_at_points in zip([None] if prints_values else outputs, at_points, strict=True):
        results.write(output, read_points(options.points, surface, reading) if is_at_points else None)
    if is_asked:
        text = json.dumps({"fields": answered}, indent=2) if options.json else answers_in_words(answered)
        print(text, file=sys.stderr if prints_values else sys.stdout)
