"""Which variables of a netCDF file are places, axes and values, and which dimensions the rows run over."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from ...basics.columns import DEGREES, any_role, role
from ...basics.coordinates import Axis
from ...errors import warn
from .layout import Layout
from .netcdf_mapping import is_mapping
from .netcdf_places import Merit, Places, horizontal_role, is_temporal, is_vertical, places_of
from .netcdf_values import attribute, calendar_of, is_characters, is_dated, is_numeric
from .table import name_list

BOUNDS = re.compile(r".*_(bnds|bounds|vertices)|vertices_.*", re.IGNORECASE)
DEPTH = re.compile(r"depth|pres(sure)?|lev(el)?|plev", re.IGNORECASE)


class Plan(NamedTuple):
    """A file as one table."""

    dimensions: list[str]
    variables: dict[str, Any]  # by the name of the column
    counters: list[str]  # dimensions that have no variable, and get a column of their positions
    layout: Layout
    places: Places
    levels: list[str]  # heights and times along the places' own dimensions, which are axes only if the places repeat


class Shapes:
    """The dimensions of variables. In a ragged array, those of the stations lead to that of the observations."""

    def __init__(self, dataset: Any) -> None:
        self.lengths = {name: len(dimension) for name, dimension in dataset.dimensions.items()}
        self.links: dict[str, tuple[str, Any]] = {}  # the finer dimension, and the variable of counts or indices
        for variable in dataset.variables.values():
            if finer := attribute(variable, "sample_dimension"):
                self.links[variable.dimensions[0]] = finer, variable
            elif coarser := attribute(variable, "instance_dimension"):
                self.links[coarser] = variable.dimensions[0], variable

    def finest(self, dimension: str) -> str:
        """Follow the links of a ragged array."""
        for _ in range(len(self.links) + 1):
            if dimension not in self.links:
                return dimension
            dimension = self.links[dimension][0]
        raise ValueError("its ragged arrays refer to each other in a circle")

    def own(self, variable: Any) -> list[str]:
        """Return the dimensions along which a variable has other than one entry."""
        return [name for name in entry_dimensions(variable) if self.lengths[name] != 1]

    def spanned(self, *variables: Any) -> list[str]:
        """Return the dimensions of the rows that some variables fill."""
        finest = (self.finest(name) for variable in variables for name in self.own(variable))
        return [name for name in dict.fromkeys(finest) if self.lengths[name] != 1]


def entry_dimensions(variable: Any) -> tuple[str, ...]:
    """Return the dimensions, without that along a string."""
    return variable.dimensions[:-1] if is_characters(variable) else variable.dimensions


def plan_of(path: Path, dataset: Any, shapes: Shapes) -> Plan:
    """The rows run over the dimensions of the values that have the most. Other variables are repeated to fit."""
    variables = _usable(dataset, shapes)
    listed = _referred_to(dataset, "coordinates") | {name for name in variables if name in shapes.lengths}
    labels = listed | {name for name, each in variables.items() if is_dated(each)}
    notes = _referred_to(dataset, "ancillary_variables", "cell_measures")
    notes |= {name for name, each in variables.items() if {"cf_role", "flag_meanings"} & set(each.ncattrs())}
    located = {name for name, each in variables.items() if horizontal_role(each)}
    values = [each for name, each in variables.items() if name not in labels | notes | located and is_numeric(each)]

    found = places_of(path, dataset, list(variables.values()), _ranking(values, shapes))
    places = {found.column(own): each for own, each in found.variables.items()}
    located |= {each.name for each in places.values()}
    main = list(places.values())[:2]
    values = [each for each in values if each.name not in located]
    values = [each for each in values if set(shapes.spanned(each)) >= set(shapes.spanned(*main))]
    counts = Counter(tuple(shapes.spanned(each)) for each in values)
    dimensions = list(max(counts, key=lambda each: (len(each), counts[each]), default=shapes.spanned(*main[::-1])))
    if unfit := [each.name for each in values if not set(shapes.spanned(each)) <= set(dimensions)]:
        warn(f"{path} is read along {', '.join(dimensions)}, so these variables are left out: {name_list(unfit)}.")

    others = {
        name: each
        for name, each in variables.items()
        if name not in located and name not in places and set(shapes.spanned(each)) <= set(dimensions)
        if shapes.own(each) or not dimensions or (name in labels and role(name) != "z")
    }
    places = {name: each for name, each in places.items() if set(shapes.spanned(each)) <= set(dimensions)}
    # Coordinates with three dimensions are a grid that is written again for each time.
    spatial = {name for each in main for name in shapes.own(each)[-2:]}
    axes = [name for name in others if name in labels and not set(shapes.own(others[name])) <= spatial]
    axes = [name for name in axes if _is_first_along(name, axes, others, shapes)]
    named = {dimension for name in axes for dimension in shapes.spanned(others[name])}
    counters = [name for name in dimensions if name not in named | set(map(shapes.finest, spatial)) | set(others)]
    axes += [
        name
        for name in others
        if name in listed and name not in axes and DEPTH.fullmatch(name) and shapes.own(others[name])
    ]
    measured = [each.name for each in values if each.name in others]
    repeated = [name for name in measured if set(shapes.own(others[name])) != set(dimensions)]
    repeated = repeated if repeated != measured else []
    aside = [name for name in [*places, *others] if name not in measured]
    levels = [name for name, each in others.items() if name not in axes and _is_level(each, listed)]
    stated = [_axis(found.column(own), each, own) for own, each in found.variables.items() if own not in DEGREES]
    stated += [_axis(name, each) for name, each in others.items() if name in labels or any_role(name)]
    is_turned = found.turned is not None or not set(found.variables).isdisjoint(("rlon", "x"))
    along_grid = [name for name in measured if is_turned and not _is_by_compass(others[name])]
    layout = Layout(aside, axes + counters, repeated, (), stated, found.projected, found.geographic, along_grid)
    return Plan(dimensions, places | others, counters, layout, found, levels)


def _ranking(values: list[Any], shapes: Shapes) -> Merit:
    """Coordinates should belong together, and to many of the values."""
    spans = Counter(frozenset(shapes.spanned(each)) for each in values)
    cited = Counter(name for each in values for name in attribute(each, "coordinates").split())

    def merit(pair: tuple[Any, ...]) -> tuple[int, ...]:
        span = set(shapes.spanned(*pair))
        is_pair = len({each.dimensions for each in pair}) == 1 or all(each.dimensions == (each.name,) for each in pair)
        covered = sum(count for own, count in spans.items() if span <= own) if span else 0
        return is_pair, covered, sum(cited[each.name] for each in pair), sum(bool(role(each.name)) for each in pair)

    return merit


def _is_by_compass(variable: Any) -> bool:
    """CF has `eastward_wind` for true east, and `x_wind` or `grid_eastward_wind` for the grid's."""
    words = attribute(variable, "standard_name").split("_")
    return bool({"eastward", "northward"} & set(words)) and "grid" not in words


def _is_level(variable: Any, listed: set[str]) -> bool:
    """A depth that is measured, as that of the sea floor, has a direction too, but is no coordinate."""
    is_coordinate = variable.name in listed or bool(attribute(variable, "axis"))
    return is_coordinate and (is_vertical(variable) or (is_temporal(variable) and not is_dated(variable)))


def _axis(column: str, variable: Any, own: str = "") -> Axis:
    unit, positive = attribute(variable, "units"), attribute(variable, "positive").lower()
    return Axis(own, column, unit, positive, calendar_of(variable))


def _usable(dataset: Any, shapes: Shapes) -> dict[str, Any]:
    """Return the variables of numbers or text, without those that only describe others."""
    helpers = _referred_to(dataset, "bounds", "climatology") | {each.name for _, each in shapes.links.values()}
    return {
        name: each
        for name, each in dataset.variables.items()
        if name not in helpers and not BOUNDS.fullmatch(name) and not is_mapping(each)
        if is_numeric(each) or each.dtype is str or (is_characters(each) and each.shape[-1])
        if len({shapes.finest(own) for own in each.dimensions}) == each.ndim
    }


def _referred_to(dataset: Any, *attributes: str) -> set[str]:
    owners = [dataset, *dataset.variables.values()]
    return {name for owner in owners for each in attributes for name in attribute(owner, each).split()}


def _is_first_along(name: str, axes: list[str], variables: dict[str, Any], shapes: Shapes) -> bool:
    """A dimension's own variable speaks for the others that run along it alone."""
    own = shapes.own(variables[name])
    return own == [name] or len(own) > 1 or own[0] not in axes
