import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from manifoldmra.linalg import pattern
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
    assert factor.log_det == pytest.approx(np.linalg.slogdet(matrix.toarray())[1])
    assert_allclose(factor.whitened(right).T @ factor.whitened(right), right.T @ inverse @ right)
    forms = factor.pattern.quadratic_forms(factor.inverse_entries(), rows)
    assert_allclose(forms, np.diag(rows @ inverse @ rows.T.toarray()), atol=1e-12)


def test_indefinite_matrix_is_noticed():
    with pytest.raises(NotPositiveError):
        Cholesky.of(random_matrix(0)[1] - sp.eye_array(600))


def test_threads_change_no_bit(monkeypatch):
    matrix = random_matrix(0)[1]
    alone = Cholesky.of(matrix).inverse_entries()
    monkeypatch.setattr(pattern, "WORTH_A_THREAD", 0)
    assert np.array_equal(Cholesky.of(matrix).inverse_entries(), alone)


def test_an_entry_off_the_pattern_is_noticed():
    with pytest.raises(pattern.OffPatternError):
        pattern.Pattern([random_matrix(0)[1]]).entries(random_matrix(1)[1])
