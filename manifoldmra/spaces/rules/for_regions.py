"""One rule for any regions, with one pass for all of a kind."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ...basics.arrays import Array
from ...surfaces.regions.region import Labelling, Outline, Parcel, Region
from ..space import Space
from .probing import rule_by_probing
from .quads import rule_on_triangles
from .rule import Rule
from .tiling import tiled_parcels, tiled_shapes


def rule_for(space: Space, regions: Sequence[Region]) -> Rule:
    """Return a rule with a row for each region, which resolves the functions of a space."""
    parcels: dict[int, Parcel] = {}
    shapes, others = {}, {}
    for number, region in enumerate(regions):
        if isinstance(region, Parcel):
            parcels[number] = region
        elif isinstance(region, Outline) and region.is_clipped:
            shapes[number] = region.shape
        else:
            others[number] = region.contains

    rules, order = [], [*parcels, *shapes, *others]
    if parcels:
        rules.append(rule_on_triangles(space, *_tiled(list(parcels.values())), len(parcels)))
    if shapes:
        rules.append(rule_on_triangles(space, *tiled_shapes(list(shapes.values())), len(shapes)))
    if others:
        rules.append(rule_by_probing(space, list(others.values())))
    places, weights = rules[0] if len(rules) == 1 else Rule.stacked(rules)
    return Rule(places, sp.csc_array(sp.csr_array(weights)[np.argsort(order)]))


def _tiled(parcels: list[Parcel]) -> tuple[Array, Array]:
    rows_of: dict[Labelling, dict[int, int]] = {}
    for row, parcel in enumerate(parcels):
        rows_of.setdefault(parcel.labelling, {})[parcel.code] = row
    parts = []
    for labelling, rows in rows_of.items():
        triangles, codes = tiled_parcels(labelling)
        row_of_code = np.full(max(int(labelling.codes.max()), *rows) + 2, -1)  # the last is that of -1
        row_of_code[list(rows)] = list(rows.values())
        region = row_of_code[codes]
        parts.append((triangles[region >= 0], region[region >= 0]))
    triangles, region = map(np.concatenate, zip(*parts, strict=True))
    return triangles, region
