"""By default a run keeps within its container or batch job. The host has 64 cores and 256 GiB."""

import builtins
import io
import os
from types import SimpleNamespace

import psutil
import pytest

from aloha_sweep.workers.machine_limits import default_cores
from tests.support.running import command_here, write_sweep


@pytest.fixture
def cgroup_files(monkeypatch):
    files, real_open = {"/proc/self/cgroup": "0::/"}, open

    def mocked(file, *arguments, **options):
        if str(file).startswith(("/sys/fs/cgroup", "/proc/self/cgroup")):
            return io.StringIO(files.get(file, ""))
        return real_open(file, *arguments, **options)

    monkeypatch.setattr(builtins, "open", mocked)
    monkeypatch.setattr("dask.system.LINUX", True)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    monkeypatch.setattr(os, "process_cpu_count", lambda: 64, raising=False)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=2**38))
    for name in list(os.environ):
        if name.startswith(("SLURM_", "PBS_", "LSB_", "NSLOTS", "NCPUS")):
            monkeypatch.delenv(name)
    return files


@pytest.mark.parametrize(
    ("variables", "cores"),
    [
        ({}, 64),
        ({"SLURM_CPUS_ON_NODE": "6"}, 6),
        ({"SLURM_CPUS_ON_NODE": "6", "SLURM_CPUS_PER_TASK": "3"}, 3),
        ({"NSLOTS": "5"}, 5),
        ({"NCPUS": "4"}, 4),
        ({"LSB_DJOB_NUMPROC": "200"}, 64),
        ({"NSLOTS": "many", "SLURM_MEM_PER_NODE": "0"}, 64),
        ({"SLURM_MEM_PER_NODE": "500"}, 1),
        ({"SLURM_CPUS_ON_NODE": "8", "SLURM_MEM_PER_CPU": "60"}, 1),
    ],
)
def test_a_batch_job(cgroup_files, monkeypatch, variables, cores):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert default_cores(has_plugins=False) == cores


def test_a_containers_quota_of_cores(cgroup_files, tmp_path):
    cgroup_files["/sys/fs/cgroup/cpu.max"] = "250000 100000"
    assert " on 3 cores" in command_here("run", write_sweep(tmp_path), "--dry-run").stdout


def test_a_containers_memory(cgroup_files, monkeypatch):
    cgroup_files["/sys/fs/cgroup/memory.max"] = str(2**31)
    with monkeypatch.context() as patch:
        patch.setattr("distributed.system.sys", SimpleNamespace(platform="linux"))
        # A process with NumPy, numba and dask takes over 200 MB.
        assert 1 < default_cores(has_plugins=True) < default_cores(has_plugins=False) < 10
