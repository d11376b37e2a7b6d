"""Learn a metric. The likelihood proposes a chain of them, each richer than the last, and validation picks one."""

from collections.abc import Callable

import numpy as np

from ..basics.compiled import in_threads
from ..surfaces.box import Box
from .candidates import Judge
from .gaps import Gaps
from .level import Level
from .parameters import Metrics
from .tuning import ALL, NORMAL, Tuned, Tuner
from .validation import FIRM, Validation

WORTH_A_STRETCH = 0.01  # across gaps; one that is taken shuts out what a finer level would have learned
MOST_CELLS, MOST_ROUNDS = {2: 64, 3: 8}, 3


def on_curved_surface(level: Level, tuner: Tuner, plain: Tuned) -> list[Tuned]:
    """Return the plain optimum, then one with the normal and one with a stretch, each if it is worth its price."""
    tuner.metrics = metrics = Metrics(level.space)
    # Tension far above the cut-off is a plateau of the likelihood, and often stands in for the right metric.
    tension = min(plain.shape.tension, float(np.exp(plain.shape.log_cutoff)) / 2)
    chain, start = [plain], plain.shape._replace(tension=tension, metric=(0.0,) * metrics.count)
    for moves, count in ((NORMAL, 1), (ALL, metrics.count - 1)):
        price = _price(tuner, chain[-1], count)
        found = tuner.tuned(level, start, worth=price / 2, moves=moves)
        if found and found.deviance < chain[-1].deviance - price and any(found.shape.metric):
            chain.append(found)
            start = found.shape
    return chain


def on_box(box: Box, first_level: Callable[[tuple[int, ...] | None], Level], tuner: Tuner) -> tuple[Level, list[Tuned]]:
    """Return a level with cells that are nearly square in the learned metric, and the chain on it; or no chain.

    The search starts from the unit cube, so what it finds does not depend on the units of the sides.
    """
    cells = (1,) * len(box.sides)
    level = first_level(cells if box.has_default_cells else None)
    tuner.metrics = metrics = Metrics(level.space)
    found = tuner.tuned(level, tuner.first_shape(level)._replace(metric=(0.0,) * metrics.count), moves=ALL)
    for _ in range(MOST_ROUNDS if box.has_default_cells else 0):
        if found is None or cells == (cells := _cells(box, metrics, found)):
            break
        level = first_level(cells)
        found = tuner.tuned(level, found.shape, moves=ALL)
    if found is None:
        return level, []
    plain = tuner.tuned(level, found.shape._replace(metric=()))
    if plain and found.deviance > plain.deviance - _price(tuner, plain, metrics.count):
        return level, []
    chain, count = [plain] if plain else [], len(cells) - 1
    for metric in ((0.0,) * metrics.count, found.shape.metric[:count] + (0.0,) * (metrics.count - count)):
        simpler = tuner.tuned(level, found.shape._replace(metric=metric))  # the unit cube, and then no shear
        if simpler and not (chain and simpler.deviance > chain[-1].deviance - _price(tuner, simpler, count)):
            chain.append(simpler)
    if not (chain and found.deviance > chain[-1].deviance - _price(tuner, found, metrics.count - count)):
        chain.append(found)
    return level, chain


def of_detail(level: Level, tuner: Tuner, plain: Tuned) -> list[Tuned]:
    """Return the chain on a finer level of a box, whose cells are settled; or none."""
    assert tuner.metrics is not None
    price, start = _price(tuner, plain, tuner.metrics.count), plain.shape._replace(metric=tuner.metrics.plain)
    found = tuner.tuned(level, start, worth=price / 2, moves=ALL)
    return [plain, found] if found and found.deviance < plain.deviance - price else []


def validated(level: Level, tuner: Tuner, chain: list[Tuned]) -> Tuned:
    """Return the richest, unless validation is clearly against it; on rows and tracks, only if it is firmly for it.

    There the likelihood hears mostly how values run along a row, and can gain from a false stretch. That would also
    make the gaps look easy, so the blocks are the largest that a metric with no learned stretch asks for.
    """
    unstretched = [tuned.shape for tuned in chain if not _is_stretched(tuned)] or [chain[0].shape]
    found = [Gaps(level, tuner.sites, tuner.penalty(shape)).blocks for shape in unstretched]
    blocks = min(filter(None, found), key=lambda own: own.total, default=None)
    return best_in_chain(Judge(level, tuner, Validation(tuner.sites, blocks, thorough=True)), chain)


def best_in_chain(judge: Judge, chain: list[Tuned]) -> Tuned:
    """Do the same with blocks that are known."""
    validation, blocks = judge.validation, judge.validation.blocks
    candidates = zip(chain, in_threads(judge.validated, [tuned.shape for tuned in chain]), strict=True)
    best, best_errors = chain[-1], None
    for tuned, errors in ((tuned, own.errors) for tuned, own in candidates if own):
        if best_errors is None:
            wins = True
        elif blocks is not None and _is_stretched(tuned):
            gain = validation.gain(best_errors, errors, far_share=1)
            wins = gain.size > max(FIRM * gain.error, WORTH_A_STRETCH)
        else:
            wins = not validation.gain(errors, best_errors).is_clear
        best, best_errors = (tuned, errors) if wins else (best, best_errors)
    return best


def _is_stretched(tuned: Tuned) -> bool:
    return any(tuned.shape.metric[: NORMAL.start])


def _price(tuner: Tuner, simpler: Tuned, parameters: int) -> float:
    """Schwarz's log n for each parameter, shared among the fields; and a gain that would show in the error."""
    return max(parameters * np.log(len(tuner.sites.weights)) / tuner.sites.fields, 0.03 * simpler.freedom)


def _cells(box: Box, metrics: Metrics, found: Tuned) -> tuple[int, ...]:
    lengths = np.linalg.norm(np.array(metrics(np.array(found.shape.metric)).stretch) * box.sides, axis=0)
    counts = np.minimum(2 ** np.round(np.log2(lengths / lengths.min())), MOST_CELLS[len(lengths)])
    return tuple(counts.astype(int).tolist())
