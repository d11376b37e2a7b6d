"""Many fields, as columns or as dates, share one search. Their rows may be the same, nearly the same, or different.

The search runs on some pilot fields, at the sites that those have in common. Each field then takes the pilots'
mixture, with a multiple of its smoothings. Those that this does not suit share another search.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basics import constants
from ..basics.arrays import Array
from ..basics.compiled import in_threads
from ..basics.groups import grouped
from ..errors import InputError
from ..linalg.cholesky import NotPositiveError
from ..model.likelihood import Smoother
from ..model.mixture import KernelPrior, Member
from ..samples.sites import position_keys
from ..solvers.kernel import MOST_CENTRES
from ..spaces.space import Space
from .folds import Errors, Folds
from .kernels import Kriging
from .level import Level
from .plans import Plan
from .select import select
from .shapes import significant
from .sites import Sites
from .task import Task, member_on

Item = tuple[int, int]  # the number of a task, and that of one of its fields


class Following(NamedTuple):
    """What the pilots' mixture does for one field."""

    plan: Plan | None  # None if it does not suit
    steps: int = 0  # of the smoothing
    signal_left: float = 0.0


def plans_for(tasks: list[Task]) -> dict[Item, Plan | InputError]:
    """Return a plan for each field of some tasks with the same given settings, or the reason why there is none."""
    items = [(number, field) for number, task in enumerate(tasks) for field in range(task.sites.fields)]
    if len(items) <= constants.MOST_ALONE:
        return {item: _alone(tasks, item) for item in items}
    return _shared(tasks, items)


def _alone(tasks: list[Task], item: Item) -> Plan | InputError:
    task = tasks[item[0]]
    try:
        return select(replace(task, sites=task.sites.of(np.array([item[1]]))))
    except InputError as fault:
        return fault


def _shared(tasks: list[Task], items: list[Item]) -> dict[Item, Plan | InputError]:
    if len(items) == 1:
        return {items[0]: _alone(tasks, items[0])}
    found = _followed(tasks, items)
    usual = np.median([own.signal_left for own in found.values() if own.plan] or [0])
    # A field with far more signal left than the others has detail that passed for noise.
    missed = [item for item, own in found.items() if own.signal_left > usual + constants.SIGNAL_MISSED]
    found |= dict.fromkeys(missed, Following(None, -constants.MOST_STEPS_OF_FIELD))
    plans: dict[Item, Plan | InputError] = {item: own.plan for item, own in found.items() if own.plan}

    rest = sorted((item for item in items if item not in plans), key=lambda item: found[item].steps)
    rougher = sum(found[item].steps < 0 for item in rest)
    if len(rest) == len(items) and rougher in (0, len(rest)):
        rougher = len(rest) // 2
    for part in (rest[:rougher], rest[rougher:]):
        if part:
            plans |= _shared(tasks, sorted(part))
    return plans


def _followed(tasks: list[Task], items: list[Item]) -> dict[Item, Following]:
    pilots = _pilots(tasks, items)
    try:
        plan = select(pilots)
    except InputError:
        return dict.fromkeys(items, Following(None))
    by_task = [[items[k] for k in members] for members in grouped([number for number, _ in items]).values()]

    def follow(own: list[Item]) -> list[Following]:
        task = tasks[own[0][0]]
        sites = task.sites.of(np.array([field for _, field in own]))
        try:
            return _Follower(replace(task, sites=sites), pilots, plan).fields()
        except (NotPositiveError, InputError):
            return [Following(None)] * len(own)

    each = zip(by_task, in_threads(follow, by_task), strict=True)
    return {item: following for own, found in each for item, following in zip(own, found, strict=True)}


def _pilots(tasks: list[Task], items: list[Item]) -> Task:
    """Return some fields from all over the items, at the sites that they share."""
    varies = {number: _varies(tasks[number].sites) for number in {number for number, _ in items}}
    items = [(number, field) for number, field in items if varies[number][field]] or items[:1]
    size = np.median([len(tasks[number].sites) for number, _ in items])
    count = int(np.clip(constants.PILOT_VALUES // size, 4, constants.MOST_PILOTS))
    fields: dict[int, list[int]] = {}
    for number, field in items[:: -(-len(items) // count)]:
        fields.setdefault(number, []).append(field)

    first, *others = sorted(fields, key=lambda number: -len(tasks[number].sites))
    sites = tasks[first].sites.of(np.array(fields[first]))
    least = constants.COMMON_SITES * len(sites)
    for number in others if sites.effects is None and sites.share == 1 else []:
        other = tasks[number].sites.of(np.array(fields[number]))
        keys = position_keys(sites.places), position_keys(other.places)
        _, rows, other_rows = np.intersect1d(*keys, return_indices=True)
        if len(rows) >= least:
            sites = _side_by_side(sites.only(rows), other.only(other_rows))
    return replace(tasks[first], sites=sites, is_shared=True)


def _varies(sites: Sites) -> Array:
    return sites.by_field(np.ptp(sites.values, axis=0)) > 0


def _side_by_side(first: Sites, second: Sites) -> Sites:
    values = np.hstack([first.values, second.values])
    return replace(
        first, values=values, scatter=np.r_[first.scatter, second.scatter], columns=np.arange(values.shape[1])
    )


class _Follower:
    """The pilots' mixture at the sites of a task."""

    def __init__(self, task: Task, pilots: Task, plan: Plan) -> None:
        self._task, self._plan = task, plan
        self._forms: list[Level | Kriging] = []
        # The misfit is a mean, so the same prior and noise take a smoothing in inverse proportion to the rows.
        mixture = plan.mixture.scaled(pilots.model.samples.count / task.model.samples.count)
        members = tuple(self._moved(member, len(task.sites) / len(pilots.sites)) for member in mixture.members)
        local_errors = mixture.local_errors and task.model.fields <= constants.MOST_ALONE
        self._mixture = replace(mixture, members=members, local_errors=local_errors)

    def fields(self) -> list[Following]:
        """Return what becomes of each field."""
        steps, suits = self._likeliest_steps()
        found = [Following(None, step) for step in steps.tolist()]
        for step in np.unique(steps[suits]).tolist():
            fields = np.flatnonzero(suits & (steps == step))
            try:
                for field, following in zip(fields, self._validated(fields, step), strict=True):
                    found[field] = following
            except NotPositiveError:
                continue
        return found

    def _moved(self, member: Member, sites_ratio: float) -> Member:
        """Return a member with the cells and the centres that these sites ask for, and keep its form at them."""
        task, prior = self._task, member.prior
        ladder = task.ladder(self._plan.mixture.cells)
        space = Space.of(ladder.spaces, member.level)
        if member.adaptation is not None:
            number = member.level + len(member.adaptation.split)
            order = 2 if member.is_in_space else member.penalty.order
            if not ladder.is_solvable(number, order):
                raise NotPositiveError
            space = ladder.space(number, order)
        if isinstance(prior, KernelPrior):
            prior = prior._replace(rank=min(int(np.ceil(prior.rank * sites_ratio)), MOST_CENTRES))
            features = task.model.centres.features(prior.kernel, prior.rank)
            self._forms.append(Kriging(task.sites, task.points, features))
        else:
            self._forms.append(Level(space, task.sites, ladder))
        return member_on(space, prior._replace(smoothing=significant(prior.smoothing)), member.weight)

    def _likeliest_steps(self) -> tuple[Array, Array]:
        """Return each field's steps of the smoothing, and whether it is near enough to the shared one."""
        sites = self._task.sites
        if self._task.given.smoothing is not None:
            return np.zeros(sites.fields, int), np.ones(sites.fields, bool)
        steps, varies = np.arange(-constants.MOST_STEPS_OF_FIELD, constants.MOST_STEPS_OF_FIELD + 1), _varies(sites)
        deviances = np.full((len(steps), sites.fields), np.inf)
        for row in np.argsort(np.abs(steps), kind="stable"):
            inner = row - np.sign(steps[row])
            if abs(steps[row]) > 1 and not (deviances.argmin(axis=0) == inner)[varies].any():
                continue
            member = self._mixture.members[0].scaled(constants.STEP_OF_FIELD ** steps[row] / self._plan.oversmoothing)
            try:
                deviances[row] = self._smoother(0, member, None).deviances
            except NotPositiveError:
                continue
        if not np.isfinite(deviances[:, 0]).any():
            raise NotPositiveError
        best = steps[(deviances + constants.PRICE_OF_STEP * (steps != 0)[:, None]).argmin(axis=0)]
        # With many samples, a smoothing far from the shared one asks for another level too.
        reach = 1 if len(sites) > constants.MOST_DENSE else constants.MOST_STEPS_OF_FIELD - 1
        loss = deviances[np.abs(steps) <= reach].min(axis=0) - deviances.min(axis=0)
        return np.where(varies, best, 0), ~varies | (loss <= constants.PRICE_OF_SEARCH)

    def _validated(self, fields: Array, step: int) -> list[Following]:
        task, pilots = self._task, self._plan
        sites, mixture = task.sites.of(fields), self._mixture.scaled(constants.STEP_OF_FIELD**step)
        folds = Folds(sites, None)
        is_large = any(isinstance(form, Level) and form.effort(2) > constants.LARGE for form in self._forms)
        each = [folds.errors(self._smoother(k, own, sites), is_large) for k, own in enumerate(mixture.members)]
        errors = Errors.mixed(each, np.array([member.weight for member in mixture.members]))
        near = folds.squares(errors)[0] + sites.by_field(sites.scatter)
        on_map = near * (pilots.on_map or 0) / (pilots.near or 1)
        left = folds.signal_left(errors, task.points)
        plans = (pilots._replace(mixture=mixture, near=near[k], on_map=on_map[k], trials=()) for k in range(len(near)))
        return [Following(plan, step, own) for plan, own in zip(plans, left, strict=True)]

    def _smoother(self, number: int, member: Member, sites: Sites | None) -> Smoother:
        form = self._forms[number]
        if isinstance(form, Kriging):
            return form.smoother(member.prior.smoothing, sites)
        return form.smoother(member.penalty, sites=sites)
