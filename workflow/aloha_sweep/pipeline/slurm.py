"""What Slurm itself says about the jobs of Snakemake's executor."""

import getpass
import re
import subprocess
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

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
    """Of the user's jobs that Slurm remembers, by number. None if it gives no answer."""
    command = ["squeue", "--noheader", "--all", "--states=all", "--format=%i|%T"]
    command += ["-u", getpass.getuser()]
    if clusters:
        command.append(f"--clusters={','.join(sorted(clusters))}")
    with suppress(OSError, subprocess.SubprocessError):
        lines = subprocess.check_output(command, text=True, errors="replace", timeout=60).split()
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
