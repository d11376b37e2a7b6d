"""The saved field: one versioned `.npz` file of plain arrays. docs/formats.md describes it."""

import json
import zipfile
import zlib
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..spaces.space import Space
from ..splines.bspline import BSpline
from ..splines.gp import GP
from ..surfaces.box import Box
from ..surfaces.mesh import Mesh
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .files import AnyPath, readable, replacing

FORMAT, VERSION = "manifoldmra field", 1
SURFACES: dict[str, Any] = {"Box": Box, "Mesh": Mesh, "Sphere": Sphere}
SPLINES: dict[str, Any] = {"BSpline": BSpline, "GP": GP}
DAMAGE = (ValueError, KeyError, TypeError, IndexError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error)


class SavedField(NamedTuple):
    """The arguments of a `Field`."""

    space: Space
    coefficients: Array
    settings: dict[str, Any]
    report: dict[str, Any]
    names: list[str]


def write_field(path: AnyPath, field: SavedField) -> None:
    """Write a field under exactly the name given."""
    space = field.space
    header = {
        "format": FORMAT,
        "version": VERSION,
        "surface": next(name for name, kind in SURFACES.items() if isinstance(space.surface, kind)),
        "space": {"level": space.level, "spline": space.spline.description(), "join": space.join},
        "settings": field.settings | ({"spline": None} if "spline" in field.settings else {}),
        "report": field.report,
        "names": field.names,
    }
    arrays: dict[str, Any] = {f"surface.{name}": array for name, array in space.surface.state().items()}
    with replacing(path) as temporary, open(temporary, "wb") as file:
        np.savez_compressed(
            file, header=np.array(json.dumps(header, default=_to_json)), coefficients=field.coefficients, **arrays
        )


def read_field(path: AnyPath, surface: Surface | None) -> SavedField:
    """Read a field, or say why the file is not one."""
    if not zipfile.is_zipfile(readable(path)):
        raise InputError(f"{path} is not a saved field, or is cut short: it is no .npz archive.")
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]), object_hook=_from_json) if "header" in archive else {}
            if not isinstance(header, dict) or header.get("format") != FORMAT:
                raise InputError(f"{path} is not a saved field: it has no header that says so.")
            if header["version"] != VERSION:
                raise InputError(
                    f"{path} is a field of format version {header['version']}, and this manifoldmra reads "
                    f"version {VERSION}. Upgrade manifoldmra."
                )
            field = _unpacked(header, dict(archive))
    except InputError:
        raise
    except DAMAGE as fault:
        raise InputError(f"The saved field {path} is damaged: {fault}.") from None
    if surface is not None and not _same_surface(surface, field.space.surface):
        raise InputError(f"The field in {path} lives on {field.space.surface}, which differs from the given {surface}.")
    return field


def _to_json(value: Any) -> Any:
    return {"real": value.real, "imag": value.imag} if isinstance(value, complex) else np.asarray(value).tolist()


def _from_json(entries: dict[str, Any]) -> Any:
    return complex(**entries) if entries.keys() == {"real", "imag"} else entries


def _unpacked(header: dict[str, Any], arrays: dict[str, Array]) -> SavedField:
    state = {name.removeprefix("surface."): array for name, array in arrays.items() if name.startswith("surface.")}
    parameters = dict(header["space"]["spline"])
    spline = SPLINES[parameters.pop("family")](**parameters)
    space = Space(SURFACES[header["surface"]].from_state(state), **header["space"] | {"spline": spline})
    coefficients, settings = arrays["coefficients"], dict(header["settings"])
    if len(coefficients) != space.dimension or len(header["names"]) != coefficients[0].size:
        raise ValueError(f"its coefficients have the shape {coefficients.shape}, for {space.dimension} unknowns")
    if "spline" in settings:
        settings["spline"] = spline
    return SavedField(space, coefficients, settings, header["report"], header["names"])


def _same_surface(given: Surface, saved: Surface) -> bool:
    if isinstance(given, Mesh) and isinstance(saved, Mesh):
        return np.array_equal(given.vertices, saved.vertices) and np.array_equal(given.faces, saved.faces)
    return type(given) is type(saved) and all(np.array_equal(a, given.state()[k]) for k, a in saved.state().items())
