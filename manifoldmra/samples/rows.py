"""Located rows in memory, in the caller's units, from which any part can be fitted."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array, real_columns
from ..surfaces.surface import Batch, Places
from .intake import Group, Intake, centres_and_scales
from .located import Samples


class Rows(NamedTuple):
    """Each array has an entry for each row."""

    numbers: Array  # among the caller's rows
    places: Places
    weights: Array
    values: Array  # (rows, columns), real or complex; NaN where one is missing

    @classmethod
    def of(cls, intake: Intake) -> "Rows":
        """Locate each row that some column can use."""
        _, points, values, weights = intake.source.whole()
        weights = np.ones(len(points)) if weights is None else weights
        numbers = np.flatnonzero(np.isfinite(points).all(axis=1) & np.isfinite(values).any(axis=1) & (weights > 0))
        return cls(numbers, intake.located(points[numbers]), weights[numbers], values[numbers])

    def take(self, rows: Array) -> "Rows":
        """Return some of the rows."""
        return Rows(self.numbers[rows], self.places.take(rows), self.weights[rows], self.values[rows])

    def complete_in(self, columns: slice) -> "Rows":
        """Return some of the columns, in the rows that have them."""
        own = self._replace(values=self.values[:, columns])
        return own.take(np.flatnonzero(np.isfinite(own.values).all(axis=1)))

    def group(self, size: int, boundary: complex | None = None) -> Group:
        """Return the samples free of units. `size` columns side by side are one vector.

        They are centred on any value that is fixed on the `boundary`.
        """
        weights = self.weights / self.weights.sum()
        table = real_columns(self.values)
        summaries = np.array([table.min(axis=0), table.max(axis=0), weights @ table])
        low, high, means = summaries.reshape(3, self.values.shape[1], -1)
        centres, scales = centres_and_scales(low, high, means, size, boundary)
        samples = Samples.in_memory(Batch(self.places, weights, real_columns((self.values - centres) / scales)))
        return Group(list(range(len(centres))), samples, centres, scales, self.numbers)
