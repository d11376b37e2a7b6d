"""One band of a GeoTIFF, with its place, its nodata value, its scale and its coordinate system."""

import logging
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import unescape
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...basics.arrays import Array
from ...basics.columns import DEGREES, XYZ
from ...basics.coordinates import Axis, Coordinates
from ...basics.limits import MOST_UNPACKED
from ...basics.systems import is_plain_degrees, text_of
from ...errors import InputError
from ..archives import DAMAGE, TOO_LARGE
from .geo_keys import geo_keys, system_of
from .raster import Cells, Raster, as_classes, chosen_layer, unpacked
from .tiff_pixels import pixels_of

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GDAL_METADATA, GDAL_NODATA = 33550, 33922, 34264, 42112, 42113
RASTER_TYPE, PIXEL_IS_POINT = 1025, 2
PALETTE = 3


def read_geotiff(path: Path, layer: str, name: str) -> Raster:
    """A band with a palette holds classes."""
    import tifffile

    try:
        with _without_log(), tifffile.TiffFile(path) as file:
            return _raster(path, file, layer, name)
    except InputError:
        raise
    except (*DAMAGE, struct.error, tifffile.TiffFileError) as fault:
        raise InputError(f"The GeoTIFF {path} cannot be read: {str(fault).rstrip('.')}.") from None


@contextmanager
def _without_log() -> Iterator[None]:
    """tifffile complains of nodata values that GDAL writes, which are read here anyway."""

    def is_news(record: logging.LogRecord) -> bool:
        return "GDAL_NODATA" not in record.getMessage()

    logging.getLogger("tifffile").addFilter(is_news)
    try:
        yield
    finally:
        logging.getLogger("tifffile").removeFilter(is_news)


def _raster(path: Path, file: Any, layer: str, name: str) -> Raster:
    page = file.pages.first
    if page.nbytes > MOST_UNPACKED:
        raise ValueError(TOO_LARGE)
    if page.dtype is None or page.dtype.kind == "c":
        raise ValueError("its cells are no real numbers")
    tags = {tag.code: tag.value for tag in page.tags.values()}
    keys, facts = geo_keys(tags), _facts_of_bands(tags.get(GDAL_METADATA), page.samplesperpixel)
    axes = _centres(path, tags, keys, page.imagewidth, page.imagelength)

    titles = [own.get("description") or str(number) for number, own in enumerate(facts, 1)]
    alphas = [k for k, kind in enumerate(page.extrasamples, len(titles) - len(page.extrasamples)) if kind]
    band = chosen_layer(path, [title for k, title in enumerate(titles) if k not in alphas], layer, name)
    no_values = [float(str(tags[GDAL_NODATA]).replace(",", "."))] if str(tags.get(GDAL_NODATA, "")).strip() else []
    if no_values and page.dtype.kind == "f":
        page.nodata = np.nan  # for the tiles that a sparse file leaves out
    bands = pixels_of(page)
    masks = [bands[k] for k in alphas]
    masks += [pixels_of(own)[0] for own in file.pages[1:] if own.is_mask and own.shape[:2] == bands.shape[1:]]
    stored = bands[band]
    scale, offset = float(facts[band].get("scale", 1)), float(facts[band].get("offset", 0))
    has_classes = page.photometric == PALETTE and page.bitspersample > 1

    def read(indices: Sequence[Array]) -> Cells:
        block = np.ix_(indices[1], indices[0])
        values = unpacked(stored[block], no_values, scale, offset)
        for mask in masks:
            values[mask[block] == 0] = np.nan
        return as_classes(values.T, {}) if has_classes else Cells(values.T)

    system = system_of(path, keys)
    roles = DEGREES if system is not None and is_plain_degrees(system) else XYZ[:2]
    return Raster(
        axes, Coordinates(tuple(Axis(role, role) for role in roles), "" if system is None else text_of(system)), read
    )


def _facts_of_bands(metadata: str | None, count: int) -> list[dict[str, str]]:
    """Return what GDAL notes of each band, such as its description, its scale and its offset."""
    facts: list[dict[str, str]] = [{} for _ in range(count)]
    for item in ElementTree.fromstring(metadata) if metadata else ():
        if "role" in item.attrib and int(item.get("sample", count)) < count:
            facts[int(item.attrib["sample"])][item.attrib["role"]] = unescape(item.text or "")
    return facts


def _centres(path: Path, tags: dict[int, Any], keys: dict[int, Any], width: int, height: int) -> list[Array]:
    """Return x of each column and y of each row."""
    if PIXEL_SCALE in tags and np.size(tags.get(TIE_POINTS, ())) >= 6:
        tie = np.ravel(tags[TIE_POINTS])
        steps = np.array([tags[PIXEL_SCALE][0], -abs(tags[PIXEL_SCALE][1])])  # as GDAL, whatever the sign
        corner = tie[3:5] - tie[:2] * steps
    elif TRANSFORMATION in tags:
        matrix = np.reshape(tags[TRANSFORMATION], (4, 4))
        steps, corner = matrix.diagonal()[:2], matrix[:2, 3]
        shifts = np.abs([matrix[0, 1] * height, matrix[1, 0] * width])
        if (shifts > 0.01 * np.abs(steps)).any():
            raise InputError(f"The grid of {path} is rotated. Warp it to one with north up, as gdalwarp does.")
    else:
        raise InputError(f"{path} does not say where its grid lies: it has no pixel scale and no transformation.")
    middle = 0.0 if keys.get(RASTER_TYPE) == PIXEL_IS_POINT else 0.5
    return [corner[k] + steps[k] * (np.arange(count) + middle) for k, count in enumerate((width, height))]
