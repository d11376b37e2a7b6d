"""`manifoldmra weights`."""

import sys
from argparse import Namespace

import numpy as np

from ..errors import InputError
from ..io.results import write_csv
from ..io.tables import Table
from ..quadrature import quadrature_weights
from ..spaces.space import Space
from ..splines.bspline import CUBIC
from .inputs import box_round, check_outputs, named_spline, named_surface, points_of
from .outputs import beside


def run(options: Namespace) -> None:
    """Write a table of points again, with a quadrature weight for each."""
    check_outputs([options.output] if options.output else [], [".csv"], [options.surface, options.points])
    spline, surface = named_spline(options.spline), named_surface(options.surface)
    if options.level is None and spline != CUBIC:
        raise InputError("--spline names the space on which the rule is exact, so it needs --level too.")
    points = points_of(Table(options.points, as_text=True), surface, has_values=False)
    surface = surface or box_round([points])
    weights = quadrature_weights(
        surface if options.level is None else Space(surface, options.level, spline), points.array
    )
    write_csv(options.output or sys.stdout, beside(points.passed_on(), {"weight": weights}))
    print(
        f"{len(weights)} weights sum to {weights.sum():.7g}; their absolute values to "
        f"{np.abs(weights).sum() / surface.area:.4g} times that.",
        file=sys.stderr,
    )
