"""The options of `manifoldmra fit` that say what kind the values are."""

import os
import re
from argparse import Namespace

from ..basics.columns import XYZ
from ..errors import InputError
from ..fitting.kinds.by_options import KindOptions
from ..fitting.kinds.tangent import takes_pairs
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface


def vector_names(options: Namespace) -> list[str]:
    """Return the columns that --vector names."""
    if options.vector is None:
        return []
    if options.value:
        raise InputError("--vector names the columns to fit, so it does not go with --value. Fit each on its own.")
    names = [name.strip() for name in options.vector.split(",")]
    if len(set(names)) < len(names) or len(names) > 3 or not all(names):
        raise InputError(f"--vector takes different columns, as EAST,NORTH or X,Y,Z, not {options.vector!r}.")
    return names


def kind_options(options: Namespace) -> KindOptions:
    """Return them with names in place of the covariates and the groups, which is enough for a check."""
    try:
        bounds = options.bounds and [float(end) if end.strip() else None for end in options.bounds.split(",")]
    except ValueError:
        bounds = []
    if options.bounds is not None and len(bounds) != 2:
        raise InputError(f"--bounds takes LOW,HIGH, with inf for no bound, not {options.bounds!r}.")
    if options.normal and (options.period or options.vector):
        raise InputError("--normal gives the force from a pressure, so it does not go with --period or --vector.")
    if options.above is not None and (options.period or options.vector):
        raise InputError("Vectors and values on a circle have no order, so --above does not go with them.")
    return KindOptions(
        bounds, options.period, options.vector is not None, options.covariate, options.group, options.boundary
    )


def covariate_names(options: Namespace) -> tuple[list[str], dict[str, str]]:
    """Return the columns that --covariate names, and the file for each NAME=FILE. A column's name may hold = too."""
    columns, files = [], {}
    for text in dict.fromkeys(options.covariate or []):
        name, _, path = text.partition("=")
        if not name or not (os.path.isfile(path) or re.search(r"\.[a-z]\w*(:[^/\\]+)?$", path, re.IGNORECASE)):
            columns.append(text)
        elif name in files or name in options.covariate:
            raise InputError(f"--covariate gives {name!r} twice. Each covariate needs a name of its own.")
        else:
            files[name] = path
    return columns, files


def require_components(count: int, surface: Surface) -> None:
    """Refuse a --vector with the wrong number of them."""
    size = surface.coordinate_count
    if count != size and not (count == 2 and takes_pairs(surface)):
        allowed = "EAST,NORTH or X,Y,Z" if isinstance(surface, Sphere) else ",".join(XYZ[:size]).upper()
        raise InputError(f"On {surface}, --vector takes {allowed}, but the values have {count} components.")
