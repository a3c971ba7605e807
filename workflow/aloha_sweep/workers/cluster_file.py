"""The settings file for dask-jobqueue workers."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import InputError, quoted, unknown
from aloha_sweep.sweep.file.document import Node, read_document
from aloha_sweep.workers.batch_systems import BATCH_SYSTEMS

LISTS = ("job_extra_directives", "job_directives_skip", "job_script_prologue", "worker_extra_args")
_COUNTS = ("jobs", "cores", "processes", "ncpus", "job_cpu")
_SWITCHES = ("security", "nanny", "use_stdin", "dashboard")
_NAMES = ("account", "project", "queue", "name", "job_name", "walltime", "interface", "memory")
_TRUTH = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_FOLDERS = ("log_directory", "shared_temp_directory")


@dataclass(frozen=True)
class Route:
    """Where a run's workers come from. With neither of the last two, from this machine."""

    start_folder: Path  # where the user's relative paths start
    scheduler: str | None = None
    cluster: dict[str, Any] | None = None


def _value(key: str, node: Node) -> Any:
    """The key sets the type: YAML would read the account 012345 as 5349, and 10:00 as 600."""
    if key in LISTS:
        return [item.as_text("text") for item in node.as_list() if item.items != []]
    if key == "scheduler_options":
        return _settings(node.as_mapping(key))
    if node.items is not None or node.entries is not None:
        if key in (*_COUNTS, *_SWITCHES, *_NAMES):
            raise node.error(f"{key} takes a single value")
        return (
            _settings(node.entries) if node.entries else [_value(key, x) for x in node.items or ()]
        )
    text = node.text or ""
    is_count = bool(re.fullmatch(r"0|[1-9][0-9]{0,18}", text))
    if key in _COUNTS and not (is_count and 1 <= int(text) <= 10_000):
        raise node.error(f"{key} must be a whole number from 1 to 10,000")
    if key in _SWITCHES and text.lower() not in _TRUTH:
        raise node.error(f"{key} must be true or false, not {quoted(text)}")
    if key == "memory" and is_count and int(text) < 2**26:
        raise node.error("memory needs a unit, as in 4GB")
    if key in (*_COUNTS, *_SWITCHES) or not (node.is_quoted or key in _NAMES):
        is_switch = key in _SWITCHES or text.lower() in ("true", "false")
        return int(text) if is_count else _TRUTH[text.lower()] if is_switch else text
    return text


def _settings(entries: dict[str, Node]) -> dict[str, Any]:
    """A null counts as a missing key. Dashes serve for underscores, as in dask's own files."""
    return {
        key.replace("-", "_"): _value(key.replace("-", "_"), node)
        for key, node in entries.items()
        if node.is_quoted or node.text is None or node.text.lower() not in ("", "~", "null")
    }


def load_cluster(name: str) -> dict[str, Any]:
    """`kind` and `jobs` are ours. Every other key is an argument of dask-jobqueue's cluster."""
    path = Path(name) if Path(name).is_file() else bundle.PROFILES / "dask" / f"{name}.yaml"
    if not path.is_file():
        raise InputError(f"{name}: no such cluster file. `aloha-sweep init` copies an example.")
    root = read_document(path)
    entries = root.as_mapping("a cluster file")
    for key in ("kind", "jobs", "cores", "memory"):
        if key not in entries or entries[key].is_blank:
            raise root.error(f'the key "{key}" is missing')
    settings = _settings(entries) | {"kind": entries["kind"].as_text("a batch system").lower()}
    if settings["kind"] not in BATCH_SYSTEMS:
        raise entries["kind"].error(unknown("batch system", settings["kind"], BATCH_SYSTEMS))
    if not shutil.which(command := BATCH_SYSTEMS[settings["kind"]].submit):
        raise entries["kind"].error(f"{command} was not found. Run this on a login node.")
    for key in settings.keys() & _FOLDERS:
        settings[key] = str(Path(str(settings[key])).expanduser())
    return settings | {"file": str(path)}
