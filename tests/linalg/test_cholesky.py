import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from manifoldmra.linalg.cholesky import Cholesky, NotPositiveError


def random_matrix(seed):
    rows = sp.random_array((500, 600), density=0.004, rng=seed, format="csr")
    return rows, sp.csr_array(rows.T @ rows + 0.1 * sp.eye_array(600))


@pytest.mark.parametrize("seed", range(3))
def test_solves_and_inverse_entries_match_dense_algebra(seed):
    rows, matrix = random_matrix(seed)
    factor, inverse = Cholesky.of(matrix), np.linalg.inv(matrix.toarray())
    right = np.random.default_rng(seed).normal(size=(600, 3))
    assert_allclose(factor.solve(right), inverse @ right, atol=1e-11)
    forms = factor.pattern.quadratic_forms(factor.inverse_entries(), rows)
    assert_allclose(forms, np.diag(rows @ inverse @ rows.T.toarray()), atol=1e-12)


def test_indefinite_matrix_is_noticed():
    with pytest.raises(NotPositiveError):
        Cholesky.of(random_matrix(0)[1] - sp.eye_array(600))
