"""Fit columns that share their rows: choose what is not given, and solve."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.groups import grouped
from ..errors import InputError, warn
from ..samples.located import Samples
from ..samples.sites import find_sites
from ..solvers.penalised import Part, Penalty, Problem
from ..solvers.solving import Solved, require_solvable, solve, undetermined
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from . import ambient
from .search import EXACT, FACTORED, Choice, finest_within, levels_to_try, search
from .settings import Ambient, Settings
from .validation import Trials

LEAST_SITES, PROBES = 4, 3000


class Plan(NamedTuple):
    """Complete settings for one column, and what the search saw on the way to them."""

    settings: Settings
    squares: float | None = None  # the mean square error of validation
    history: Sequence[tuple[str, int, Penalty, float]] = ()


class Fitted(NamedTuple):
    """One column, free of units."""

    space: Space
    coefficients: Array  # with two columns for a complex one
    parts: tuple[Part, ...]
    residuals: list[float]  # of the iteration
    energy: float  # the penalty's part of the objective


class Model:
    """Some samples in the spaces of one multiresolution."""

    def __init__(self, family: Multiresolution, samples: Samples) -> None:
        self.family, self.samples = family, samples
        self._problems: dict[int, Problem] = {}

    def problem(self, level: int) -> Problem:
        """Return the sums on one level."""
        if level not in self._problems:
            space = Space.of(self.family, level)
            require_solvable(space, self.samples.columns)
            self._problems[level] = Problem(space, *self.samples.sums(space))
        return self._problems[level]

    def solve(self, level: int, penalty: Penalty, columns: Array) -> Solved:
        """Return the minimiser for some real columns."""
        space = Space.of(self.family, level)
        if not penalty.smoothing and self.samples.count < space.dimension and not space.is_frame:
            raise undetermined(self.samples.count, space)
        return solve(self.problem(level), penalty, columns, self.samples)


class Fitter:
    """`fields` lists the real columns of each real or complex one."""

    def __init__(self, family: Multiresolution, samples: Samples, fields: list[list[int]]) -> None:
        self.along, self._fields, self._surface = Model(family, samples), fields, family.surface

    @cached_property
    def through(self) -> Model:
        """The same samples in the box round the surface."""
        family = ambient.box_family(self._surface)
        return Model(family, self.along.samples.moved(partial(self._surface.places_in, family.surface)))

    def plans(self, given: Settings) -> list[Plan]:
        """Complete the settings of each field."""
        if given.is_complete:
            assert given.penalty is not None
            return [Plan(Settings(given.level, *given.penalty, given.ambient or False))] * len(self._fields)
        family, scatter = self.along.family, self._trials.sites.scatter
        levels, choices = levels_to_try(family, given), [Choice(columns) for columns in self._fields]
        if given.ambient is not True:
            self.along.samples.sum_level = min(finest_within(family, FACTORED), levels[-1])
            search(self.along.problem, levels, self._trials, given, choices)
            _check(choices, given, levels)
        plans = [
            Plan(
                Settings(c.level, *c.penalty, given.ambient or False),
                c.squares if c.history else None,
                _steps("surface", c),
            )
            for c in choices
        ]
        if given.ambient is True or (
            given.ambient is None
            and given.smoothing is None
            and self._surface.may_be_ambient
            and family.join.relative_cost == 1
        ):
            plans = self._with_space(plans, choices, given, levels)
        return [
            plan._replace(
                squares=None if plan.squares is None else plan.squares + scatter[columns].sum(),
                history=[(*step[:3], step[3] + scatter[columns].sum()) for step in plan.history],
            )
            for plan, columns in zip(plans, self._fields, strict=True)
        ]

    def solve(self, settings: list[Settings]) -> list[Fitted]:
        """Fit each field with complete settings."""
        fitted = {}
        for own, members in grouped(settings).items():
            columns = np.concatenate([self._fields[member] for member in members])
            space, coefficients, parts, residuals, energies = self._solve(own, columns)
            width = len(columns) // len(members)
            for k, member in enumerate(members):
                at = slice(k * width, (k + 1) * width)
                fitted[member] = Fitted(space, coefficients[:, at], parts, residuals[at.start], energies[at].sum())
        return [fitted[member] for member in range(len(settings))]

    def _solve(
        self, settings: Settings, columns: Array
    ) -> tuple[Space, Array, tuple[Part, ...], list[list[float]], Array]:
        family, level, penalty = self.along.family, settings.level, settings.penalty
        assert level is not None
        assert penalty is not None
        outer = settings.ambient if isinstance(settings.ambient, Ambient) else None
        space, share = Space.of(family, max(level, outer.onto) if outer else level), outer.share if outer else 0.0
        total, parts, energies = np.zeros((space.dimension, len(columns))), [], np.zeros(len(columns))
        if outer:
            self.along.samples.hold()
            solved, box = self.through.solve(outer.level, outer.penalty, columns), self.through.problem(outer.level)
            total += share * ambient.written_into(space, box.space, solved.coefficients)
            energies += share * box.energies(solved.coefficients, columns)
            parts.append(Part(share, box.without_factor(), outer.penalty))
        if share < 1:
            solved, problem = self.along.solve(level, penalty, columns), self.along.problem(level)
            total += (1 - share) * problem.space.refined(solved.coefficients, space.level)
            energies += (1 - share) * problem.energies(solved.coefficients, columns) if penalty.smoothing else 0
            parts.append(Part(1 - share, problem.without_factor(), penalty))
        return space, total, tuple(parts), solved.residuals, energies

    @cached_property
    def _trials(self) -> Trials:
        samples, surface = self.along.samples, self._surface
        samples.hold()
        sites = find_sites(samples, surface.layout.component)
        if len(sites.weights) < LEAST_SITES:
            raise InputError(
                f"Too few samples: choosing the level and the smoothing takes at least {LEAST_SITES} distinct "
                f"positions, but there are {sites.total}."
                + " One that is alone on its piece does not count."
                * (sites.total >= LEAST_SITES)
            )
        return Trials(sites, surface.nearest_to_all(surface.sample(PROBES, seed=0))[0], samples.bounds)

    def _with_space(self, plans: list[Plan], rivals: list[Choice], given: Settings, levels: range) -> list[Plan]:
        """Search among fields that are smooth in space, and give each the share that it earns."""
        forced, model, (sites, probes, bounds) = given.ambient is True, self.through, self._trials
        choices = {k: Choice(rival.columns, rival.score) for k, rival in enumerate(rivals) if rival.score > 2 * EXACT}
        move = partial(self._surface.places_in, model.family.surface)
        trials = Trials(sites._replace(places=move(sites.places)), move(probes), bounds)
        if choices:
            free = given._replace(level=None)
            if given.smoothing and not given.tension:
                free = free._replace(tension=ambient.LEAST_TENSION)
            search(model.problem, range(1, 4), trials, free, list(choices.values()), ambient.LEAST_TENSION)
        for k, choice in choices.items():
            along, history = rivals[k].errors, [*plans[k].history, *_steps("space", choice)]
            plans[k] = plans[k]._replace(history=history)
            if choice.errors is None and forced:
                raise InputError("No field that is smooth in space could be validated. Leave `ambient` out.")
            if choice.errors is None or not (
                forced or (along is not None and ambient.share_of_space(sites.validation_weights, along, choice.errors))
            ):
                continue
            coefficients = model.solve(choice.level, choice.penalty, np.array(choice.columns)).coefficients
            onto, loss = ambient.level_to_write_on(
                self.along.family,
                levels,
                model.problem(choice.level).space,
                coefficients,
                sites.places,
                choice.squares**0.5,
            )
            along = 0 * loss if along is None else along
            share = 1.0 if forced else ambient.share_of_space(sites.validation_weights, along, choice.errors + loss)
            errors = (1 - share) * along + share * (choice.errors + loss)
            squares = float(sites.validation_weights @ (errors**2).sum(axis=1) / sites.validation_weights.sum())
            if share and squares < rivals[k].squares:
                own = Settings(onto, *choice.penalty, None) if share == 1 else plans[k].settings
                plans[k] = Plan(
                    own._replace(ambient=Ambient(share, choice.level, *choice.penalty, onto)), squares, history
                )
        return plans


def _steps(kind: str, choice: Choice) -> list[tuple[str, int, Penalty, float]]:
    return [(kind, *step) for step in choice.history]


def _check(choices: list[Choice], given: Settings, levels: range) -> None:
    for choice in choices:
        if choice.history:
            continue
        if given.penalty is None:
            raise InputError(
                f"No smoothing could be validated at level {levels[0]}. If the weights span over ten powers of ten, "
                "lower the largest. Or give `level` and `smoothing`."
            )
        choice.level, choice.penalty = levels[0], given.penalty  # solving then works, or tells why not
    if given.level is None and any(c.level == levels[-1] and c.gain > 0.1 and c.score > 1e-5 for c in choices):
        warn(
            f"The samples hold finer detail than level {levels[-1]}, the finest that the search tries. Give a higher "
            "`level`; or, if they cover only a small part of the surface, fit them on that part, such as a Box."
        )
