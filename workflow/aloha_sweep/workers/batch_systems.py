"""What differs between the batch systems that dask-jobqueue submits to."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Options = dict[str, Any]  # of dask-jobqueue's cluster, with the site's settings filled in


def _for_lsf(options: Options) -> None:
    """LSF reads a wall time as hours and minutes."""
    if parts := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):(\d+)", str(options.get("walltime"))):
        days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        total = (days * 24 + hours) * 60 + minutes + math.ceil(seconds / 60)
        options["walltime"] = f"{total // 60:02}:{total % 60:02}"


def _for_grid_engine(options: Options) -> None:
    """dask-jobqueue asks Grid Engine for neither slots nor memory, and its usual shell is csh."""
    from dask.utils import parse_bytes

    directives, cores = options["job_extra_directives"], options["cores"]
    environment = options.pop("parallel_environment", "smp")
    asked = " ".join([options.get("resource_spec") or "", *directives])
    if cores > 1 and "-pe " not in asked:
        directives.append(f"-pe {environment} {cores}")
    if not re.search(r"mem|h_data|h_rss|virtual_free", asked):  # for each slot
        directives.append(
            f"-l mem_free={math.ceil(parse_bytes(options['memory']) / cores / 2**20)}M"
        )
    if "-S " not in asked:
        directives.append("-S /bin/bash")


@dataclass(frozen=True)
class BatchSystem:
    cluster_class: str
    submit: str
    # Finds the job's `number` in the answer to `submit`, and the `place` that it went to.
    submitted: str
    cancel: str
    list_jobs: str  # given the user's name, prints a line that starts with each job's number
    has_ended: str  # in the line of a job that is listed, but will never run
    log_directives: tuple[str, str]  # for the output and the errors
    number_variable: str  # in a job's environment
    adapt: Callable[[Options], None] = lambda options: None
    # The argument that turns a command to another of the site's clusters or servers.
    elsewhere: str = ""
    waits_because: str = "(?!)"  # finds a reason in a job's line
    explain: str = ""  # given a job's number, prints the "error reason" for which it never ran


BATCH_SYSTEMS = {
    "slurm": BatchSystem(
        "SLURMCluster",
        submit="sbatch",
        submitted=r"(?:batch job |^)(?P<number>\d+)(?:(?: on cluster |;)(?P<place>\S+))?\s*$",
        cancel="scancel",
        list_jobs="squeue --noheader --all --format=%i|%T|%r -u",
        has_ended=r"\|COMPLETING\|",
        log_directives=("#SBATCH -o", "#SBATCH -e"),
        number_variable="SLURM_JOB_ID",
        elsewhere="--clusters={}",
        waits_because=r"\|PENDING\|(?!None)(.+)",
    ),
    "pbs": BatchSystem(
        "PBSCluster",
        submit="qsub",
        submitted=r"^(?P<number>\d+)(?:\.\S+)?\s*$",
        cancel="qdel",
        list_jobs="qstat -u",
        has_ended=r"\s[CF]\s+\S+\s*$",
        log_directives=("#PBS -o", "#PBS -e"),
        number_variable="PBS_JOBID",
        elsewhere="@{}",
    ),
    "sge": BatchSystem(
        "SGECluster",
        submit="qsub",
        submitted=r"Your job (?P<number>\d+)",
        cancel="qdel",
        list_jobs="qstat -s prs -u",  # ~/.sge_qstat may choose fewer states
        has_ended=r"\sd?E[hR]*(qw?|r)\s",  # the state, such as Eqw
        log_directives=("#$ -o", "#$ -e"),
        number_variable="JOB_ID",
        adapt=_for_grid_engine,
        explain="qstat -j",
    ),
    "lsf": BatchSystem(
        "LSFCluster",
        submit="bsub",
        submitted=r"Job <(?P<number>\d+)>",
        cancel="bkill",
        list_jobs="bjobs -u",
        has_ended=r"\s(DONE|EXIT)\s",
        log_directives=("#BSUB -o", "#BSUB -e"),
        number_variable="LSB_JOBID",
        adapt=_for_lsf,
    ),
}
