"""What differs between the batch systems that dask-jobqueue submits to."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Options = dict[str, Any]  # of dask-jobqueue's cluster, with the site's settings filled in


def _for_lsf(options: Options) -> None:
    """It reads a wall time as hours and minutes."""
    if parts := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):(\d+)", str(options.get("walltime"))):
        days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        total = (days * 24 + hours) * 60 + minutes + math.ceil(seconds / 60)
        options["walltime"] = f"{total // 60:02}:{total % 60:02}"


def _for_grid_engine(options: Options) -> None:
    """dask-jobqueue asks it for neither slots nor memory, and its usual shell is csh."""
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
    list_jobs: str  # given the user's name, prints a line that starts with each job's number
    has_ended: str = "(?!)"  # in the line of a job that is listed, but will never run
    adapt: Callable[[Options], None] = lambda options: None


BATCH_SYSTEMS = {
    "slurm": BatchSystem("SLURMCluster", "sbatch", "squeue --noheader --all --format=%i -u"),
    "pbs": BatchSystem("PBSCluster", "qsub", "qstat -u", r"\s[CF]\s+\S+\s*$"),
    "sge": BatchSystem("SGECluster", "qsub", "qstat -u", r"\sE\w*\s+\d+/", _for_grid_engine),
    "lsf": BatchSystem("LSFCluster", "bsub", "bjobs -u", r"\s(DONE|EXIT)\s", _for_lsf),
}
