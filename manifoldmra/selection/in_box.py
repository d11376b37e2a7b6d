"""A field in space with some of its penalty given. No kernel has such a penalty, so splines on a box take it."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..model.mixture import BoxPrior, Member, Mixture
from ..model.model import Model
from ..solvers.in_space import BOX_LEVELS, box_family, box_values
from .blocks import matched_blocks
from .candidates import Splines
from .climbing import climbed
from .folds import Folds
from .plans import Plan, Trial
from .pool import first_candidates
from .survey import Survey
from .task import Task
from .tuning import Tuner
from .writing import field_squares, written

LEAST_TENSION = 1.0  # settles the polynomials that vanish on a flat or round surface


def select_in_box(task: Task) -> Plan:
    """Return the plan for one field."""
    given, ladder = task.given, task.ladder(None)
    survey = Survey.of(task.sites, ladder)
    in_box = _in_box(task)
    level = in_box.first_level(None)
    folds = Folds(in_box.sites, matched_blocks(survey.site_positions, survey.probe_positions))
    splines = Splines(Tuner(level, in_box.given, None), folds)
    best = splines.best(climbed(in_box, splines, first_candidates(in_box, splines, level), []).candidates)

    near, far = folds.squares(best.errors)
    smoother = best.level.sparse(best.penalty, sites=in_box.less_effects(best).sites)
    function = partial(box_values, best.level.space, smoother.coefficients)
    levels = task.numbers(ladder) if given.level is None else range(given.level, given.level + 1)
    space, loss = written(
        ladder, levels, function, survey.probes, field_squares(task.sites, near, smoother.variances), 0
    )

    smoothing, order, tension, *_ = best.penalty
    member = Member(1.0, BoxPrior(smoothing, order, tension, best.level.number), space.level)
    mixture = Mixture((member,), reference=Member(1.0, best.penalty, space.level))
    added = float(loss.sum() + task.sites.scatter.sum())
    trial = Trial("space", best.level.number, best.penalty, near[0] + added)
    return Plan(mixture, near[0] + added, far[0] + added, trials=(trial,))


def _in_box(task: Task) -> Task:
    """Return the task of the same samples in the box round the surface."""
    model, given = task.model, task.given
    spaces = box_family(model.spaces.surface)
    move = partial(model.spaces.surface.places_in, spaces.surface)
    moved = Model(spaces, model.group._replace(samples=model.samples.moved(move)), model.width, model.effects)
    sites = replace(task.sites, places=move(task.sites.places), piece=np.zeros_like(task.sites.piece))
    tension = LEAST_TENSION if given.smoothing and not given.tension else given.tension
    return Task(moved, sites, given._replace(level=None, tension=tension, metric=False), BOX_LEVELS)
