"""Many columns, as of a time series, share one search. Each then takes a smoothing of its own."""

import numpy as np

from ..basics.arrays import Array
from ..basics.groups import grouped
from ..linalg.cholesky import NotPositiveError
from ..samples.sites import Sites
from ..solvers.penalised import Penalty
from .choice import Choice, Plan
from .level import MOST_DENSE
from .levels import Levels
from .parameters import scaled
from .settings import Settings

MOST_ALONE = 6  # fields that each get a search of their own
PILOT_VALUES, PILOTS = 200_000, (4, 64)  # of the fields whose likelihoods are summed
RUNGS = np.arange(-3, 4)  # powers of 4, by which a field's smoothing may differ from the shared one
PRICE_OF_RUNG, PRICE_OF_SEARCH = 4.0, 14.0  # in deviance: χ² with one degree of freedom at 5%, and with two at 0.1%


def plans_for(levels: Levels, sites: Sites, given: Settings) -> list[Plan]:
    """Complete the settings of each field."""
    fields = np.arange(sites.fields)
    if sites.fields <= MOST_ALONE:
        return [Choice(levels, sites.of(fields[k : k + 1]), given).plans()[0] for k in fields]
    plans = _pooled(levels, sites, given, fields)
    return [plans[field] for field in range(sites.fields)]


def _pooled(levels: Levels, sites: Sites, given: Settings, fields: Array) -> dict[int, Plan]:
    """Fields that the shared settings do not suit are pooled again, the rougher apart from the smoother."""
    if len(fields) == 1:
        return {int(fields[0]): Choice(levels, sites.of(fields), given).plans()[0]}
    own = sites.of(fields)
    varying = fields[own.by_field(np.ptp(own.means, axis=0)) > 0]
    count = int(np.clip(PILOT_VALUES // len(sites.weights), *PILOTS))
    pilots = varying[:: -(-len(varying) // count)] if len(varying) else fields[:1]
    choice = Choice(levels, sites.of(pilots), given)
    rung, suits = _rungs(choice, own, given)
    suits |= ~np.isin(fields, varying)

    plans: dict[int, Plan] = {}
    for step, members in grouped(np.where(suits, rung, 99).tolist()).items():
        try:
            found = choice.plans(sites.of(fields[members]), 4.0**step) if step != 99 else []
        except NotPositiveError:
            found, suits[members] = [], False
        plans.update(zip(fields[members].tolist(), found, strict=False))
    usual = np.median([plan.signal_left for plan in plans.values()] or [0])
    for field in [field for field, plan in plans.items() if plan.signal_left > 2 * usual + 0.05 and field in varying]:
        suits[fields == field], rung[fields == field] = False, RUNGS[0]  # its detail has passed for noise
    rest = fields[~suits][np.argsort(rung[~suits], kind="stable")]
    rougher = int(np.count_nonzero(rung[~suits] < 0))
    for part in np.split(rest, [len(rest) // 2 if len(rest) == len(fields) and rougher in (0, len(rest)) else rougher]):
        plans |= _pooled(levels, sites, given, part) if len(part) else {}
    return plans


def _rungs(choice: Choice, sites: Sites, given: Settings) -> tuple[Array, Array]:
    """Return each field's rung, and whether the shared order and level suit it."""
    search = choice.search
    if search.tuner.is_fixed:
        return np.zeros(sites.fields, int), np.ones(sites.fields, bool)
    level, shape = search.first
    other = shape._replace(order=2 if shape.order > 2 else 4, tension=max(shape.tension, 8))
    penalty = search.tuner.penalty(shape)

    def deviances(penalty: Penalty, with_prior: bool) -> Array:
        table = np.full((len(RUNGS), sites.fields), np.inf)
        for row, rung in enumerate(RUNGS):
            try:
                table[row] = level.smoother(sites, scaled(penalty, 4.0**rung), with_prior).deviances
            except NotPositiveError:
                continue
        return table

    shared = deviances(penalty, True)
    unlike = (
        deviances(search.tuner.penalty(other), True).min(axis=0)
        if given.order is None and np.isfinite(shared).any()
        else np.inf
    )
    shared = shared if np.isfinite(shared).any() else deviances(penalty, False)
    best = (shared + PRICE_OF_RUNG * (RUNGS != 0)[:, None]).argmin(axis=0)
    price = PRICE_OF_SEARCH + 0.01 * len(sites.weights)
    suits = ~(unlike < shared.min(axis=0) - price)
    # With many samples, a smoothing far from the shared one asks for another level too.
    reach = 2 if len(sites.weights) > MOST_DENSE else RUNGS[-1]
    with np.errstate(invalid="ignore"):
        suits &= ~(shared[np.abs(RUNGS) < reach].min(axis=0) - shared.min(axis=0) > price / 2)
    return RUNGS[best], suits
