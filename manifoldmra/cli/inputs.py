"""The surfaces, splines and files that the commands name."""

import json
import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..field.loading import load_field
from ..field.quantities import Extras
from ..field.writing import Grid, require_ending
from ..io.files import writable
from ..io.meshes.load import load
from ..splines.bspline import BSpline
from ..splines.gp import GP
from ..splines.spline import Spline
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from ..viz.stage import Switches

SWITCH = {"auto": None, "yes": True, "no": False}
SHOWN = (*(name for name, is_on in Switches()._asdict().items() if not is_on), "nocoastlines", "map")


def named_surface(name: str) -> Surface | None:
    """Return the surface; None for a box, which depends on the points."""
    if name.lower() == "box":
        return None
    if name.lower() == "sphere":
        return Sphere()
    if not Path(name).suffix and not os.path.exists(name) and not os.path.dirname(name):
        raise InputError(f"The surface must be a mesh file, `sphere` or `box`, not {name!r}.")
    return load(name)


def named_spline(name: str) -> Spline:
    """Return the B-spline for a degree such as `3`, or the GP spline for `n,h`."""
    try:
        n, *rest = name.split(",", 1)
        degree, h = int(n), [float(each) for each in rest]
    except ValueError:
        raise InputError(f"--spline takes a degree such as 3, or n,h such as 5,4.5, not {name!r}.") from None
    return GP(degree, *h) if h else BSpline(degree)


def named_metric(text: str) -> Any:
    """Return the `metric` of `fit` for `auto`, `no`, or what a summary printed."""
    try:
        return {"auto": None, "no": False}[text] if text.isalpha() else json.loads(text)
    except (KeyError, ValueError):
        raise InputError(f"--metric takes auto, no, or what the summary of a fit printed, not {text!r}.") from None


def named_adaptation(text: str) -> Any:
    """Return the `adaptive` of `fit` for `auto`, `yes`, `no`, or a saved field."""
    if text in SWITCH:
        return SWITCH[text]
    if not text.lower().endswith(".npz"):
        raise InputError(f"--adaptive takes auto, yes, no, or a saved field to adapt like, not {text!r}.")
    return load_field(text).settings.get("adaptive", False)


def named_numbers(option: str, text: str | None) -> list[float] | None:
    """Return those of --region or --spacing."""
    try:
        return None if text is None else [float(number) for number in text.replace(",", "/").split("/")]
    except ValueError:
        raise InputError(f"{option} takes numbers with / between them, not {text!r}.") from None


def named_grid(options: Namespace, is_used: bool) -> Grid:
    """Return what --region, --spacing and --crs ask for, unless it would do nothing."""
    grid = Grid.of(named_numbers("--region", options.region), named_numbers("--spacing", options.spacing), options.crs)
    if grid.is_chosen and not is_used:
        raise InputError("--region and --spacing set a grid, but no output holds one. Add -o FILE.nc.")
    return grid


def named_extras(options: Namespace, prints_values: bool) -> Extras:
    """Return what to give beside the values, unless it would do nothing."""
    extras = Extras(options.std, options.gradient, options.above, options.noise, options.draws, options.seed)
    extras.check(prints_values or any(Path(output).suffix.lower() != ".npz" for output in options.output or []))
    return extras


def plot_options(names: str | None, surface: Surface | None, path: str | None) -> dict[str, Any]:
    """Return the arguments of `Field.plot` that --show stands for."""
    given = [name.strip() for name in names.split(",")] if names else []
    if unknown := [name for name in given if name not in SHOWN]:
        raise InputError(f"--show takes any of {','.join(SHOWN)}, not {unknown[0]!r}.")
    if "map" in given and (not isinstance(surface, Sphere) or str(path).lower().endswith(".html")):
        raise InputError("--show map draws a sphere, as .png or .jpg.")
    shown = {"world_map" if name == "map" else name: True for name in given}
    if shown.pop("nocoastlines", False):
        shown["coastlines"] = False
    return shown


def check_outputs(outputs: Sequence[str], endings: Sequence[str], inputs: Sequence[str | None]) -> None:
    """Refuse, before any work, a file that could not be written or that is also read."""
    read = [Path(name) for name in inputs if name and os.path.exists(name)]
    for output in outputs:
        require_ending(output, endings)
        if writable(output).exists() and any(path.samefile(output) for path in read):
            raise InputError(f"{output} is also an input. Give the output another name.")
