import os
import shutil

import pytest

from tests.support.clusters import WITH_SLURM


@pytest.fixture
def slurm(require):
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    tools = all(shutil.which(name, path=path) for name in ("slurmctld", "slurmd", "munged", "ip"))
    require(tools and os.geteuid() == 0, "Slurm tests need root, and Debian's Slurm packages")
    return WITH_SLURM
