"""Two adjustments to Snakemake's Slurm executor that no profile can make."""

import getpass
import subprocess
from collections.abc import AsyncIterator, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

_LONGEST_PAUSE_SECONDS = 30
_FIRST_RELEASE_LOGS = Path("../../logs/slurm")  # in users' copies of the profile


def keep_logs_with_results(workflow: Any, folder: Path) -> None:
    if workflow.executor_settings.logdir in (None, _FIRST_RELEASE_LOGS):
        workflow.executor_settings.logdir = folder.absolute()


def _known_jobs() -> Collection[str] | None:
    command = [
        "squeue",
        "--noheader",
        "--all",
        "--states=all",
        "--format=%i",
        "-u",
        getpass.getuser(),
    ]
    with suppress(OSError, subprocess.SubprocessError):
        return set(subprocess.check_output(command, text=True, timeout=60).split())
    return None


def notice_forgotten_jobs(executor: Any) -> None:
    """Slurm forgets a finished job after MinJobAge. The executor would then await it for ever."""
    check = executor.check_active_jobs
    if check.__module__ == __name__:
        return

    async def check_active_jobs(self: Any, active: list[Any]) -> AsyncIterator[Any]:
        # Asked first, so that a job which Slurm's accounts still know gets its true state.
        known = _known_jobs() if active else None
        async for info in check(self, active):
            number = str(info.external_jobid)
            is_ours = info.job.name.endswith("compute_tiles") and number.isdigit()
            if known is None or number in known or not is_ours:
                yield info
            elif all(Path(output).exists() for output in info.job.output):
                self.report_job_success(info)
            else:
                self.report_job_error(info, msg=f"Slurm job {number} has ended, unfinished. ")
        pause = self.next_seconds_between_status_checks
        self.next_seconds_between_status_checks = min(pause, _LONGEST_PAUSE_SECONDS)

    executor.check_active_jobs = check_active_jobs
