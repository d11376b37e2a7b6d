"""Conjugate gradients, with a V-cycle over the multiresolution's own levels as the preconditioner."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array, Sparse
from ..basics.progress import tell
from ..linalg.products import galerkin, times
from ..spaces.space import Space
from .direct import Factored, factored
from .schwarz import Sweeps

COARSEST = 8_000  # unknowns that are solved for directly


class _Level(NamedTuple):
    matrix: Sparse
    sweeps: Sweeps
    refinement: Sparse | None  # from the next coarser level


class Multigrid:
    """For one matrix. Without a penalty it is like a Gram matrix, and needs no coarser levels.

    The coarser matrices are PᵀAP for the refinement P, and the sweeps run forwards and then backwards, so that the
    cycle is symmetric (Trottenberg, Oosterlee and Schüller, 2001).
    """

    def __init__(self, space: Space, matrix: Sparse, has_penalty: bool) -> None:
        self._levels: list[_Level] = []
        self._coarsest: Factored | None = None
        if not has_penalty:
            self._levels.append(_Level(matrix, Sweeps(space, matrix), None))
            self.rcond = self._levels[0].sweeps.least_pivot
            return
        while not self._levels or (space.dimension > COARSEST and space.level > space.family.least_level):
            coarser = space.at_level(space.level - 1)
            refinement = coarser.refinement()
            self._levels.append(_Level(matrix, Sweeps(space, matrix), refinement))
            space, matrix = coarser, galerkin(matrix, refinement)
        self._coarsest, self.rcond = factored(matrix), 0.0
        if self._coarsest is not None:
            mode, fine = self._coarsest.weakest_mode, self._levels[0].matrix
            for level in reversed(self._levels):
                mode = level.refinement @ mode
            pivots = (level.sweeps.least_pivot for level in self._levels)
            self.rcond = min(mode @ times(fine, mode) / (fine.diagonal() @ mode**2), *pivots)

    def solve(self, right: Array, tolerance: float, most_steps: int) -> tuple[Array | None, list[float]]:
        """Return the solution for one vector, or None if it does not converge; and the residual after each step."""
        matrix, solution, residual = self._levels[0].matrix, np.zeros(len(right)), right.copy()
        direction = self._cycle(0, residual)
        size = first = _dot(residual, direction)
        history: list[float] = []
        while size > tolerance**2 * first:
            image = times(matrix, direction)
            step = size / _dot(direction, image)
            solution += step * direction
            residual -= step * image
            search = self._cycle(0, residual)
            size, before = _dot(residual, search), size
            direction = search + size / before * direction
            history.append(float(np.sqrt(abs(size / first))))
            done = np.log(history[-1] + 1e-300) / np.log(tolerance)
            tell("Solving", done)
            if not (step > 0 and size >= 0 and len(history) < most_steps * max(done, 0.2)):
                return None, history
        return solution, history

    def _cycle(self, depth: int, right: Array) -> Array:
        if depth == len(self._levels):
            assert self._coarsest is not None
            return self._coarsest.factor.solve(right)
        (matrix, sweeps, refinement), solution = self._levels[depth], np.zeros(len(right))
        sweeps.sweep(right, solution, backwards=False)
        if refinement is not None:
            solution += refinement @ self._cycle(depth + 1, refinement.T @ (right - times(matrix, solution)))
        sweeps.sweep(right, solution, backwards=True)
        return solution


def _dot(a: Array, b: Array) -> float:
    return float(np.einsum("n,n", a, b))  # BLAS would wake its own threads, which then spin against ours
