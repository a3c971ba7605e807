"""Each public function and result type is a page of the manual, whose example runs."""

import doctest

import pytest

import aloha_sweep

FUNCTIONS = [getattr(aloha_sweep, name) for name in aloha_sweep.__all__]
QUANTITIES = [f for f in FUNCTIONS if ".quantities." in f.__module__]


@pytest.mark.parametrize("function", QUANTITIES, ids=lambda f: f.__name__)
def test_the_example_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {f.__name__: f for f in FUNCTIONS}
    (example,) = doctest.DocTestFinder(recurse=False).find(function, globs=names)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
