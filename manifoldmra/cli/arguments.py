"""The commands' arguments and their help. This imports nothing heavy, so that --help is quick."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from .. import __version__

Add = Callable[..., Any]

SURFACE = (
    "a mesh file (OBJ, STL, PLY, OFF, VTK, VTP, VTU, Gmsh, Medit, Nastran, Abaqus, openCARP, 3MF, glTF, GIFTI, "
    "FreeSurfer), a file of polygons (GeoJSON or a shapefile), `sphere` or `box`"
)
TABLE = "a table (CSV, text, xlsx, Parquet, npy, npz, netCDF, GeoJSON, or a mesh) with lon, lat in degrees or x, y, z"
SPLINE = "the degree of a B-spline, or n,h for a GP spline such as 5,4.5 (default: 3)"
OUTPUT = (
    "repeatable; .npz is the field, .vtp, .vtu or .ply the surface with values (or the mesh of {0}), "
    ".gii its values alone, .nc or .tif a grid, .csv the values at {0} (else at the vertices or on a grid)"
)
SHOW = (
    "what to add to the picture: any of samples,contours,patches,gradient,grain,std,map; "
    "`shared` for one colour scale; "
    "`coastlines` or `nocoastlines`"
)
PICTURE = "write a picture, which needs no display: .png, .jpg, or .html for a page that turns"


class _Command(argparse.ArgumentParser):
    """Lets options stand between the file names."""

    _is_parsing = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._is_parsing:  # the method below may call this one
            return super().parse_known_args(args, namespace)
        self._is_parsing, args = True, args and _with_signed_values(args)
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._is_parsing = False


def _with_signed_values(words: list[str]) -> list[str]:
    """argparse would take the value in `--region -10/5/...` for an option."""
    joined: list[str] = []
    for word in words:
        is_signed = joined[-1:] in (["--region"], ["--bounds"], ["--above"], ["--boundary"]) and re.match(
            r"-([\d.]|inf)", word, re.IGNORECASE
        )
        joined.append(f"{joined.pop()}={word}" if is_signed else word)
    return joined


def parser() -> argparse.ArgumentParser:
    """Return the parser. Each command sets `module`, whose `run` does the work."""
    whole = argparse.ArgumentParser(
        prog="manifoldmra",
        description="Turn values at scattered points on a surface into a field, its integral and a picture.",
        epilog="Try `manifoldmra demo`, or `manifoldmra COMMAND --help`.",
    )
    whole.add_argument("--version", action="version", version=f"manifoldmra {__version__}")
    commands = whole.add_subparsers(required=True, metavar="COMMAND", parser_class=_Command)

    def command(name: str, module: str, summary: str, example: str) -> argparse.ArgumentParser:
        description, epilog = summary[0].upper() + summary[1:] + ".", f"Example: manifoldmra {name} {example}"
        own = commands.add_parser(name, help=summary, description=description, epilog=epilog, allow_abbrev=False)
        own.set_defaults(module=module)
        return own

    _fit(command("fit", "fit", "fit a field to samples and print its integral", "sphere ocean.csv --plot ocean.png"))

    add = command(
        "eval", "evaluate", "give a saved field's values at points or on a grid", "ocean.npz sites.csv -o out.csv"
    ).add_argument
    add("field", metavar="FIELD", help="a .npz file from `fit -o`")
    add("points", metavar="POINTS", nargs="?", help=f"{TABLE}; or a mesh. Without any, a grid or the field's own mesh")
    add("-o", "--output", metavar="FILE", action="append", help=f"{OUTPUT.format('POINTS')} (default: standard output)")
    _reading(add)
    _grid(add)
    _extras(add)
    add("--json", action="store_true", help="print the answers to --regions and --above as JSON")

    add = command(
        "weights", "weights", "give quadrature weights for points", "sphere sites.csv -o out.csv"
    ).add_argument
    add("surface", metavar="SURFACE", help=SURFACE)
    add("points", metavar="POINTS", help=TABLE)
    add("-o", "--output", metavar="FILE", help="a .csv file (default: standard output)")
    _reading(add)
    add("--level", type=int, help="make the rule exact on the splines of this level (default: one that bears gaps)")
    add("--spline", default="3", help=SPLINE)

    add = command(
        "patches", "patches", "tell a mesh's repairs, topology and patches", "heart.stl --plot p.png"
    ).add_argument
    add("surface", metavar="SURFACE", help="a mesh file, or `sphere`")
    add("--plot", metavar="PNG", help="write a picture, which needs no display")

    add = command(
        "view", "view", "open a saved field in a window, with a slider over its levels", "ocean.npz"
    ).add_argument
    add("field", metavar="FIELD", help="a .npz file from `fit -o`")
    add("--value", metavar="NAME", help="the column to show (default: the first; with --plot, all)")
    _pictures(add)

    command("demo", "demo", "fit a known function on a shipped mesh, and write a picture under the current folder", "")
    return whole


def _fit(own: argparse.ArgumentParser) -> None:
    own.add_argument("surface", metavar="SURFACE", help=f"{SURFACE}, which is the least one round the points")
    own.add_argument(
        "samples",
        metavar="SAMPLES",
        nargs="*",
        help=f"{TABLE}; several, or a pattern such as 'day*.csv'. Without any, the mesh's own arrays",
    )

    group = own.add_argument_group("samples")
    group.add_argument(
        "--value", metavar="NAME", action="append", help="a column to fit, repeatable (default: all numeric ones)"
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--weight", metavar="NAME", help="a column of weights, the inverse variances up to a factor")
    add("--sigma", metavar="NAME", help="a column of standard deviations, up to a factor")
    _reading(group.add_argument)
    group.add_argument("--mask", metavar="NAME", help="use only the part of the mesh where this array is not zero")
    group.add_argument("--robust", action="store_true", help="leave out gross outliers, and list them")
    group.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster whose workers read and sum the files")

    add = own.add_argument_group("kinds of values").add_argument
    add("--bounds", metavar="LOW,HIGH", help="keep the field within these everywhere; inf is no bound")
    add("--period", metavar="P", type=float, help="the values lie on a circle of this length, as phases do")
    add("--vector", metavar="NAMES", help="the columns of one tangent vector: EAST,NORTH or X,Y,Z")
    add(
        "--covariate",
        metavar="NAME",
        action="append",
        help="a column or mesh array with a linear effect, or of classes; "
        "or NAME=FILE for a raster or a saved field; repeatable",
    )
    add("--group", metavar="NAME", help="a column of labels; rows with one label share an unknown offset")
    add("--boundary", metavar="V", type=float, help="the field has this value on the edge of the surface")
    add("--by", metavar="NAME", help="fit one field for each value of this column, such as a date")

    add = own.add_argument_group("results").add_argument
    add("-o", "--output", metavar="FILE", action="append", help=OUTPUT.format("--at"))
    add("--at", metavar="POINTS", help="a table of points, or a mesh, at which to give the values")
    add("--at-columns", metavar="NAMES", help="as --columns, for that table")
    _grid(add)
    _extras(add)
    _pictures(add)
    add("--normal", action="store_true", help="also integrate times the outward normal: of a pressure, minus the force")
    add("--json", action="store_true", help="print the results as JSON")

    add = own.add_argument_group("method (the first seven are chosen from the samples)").add_argument
    add("--level", type=int, help="how fine the splines are")
    add("--smoothing", type=float, help="the weight of the penalty; 0 is plain least squares")
    add("--order", type=int, help="of the derivatives in the penalty, 1 to 4")
    add("--tension", type=float, help="the wavenumber below which the penalty is of first order")
    add("--ambient", default="auto", choices=["auto", "yes", "no"], help="whether the field is smooth in space")
    add("--metric", default="auto", help="how lengths are measured: auto, no (as they are), or as a summary prints it")
    add(
        "--adaptive",
        default="auto",
        help="whether cells, smoothing and noise vary from place to place: auto, yes, no, or as in a saved FIELD.npz",
    )
    add(
        "--settings",
        metavar="FIELD.npz",
        help="take those seven from a saved field, with its mixture, and do not search",
    )
    add("--spline", default="3", help=SPLINE)
    add("--join", default="glue", choices=["glue", "extend", "overlap"], help="how the patches meet (default: glue)")
    add("--continuity", type=int, default=0, help="across the seams, for --join extend: 0, 1 or 2")


def _grid(add: Add) -> None:
    add("--region", metavar="W/E/S/N", help="the ends of the grid; on a box, those of each side in turn")
    add("--spacing", metavar="D", help="between the grid's nodes, on the sphere in degrees; or DX/DY")
    add("--crs", metavar="CODE", help="the coordinates' system, such as EPSG:32633, for .nc and .tif (degrees: WGS 84)")


def _reading(add: Add) -> None:
    add("--columns", metavar="NAMES", help="names for all the table's columns, such as lat,lon,height,gravity")
    add("--missing", metavar="CODE", action="append", help="what stands for no value, such as -999; repeatable")


def _pictures(add: Add) -> None:
    add("--plot", metavar="PNG", help=PICTURE)
    add("--show", metavar="WHAT", help=SHOW)


def _extras(add: Add) -> None:
    add("--std", action="store_true", help="add standard errors, and where samples are near enough to say anything")
    add("--gradient", action="store_true", help="add the gradient's components; of a vector, its divergence and curl")
    add(
        "--regions",
        metavar="FILE_OR_ARRAY",
        help="print the mean and the integral of each region, with their errors: of a file of polygons, of a mesh's "
        "array of labels, or of a GIFTI or FreeSurfer file of labels",
    )
    add("--above", metavar="LEVEL", type=float, help="add the chance of lying above a level, and print that area")
    add("--noise", action="store_true", help="give the columns of --std and --above for a new sample")
    add("--draws", metavar="N", type=int, help="add so many fields that are each as likely as the truth")
    add("--seed", type=int, help="makes the draws repeatable")
