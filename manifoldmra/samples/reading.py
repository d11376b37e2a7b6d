"""A file of samples as a data frame, and what such a frame tells `fit` of its coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..basics.columns import DEGREES, coordinate_columns, is_length, other_coordinate_columns, stated_factor
from ..basics.coordinates import Axis, Coordinates
from ..errors import warn
from ..io.files import AnyPath
from ..io.tables.layout import Layout
from ..io.tables.parts import read_parts
from ..io.tables.table import Table
from .points import points_of, reading_for

STATED = "coordinates"  # the entry of a frame's `attrs`. It is plain data, since pandas writes those to Parquet.


def read_samples(path: AnyPath, *, columns: Sequence[str] | None = None, missing: Any = None) -> Any:
    """Return a file's rows as a data frame: from text, xlsx, Parquet, NumPy, netCDF, GeoJSON, or a mesh's vertices.

    Numbers are parsed, and longitudes and latitudes are degrees east and north. `columns` names all columns, in place
    of any header. `missing` is a code that stands for no value, such as -999, or a list of them.
    The coordinate system and the units that the file states are in the frame's `attrs`, where `fit` finds them.
    """
    import pandas as pd

    codes = [] if missing is None else [str(code) for code in np.ravel(np.array(missing, object))]
    reading = reading_for(None, columns if isinstance(columns, str) else None, codes, has_values=True)
    if columns is not None and not isinstance(columns, str):
        reading = reading._replace(names=list(map(str, columns)))
    tables = list(read_parts(path, reading._replace(option="`columns`")))
    table = tables[0].with_frame(pd.concat([part.frame for part in tables]))

    frame = pd.DataFrame({name: _column(table, name) for name in table.names})
    renamed = {name: name for name in table.names}
    if angles := _angle_columns(table):
        (points,) = points_of([table], lambda _: angles, None)
        for (role, name), degrees in zip(angles.items(), points.array.T, strict=True):
            frame[name] = degrees
            if stated_factor(name) != 1:  # a name such as `lon_W` no longer holds
                renamed[name] = role
    frame = frame.rename(columns=renamed)
    layout = Layout.of(table.frame).renamed(renamed)
    if layout.stated or layout.projected or layout.geographic:
        axes = list(map(asdict, layout.stated))
        frame.attrs[STATED] = {"axes": axes, "projected": layout.projected, "geographic": layout.geographic}
    return frame


def stated_coordinates(points: Any, columns: Mapping[str, str], by: str | None) -> Coordinates:
    """Return what a caller's points tell of the column for each role, and of the one that labels a series."""
    stated = getattr(points, "attrs", {}).get(STATED)
    if not columns or not isinstance(stated, Mapping) or stated.keys() != {"axes", "projected", "geographic"}:
        return Coordinates.named(columns)
    axes = [Axis(**entries) for entries in stated["axes"]]
    return Layout(stated=axes, projected=stated["projected"], geographic=stated["geographic"]).coordinates(columns, by)


def _angle_columns(table: Table) -> dict[str, str]:
    found = coordinate_columns(table.names, [DEGREES]) or other_coordinate_columns(table.names, [DEGREES]) or {}
    return {} if any(map(is_length, found.values())) else found


def _column(table: Table, name: str) -> Any:
    """Whole numbers keep their type if none is missing, and dates and text stay as they are."""
    cells = table.frame[name]
    if cells.dtype.kind in "bMm" or cells.dtype == "category":
        return cells.array
    values, is_text = table.parsed(name)
    if not is_text.any():
        return cells.array if cells.dtype.kind in "iu" and not np.isnan(values).any() else table.numbers(name)
    if table.is_partly_numeric(name):
        row = int(is_text.argmax())
        warn(
            f"The column {name!r} stays text, since it has {str(cells.iloc[row])[:30]!r} {table.where(row)}. "
            "`missing` names text for no value."
        )
    return table.labels(name).array
