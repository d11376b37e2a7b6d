"""The command line: its arguments, and how faults and warnings reach the user."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from . import __version__
from .errors import DataWarning, DrawingError, InputError

SURFACE = "a mesh file (OBJ, STL, PLY, OFF, VTK, VTP, VTU, Gmsh, Medit, GLB), `sphere` or `box`"
SPLINE = "the degree of a B-spline, or n,h for the GP spline such as 5,4.5 (default: 3)"
COORDINATES = "columns lon, lat in degrees or x, y, z"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    options = _parser().parse_args(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            import_module(f".commands.{options.module}", __package__).run(options)
            sys.stdout.flush()
        except (InputError, DrawingError, MemoryError) as fault:
            print(f"error: {str(fault) or 'There is not enough memory.'}", file=sys.stderr)
            return 2 if isinstance(fault, InputError) else 1
        except KeyboardInterrupt:
            return 130
        except BrokenPipeError:  # as after `| head`; Python would complain again when it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="manifoldmra",
        description="Turn values at scattered points on a surface into a field, its integral and a picture.",
        epilog="Try `manifoldmra demo`, or `manifoldmra COMMAND --help`.",
    )
    parser.add_argument("--version", action="version", version=f"manifoldmra {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str, example: str) -> Any:
        description, epilog = summary[0].upper() + summary[1:] + ".", f"Example: manifoldmra {name} {example}"
        own = commands.add_parser(name, help=summary, description=description, epilog=epilog, allow_abbrev=False)
        own.set_defaults(module=module)
        return own.add_argument

    add = command("fit", "fit", "fit a field to samples and print its integral", "sphere ocean.csv --plot ocean.png")
    add("surface", metavar="SURFACE", help=f"{SURFACE}, which is the least one round the points")
    add("samples", metavar="SAMPLES", nargs="?", help=f"a CSV file with {COORDINATES}; else the mesh's own point data")
    add("--value", metavar="NAME", action="append", help="a column to fit, repeatable (default: all numeric ones)")
    add("--weight", metavar="NAME", help="a column of weights, the inverse variances up to a factor")
    add("--at", metavar="POINTS", help="a table of points at which to give the values")
    add(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        help="repeatable; .npz is the field, .vtp, .vtu or .ply the surface with values, .nc a grid, "
        ".csv the values at --at (else at the vertices or on a grid)",
    )
    add("--plot", metavar="PNG", help="write a picture; needs no display")
    add("--json", action="store_true", help="print the results as JSON")
    add("--level", type=int, help="how fine the splines are (default: chosen by validation)")
    add("--smoothing", type=float, help="the weight of the penalty; 0 is plain least squares (default: chosen)")
    add("--order", type=int, help="of the derivatives in the penalty, 1 to 4 (default: chosen)")
    add("--tension", type=float, help="the wavenumber below which the penalty is of first order (default: chosen)")
    add("--spline", default="3", help=SPLINE)
    add("--join", default="glue", choices=["glue", "extend", "overlap"], help="how the patches meet (default: glue)")
    add("--continuity", type=int, default=0, help="across the seams, for --join extend: 0, 1 or 2")

    add = command("eval", "evaluate", "give a saved field's values at points", "ocean.npz stations.csv -o values.csv")
    add("field", metavar="FIELD", help="a .npz file from `fit -o`")
    add("points", metavar="POINTS", help=f"a CSV file with {COORDINATES}")
    add("-o", "--output", metavar="FILE", help="a .csv file (default: standard output)")

    add = command("weights", "weights", "give quadrature weights for points", "sphere stations.csv -o weights.csv")
    add("surface", metavar="SURFACE", help=SURFACE)
    add("points", metavar="POINTS", help=f"a CSV file with {COORDINATES}")
    add("-o", "--output", metavar="FILE", help="a .csv file (default: standard output)")
    add("--level", type=int, help="make the rule exact on the splines of this level (default: one that bears gaps)")
    add("--spline", default="3", help=SPLINE)

    add = command("patches", "patches", "tell how a surface is cut into patches", "heart.stl --plot patches.png")
    add("surface", metavar="SURFACE", help="a mesh file, or `sphere`")
    add("--plot", metavar="PNG", help="write a picture; needs no display")

    command("demo", "demo", "fit a known function on a shipped mesh, and write a picture under the current folder", "")
    return parser
