"""How many cores a run uses by default: what its machine, container or batch job allows."""

import math
import os

from aloha_sweep.base.environment import MOST_CORES
from aloha_sweep.sweep.plan.plan import PROCESS_BYTES

# A batch system need not confine a job to its cores, but it says how many the job was given.
_CORE_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",  # PBS Professional
    "PBS_NUM_PPN",  # Torque
    "NSLOTS",  # Grid Engine
    "LSB_DJOB_NUMPROC",  # LSF
)
_OTHER_PROCESSES = 2  # Snakemake, and the step that hands out the tiles


def _limit_in(variable: str) -> float:
    text = os.environ.get(variable, "")
    return (int(text) if text.isdecimal() else 0) or math.inf


def _memory_bytes() -> float:
    """dask reads a container's limit, but not that of a Slurm job inside the host's cgroups."""
    from distributed.system import memory_limit

    by_core = _limit_in("SLURM_MEM_PER_CPU") * _limit_in("SLURM_CPUS_ON_NODE")
    return min(memory_limit(), 2**20 * min(_limit_in("SLURM_MEM_PER_NODE"), by_core))


def default_cores(has_plugins: bool) -> int:
    """One for each worker that fits. A worker runs a plug-in in a second process."""
    from dask.system import cpu_count

    cores = min(cpu_count(), MOST_CORES, *map(_limit_in, _CORE_VARIABLES))
    processes = _memory_bytes() // PROCESS_BYTES - _OTHER_PROCESSES
    return max(int(min(cores, processes // (2 if has_plugins else 1))), 1)
