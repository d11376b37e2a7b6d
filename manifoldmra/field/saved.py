"""The saved field: one versioned `.npz` file of plain arrays. docs/formats.md describes it."""

import json
import zipfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, real_columns, shaped_like
from ..basics.coordinates import Coordinates
from ..errors import InputError
from ..io.archives import DAMAGE, read_npz
from ..io.files import AnyPath, readable, replacing
from ..model.mixture import Mixture
from ..spaces.adaptation import Adaptation
from ..spaces.levels import tensor_size
from ..spaces.space import Space
from ..spaces.wavelets.transform import Transform
from ..splines.bspline import BSpline
from ..splines.gp import GP
from ..surfaces.box import Box
from ..surfaces.cover import Cover
from ..surfaces.masked import MaskedMesh
from ..surfaces.mesh import Mesh
from ..surfaces.parametric import Parametric
from ..surfaces.polygon import PolygonSurface
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from ..surfaces.torus import Torus
from .geographic import coordinates_in_report
from .gridded_uncertainty import GriddedUncertainty, added_since_format_1
from .saved_posteriors import Reader, Writer
from .series import Series
from .stored import halved_cells, prefixed, tree_from, under
from .uncertainty import PosteriorUncertainty, Uncertainty

FORMAT, VERSION = "manifoldmra field", 3
SURFACES: dict[str, Any] = {
    kind.__name__: kind for kind in (Box, MaskedMesh, PolygonSurface, Mesh, Parametric, Sphere, Torus)
}
SPLINES: dict[str, Any] = {"BSpline": BSpline, "GP": GP}
ERRORS_OF_EFFECTS = "covariance", "smoothed"  # which format 2 has among the arrays of its kind


class SavedField(NamedTuple):
    """The arguments of a `Field`."""

    space: Space
    coefficients: Array
    names: list[str]
    settings: dict[str, Any]
    report: dict[str, Any]
    uncertainty: Uncertainty | None
    kind: str
    state: dict[str, Array]  # what that kind adds
    coordinates: Coordinates = Coordinates()
    series: Series | None = None
    validation_error: float | None = None


def write_field(path: AnyPath, field: SavedField, as_wavelets: bool = False) -> None:
    """Write a field under exactly the name given. Of wavelet coefficients, only those that are not zero go in."""
    space = field.space
    if not np.isfinite(field.coefficients).all():
        raise InputError("A field with a coefficient that is NaN or infinite cannot be saved.")
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "surface": next(name for name, kind in SURFACES.items() if isinstance(space.surface, kind)),
        "space": {
            "level": space.level,
            "spline": space.spline.description(),
            "join": space.join,
            "continuity": space.continuity,
        },
        "settings": field.settings | ({"spline": None} if "spline" in field.settings else {}),
        "report": field.report,
        "names": field.names,
        "kind": field.kind,
        "coordinates": field.coordinates.state(),
        "series": (field.series or Series.plain(field.names)).state(),
        "validation_error": field.validation_error,
    }
    arrays: dict[str, Any] = {f"surface.{name}": array for name, array in space.surface.state().items()}
    arrays |= halved_cells(space.tree) | {f"kind.{name}": array for name, array in field.state.items()}
    if space.is_frame and space.surface.why_not_continued:
        arrays |= {f"cover.{name}": array for name, array in space.surface.cover._asdict().items()}
    if isinstance(field.uncertainty, PosteriorUncertainty):
        writer = Writer(field.uncertainty)
        header["posterior"] = writer.description
        arrays |= prefixed("posterior.", writer.arrays)
    elif isinstance(field.uncertainty, GriddedUncertainty):
        arrays |= prefixed("uncertainty.", field.uncertainty.arrays)
    if as_wavelets:
        arrays |= {"kept": field.coefficients != 0, "wavelets": field.coefficients[field.coefficients != 0]}
    else:
        arrays["coefficients"] = field.coefficients
    text = json.dumps(header, default=partial(_to_json, arrays))
    with replacing(path) as temporary, open(temporary, "wb") as file:
        np.savez_compressed(file, header=np.array(text), **arrays)


def read_field(path: AnyPath, surface: Surface | None) -> SavedField:
    """Read a field, or say why the file is not one."""
    if not zipfile.is_zipfile(readable(path)):
        raise InputError(f"{path} is not a saved field, or is cut short: it is no .npz archive.")
    try:
        arrays = read_npz(Path(path))
        header = json.loads(str(arrays.get("header", "{}")), object_hook=_as_complex)
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise InputError(f"{path} is not a saved field: it has no header that says so.")
        if header["version"] not in range(1, VERSION + 1):
            raise InputError(
                f"{path} is a field of format version {header['version']}, and this manifoldmra reads "
                f"versions up to {VERSION}. Upgrade manifoldmra."
            )
        # Not the report, whose keys may be any names that the user chose.
        header |= {part: _with_objects(arrays, header[part]) for part in ("settings", "posterior") if part in header}
        field = _unpacked(header, arrays, surface)
    except InputError:
        raise
    except DAMAGE as fault:
        raise InputError(f"The saved field {path} is damaged: {fault}.") from None
    return field


def _to_json(arrays: dict[str, Array], value: Any) -> Any:
    """An adaptation goes into the arrays, and leaves the start of their names."""
    if isinstance(value, Adaptation):
        prefix = f"adaptation.{len(arrays)}."
        arrays |= {prefix + name: array for name, array in value.state().items()}
        return {"arrays": prefix}
    if isinstance(value, Mixture):
        return {"mixture of": value.state()}
    return {"real": value.real, "imag": value.imag} if isinstance(value, complex) else np.asarray(value).tolist()


def _as_complex(entries: dict[str, Any]) -> Any:
    """Covariates or groups that are called real and imag have tables for their entries, not numbers."""
    is_complex = entries.keys() == {"real", "imag"} and all(isinstance(part, float) for part in entries.values())
    return complex(**entries) if is_complex else entries


def _with_objects(arrays: dict[str, Array], value: Any) -> Any:
    """Return a part of the header with its adaptations and mixtures, as they were before `_to_json`."""
    if isinstance(value, list):
        return [_with_objects(arrays, entry) for entry in value]
    if not isinstance(value, dict):
        return value
    entries = {name: _with_objects(arrays, entry) for name, entry in value.items()}
    if entries.keys() == {"arrays"}:
        return Adaptation.from_state(under(entries["arrays"], arrays))
    if entries.keys() == {"mixture of"}:
        return Mixture.from_state(entries["mixture of"])
    return entries


def _unpacked(header: dict[str, Any], arrays: dict[str, Array], given: Surface | None) -> SavedField:
    surface = _surface(header["surface"], under("surface.", arrays), given)
    if cover := under("cover.", arrays):
        surface.cover = Cover(**cover)
        surface.cover.check(surface.layout.count)
    parameters = dict(header["space"]["spline"])
    spline = SPLINES[parameters.pop("family")](**parameters)
    coefficients = (
        arrays["coefficients"] if "coefficients" in arrays else _scattered(arrays["kept"], arrays["wavelets"])
    )
    # Before anything is built at a size that the header merely claims.
    level = header["space"]["level"]
    if not 0 <= level < 40 or tensor_size(surface, level, spline) > 64 * len(coefficients):
        raise ValueError(f"it has {len(coefficients)} coefficients for level {level}")
    if not np.isfinite(coefficients).all():
        raise ValueError("a coefficient is NaN or infinite")
    space, settings = Space(surface, **header["space"] | {"spline": spline}), dict(header["settings"])
    space = (
        Space.on(space.family, tree_from(surface, level, arrays, len(coefficients))) if "halved.0" in arrays else space
    )
    if len(coefficients) != space.dimension or len(header["names"]) != coefficients[0].size:
        raise ValueError(f"its coefficients have the shape {coefficients.shape}, for {space.dimension} unknowns")
    if "coefficients" not in arrays:
        coefficients = shaped_like(Transform(space).inverse(real_columns(coefficients)), coefficients)
    if "spline" in settings:
        settings["spline"] = spline
    kind, state = str(header.get("kind", "free")), under("kind.", arrays)
    uncertainty = _uncertainty(header, arrays, space, 2 if np.iscomplexobj(coefficients) else 1)
    state = {name: array for name, array in state.items() if header["version"] > 2 or name not in ERRORS_OF_EFFECTS}
    field = SavedField(space, coefficients, header["names"], settings, dict(header["report"]), uncertainty, kind, state)
    if "series" not in header:
        field = _completed_from_report(field)
    else:
        series = Series.from_state(header["series"], len(field.names))
        error = header["validation_error"]
        field = field._replace(series=series, validation_error=None if error is None else float(error))
    if "coordinates" in header:
        field = field._replace(coordinates=Coordinates.from_state(header["coordinates"]))
    return field


def _completed_from_report(field: SavedField) -> SavedField:
    """Formats 1 and 2 have only there what a field knows of itself."""
    report, settings, state = field.report, dict(field.settings), dict(field.state)
    series = Series.in_report(report, field.names, isinstance(field.space.surface, Sphere), field.kind == "tangent")
    if series.by:
        settings["series"] = series.setting()
    if field.kind == "bounded":
        state.setdefault("shifts", np.array(report.get("mean_shift", 0), float))
    error = np.ravel(report.get("validation_error", [None]))[0] if len(field.names) == 1 else None
    return field._replace(
        settings=settings,
        state=state,
        coordinates=coordinates_in_report(report),
        series=series,
        validation_error=None if error is None else float(error),
    )


def _uncertainty(header: dict[str, Any], arrays: dict[str, Array], space: Space, parts: int) -> Uncertainty | None:
    """A complex column has two real `parts`."""
    columns = len(header["names"])
    if "posterior" in header:
        return Reader(space, header["posterior"], under("posterior.", arrays)).uncertainty(columns, parts)
    if not (gridded := under("uncertainty.", arrays)):
        return None
    if header["version"] == 1:
        gridded |= added_since_format_1(gridded["noise"], header["report"])
    if header["version"] == 2 and header["kind"] == "covariates":
        gridded |= {f"effects.{name}": arrays[f"kind.{name}"] for name in ERRORS_OF_EFFECTS}
    return GriddedUncertainty(space, columns, parts, gridded)


def _scattered(kept: Array, values: Array) -> Array:
    table = np.zeros(kept.shape, values.dtype)
    table[kept] = values
    return table


def _surface(kind: str, state: dict[str, Array], given: Surface | None) -> Surface:
    if kind == "Parametric":
        if not isinstance(given, Parametric):
            raise InputError(
                "This field lives on a Parametric surface, whose charts no file holds. "
                "Load it in Python, with load_field(path, surface=Parametric(charts))."
            )
        return given.as_saved(state)
    saved = SURFACES[kind].from_state(state)
    if given is None:
        return saved
    if isinstance(given, Mesh) and isinstance(saved, Mesh):
        same = np.array_equal(given.vertices, saved.vertices) and np.array_equal(given.whole.faces, saved.whole.faces)
    elif isinstance(given, Box) and isinstance(saved, Box):  # a fit may have chosen other cells
        same = np.array_equal(given.bounds, saved.bounds) and given.layout.periodic == saved.layout.periodic
    else:
        same = type(given) is type(saved) and all(np.array_equal(a, given.state()[k]) for k, a in state.items())
    if not same:
        raise InputError(f"The saved field lives on {saved}, which differs from the given {given}.")
    return saved
