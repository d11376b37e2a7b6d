"""Values that are free numbers, and the steps of a fit that other kinds change."""

from typing import Any, Self

from ...basics.arrays import Array
from ...field.field import Field
from ...linalg.blas import one_thread
from ...linalg.storage import reused
from ...samples.intake import Group, Intake
from ...samples.sources import Source
from ...spaces.multiresolution import Multiresolution
from ..choice import Plan
from ..columns import Column, columns_of
from ..models import Fitted, Model
from ..planning import planned
from ..settings import Settings


class Kind:
    """A fit calls `encoded`, `columns` and `field` in turn."""

    labels: Array | None = None  # a number for each row, equal for rows that share an offset
    has_rows = False  # whether it holds something for each row, so that `take` matters

    def encoded(self, source: Source) -> Source:
        """Check the values, and return the numbers to fit in their place."""
        return source

    def take(self, rows: Array) -> Self:
        """Return the kind for some of the rows."""
        return self

    def columns(self, family: Multiresolution, intake: Intake, givens: list[Settings]) -> list[Column]:
        """Complete the settings, and fit each column."""
        by_number: dict[int, Column] = {}
        with one_thread(), reused():
            for group in intake.groups(givens):
                given = givens[group.columns[0]]
                model = Model(family, group.samples, intake.width)
                plans, fitted = self.solved(group, model, given, planned(model, given))
                by_number.update(zip(group.columns, columns_of(group, model, given, plans, fitted), strict=True))
        return [by_number[number] for number in range(len(givens))]

    def solved(self, group: Group, model: Model, given: Settings, plans: list[Plan]) -> tuple[list[Plan], list[Fitted]]:
        """Fit each field of a model, and return the plans too, as they turned out."""
        return plans, model.fitted([plan.settings for plan in plans])

    def is_usual(self) -> Any:
        """Tell which rows are not suspect for something other than their values."""
        return True

    def beside_field(self, column: Column) -> Any:
        """Return what the fit of a column adds to its field in each row, as real columns."""
        return 0.0

    def field(self, columns: list[Column], arguments: dict[str, Any]) -> Field:
        """Return the result, given the arguments of a plain one."""
        return Field(**arguments)
