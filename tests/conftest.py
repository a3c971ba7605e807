import os

import pytest
from hypothesis import settings

from aloha_sweep.base.environment import collect_garbage_less_often, prepare_environment

prepare_environment()
collect_garbage_less_often()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Long files start first, so that none is left running alone at the end."""
    slow = ["workers", "pipeline", "cli", "release", "sweep", "tests", "plugins", "receivers"]
    rank = {name: place for place, name in enumerate(slow)}
    items.sort(key=lambda item: rank.get(item.path.parent.name, len(slow)))


@pytest.fixture(scope="session")
def require():
    """Skip for want of a system tool, except where CI has promised it."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("ALOHA_SWEEP_SKIP_NOTHING") else pytest.skip)(reason)

    return check


_evaluated = {}


@pytest.fixture
def shared_cells(monkeypatch):
    """For tests of storage, which ask for the same regions again and again."""
    from aloha_sweep.sweep.store.regions import Region  # NumPy loads after the environment is set

    evaluate = Region.evaluate

    def once(region, receiver):
        if not region.family.has_tiles:  # its values also depend on the slots of what it needs
            return evaluate(region, receiver)
        key = region.kind, region.fingerprint, region.start, region.stop, *region.axes.items()
        if key not in _evaluated:
            _evaluated[key] = evaluate(region, receiver)
        return _evaluated[key].copy()

    monkeypatch.setattr(Region, "evaluate", once)
