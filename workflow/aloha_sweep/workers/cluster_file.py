"""The settings file for dask-jobqueue workers."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.sweep.file.document import Node, read_document

JOB_QUEUES = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
}
_SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub", "sge": "qsub", "lsf": "bsub"}
_LISTS = ("job_extra_directives", "job_directives_skip", "job_script_prologue", "worker_extra_args")
_COUNTS = ("jobs", "cores", "processes")


@dataclass(frozen=True)
class Route:
    """Where a run's workers come from. With neither of the last two, from this machine."""

    start_folder: Path  # where the user's relative paths start
    scheduler: str | None = None
    cluster: dict[str, Any] | None = None


def _plain(node: Node) -> Any:
    """Whole numbers and true or false are read as such. The rest, such as 01:00:00, stays text."""
    if node.entries is not None:
        return {key: _plain(value) for key, value in node.entries.items()}
    if node.items is not None:
        return [item.as_text("text") for item in node.as_list()]
    text = node.as_text("a value")
    is_count = text.isascii() and text.isdigit() and len(text) < 20
    return int(text) if is_count else {"true": True, "false": False}.get(text.lower(), text)


def load_cluster(name: str) -> dict[str, Any]:
    """`kind` and `jobs` are ours. Every other key is an argument of dask-jobqueue's cluster."""
    path = Path(name) if Path(name).is_file() else bundle.PROFILES / "dask" / f"{name}.yaml"
    if not path.is_file():
        raise InputError(f"{name}: no such cluster file. `aloha-sweep init` copies an example.")
    root = read_document(path)
    entries = root.as_mapping("a cluster file")
    for key in ("kind", "jobs", "cores", "memory"):
        if key not in entries:
            raise root.error(f'the key "{key}" is missing')
    settings = _plain(root) | {"kind": entries["kind"].as_text("a batch system").lower()}
    if settings["kind"] not in JOB_QUEUES:
        raise entries["kind"].error(unknown("batch system", settings["kind"], JOB_QUEUES))
    for key in entries.keys() & _COUNTS:
        if type(settings[key]) is not int or not 1 <= settings[key] <= 10_000:
            raise entries[key].error(f"{key} must be a whole number from 1 to 10,000")
    for key in entries.keys() & _LISTS:
        settings[key] = [item.as_text("text") for item in entries[key].as_list()]
    if "scheduler_options" in entries:
        entries["scheduler_options"].as_mapping("scheduler_options")
    if not shutil.which(command := _SUBMIT_COMMANDS[settings["kind"]]):
        raise entries["kind"].error(f"{command} was not found. Run this on a login node.")
    return settings | {"file": str(path)}
