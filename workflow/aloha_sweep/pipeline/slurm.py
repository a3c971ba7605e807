"""What Slurm itself says about the jobs of Snakemake's executor."""

import re
import subprocess
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from aloha_sweep.workers.batch_commands import run_command, user_name

FAILED_STATES = {
    "BOOT_FAIL",
    "CANCELLED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "TIMEOUT",
}


def job_states(clusters: Collection[str]) -> dict[str, str] | None:
    """The state of each job of the user's, by its number. None if Slurm gives no answer."""
    command = ["squeue", "--noheader", "--all", "--states=all", "--format=%i|%T"]
    command += ["-u", user_name()]
    if clusters:
        command.append(f"--clusters={','.join(sorted(clusters))}")
    with suppress(OSError, subprocess.SubprocessError):
        (done := run_command(command)).check_returncode()
        lines = done.stdout.split()
        return {number: state for number, _, state in (line.partition("|") for line in lines)}
    return None


def literal_log_name(path: Path) -> str:
    """For sbatch --output. A name with a backslash has no placeholders, and loses single ones."""
    folder = str(path.parent).replace("\\", "\\\\")
    return f"{folder}/\\{path.name}"


def refusal_in(snakemake_log: Path) -> str:
    """sbatch's reason for the last job that it refused, if there was one."""
    with suppress(OSError):
        text = snakemake_log.read_text(errors="replace")
        pattern = r"sbatch failed\. The error message was '(.*?)'\.\s+sbatch call"
        for reason in re.findall(pattern, text, re.DOTALL)[-1:]:
            return " ".join(reason.split())
    return ""
