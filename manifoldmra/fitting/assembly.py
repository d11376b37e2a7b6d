"""Put fitted columns together as one field, in a space that holds those of all."""

from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..basics.groups import grouped
from ..field.field import Field
from ..field.kinds.covariates import CovariateField
from ..field.uncertainty import PosteriorUncertainty
from ..solvers.common_space import common_space, rewritten
from ..spaces.space import Space
from .columns import Column
from .jobs import JobMaker
from .kinds.free import Kind
from .options import as_arguments


def assembled(
    maker: JobMaker, kind: Kind, columns: list[Column], names: list[str], is_table: bool, report: dict[str, Any]
) -> Field:
    """Return the field of some columns. `is_table` tells whether the values had an axis for them."""
    family, design = maker.spaces, maker.design
    family.retained = [own.term.space for column in columns for own in column.errors.posterior.covariances]
    space = common_space([column.space for column in columns])
    coefficients = _written_in(space, [(column.space, column.coefficients) for column in columns])
    facts = {name: [own.facts[name] for own in columns] for name in columns[0].facts}
    settings = as_arguments(family, [column.settings for column in columns]) | (
        {"robust": True} if maker.robust else {}
    )
    if maker.boundary is not None:
        settings["boundary"] = maker.boundary
    arguments: dict[str, Any] = {
        "space": space,
        "coefficients": coefficients if is_table else coefficients[:, 0],
        "names": names,
        "settings": settings,
        "report": report | {name: entries if is_table else entries[0] for name, entries in facts.items()},
        "_uncertainty": PosteriorUncertainty(space, [column.errors for column in columns]),
    }
    if design is None or not design.names:
        return kind.field(arguments)
    if all(own.lookup is not None for own in design.covariates):
        settings["covariates"] = [own.name for own in design.covariates]
    effects = np.column_stack([column.slopes for column in columns])
    return CovariateField(**arguments, covariates=design.covariates, means=design.means, effects=effects)


def _written_in(space: Space, functions: list[tuple[Space, Array]]) -> Array:
    """Return a column of coefficients for each of some functions in subspaces."""
    coefficients = np.empty((space.dimension, len(functions)), functions[0][1].dtype)
    for own, members in grouped([own for own, _ in functions]).items():
        table = np.column_stack([functions[k][1] for k in members])
        coefficients[:, members] = rewritten(own, table, space)
    return coefficients
