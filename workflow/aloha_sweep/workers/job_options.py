"""A cluster file's settings, the site's own in jobqueue.yaml, and what we add to them."""

import shlex
import sys
from pathlib import Path
from typing import Any

import dask

from aloha_sweep.workers.batch_systems import BATCH_SYSTEMS, Options
from aloha_sweep.workers.cluster_file import LISTS
from aloha_sweep.workers.environment import ONE_THREAD
from aloha_sweep.workers.privacy import LOOPBACK, PrivateScheduler, PrivateWorker, own_security

_OURS = ("kind", "jobs", "file")
_EARLIER_NAMES = {
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
    "job_script_prologue": "env_extra",
    "worker_extra_args": "extra",
}


def job_options(settings: dict[str, Any]) -> Options:
    """The file's lists come after the site's. Its other keys replace the site's."""
    options = {key: value for key, value in settings.items() if key not in _OURS}

    def site(key: str) -> Any:
        return dask.config.get(
            f"jobqueue.{options.get('config_name', settings['kind'])}.{key}", None
        )

    for key in LISTS:
        theirs = list(site(key) or site(_EARLIER_NAMES[key]) or ())
        mine = options.get(key) or options.pop(_EARLIER_NAMES[key], [])
        options[key] = mine if mine[: len(theirs)] == theirs else theirs + mine
        options[key] = list(map(str, options[key]))
    usual = {
        "python": shlex.quote(sys.executable),
        "processes": options["cores"],
        "log_directory": ".",
        "shared_temp_directory": str(Path.home()),  # for the run's keys
        **dict.fromkeys(("interface", "walltime", "resource_spec")),
    }
    # A site's interpreter may lack this package, and threads would share one interpreter's lock.
    usual |= {key: site(key) for key in usual.keys() - {"python", "processes"} if site(key)}
    options = {key: value for key, value in usual.items() if value} | options

    scheduler = dict(site("scheduler_options") or {})
    scheduler = {key.replace("-", "_"): x for key, x in scheduler.items()}
    scheduler |= (asked := options.pop("scheduler_options", {}))
    if not {"dashboard", "dashboard_address"} & asked.keys():
        options["scheduler_cls"], scheduler["dashboard"] = PrivateScheduler, False
    if "interface" not in options and not {"host", "interface"} & scheduler.keys():
        scheduler["host"] = LOOPBACK
    extra = options["worker_extra_args"]
    has_address = "interface" in options or any(
        x.startswith(("--host", "--interface")) for x in extra
    )
    extra += ["--host", LOOPBACK] * (scheduler.get("host") == LOOPBACK and not has_address)
    extra += ["--no-dashboard", "--worker-class", f"{PrivateWorker.__module__}.PrivateWorker"]
    # Last, since a site's `module load` may set them too.
    options["job_script_prologue"] += [
        f"export {name}={value}" for name, value in ONE_THREAD.items()
    ]
    if options.pop("security", True):
        options |= {"security": own_security(), "protocol": "tls://"}
        scheduler["protocol"] = "tls://"
    BATCH_SYSTEMS[settings["kind"]].adapt(options)
    return options | {"scheduler_options": scheduler}
