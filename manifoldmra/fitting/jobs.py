"""Cut the caller's table into jobs: columns that have the same rows, with their model and their family."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.compiled import chunks
from ..errors import InputError
from ..model.families import Contaminated, Gaussian
from ..model.model import Model
from ..samples.intake import Intake
from ..samples.rows import Rows
from ..selection.settings import Settings
from ..spaces.multiresolution import Multiresolution
from .design import Design

LEAST_TO_TELL_OUTLIERS = 10


class Job(NamedTuple):
    """Some columns to fit together."""

    columns: list[int]  # their numbers in the result
    family: Gaussian
    given: Settings
    rows: Array | None = None  # the numbers of all its rows, if `robust` may leave some out
    terms: "Terms | None" = None  # of its covariates and groups
    doubts: tuple[str, ...] = ()
    quantity: int = 0  # in a series, the dates of one quantity share their searches with no other


class Terms(NamedTuple):
    """What the report needs to know of a job's effects."""

    labels: list[str]  # of the groups that have rows
    sizes: Array  # by which the covariates were divided


class JobMaker(NamedTuple):
    """For one call of `fit`."""

    spaces: Multiresolution
    intake: Intake
    design: Design | None
    robust: bool
    boundary: float | None = None  # as the caller gave it

    @property
    def has_own_rows(self) -> bool:
        """Whether each field needs a job of its own, with its rows in memory."""
        return self.robust or self.design is not None

    def jobs(self, givens: list[Settings]) -> Iterator[Job]:
        """Yield the jobs for all columns."""
        if not self.has_own_rows:
            for group in self.intake.groups(givens):
                model = Model(self.spaces, group, self.intake.width)
                yield Job(group.columns, Gaussian(model), self._allowed(givens[group.columns[0]]))
            return
        rows = Rows.of(self.intake)
        for columns in chunks(len(givens), self.intake.source.size):
            yield self.job(rows.complete_in(columns), list(range(columns.start, columns.stop)), givens[columns.start])

    def job(self, rows: Rows, columns: list[int], given: Settings) -> Job:
        """Return the job for some rows in memory."""
        given = self._allowed(given)
        effects, terms, is_doubtful = None, None, np.zeros(len(rows.numbers), bool)
        if self.design is not None:
            design = self.design.take(rows.numbers)
            is_doubtful = design.is_doubtful if self.robust else is_doubtful
            effects, labels, sizes = design.effects(rows.weights * ~is_doubtful)
            terms = Terms(labels, sizes)

        def model_of(some: Array) -> Model:
            group = rows.take(some).group(self.intake.source.size, self.intake.boundary)
            return Model(self.spaces, group, self.intake.width, None if effects is None else effects.take(some))

        count = len(rows.numbers)
        if self.robust and count >= LEAST_TO_TELL_OUTLIERS:
            return Job(columns, Contaminated(rows, model_of, is_doubtful), given, rows.numbers, terms)
        job = Job(columns, Gaussian(model_of(np.arange(count))), given, None, terms)
        if not self.robust:
            return job
        doubt = f"It takes {LEAST_TO_TELL_OUTLIERS} samples to tell outliers, so all {count} are kept."
        return job._replace(rows=rows.numbers, doubts=(doubt,))

    def _allowed(self, given: Settings) -> Settings:
        """A field in space knows no boundary."""
        if self.boundary is None:
            return given
        if given.ambient or (given.mixture and given.mixture.share_in_space):
            raise InputError("`boundary` does not go with a field that is smooth in space, which has none.")
        return given._replace(ambient=False)
