"""A cluster file's settings, the site's own in jobqueue.yaml, and what we add to them."""

import os
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
from distributed import Scheduler

from aloha_sweep.base.environment import ONE_THREAD
from aloha_sweep.workers.allocator import WORKER_SETTINGS
from aloha_sweep.workers.batch_systems import BATCH_SYSTEMS, BatchSystem, Options
from aloha_sweep.workers.cluster_file import LISTS
from aloha_sweep.workers.dask_internals import PrivateScheduler, PrivateWorker
from aloha_sweep.workers.quoting import (
    has_placeholders,
    is_plain,
    quote_if_path,
    quote_keeping_variables,
)
from aloha_sweep.workers.tls import LOOPBACK

_NOT_FOR_JOBS = ("kind", "jobs", "file", "name", "n_workers", "silence_logs")
_FROM_THE_SITE = (
    "interface",
    "walltime",
    "resource_spec",
    "local_directory",
    "log_directory",
    "shared_temp_directory",
)
_EARLIER_NAMES = {
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
    "job_script_prologue": "env_extra",
    "worker_extra_args": "extra",
}


@dataclass(frozen=True)
class JobOptions:
    job: Options  # for dask-jobqueue, which writes the job script
    scheduler: dict[str, Any]  # as dask's SpecCluster takes it
    submit_folder: Path
    log_folder: Path
    key_folder: Path | None  # None without TLS


def _worker_environment() -> dict[str, str]:
    settings = {
        "DASK_" + key.upper().replace(".", "__").replace("-", "_"): repr(value).replace("'", '"')
        for key, value in WORKER_SETTINGS.items()
    }
    return ONE_THREAD | settings


def _scheduler(options: Options, site_options: Options | None) -> dict[str, Any]:
    asked = options.pop("scheduler_options", {})
    chosen = {key.replace("-", "_"): value for key, value in (site_options or {}).items()} | asked
    has_pages = bool({"dashboard", "dashboard_address"} & asked.keys())
    if not has_pages:
        chosen["dashboard"] = False
    if not {"host", "interface"} & chosen.keys():
        interface = options.get("interface")
        chosen |= {"interface": interface} if interface else {"host": LOOPBACK}
    usual = {"protocol": options.get("protocol"), "dashboard_address": ":8787"}
    return {"cls": Scheduler if has_pages else PrivateScheduler, "options": usual | chosen}


def _quote_paths(options: Options) -> None:
    """dask-jobqueue joins the worker's command with spaces, and quotes nothing."""
    options["python"] = quote_if_path(str(options["python"]))
    options["worker_extra_args"] = list(map(quote_if_path, options["worker_extra_args"]))
    if "local_directory" in options:
        options["local_directory"] = quote_keeping_variables(str(options["local_directory"]))


def _direct_logs(options: Options, system: BatchSystem, folder: Path) -> Path:
    """Returns the folder to submit from. Each system reads a path in a directive its own way."""
    if is_plain(str(folder)) and folder != Path.cwd():
        options["log_directory"] = str(folder)
        return Path.cwd()
    options["log_directory"] = "."
    if has_placeholders(str(folder)):  # Slurm replaces them even in the working folder
        options["job_directives_skip"] += system.log_directives
        discarded = [f"{directive.split()[1]} /dev/null" for directive in system.log_directives]
        options["job_extra_directives"][:0] = discarded
        log = f'{shlex.quote(str(folder))}/dask-worker-"${system.number_variable}".err'
        options["job_script_prologue"].insert(0, f"exec >>{log} 2>&1")
    return folder


def job_options(settings: dict[str, Any]) -> JobOptions:
    """The file's lists come after the site's. Its other keys replace the site's."""
    options = {key: value for key, value in settings.items() if key not in _NOT_FOR_JOBS}

    def site(key: str) -> Any:
        return dask.config.get(
            f"jobqueue.{options.get('config_name', settings['kind'])}.{key}", None
        )

    for key in LISTS:
        theirs = list(site(key) or site(_EARLIER_NAMES[key]) or ())
        mine = options.get(key) or options.pop(_EARLIER_NAMES[key], [])
        options[key] = mine if mine[: len(theirs)] == theirs else theirs + mine
        options[key] = list(map(str, options[key]))
    # A site's interpreter may lack this package, and threads would share one interpreter's lock.
    usual = {"python": sys.executable, "processes": options["cores"], "log_directory": "."}
    usual |= {key: site(key) for key in _FROM_THE_SITE if site(key)}
    options = usual | options
    _quote_paths(options)

    scheduler = _scheduler(options, site("scheduler_options"))
    extra = options["worker_extra_args"]
    has_address = "interface" in options or any(
        argument.startswith(("--host", "--interface")) for argument in extra
    )
    if scheduler["options"].get("host") == LOOPBACK and not has_address:
        extra += ["--host", LOOPBACK]
    extra += ["--no-dashboard", "--worker-class", f"{PrivateWorker.__module__}.PrivateWorker"]
    # Last, since a site's `module load` may set them too.
    options["job_script_prologue"] += [
        f"export {name}={shlex.quote(value)}" for name, value in _worker_environment().items()
    ]

    shared = str(options.pop("shared_temp_directory", "~"))
    shared = shared if Path(shared).is_dir() else os.path.expandvars(shared)
    key_folder = Path(shared).expanduser().absolute() if options.pop("security", True) else None
    if key_folder:
        options["protocol"] = scheduler["options"]["protocol"] = "tls://"

    system = BATCH_SYSTEMS[settings["kind"]]
    log_folder = Path(options["log_directory"]).expanduser().absolute()
    submit_folder = _direct_logs(options, system, log_folder)
    system.adapt(options)
    return JobOptions(options, scheduler, submit_folder, log_folder, key_folder)
