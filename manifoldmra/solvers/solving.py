"""Solve with chosen settings, and say so when the samples do not settle the answer."""

from math import prod
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from ..samples.located import Samples
from ..spaces.levels import tensor_size
from ..spaces.multiresolution import Multiresolution
from ..spaces.space import Space
from ..surfaces.surface import Batch
from .direct import MOST_UNKNOWNS, Factored, is_factorable
from .multigrid import Multigrid
from .penalised import Penalty, Problem

SINGULAR_RCOND = 1e-14  # at which a matrix is singular in double precision
AMPLE_RCOND = 1e-6  # above which the normal equations lose too few digits to need a correction
DOUBTFUL_RCOND, MOST_ROUNDING = 1e-10, 2e-5  # below that rcond rounding is measured, and above that share it is told
SOUND_PIVOT = 1e-4  # above which sweeps are trusted without a penalty
MOST_AMPLIFICATION = 1e3  # of noise, in plain least squares, that passes without a warning
MOST_DIRECT = {1: np.inf, 2: 45_000, 3: 20_000}  # unknowns, by the number of axes
USUAL_STEPS, MOST_STEPS = 125, 1000  # of an iteration; the latter where no factor could take over
MOST_SOLVED = {1: 5_000_000, 2: 7_000_000, 3: 1_200_000}
MOST_COEFFICIENTS = 10**9  # of all columns


class Solved(NamedTuple):
    """The coefficients of some columns, and for each the residuals of the iteration: none for a direct solve."""

    coefficients: Array
    residuals: list[list[float]]
    doubts: tuple[str, ...] = ()  # for the caller to warn of


def solve(problem: Problem, penalty: Penalty, columns: Array, samples: Samples) -> Solved:
    """Return the minimiser for some columns."""
    space = problem.space
    if iterates(space, penalty, len(columns)):
        tolerance, steps = 1e-9 if penalty.smoothing else 1e-12, USUAL_STEPS if is_factorable(space) else MOST_STEPS
        if (solved := iterate(problem, penalty, columns, tolerance, steps)) is not None:
            return solved
        if not penalty.smoothing and not problem.normal.diagonal().all():
            raise undetermined(samples.count, space)
        if not is_factorable(space):
            raise InputError(
                f"The iteration did not converge at level {space.level} with smoothing={penalty.smoothing:g}, and "
                f"{space.dimension:,} unknowns are too many to factor. Choose a coarser level or a lower order."
            )
    coefficients, doubts = _directly(problem, penalty, columns, samples)
    return Solved(coefficients, [[] for _ in columns], tuple(doubts))


def iterate(
    problem: Problem, penalty: Penalty, columns: Array, tolerance: float, steps: int = USUAL_STEPS
) -> Solved | None:
    """Return the minimiser by multigrid, or None if that does not converge or cannot be trusted."""
    multigrid = Multigrid(problem.space, problem.matrix(penalty), has_penalty=penalty.smoothing > 0)
    if not multigrid.rcond > (10 * SINGULAR_RCOND if penalty.smoothing else SOUND_PIVOT):
        return None
    solved = Solved(np.empty((problem.space.dimension, len(columns))), [])
    for place, column in enumerate(columns):
        solution, residuals = multigrid.solve(problem.right[:, column], tolerance, steps)
        if solution is None:
            return None
        solved.coefficients[:, place] = solution
        solved.residuals.append(residuals)
    return solved


def can_iterate(space: Space) -> bool:
    """Tell whether multigrid serves a space."""
    return space.is_glued and space.is_uniform and space.axes > 1 and space.level > space.family.least_level


def prefers_factor(space: Space, penalty: Penalty) -> bool:
    """On a mesh, coarse splines have kinks that a penalty charges, so multigrid takes more steps on each level."""
    return penalty.smoothing > 0 and not space.surface.is_smooth and is_factorable(space)


def iterates(space: Space, penalty: Penalty, columns: int) -> bool:
    """Tell whether multigrid would be quicker than a factor."""
    if prefers_factor(space, penalty):
        return False
    if not can_iterate(space) or (is_factorable(space) and columns > 4 and space.dimension < 40_000 * columns):
        return False
    return space.dimension > MOST_DIRECT[space.axes] / (1 if penalty.smoothing else 15)


def _directly(problem: Problem, penalty: Penalty, columns: Array, samples: Samples) -> tuple[Array, list[str]]:
    space, result = problem.space, problem.factored(penalty)
    if result is None or not result.rcond > SINGULAR_RCOND:
        if not penalty.smoothing:
            raise undetermined(samples.count, space)
        raise InputError(
            f"At level {space.level}, the samples and smoothing={penalty.smoothing:g} of order {penalty.order} "
            "do not determine the field in double precision. Leave the smoothing out to have it chosen, "
            "or try a coarser level, a lower order or some tension, which samples on one line or plane need."
        )
    coefficients = result.factor.solve(problem.right[:, columns])
    if penalty.smoothing:
        if result.rcond < DOUBTFUL_RCOND and not space.family.is_pinned:
            return coefficients, _rounding(problem, result, coefficients, samples.kept, columns)
        return coefficients, []
    doubts = []
    if (amplification := result.sensitivity * np.sqrt(np.median(samples.kept.weights))) > MOST_AMPLIFICATION:
        doubts.append(
            f"The samples barely determine level {space.level} with smoothing=0: in their gaps, noise is amplified "
            f"up to {amplification:.0g} times. Choose a coarser level, or leave the smoothing out."
        )
    for _ in range(0 if result.rcond > AMPLE_RCOND else 3 if space.is_frame else 1):
        coefficients += result.factor.solve(samples.misfit_sums(space, coefficients, columns))
    return coefficients, doubts


def _rounding(problem: Problem, result: Factored, coefficients: Array, kept: Batch, columns: Array) -> list[str]:
    """Tell of rounding that shows. No penalty touches a constant, so the error in fitting one is all rounding."""
    space = problem.space
    lost = result.factor.solve(problem.normal @ space.constant) - space.constant
    errors = space.evaluate(kept.places, np.column_stack([lost, coefficients]))
    errors[:, 1:] -= kept.values[:, columns]
    rounding, *misfits = np.sqrt((errors**2).mean(axis=0))
    if rounding <= max(MOST_ROUNDING, 0.3 * min(misfits)):
        return []
    return [
        f"At level {space.level} this penalty is so stiff that rounding moves the field by about {rounding:.0e} of "
        "the values' range. Choose a coarser level or a lower order."
    ]


def is_solvable(family: Multiresolution, level: int) -> bool:
    """Tell without building it whether one column could be solved for on a level, whatever the penalty."""
    surface, size = family.surface, tensor_size(family.surface, level, family.spline) * family.join.relative_cost
    can_iterate = family.join.relative_cost == 1 and surface.is_smooth
    return size <= (MOST_SOLVED if can_iterate else MOST_UNKNOWNS)[len(surface.layout.cells)]


def require_solvable(space: Space, columns: int) -> None:
    """Refuse a problem that would not fit in memory, before its matrices are built."""
    _require_size(space.family, space.level, space.dimension, columns, space.is_glued and space.is_uniform)


def require_solvable_level(family: Multiresolution, level: int) -> None:
    """Refuse a uniform level that is too fine even for one column, before any search. Each cell has an unknown."""
    layout = family.surface.layout
    cells = layout.count * prod(count << level for count in layout.cells)
    _require_size(family, level, cells, 1, family.join_name == "glue")


def _require_size(family: Multiresolution, level: int, unknowns: int, columns: int, may_iterate: bool) -> None:
    axes = len(family.surface.layout.cells)
    most = min(MOST_SOLVED[axes], MOST_COEFFICIENTS // columns)
    if not may_iterate:
        most = min(most, MOST_UNKNOWNS[axes] // family.join.relative_cost)
    if unknowns > most:
        raise InputError(
            f"Level {level} has at least {unknowns:,} unknowns on {family.surface}, too many to solve for "
            f"with {columns} column{'s' * (columns > 1)} and join={family.join_name!r}. Choose a coarser level."
        )


def undetermined(count: int, space: Space) -> InputError:
    """Return the error for plain least squares with more than one answer."""
    return InputError(
        f"The {count} samples do not determine the {space.dimension} unknowns of level {space.level} with smoothing=0: "
        "they are too few, or leave gaps. Choose a coarser level, or leave the smoothing out to have it chosen."
    )
