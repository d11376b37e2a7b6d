"""Weigh the candidates by their errors on the folds.

Stacking takes the non-negative weights with the least error (Breiman, 1996). On few sites those follow chance, so they
are averaged over resamples of the errors (Rubin, 1981), and then drawn towards equal weights for the fits
that are not far behind the best.
"""

import numpy as np
from scipy.optimize import nnls

from ..basics import constants
from ..basics.arrays import Array
from .folds import NEGLIGIBLE, Errors, Folds, Score

MOST_UNITS = 500  # into which the sites are pooled for resampling


def stacked(folds: Folds, each: list[Errors]) -> Array:
    """Return a weight for each of some fits. At most `MOST_MEMBERS` are not zero, and they sum to 1."""
    weights = np.zeros(len(each))
    if len(each) == 1:
        return weights + 1
    products = _resampled_products(folds.near, [errors.near for errors in each], folds.sites.width)
    if folds.far and all(errors.far is not None for errors in each):
        products += _resampled_products(folds.far, [errors.far for errors in each], folds.sites.width)

    evenness = constants.FEW_SITES / (constants.FEW_SITES + folds.units)
    # Few sites tell little, and the worst gaps are wider than the blocks. Then a fit with no part is still a safeguard.
    least_part = 0.0 if folds.blocks or folds.units <= constants.FEW_SITES else 1 / constants.RESAMPLES
    best = each[np.einsum("rkk->k", products).argmin()]
    gains = [folds.gain(errors, best) for errors in each]
    is_near = np.array([gain.size - constants.FIRM * gain.error < constants.HOPELESS for gain in gains])
    members = np.arange(len(each))
    while True:
        own = np.mean([_least_on_simplex(matrix[np.ix_(members, members)]) for matrix in products], axis=0)
        near = is_near[members] & (own >= least_part)
        if near.any():
            own = (1 - evenness) * own + evenness * near / near.sum()
        if len(members) <= constants.MOST_MEMBERS and own.min() >= constants.LEAST_WEIGHT:
            break
        members = np.delete(members, own.argmin())
    weights[members] = own.round(2)
    weights[weights.argmax()] += 1 - weights.sum()
    return weights.round(2)


def _resampled_products(score: Score, tables: list, width: int) -> Array:
    """Return for each resample the mean products of the fits' errors, over the least mean square of each field."""
    errors = np.array(tables)
    known = ~np.isnan(errors[:, :, 0]).any(axis=0)
    if not known.any():
        return np.zeros((constants.RESAMPLES, len(tables), len(tables)))
    errors = errors[:, known] * np.sqrt(score.weights[known] / score.weights[known].sum())[:, None]
    least = (errors**2).sum(axis=1).reshape(len(errors), -1, width).sum(axis=2).min(axis=0) + NEGLIGIBLE
    errors /= np.sqrt(np.repeat(least, width) * len(least))

    units = np.unique(score.units[known], return_inverse=True)[1] % MOST_UNITS
    by_unit = np.zeros((units.max() + 1, len(errors), len(errors)))
    np.add.at(by_unit, units, np.einsum("jnc,knc->njk", errors, errors))
    counts = np.random.default_rng(0).exponential(size=(constants.RESAMPLES, len(by_unit)))
    return score.share * np.tensordot(counts / counts.mean(axis=1, keepdims=True), by_unit, 1)


def _least_on_simplex(products: Array) -> Array:
    """Minimise wᵀGw. Scaled to the sum 1, that is the non-negative w with the least wᵀGw + (Σw - 1)²."""
    sizes = np.sqrt(products.diagonal() + NEGLIGIBLE)  # a hopeless fit must not swamp the rest in rounding
    variances, axes = np.linalg.eigh(products / np.outer(sizes, sizes))
    root = np.sqrt(variances.clip(0) + 1e-10)[:, None] * axes.T
    scaled = nnls(np.vstack([root, sizes.min() / sizes]), np.r_[np.zeros(len(root)), 1.0], maxiter=1000)[0]
    return scaled / sizes / (scaled / sizes).sum()
