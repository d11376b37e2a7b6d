"""Tecplot ASCII files: the nodes of all zones as one table."""

import re
from collections.abc import Iterator
from itertools import accumulate, chain, islice
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Array
from ...basics.columns import roles_in
from ...errors import InputError, warn
from .cells import split
from .dialect import LINES
from .headers import headers_in, variables_in
from .layout import Layout
from .sizes import check_columns, rows_at_once
from .tecplot_records import KEYWORD, MOST_NUMBERS, NUMBERS, ZONE, Record, begins_header, is_row, read_records, too_many

CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}
HAS_VARIABLES = re.compile(r'\bVARIABLES(?=\s*[="])', re.IGNORECASE)
INNER_ZONE = re.compile(r"(?:^|\s)ZONE[\s,]+\w+\s*=", re.IGNORECASE)
HAS_LAYOUT = re.compile(r"=\s*(?:BLOCK|FE)|\b(?:E|ELEMENTS)\s*=", re.IGNORECASE)  # so its lines are not all nodes


class Zone(NamedTuple):
    """The nodes of a zone, by variable, and the line in which each begins."""

    title: str
    time: float
    columns: list[Array]
    lines: Array


def is_tecplot(head: list[str]) -> bool:
    """Tell by the first lines that are no comments. Plain rows under one line of variables are a text table."""
    start = next((k for k, line in enumerate(head) if begins_header(line)), None)
    if start is None:
        return False
    end = next((k for k in range(start, len(head)) if NUMBERS.match(head[k])), len(head))
    if not any(map(HAS_VARIABLES.search, head[start:end])):
        return end < len(head) and _is_zone_alone(head[:start], head[start:end], head[end])
    if any(ZONE.match(line) or INNER_ZONE.search(line) for line in head[start:]):
        return True
    return _needs_records(head[start:end], head[end : end + 20])


def _is_zone_alone(above: list[str], header: list[str], first_row: str) -> bool:
    """A text table may have a title that looks like a zone. It then has a header of its own, or other cells."""
    if HAS_LAYOUT.search(" ".join(header)):
        return True
    is_all_settings = all("=" in line or ZONE.match(line) for line in header)
    return is_all_settings and is_row(first_row) and not any(map(is_row, above))


def _needs_records(header: list[str], rows: list[str]) -> bool:
    """Tell whether the names, or the numbers of a node, run over several lines, or other records follow the names."""
    text = HAS_VARIABLES.split("\n".join(header))[-1]
    width = len(variables_in(text))
    sizes = [len(row.replace(",", " ").split()) for row in rows]
    if following := text.split("\n")[1:]:
        is_record_or_name = KEYWORD.match(following[0]) or re.fullmatch(r'"[^"]*"[ ,]*', following[0])
        return bool(is_record_or_name) or sizes[:1] == [width]
    if not rows or not is_row(rows[0]) or any(len(split(rows[0], separator)) >= width for separator in ",\t;"):
        return False
    return width in list(accumulate(sizes))[1:]


def read_tecplot(path: Path, lines: Iterator[str], keep_text: bool) -> Iterator[Any]:
    """Yield the nodes. Several zones add the columns `zone` and, if their solution times differ, `time`."""
    names: list[str] = []
    zones: list[Zone] = []
    room = MOST_NUMBERS
    top = list(islice(lines, LINES))
    for record in read_records(path, chain(top, lines)):
        if record.keyword == "VARIABLES":
            if (own := variables_in(record.text)) != names and zones:
                raise InputError(f"Line {record.line} of {path} names other variables than the zones before have.")
            check_columns(path, len(names := own))
        elif record.keyword == "ZONE":
            try:
                if not names:
                    check_columns(path, width := _width(record))
                    names = _names_above(top[: record.lines[0] - 1], width)
                zones.append(_zone(path, record, len(names), zones))
            except ValueError as fault:
                raise InputError(f"The zone in line {record.line} of {path} cannot be read: {fault}.") from None
            if (room := room - max(len(record.numbers), len(zones[-1].lines) * len(names))) < 0:
                raise too_many(path)
    if len(zones) > 1 and not any(names):
        warn(f"{path} has no VARIABLES, so its {len(zones)} zones are taken together. Add them to get a column `zone`.")
    if zones:
        yield from _frames(names, zones, keep_text)


def _width(record: Record) -> int:
    """Return how many variables a zone has that no VARIABLES precedes."""
    settings = record.settings()
    nodes = _stated_nodes(settings)
    if record.ends and record.ends[0] > 1 and _packing(settings) != "BLOCK":
        first_shorter = int((np.diff(record.ends, prepend=0) < record.ends[0]).argmax())
        for width in (record.ends[0], record.ends[first_shorter]):  # of a row on one line, or on several
            if _has_rows(record, width, nodes):
                return width
    count = len(record.numbers)
    if _has_elements(settings):
        count -= _connections(settings) or count
    if not nodes or count < nodes or count % nodes:
        raise ValueError("no line of VARIABLES names its columns, and its counts do not tell how many there are")
    return count // nodes


def _names_above(lines: list[str], width: int) -> list[str]:
    """Return the names in the last comment or text that could be a header, or else empty ones."""
    others = (line.rstrip("\n") for line in reversed(lines) if not ZONE.match(line))
    headers = (header for line in others for header in headers_in(line, 0))
    return next((header.names for header in headers if len(header.names) == width), [""] * width)


def _zone(path: Path, record: Record, count: int, earlier: list[Zone]) -> Zone:
    settings, numbers = record.settings(), np.frombuffer(record.numbers)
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


def _has_rows(record: Record, width: int, nodes: int | None = None) -> bool:
    """Tell whether each of the first nodes has a line of its own, or the same pattern of lines.

    Fortran wraps long rows. Only a shorter last line tells that from rows with too few numbers.
    """
    sizes = np.diff(record.ends, prepend=0)
    if not len(sizes):
        return True
    period = 1 + int(np.searchsorted(record.ends, width))
    pattern = sizes[:period]
    sizes = sizes if nodes is None else sizes[: nodes * period]
    if pattern.sum() != width or len(sizes) % period or (period > 1 and pattern[-1] >= pattern[0]):
        return False
    return bool((sizes.reshape(-1, period) == pattern).all())


def _packing(settings: dict[str, str]) -> str:
    return settings.get("DATAPACKING", settings.get("F", "")).upper().removeprefix("FE")


def _is_block(record: Record, settings: dict[str, str], width: int) -> bool:
    packing = _packing(settings)
    if packing in ("POINT", "BLOCK"):
        return packing == "BLOCK"
    # Versions of Tecplot differ in the default, so only lines that look like rows are taken as such.
    if packing or not _has_rows(record, width, _stated_nodes(settings)):
        raise ValueError("it needs DATAPACKING=POINT or DATAPACKING=BLOCK, as its lines are not a node each")
    return False


def _size(settings: dict[str, str], *keys: str) -> int | None:
    key = next((key for key in keys if key in settings), None)
    if key and not re.fullmatch(r"[0-9]{1,18}", settings[key]):
        raise ValueError(f"{key}={settings[key][:20]} is not a count")
    return int(settings[key]) if key else None


def _has_elements(settings: dict[str, str]) -> bool:
    is_counted = any(key in settings for key in ("ET", "E", "ELEMENTS"))
    if settings.get("ZONETYPE", "").upper() == "ORDERED":
        return False
    return is_counted or any(settings.get(key, "").upper().startswith("FE") for key in ("F", "ZONETYPE"))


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
    elif nodes is not None and _ends_after(nodes, numbers, width, settings):
        return nodes
    elif not is_block and _has_rows(record, width):
        if nodes is not None:
            warn(f"The zone in line {record.line} of {path} states {nodes} points, but has {len(numbers) // width}.")
        return len(numbers) // width
    elif nodes is None:
        raise ValueError("it does not give its size, as I=, and its lines are not a node each")
    raise ValueError(f"{nodes} nodes with {width} variables need {nodes * width} numbers, but it has {len(numbers)}")


def _ends_after(nodes: int, numbers: Array, width: int, settings: dict[str, str]) -> bool:
    """A zone that counts its points as N may list elements after them, even if it does not say so."""
    rest = numbers[nodes * width :]
    if not len(rest):
        return len(numbers) == nodes * width
    return ("N" in settings or "NODES" in settings) and _is_whole(rest) and 0 <= rest.min() <= rest.max() <= nodes


def _connections(settings: dict[str, str]) -> int | None:
    """Return how many node numbers the elements list, if the settings tell."""
    corners = CORNERS.get(settings.get("ET", settings.get("ZONETYPE", "")).upper().removeprefix("FE"))
    elements = _size(settings, "ELEMENTS", "E", "J")
    has_more = _size(settings, "FACENEIGHBORCONNECTIONS")
    return corners * elements if corners and elements and not has_more else None


def _check_elements(numbers: Array, settings: dict[str, str]) -> None:
    connections = _connections(settings)
    is_miscounted = connections and len(numbers) not in (0, connections)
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
    if len(zones) == 1 or not any(names):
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
