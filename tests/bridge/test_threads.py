"""A host with several threads."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest

from ampt import AmptError
from ampt._bridge.entry import _Calls
from support import weather


def test_a_handle_outlives_a_finalize_that_another_thread_made_fail(tmp_path):
    calls = _Calls(None, lib=Mock())
    perturber = calls._perturbers[1] = weather.perturber("fields = 'u'")

    class FinalizesMeanwhile:
        def __fspath__(self):
            with ThreadPoolExecutor() as other, pytest.raises(AmptError, match="another thread"):
                other.submit(calls.finalize, 1).result()
            return str(tmp_path / "restart.nc")

    perturber.save(FinalizesMeanwhile())
    assert calls._perturbers[1] is perturber
    calls.finalize(1)
    assert not calls._perturbers


def test_nests_may_save_from_their_own_threads(tmp_path):
    def save_often(nest, path):
        with nest:
            for _ in range(10):
                nest.save(path)
        return path.read_bytes()

    nests = [weather.perturber("fields = 'u'") for _ in range(3)]
    expected = save_often(nests.pop(), tmp_path / "alone.nc")
    with ThreadPoolExecutor() as threads:
        saved = threads.map(save_often, nests, [tmp_path / "a.nc", tmp_path / "b.nc"])
        assert list(saved) == [expected] * 2
