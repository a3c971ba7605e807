"""Workers reuse their memory as a plain process does. Page faults are counted, not seconds."""

import os
import platform
import subprocess
import sys

import pytest

from aloha_sweep.workers.cluster_file import Route
from aloha_sweep.workers.clusters import open_workers
from aloha_sweep.workers.job_options import job_options

TRIM = "MALLOC_TRIM_THRESHOLD_"
COUNT_FAULTS = """
import resource, numpy as np
from aloha_sweep.workers.allocator import with_fast_allocator

def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(200):
        np.exp(np.ones(50_000))
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

print(faults(), with_fast_allocator(faults))
"""


def test_local_workers_keep_the_plain_allocator(tmp_path, monkeypatch):
    monkeypatch.delenv(TRIM, raising=False)
    with open_workers(Route(tmp_path), 1, tmp_path) as workers:
        assert list(workers.client.run(os.getenv, TRIM).values()) == [None]


def test_so_do_those_in_batch_jobs():
    settings = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "1GB"}
    prologue = "\n".join(job_options(settings).job["job_script_prologue"])
    key = f"distributed.nanny.pre-spawn-environ.{TRIM}"
    show = f"import distributed, dask; print(dask.config.get('{key}'))"
    line = ["bash", "-c", f'{prologue}\n"$@"', "bash", sys.executable, "-c", show]
    assert subprocess.check_output(line, text=True) == "None\n"


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc reads the setting")
def test_borrowed_workers_are_spared_their_nannys_setting():
    line, environment = [sys.executable, "-c", COUNT_FAULTS], os.environ | {TRIM: "65536"}
    slowed, spared = map(int, subprocess.check_output(line, env=environment).split())
    assert spared < slowed / 20
