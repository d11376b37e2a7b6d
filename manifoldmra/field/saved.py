"""The saved field: one versioned `.npz` file of plain arrays. docs/formats.md describes it."""

import json
import zipfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array, real_columns, shaped_like
from ..errors import InputError
from ..io.archives import DAMAGE, read_npz
from ..io.files import AnyPath, readable, replacing
from ..spaces.adaptation import Adaptation
from ..spaces.levels import finest_level, tensor_size
from ..spaces.local_factor import LocalFactor
from ..spaces.refined.tree import CellTree
from ..spaces.space import Space
from ..spaces.wavelets.transform import Transform
from ..splines.bspline import LINEAR, BSpline
from ..splines.gp import GP
from ..surfaces.box import Box
from ..surfaces.cover import Cover
from ..surfaces.masked import MaskedMesh
from ..surfaces.mesh import Mesh
from ..surfaces.parametric import Parametric
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Places, Surface
from ..surfaces.torus import Torus
from .uncertainty import Scatter, StandardErrors, Uncertainty

FORMAT, VERSION = "manifoldmra field", 2
SURFACES: dict[str, Any] = {kind.__name__: kind for kind in (Box, MaskedMesh, Mesh, Parametric, Sphere, Torus)}
SPLINES: dict[str, Any] = {"BSpline": BSpline, "GP": GP}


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


def write_field(path: AnyPath, field: SavedField, as_wavelets: bool = False) -> None:
    """Write a field under exactly the name given. Of wavelet coefficients, only those that are not zero go in."""
    space = field.space
    header = {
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
    }
    arrays: dict[str, Any] = {f"surface.{name}": array for name, array in space.surface.state().items()}
    arrays |= _halved_cells(space.tree) | {f"kind.{name}": array for name, array in field.state.items()}
    if space.is_frame and space.surface.why_not_continued:
        arrays |= {f"cover.{name}": array for name, array in space.surface.cover._asdict().items()}
    if known := field.uncertainty:
        parts = {"level": np.array(known.tree.level), "kind": known.kind, "noise": known.noise, "gaps": known.gaps}
        parts |= {"limits": known.limits} | _halved_cells(known.tree)
        (patch, coordinates), kinds = known.samples
        parts |= {"patch": patch, "coordinates": coordinates.astype(np.float32), "sample_kind": kinds}
        parts |= known.standard_errors._asdict() if known.is_cheap else {}
        parts |= {"misfits": np.concatenate(known.misfits)} if known.misfits else {}
        parts["scatter"] = np.array([own.size for own in known.scatter])
        for column, own in enumerate(known.scatter):
            parts |= own.precision.state(f"precision.{column}")
            parts |= known.local_precisions[column].state(f"local.{column}") if known.is_cheap else {}
        arrays |= {f"uncertainty.{name}": array for name, array in parts.items()}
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
        header = json.loads(str(arrays.get("header", "{}")), object_hook=partial(_from_json, arrays))
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise InputError(f"{path} is not a saved field: it has no header that says so.")
        if header["version"] not in (1, VERSION):
            raise InputError(
                f"{path} is a field of format version {header['version']}, and this manifoldmra reads "
                f"versions up to {VERSION}. Upgrade manifoldmra."
            )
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
    return {"real": value.real, "imag": value.imag} if isinstance(value, complex) else np.asarray(value).tolist()


def _from_json(arrays: dict[str, Array], entries: dict[str, Any]) -> Any:
    if entries.keys() == {"arrays"}:
        return Adaptation.from_state(_under(entries["arrays"], arrays))
    return complex(**entries) if entries.keys() == {"real", "imag"} else entries


def _unpacked(header: dict[str, Any], arrays: dict[str, Array], given: Surface | None) -> SavedField:
    surface = _surface(header["surface"], _under("surface.", arrays), given)
    if cover := _under("cover.", arrays):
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
    space = Space.on(space.family, _tree(surface, level, arrays, len(coefficients))) if "halved.0" in arrays else space
    if len(coefficients) != space.dimension or len(header["names"]) != coefficients[0].size:
        raise ValueError(f"its coefficients have the shape {coefficients.shape}, for {space.dimension} unknowns")
    if "coefficients" not in arrays:
        coefficients = shaped_like(Transform(space).inverse(real_columns(coefficients)), coefficients)
    if "spline" in settings:
        settings["spline"] = spline
    known = _under("uncertainty.", arrays)
    if known and header["version"] == 1:
        known |= _added_since_format_1(known["noise"], header["report"])
    uncertainty = _uncertainty(space, len(header["names"]), 1 + np.iscomplexobj(coefficients), known) if known else None
    kind = str(header.get("kind", "free")), _under("kind.", arrays)
    return SavedField(space, coefficients, header["names"], settings, dict(header["report"]), uncertainty, *kind)


def _added_since_format_1(noise: Array, report: dict[str, Any]) -> dict[str, Array]:
    """Its `noise` is that of a sample with all the weight."""
    counts = report["samples"] + report["dropped"] - np.array(report["missing"])
    return {"limits": np.ones(noise.shape), "scatter": noise * np.sqrt(counts)}


def _uncertainty(space: Space, columns: int, parts: int, arrays: dict[str, Array]) -> Uncertainty:
    """A complex column has two real `parts`."""
    limits, kind, gaps = arrays["limits"], arrays["kind"], arrays["gaps"]
    if limits.shape != kind.shape or not (limits >= 1).all() or not 0 <= kind.min() <= kind.max() < gaps.shape[1]:
        raise ValueError("its standard errors do not fit together")
    if not 0 <= (level := int(arrays["level"])) <= finest_level(space.surface, 4 * len(gaps), LINEAR):
        raise ValueError("its standard errors do not fit together")
    sizes = arrays["scatter"].astype(float).reshape(columns).tolist()
    scatter = [Scatter(size, LocalFactor.from_state(arrays, f"precision.{k}")) for k, size in enumerate(sizes)]
    known = Uncertainty(
        space, [], kind, arrays["noise"], limits, scatter, _tree(space.surface, level, arrays, len(gaps))
    )
    shapes = {known.kind.shape, known.noise.shape, (columns,)}, {gaps.shape, arrays.get("logs", gaps).shape}
    if max(map(len, shapes)) > 1 or gaps[:, known.kind].shape != (known.grid.dimension, columns):
        raise ValueError("its standard errors do not fit together")
    tables = gaps, arrays.get("logs", gaps[:0]), known.noise, arrays.get("of_integral", gaps)
    if any(table.dtype.kind != "f" for table in tables) or (tables[1] > 700).any() or (known.noise < 0).any():
        raise ValueError("its standard errors are out of range")
    patch, coordinates = arrays["patch"].astype(int, casting="safe"), arrays["coordinates"].astype(float)
    if coordinates.shape != (*patch.shape, space.axes) or not np.isin(patch, space.order).all():
        raise ValueError("the places of its samples do not fit the surface")
    known.gaps = gaps
    known.samples = Places(patch, coordinates.clip(0, 1)), arrays["sample_kind"].reshape(patch.shape)
    if "misfits" in arrays:
        counts = np.array([np.count_nonzero(known.samples[1] == own) for own in kind])
        known.misfits = np.split(
            arrays["misfits"].astype(np.float32).reshape(counts.sum(), parts), np.cumsum(counts)[:-1]
        )
    if "logs" in arrays:
        known.local_precisions = [LocalFactor.from_state(arrays, f"local.{k}") for k in range(columns)]
        known.standard_errors = StandardErrors(arrays["logs"], arrays["of_integral"].reshape(gaps.shape[1]))
    return known


def _halved_cells(tree: CellTree) -> dict[str, Array]:
    return {f"halved.{depth}": keys for depth, keys in enumerate(tree.split)}


def _tree(surface: Surface, level: int, arrays: dict[str, Array], unknowns: int) -> CellTree:
    split = _under("halved.", arrays)
    if sum(keys.size for keys in split.values()) > 64 * unknowns + 10_000:
        raise ValueError(f"it has too many refined cells for {unknowns} unknowns")
    return CellTree.checked(surface.layout, level, [split[str(depth)] for depth in range(len(split))])


def _under(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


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
