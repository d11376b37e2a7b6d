"""`manifoldmra weights`."""

import sys
from argparse import Namespace

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from ..field.geographic import km2_a_square_degree
from ..field.writing import beside
from ..io.results import write_csv
from ..samples.points import Extent, Points, read_points, reading_for
from ..sampling.quadrature import quadrature_weights
from ..spaces.space import Space
from ..splines.bspline import CUBIC
from ..surfaces.box import is_in_degrees
from .inputs import check_outputs, named_spline, named_surface
from .streams import say


def run(options: Namespace) -> None:
    """Write a table of points again, with a quadrature weight for each."""
    check_outputs([options.output] if options.output else [], [".csv"], [options.surface, options.points])
    spline, surface = named_spline(options.spline), named_surface(options.surface)
    if options.level is None and spline != CUBIC:
        raise InputError("--spline names the space on which the rule is exact, so it needs --level too.")
    parts = list(read_points(options.points, surface, reading_for(surface, options.columns, options.missing, False)))
    surface = surface or Extent.of(parts).box()
    exact_on = surface if options.level is None else Space(surface, options.level, spline)
    weights = quadrature_weights(exact_on, np.concatenate([part.array for part in parts]))
    shares = np.split(weights, np.cumsum([len(part.array) for part in parts])[:-1])
    in_degrees = is_in_degrees(surface, list(parts[0].columns))

    def table(part: Points, own: Array) -> dict[str, Array]:
        on_earth = {"weight_km2": own * km2_a_square_degree(part.array)} if in_degrees else {}
        return beside(part.passed_on(), {"weight": own} | on_earth)

    write_csv(options.output or sys.stdout, map(table, parts, shares))
    ratio = np.abs(weights).sum() / surface.area
    say(f"{len(weights)} weights sum to {weights.sum():.7g}; their sizes to {ratio:.4g} times that.")
    if in_degrees:
        say("`weight` is in square degrees. For a mean or an integral by true area, use `weight_km2`.")
