"""Put fitted columns together as one field, in a space that holds those of all."""

from functools import partial, reduce
from itertools import product
from operator import or_
from typing import Any

import numpy as np

from ..basics.arrays import Array, real_columns, shaped_like
from ..basics.groups import grouped
from ..field.uncertainty import Posterior, Uncertainty
from ..solvers.in_space import box_values, written_into
from ..solvers.posterior import SplinePart
from ..spaces.multiresolution import Multiresolution
from ..spaces.refined.tree import CellTree
from ..spaces.space import Space
from .columns import Column
from .options import as_arguments


def assembled(
    family: Multiresolution, columns: list[Column], names: list[str], is_table: bool, report: dict[str, Any]
) -> dict[str, Any]:
    """Return the arguments of a `Field`."""
    parts = (part for column in columns for part in column.posterior.parts)
    family.retained = [part.problem.space for part in parts if isinstance(part, SplinePart)]
    space = _common_space(family, [column.space for column in columns])
    coefficients = written_in(space, [(column.space, column.coefficients) for column in columns])
    facts = {name: [own.facts[name] for own in columns] for name in columns[0].facts}
    return {
        "space": space,
        "coefficients": coefficients if is_table else coefficients[:, 0],
        "names": names,
        "settings": as_arguments(family, [column.settings for column in columns]),
        "report": report | {name: entries if is_table else entries[0] for name, entries in facts.items()},
        "_uncertainty": _uncertainty(space, columns),
    }


def _common_space(family: Multiresolution, spaces: list[Space]) -> Space:
    """The columns of a box may each have cells of their own."""
    spaces = list(dict.fromkeys(spaces))
    if len({space.family for space in spaces}) == 1:
        return Space.on(spaces[0].family, reduce(or_, (space.tree for space in spaces)))
    counts = np.lcm.reduce([np.array(space.tree.layout.cells) << space.level for space in spaces])
    level = int(np.log2(counts & -counts).min())
    family = family.with_cells(tuple((counts >> level).tolist()))
    tree = CellTree(family.surface.layout, level)
    for own in (space.tree for space in spaces if not space.is_uniform):
        while True:
            leaf = tree.leaf_at(own.boxes.places(np.array(list(product([0.01, 0.5, 0.99], repeat=len(counts))))))
            is_larger = (tree.positions[2][leaf] < np.repeat(own.positions[2], 3 ** len(counts), axis=0)).any(axis=1)
            if not is_larger.any():
                break
            tree = tree.subdivided(np.isin(np.arange(tree.starts[-1]), leaf[is_larger]))
    return Space.on(family, tree)


def written_in(space: Space, functions: list[tuple[Space, Array]]) -> Array:
    """Return a column of coefficients for each of some functions in subspaces."""
    coefficients = np.empty((space.dimension, len(functions)), functions[0][1].dtype)
    for own, members in grouped([own for own, _ in functions]).items():
        table = np.column_stack([functions[k][1] for k in members])
        if own.family is space.family:
            coefficients[:, members] = own.refined(table, space)
        else:  # exact, since the spaces are nested
            coefficients[:, members] = shaped_like(
                written_into(space, partial(box_values, own, real_columns(table))), table
            )
    return coefficients


def _uncertainty(space: Space, columns: list[Column]) -> Uncertainty:
    """Columns that were solved together share a posterior."""
    posteriors, kind = list[Posterior](), np.empty(len(columns), int)
    for members in grouped([id(column.posterior.parts) for column in columns]).values():
        kind[members] = len(posteriors)
        posteriors.append(columns[members[0]].posterior)
    noise, limits = np.array([(column.noise, column.limit) for column in columns]).T
    return Uncertainty(space, posteriors, kind, noise, limits, [column.scatter for column in columns])
