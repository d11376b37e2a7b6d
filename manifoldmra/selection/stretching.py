"""The candidates with a learned metric, and how far they are believed."""

from typing import NamedTuple

import numpy as np

from ..basics import constants
from ..basics.progress import tell
from ..linalg.cholesky import NotPositiveError
from ..model.support import side_units
from ..surfaces.box import Box
from .blocks import matched_blocks, widening
from .candidates import Candidate, Splines
from .folds import Folds
from .kernels import KernelCandidate, kernel_candidates
from .metrics import square_cells
from .pool import Weighed
from .survey import Survey
from .task import Task


class Pool(NamedTuple):
    """The candidates on the first level."""

    along: list[Candidate]
    kernels: list[KernelCandidate]
    doubtful: Candidate | None = None  # a likely metric that the folds cannot judge


def with_learned_metric(task: Task, splines: Splines, survey: Survey, pool: Pool) -> Pool:
    """Add the candidates with a learned metric. If they lead on a box, all move to cells that suit them."""
    folds, surface, plain = splines.folds, task.model.spaces.surface, splines.best(pool.along)
    is_box = isinstance(surface, Box)
    if not task.given.learns_metric or task.given.ambient is True or not (is_box or surface.may_be_ambient):
        return pool
    is_hopeless = any(folds.gain(plain.errors, own.errors).size > constants.HOPELESS for own in pool.kernels)
    if is_hopeless and not is_box and not folds.blocks:  # across rows both may fail alike, and only a metric helps
        return pool

    tell(f"Likelihood of a metric on level {plain.level.number}", 0.25)
    learned = splines.with_metric(plain.level, pool.along)
    if not learned:
        return pool
    lead, along = splines.best(learned), pool.along + learned
    if folds.blocks and not _bridges_its_own_gaps(task, survey, plain, lead):
        return pool._replace(doubtful=lead)
    if splines.best([plain, lead]) is plain:
        return pool._replace(along=along)

    metric, kernels = lead.penalty.metric, pool.kernels
    assert metric is not None
    if isinstance(surface, Box) and surface.has_default_cells:
        cells = square_cells(surface, metric)
        if cells != plain.level.space.tree.layout.cells:
            along = (
                splines.retuned(task.first_level(cells), [lead, *(own for own in along if own is not lead)]) or along
            )
    is_stretched = not np.allclose(metric.stretch, np.eye(surface.coordinate_count))
    if kernels and is_stretched and (len(task.sites) <= constants.MOST_DENSE or folds.blocks):
        kernels = kernels + kernel_candidates(task, folds, metric)
    return Pool(along, kernels)


def hedged(splines: Splines, best: Candidate, doubtful: Candidate | None, chosen: list[Weighed]) -> list[Weighed]:
    """Give a doubtful metric a fixed weight. If it is false the mean loses little, and if true the errors show it."""
    if doubtful is None or best.level.sites is not doubtful.level.sites:
        return chosen
    if best.level is not doubtful.level:
        order = min(doubtful.kind[0], best.level.most_order)
        moved = splines.stepped(best.level, doubtful, order) if best.level.effort(order) <= constants.LARGE else []
        if not moved:
            return chosen
        (doubtful,) = moved
    share = constants.WEIGHT_OF_DOUBTFUL
    others = [own._replace(weight=round((1 - share) * own.weight, 6)) for own in chosen]
    return sorted([*others, Weighed(share, doubtful)], key=lambda own: -own.weight)


def _bridges_its_own_gaps(task: Task, survey: Survey, plain: Candidate, learned: Candidate) -> bool:
    """Tell whether a metric may be believed, on rows or tracks.

    The likelihood hears mostly how values run along a survey line, and can gain by taking the lines for unrelated.
    Blocks that are pieces of lines cannot tell whether that is false. So a metric that widens the gaps must firmly beat
    the plain one on blocks as wide as its own gaps, and there must be enough of those. One that widens them many times
    may be an alias, which fits all lines as well as the truth does, so no test can pass it.
    """
    assert learned.penalty.metric is not None
    stretch = np.array(learned.penalty.metric.stretch) * side_units(task.model.spaces.surface)
    sites, probes = survey.site_positions, survey.probe_positions
    factor = widening(sites, probes, stretch)
    if not constants.UNEVEN < factor < constants.MOST_WIDENING:
        return factor <= constants.UNEVEN
    blocks = matched_blocks(sites @ stretch.T, probes @ stretch.T)
    if blocks is None or blocks.block.max() < constants.LEAST_BLOCKS:
        return False
    wide = Folds(task.sites, blocks)
    try:
        before, after = (wide.errors(own.level.smoother(own.penalty)).far for own in (plain, learned))
    except NotPositiveError:
        return False
    assert wide.far is not None
    assert before is not None
    assert after is not None
    return wide.gain_in(wide.far, before, after).exceeds(constants.FIRM)
