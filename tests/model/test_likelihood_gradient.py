import numpy as np
import pytest
from shapes import waves

import manifoldmra as mra
from manifoldmra.model.likelihood import DRAWS, Smoother
from manifoldmra.model.sparse import SparseSmoother


@pytest.mark.parametrize("settings", [{}, {"tension": 3}], ids=["joint", "smoothing alone"])
def test_the_gradient_from_draws_is_that_from_differences_within_its_noise(settings, monkeypatch):
    by_draws, losses = SparseSmoother.quadratic, []

    def compared(smoother, neighbours):
        found, (gradient, hessian, _) = by_draws(smoother, neighbours), Smoother.quadratic(smoother, neighbours)
        if gradient @ np.linalg.lstsq(hessian, gradient)[0] < 20:  # far from the optimum, both have a bias
            error = found[0] - gradient
            losses.append(error @ np.linalg.lstsq(hessian, error)[0] / 2 / len(error))
        return found

    monkeypatch.setattr(SparseSmoother, "quadratic", compared)
    for seed in range(4):
        points = mra.Sphere().sample(600, seed=seed)
        values = waves(3 * points) + 0.1 * np.random.default_rng(0).normal(size=600)
        mra.fit(mra.Sphere(), points, values, level=3, **settings)
    assert losses
    assert np.mean(losses) < 5 / DRAWS
