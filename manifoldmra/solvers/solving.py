"""Solve with chosen settings, and say so when the samples do not settle the answer."""

import numpy as np

from ..arrays import Array
from ..errors import InputError, warn
from .penalised import Penalty, Problem

LEAST_FIRMNESS = 1e-14  # at which a matrix is singular in double precision
FIRM = 1e-6  # above which the normal equations lose too few digits to need a correction
MOST_AMPLIFICATION = 1e3  # of noise, in plain least squares, that passes without a warning


def solve(problem: Problem, penalty: Penalty, columns: Array) -> Array:
    """Return the coefficients of some columns."""
    space, weights = problem.space, problem.samples.weights
    solution = problem.solve(penalty, columns)
    if solution is None or not solution.firmness > LEAST_FIRMNESS:
        if not penalty.smoothing:
            raise undetermined(len(weights), space.level, space.dimension)
        raise InputError(
            f"At level {space.level}, the samples and smoothing={penalty.smoothing:g} of order {penalty.order} "
            "do not determine the field in double precision. Leave the smoothing out to have it chosen, "
            "or try a coarser level, a lower order or some tension."
        )
    if penalty.smoothing:
        return solution.coefficients
    if (amplification := solution.looseness * np.sqrt(np.median(weights))) > MOST_AMPLIFICATION:
        warn(
            f"The samples barely determine level {space.level} with smoothing=0: in their gaps, noise is amplified "
            f"up to {amplification:.0g} times. Choose a coarser level, or leave the smoothing out."
        )
    return solution.coefficients if solution.firmness > FIRM else problem.refined(solution, columns)


def undetermined(count: int, level: int, dimension: int) -> InputError:
    """Return the error for plain least squares with more than one answer."""
    return InputError(
        f"The {count} samples do not determine the {dimension} unknowns of level {level} with smoothing=0: "
        "they are too few, or leave gaps. Choose a coarser level, or leave the smoothing out to have it chosen."
    )
