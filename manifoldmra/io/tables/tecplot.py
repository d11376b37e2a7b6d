"""Tecplot ASCII files: the nodes of all zones as one table."""

import re
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.columns import roles_in
from ...errors import InputError, warn
from .cells import SPACES
from .headers import names_in
from .layout import Layout
from .sizes import check_columns, rows_at_once
from .tecplot_records import KEYWORD, MOST_NUMBERS, Record, read_records, too_many

CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}


class Zone(NamedTuple):
    """The nodes of a zone, by variable, and the line in which each begins."""

    title: str
    time: float
    columns: list[Array]
    lines: Array


def is_tecplot(head: list[str]) -> bool:
    """Tell by the first lines that are no comments. Plain rows under one line of variables are a text table."""
    if not head or not KEYWORD.match(head[0]):
        return False
    text = "\n".join(head)
    has_zone = re.search(r"(?:^|\s)ZONE(?:[\s,]+\w+\s*=| *$)", text, re.I | re.M)
    if not re.search(r"\bVARIABLES\s*[=\"]", text, re.I):
        return bool(has_zone and re.search(r"=\s*(FE)?BLOCK|=\s*FE", text, re.I))
    return bool(has_zone or re.search(r'\bVARIABLES\s*=.*\n\s*"[^"\n]*"[ ,]*$', text, re.I | re.M))


def read_tecplot(path: Path, lines: Iterator[str], keep_text: bool) -> Iterator[Any]:
    """Yield the nodes. Several zones add the columns `zone` and, if their solution times differ, `time`."""
    names: list[str] = []
    zones: list[Zone] = []
    room = MOST_NUMBERS
    for record in read_records(path, lines):
        if record.keyword == "VARIABLES":
            if (own := _variables(record.text)) != names and zones:
                raise InputError(f"Line {record.line} of {path} names other variables than the zones before have.")
            check_columns(path, len(names := own))
        elif record.keyword == "ZONE":
            try:
                zones.append(_zone(path, record, len(names), zones))
            except ValueError as fault:
                raise InputError(f"The zone in line {record.line} of {path} cannot be read: {fault}.") from None
            if (room := room - max(len(record.numbers), len(zones[-1].lines) * len(names))) < 0:
                raise too_many(path)
    if zones:
        yield from _frames(names, zones, keep_text)


def _variables(text: str) -> list[str]:
    text = text.strip().removeprefix("=")
    pieces = re.findall(r""""((?:[^"\\]|\\.)*+)"|'([^'\n]*)'(?=[\s,]|$)|([^",]+?)(?=[",]|$|(?<=\s)')""", text)
    names: list[str] = []
    for double, single, bare in pieces:
        names += names_in(bare, SPACES) if bare else [(double or single).strip()]
    return names


def _zone(path: Path, record: Record, count: int, earlier: list[Zone]) -> Zone:
    settings, numbers = record.settings(), np.frombuffer(record.numbers)
    if not count:
        raise ValueError("no line of VARIABLES names its columns")
    if "CELLCENTERED" in settings.get("VARLOCATION", "").upper():
        raise ValueError("it has cell-centred variables. Export the values at the nodes")
    shared = _shared(settings, count, earlier)
    passive = _listed(settings.get("PASSIVEVARLIST", ""), count)
    if not (own := [k for k in range(count) if k not in shared and k not in passive]):
        raise ValueError("it has no variable of its own")
    is_block = _is_block(record, settings, len(own))
    nodes = _node_count(path, record, settings, len(own), is_block)
    if any(len(column) != nodes for column in shared.values()):
        raise ValueError("it shares variables with a zone of another size")
    data = numbers[: nodes * len(own)]
    columns = shared | dict(
        zip(own, data.reshape(len(own), nodes) if is_block else data.reshape(nodes, len(own)).T, strict=True)
    )
    starts = np.searchsorted(record.ends, np.arange(nodes) * (1 if is_block else len(own)), side="right")
    return Zone(
        settings.get("T") or str(len(earlier) + 1),
        float(settings.get("SOLUTIONTIME", "nan").lower().replace("d", "e")),
        [columns.get(k, np.broadcast_to(np.nan, nodes)) for k in range(count)],
        np.asarray(record.lines)[starts],
    )


def _listed(text: str, count: int) -> set[int]:
    """Return the variables in a list such as `[1-3,5]`, counted from 0."""
    spans = [(int(first), int(last or first)) for first, last in re.findall(r"(\d+)(?:\s*-\s*(\d+))?", text)]
    if not all(1 <= first <= last <= count for first, last in spans):
        raise ValueError(f"it lists {text[:40]}, but there are {count} variables")
    return {k for first, last in spans for k in range(first - 1, last)}


def _shared(settings: dict[str, str], count: int, earlier: list[Zone]) -> dict[int, Array]:
    """Return the variables that come from an earlier zone: the last, unless its number is given."""
    lists = re.findall(r"\[([^\]]*)\](?:\s*=\s*(\d+))?", settings.get("VARSHARELIST", ""))
    shared = {}
    for variables, zone in [*lists, (settings.get("D", ""), "")]:
        for k in _listed(variables, count):
            if not 1 <= (number := int(zone or len(earlier))) <= len(earlier):
                raise ValueError("it shares variables with a zone that does not come before it")
            shared[k] = earlier[number - 1].columns[k]
    return shared


def _has_plain_rows(record: Record, width: int, rows: int | None = None) -> bool:
    return bool((np.diff(record.ends, prepend=0)[:rows] == width).all())


def _is_block(record: Record, settings: dict[str, str], width: int) -> bool:
    packing = settings.get("DATAPACKING", settings.get("F", "")).upper().removeprefix("FE")
    if packing in ("POINT", "BLOCK"):
        return packing == "BLOCK"
    # Versions of Tecplot differ in the default, so only lines that look like rows are taken as such.
    if packing or not _has_plain_rows(record, width, _stated_nodes(settings)):
        raise ValueError("it needs DATAPACKING=POINT or DATAPACKING=BLOCK, as its lines are not a node each")
    return False


def _size(settings: dict[str, str], *keys: str) -> int | None:
    key = next((key for key in keys if key in settings), None)
    if key and not re.fullmatch(r"[0-9]{1,18}", settings[key]):
        raise ValueError(f"{key}={settings[key][:20]} is not a count")
    return int(settings[key]) if key else None


def _has_elements(settings: dict[str, str]) -> bool:
    return "ET" in settings or any(settings.get(key, "").upper().startswith("FE") for key in ("F", "ZONETYPE"))


def _stated_nodes(settings: dict[str, str]) -> int | None:
    if _has_elements(settings):
        return _size(settings, "NODES", "N", "I")
    sizes = [size for key in "IJK" if (size := _size(settings, key)) is not None]
    return prod(sizes) if sizes else _size(settings, "NODES", "N")


def _node_count(path: Path, record: Record, settings: dict[str, str], width: int, is_block: bool) -> int:
    """Return it, once the count of numbers bears it out: one too few would shift all the others."""
    nodes, numbers = _stated_nodes(settings), np.frombuffer(record.numbers)
    if _has_elements(settings):
        if nodes is None:
            raise ValueError("it does not give its number of NODES")
        if len(numbers) >= nodes * width:
            _check_elements(numbers[nodes * width :], settings)
            return nodes
    elif nodes is not None and len(numbers) == nodes * width:
        return nodes
    elif not is_block and _has_plain_rows(record, width):
        if nodes is not None:
            warn(f"The zone in line {record.line} of {path} states {nodes} points, but has {len(record.ends)}.")
        return len(record.ends)
    elif nodes is None:
        raise ValueError("it does not give its size, as I=, and its lines are not a node each")
    raise ValueError(f"{nodes} nodes with {width} variables need {nodes * width} numbers, but it has {len(numbers)}")


def _check_elements(numbers: Array, settings: dict[str, str]) -> None:
    corners = CORNERS.get(settings.get("ET", settings.get("ZONETYPE", "")).upper().removeprefix("FE"))
    elements = _size(settings, "ELEMENTS", "E", "J")
    has_more = _size(settings, "FACENEIGHBORCONNECTIONS")
    is_miscounted = corners and elements and not has_more and len(numbers) not in (0, corners * elements)
    if is_miscounted or (numbers != np.round(numbers)).any():
        raise ValueError("its numbers do not fit its counts of variables, nodes and elements")


def _frames(names: list[str], zones: list[Zone], keep_text: bool) -> Iterator[Any]:
    import pandas as pd

    sizes = [len(zone.lines) for zone in zones]
    columns = [np.concatenate([zone.columns[k] for zone in zones]) for k in range(len(names))]
    labels, layout = _labels(names, zones)
    lines, which = np.concatenate([zone.lines for zone in zones]), np.repeat(np.arange(len(zones)), sizes)
    if keep_text:  # so that node numbers are passed on as they came
        columns = [each.astype(int) if _is_whole(each) else each for each in columns]
    for start in range(0, len(lines), step := rows_at_once(len(names))):
        rows = slice(start, start + step)
        cells = [*(column[rows] for column in columns), *(each[which[rows]] for each in labels.values())]
        frame = pd.DataFrame(dict(enumerate(cells)), index=lines[rows])
        frame.columns = [*names, *labels]
        yield layout.on(frame)


def _is_whole(column: Array) -> bool:
    return bool((np.abs(column) < 2**53).all() and (column == np.round(column)).all())


def _labels(names: list[str], zones: list[Zone]) -> tuple[dict[str, Array], Layout]:
    """Return what tells the zones apart. They are snapshots if their times differ, or if their places do not."""
    if len(zones) == 1:
        return {}, Layout()
    taken = {name.lower() for name in names}
    title, time = "zone title" if "zone" in taken else "zone", "solution time" if "time" in taken else "time"
    labels, times = {title: np.array([zone.title for zone in zones], object)}, np.array([zone.time for zone in zones])
    if len(np.unique(times[np.isfinite(times)])) > 1:
        return labels | {time: times}, Layout([title], [time])
    axes = [names.index(name) for name in roles_in(names)] or [0]
    returns = any(all(np.array_equal(zone.columns[k], zones[0].columns[k]) for k in axes) for zone in zones[1:])
    if returns and len(set(labels[title])) < len(zones):
        labels[title] = np.arange(1, len(zones) + 1)
    return labels, Layout([title], [title] * returns)
