"""What we use of numba beyond its manual is still there, and we can do without it."""

import sys

import numba
import numpy as np
import pytest

from aloha_sweep.base.numba_internals import options_without_reference_counts, use_our_cache


def double(x):
    return 2 * x


def cache_hits():
    """Of a new dispatcher, as a new process would make it."""
    dispatcher = numba.njit(double)
    use_our_cache(dispatcher, "code", "double")
    assert dispatcher(21) == 42
    return sum(dispatcher.stats.cache_hits.values())


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


def test_a_kernel_is_compiled_once():
    assert [cache_hits(), cache_hits()] == [0, 1]


@pytest.mark.parametrize(
    "lost", ["numba.core.compiler.CompileResult._rebuild", "numba.core.serialize.dumps"]
)
def test_a_kernel_runs_when_numba_has_changed(lost, monkeypatch):
    monkeypatch.delattr(lost)
    assert [cache_hits(), cache_hits()] == [0, 0]


def test_references_are_not_counted():
    def counts_references(**options):
        dispatcher = numba.njit(**options)(lambda values: values[:1][0])
        assert dispatcher(np.ones(2)) == 1
        return "NRT_" in "".join(dispatcher.inspect_llvm().values())

    assert counts_references() and not counts_references(**options_without_reference_counts())


def test_an_option_that_numba_has_dropped_is_left_out(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba.core.cpu", None)
    assert options_without_reference_counts() == {}
