"""Submitting, listing and cancelling batch jobs.

dask-jobqueue can do the first and last. But it drops LSF's reason for a refusal and the cluster
that Slurm chose, and hands the script's path to a shell.
"""

import getpass
import os
import pwd
import re
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from aloha_sweep.base.environment import environment_with
from aloha_sweep.workers.batch_systems import BatchSystem

_ANSWER_SECONDS = 60
# With these variables a user filters or rewords what the commands print, or makes them wait or ask.
# Those that choose a partition or an account for new jobs are not among them.
_PREFERENCES = re.compile(
    r"(SQUEUE|SACCT|SCANCEL|LSB_BJOBS|PBS_QSTAT)_\w+|SBATCH_WAIT|BSUB_(BLOCK|QUIET2?|STDERR)"
)


class RefusedError(Exception):
    """Holds the batch system's own words."""


class JobId(NamedTuple):
    number: str
    place: str = ""  # another of the site's Slurm clusters or PBS servers

    def __str__(self) -> str:
        return f"{self.number} on {self.place}" if self.place else self.number


def preference_variables() -> list[str]:
    """Those of the user's variables that no batch command of ours may see."""
    return list(filter(_PREFERENCES.fullmatch, os.environ))


def user_name() -> str:
    """The owner of our jobs. $USER may name another, as it does after `su`."""
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return getpass.getuser()


def run_command(
    command: list[str],
    seconds: float | None = _ANSWER_SECONDS,
    stdin: IO[bytes] | int = subprocess.DEVNULL,
    folder: Path | None = None,
) -> subprocess.CompletedProcess[str]:
    """It has its own process group: cut short by Ctrl-C, it would leave a job nobody knows of."""
    return subprocess.run(
        command,
        stdin=stdin,
        cwd=folder,
        env=environment_with(dict.fromkeys(preference_variables())),
        capture_output=True,
        text=True,
        errors="replace",
        timeout=seconds,
        process_group=0,
    )


def submit(system: BatchSystem, script: str, folder: Path, by_stdin: bool) -> JobId:
    with tempfile.NamedTemporaryFile(suffix=".sh") as file:
        file.write(os.fsencode(script))
        file.flush()
        file.seek(0)
        try:
            if by_stdin:
                done = run_command([system.submit], None, file, folder)
            else:
                done = run_command([system.submit, file.name], None, folder=folder)
        except OSError as error:
            raise RefusedError(f"{system.submit}: {error.strerror}") from None
    # A site's wrapper may print numbers of its own, or answer in other words.
    found = re.search(system.submitted, done.stdout, re.MULTILINE)
    found = found or re.search(r"(?P<number>\d+)", done.stdout)
    if done.returncode or not found:
        reason = " ".join(f"{done.stderr} {done.stdout}".split())
        raise RefusedError(reason or f"{system.submit} ended with status {done.returncode}")
    server = re.search(r"^#PBS .*-q\s*[^@\s]*@(\S+)", script, re.MULTILINE)
    return JobId(found["number"], server[1] if server else found.groupdict().get("place") or "")


def _elsewhere(system: BatchSystem, place: str) -> list[str]:
    return [system.elsewhere.format(place)] if place else []


def listed_jobs(system: BatchSystem, place: str) -> dict[str, str] | None:
    """The line of each job that is queued or running there. None if there is no answer."""
    command = [*system.list_jobs.split(), user_name(), *_elsewhere(system, place)]
    with suppress(OSError, subprocess.TimeoutExpired):
        done = run_command(command)
        if done.returncode == 0 or "No unfinished job" in done.stdout + done.stderr:
            lines = [x for x in done.stdout.splitlines() if not re.search(system.has_ended, x)]
            return {found[1]: x for x in lines if (found := re.match(r"\s*(\d+)", x))}
    return None


def error_reason(system: BatchSystem, job: JobId) -> str:
    """Why a job that was accepted could not start, where the batch system tells."""
    with suppress(OSError, subprocess.TimeoutExpired):
        answer = run_command([*system.explain.split(), job.number]).stdout if system.explain else ""
        if found := re.search(r"^error reason\s*\d*:\s*(.+)", answer, re.MULTILINE):
            return found[1]
    return ""


def cancel(system: BatchSystem, job: JobId) -> None:
    """One that has already ended is no fault."""
    arguments = [*_elsewhere(system, job.place), job.number]
    if arguments[0].startswith("@"):  # PBS takes the server as a part of the job's name
        arguments = [f"{job.number}.{job.place}@{job.place}"]
    with suppress(OSError, subprocess.TimeoutExpired):
        run_command([system.cancel, *arguments])
