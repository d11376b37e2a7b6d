"""The domain of an integral, and the table of many regions."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...errors import InputError, warn
from ...io.polygons import read_polygon_file
from ...spaces.rules.for_regions import rule_for
from ...spaces.rules.rule import Rule
from ...spaces.rules.whole import Density, Domain, Whole
from ...surfaces.mesh import Mesh
from ...surfaces.regions.placing import Placer
from ..geographic import is_map_in_degrees, km2_density


def domain_of(field: Any, where: Any, km2: bool) -> Domain:
    """Return the whole surface or one region, by its own area or in km²."""
    density = km2_density(field.space.surface, field.coordinates) if km2 else None
    if where is None:
        return Whole(field._cells_for(None), density)
    region = Placer(field.space.surface, field.coordinates).one(_read(field, where))
    return _weighted(field, rule_for(field._cells_for([region]), [region]), density)


def table_by_region(field: Any, regions: Any) -> Any:
    """Do what `Field.by_region` says."""
    import pandas as pd

    regions = _read(field, regions)
    if isinstance(regions, Mapping) and "type" not in regions:
        regions = {name: _read(field, where) for name, where in regions.items()}
    named = Placer(field.space.surface, field.coordinates).named(regions)
    placed = list(named.values())
    rules = [rule_for(field._cells_for(placed), placed)]
    if is_map_in_degrees(field.space.surface, field.coordinates):
        rules.append(_weighted(field, rules[0], km2_density(field.space.surface, field.coordinates)))

    rule = rules[0].with_rows_of(rules[1:])
    shape = len(rules), len(named), len(field.names)
    areas = np.broadcast_to(rule.areas.reshape(*shape[:2], 1), shape)
    integrals, errors = field._integrals(rule).reshape(shape), _errors(field, rule).reshape(shape)
    with np.errstate(invalid="ignore"):  # a region with no area has no mean
        columns = {"area": areas[0], "mean": integrals[-1] / areas[-1], "mean_std": errors[-1] / areas[-1]}
    columns |= {"integral": integrals[0], "integral_std": errors[0]}
    if len(rules) > 1:
        columns |= {"area_km2": areas[1], "integral_km2": integrals[1], "integral_km2_std": errors[1]}

    index = pd.Index(list(named), name="region", tupleize_cols=False)
    if len(field.names) > 1:
        index = pd.MultiIndex.from_product([index, field.names], names=["region", "field"])
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)


def _errors(field: Any, rule: Rule) -> Array:
    """The rest of the table is of use without them."""
    if field._uncertainty is not None:
        try:
            return field._integral_std(rule)
        except InputError as reason:
            warn(f"The table has NaN for the standard errors. {reason}")
    return np.full((rule.weights.shape[0], len(field.names)), np.nan)


def _read(field: Any, where: Any) -> Any:
    """Text is the name of one of a mesh's arrays, or else that of a file of polygons."""
    surface = field.space.surface
    if isinstance(where, str) and isinstance(surface, Mesh) and where in surface.point_data | surface.cell_data:
        return where
    return read_polygon_file(where) if isinstance(where, str | PathLike) else where


def _weighted(field: Any, rule: Rule, density: Density | None) -> Rule:
    return rule if density is None else rule.times(density(field.space.surface.chart(rule.places)[0]))
