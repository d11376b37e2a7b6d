"""The limit on BLAS's threads is lifted again, whoever ends last."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from manifoldmra.linalg.blas import one_thread


def counts():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def set_counts(limit):
    """Let a thread set them that then ends, and so keeps no claim on them."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(threadpool_limits, limit, "blas").result()


@pytest.fixture
def two_threads():
    before = max(counts())
    set_counts(2)
    yield
    set_counts(before)


def test_callers_may_overlap_in_threads(two_threads):
    first, second = one_thread(), one_thread()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert counts() == {1}
        other.submit(second.__exit__, None, None, None).result()
        assert counts() == {2}


def test_other_threads_can_set_limits_afterwards(two_threads):
    def limited():
        with threadpool_limits(1):
            return counts()

    with one_thread():
        pass
    with ThreadPoolExecutor(1) as other:
        assert other.submit(limited).result() == {1}
    assert counts() == {2}
