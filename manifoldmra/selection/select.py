"""The selection, from the sites of some fields to a mixture of priors. Each step has a file of its own."""

from ..basics.compiled import together
from ..basics.progress import tell
from .blocks import matched_blocks
from .candidates import Splines
from .climbing import climbed
from .folds import Folds
from .plans import Plan, plan_of
from .pool import first_candidates, kernels_offered, start, weighed
from .stretching import Pool, hedged, with_learned_metric
from .survey import Survey
from .task import Task


def select(task: Task) -> Plan:
    """Return the mixture for some fields that are to share it, and what the search saw on the way."""
    level, tuner = start(task)

    # The folds match the gaps between the sites, as seen from the surface that they support.
    survey = Survey.of(task.sites, level.ladder)
    folds = Folds(task.sites, matched_blocks(survey.site_positions, survey.probe_positions))

    # Restricted likelihood tunes each candidate on a cheap level, and the folds then give its errors.
    tell(f"Validating level {level.number}", 0.1)
    splines = Splines(tuner, folds)
    along, kernels = together(
        lambda: first_candidates(task, splines, level),
        lambda: kernels_offered(task, folds, survey, tuner.plain),
    )
    along, kernels, doubtful = with_learned_metric(task, splines, survey, Pool(along, kernels))

    # The splines that carry weight go on to finer levels, while those are worth their effort.
    climb = climbed(task, splines, along, [kernel.errors for kernel in kernels])

    # The errors weigh the candidates. The plan may then adapt, and its variance is calibrated on the same folds.
    chosen = weighed(task, folds, survey, climb.candidates, kernels)
    chosen = hedged(splines, splines.best(climb.candidates), doubtful, chosen)
    return plan_of(task, splines, survey, climb, chosen)
