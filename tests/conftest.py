import os

import pytest
from hypothesis import settings

from aloha_sweep.workers.environment import prepare_environment

prepare_environment()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def require():
    """Skip for want of a system tool, except where CI has promised it."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("ALOHA_SWEEP_SKIP_NOTHING") else pytest.skip)(reason)

    return check
