"""Where dask's workers come from: this machine, a batch system, or a running scheduler."""

import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
from distributed import Client, LocalCluster

from aloha_sweep.base.errors import InputError
from aloha_sweep.sweep.running.cluster_file import JOB_QUEUES
from aloha_sweep.sweep.running.environment import ONE_THREAD
from aloha_sweep.sweep.running.run import Request

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10
# dask serves status pages even without its dashboard.
_STATUS_PAGES = f"{_LOOPBACK}:0"
_SETTINGS = {
    "distributed.scheduler.allowed-failures": 10,  # batch workers end in the middle of tiles
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",
}


class Workers:
    """A client, and the upkeep of its batch jobs if it has any."""

    def __init__(self, client: Client, patience_seconds: float, jobs: int = 0) -> None:
        self.client, self.patience_seconds, self._jobs = client, patience_seconds, jobs
        self._have_run: set[str] = set()

    def tend(self) -> int:
        """Replace the batch jobs that have ended, and return the number of threads at work."""
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        if self._jobs:
            cluster: Any = self.client.cluster
            names = {str(worker["name"]) for worker in workers}
            names |= {name.rpartition("-")[0] for name in names}  # a job of several processes
            self._have_run |= names
            ended = [job for job in cluster.worker_spec if job in self._have_run - names]
            if ended:
                cluster.sync(cluster.scale_down, ended)
            if len(cluster.worker_spec) < self._jobs:
                cluster.scale(jobs=self._jobs)
        return sum(worker["nthreads"] for worker in workers)


def _local_cluster(cores: int, scratch: str) -> LocalCluster:
    return LocalCluster(
        n_workers=cores,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=_STATUS_PAGES,
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        local_directory=scratch,
        silence_logs=logging.WARNING,
    )


def _job_queue(settings: dict[str, Any], log_folder: str) -> Any:
    import dask_jobqueue

    options = {key: value for key, value in settings.items() if key not in ("kind", "jobs", "file")}
    scheduler = {"dashboard_address": _STATUS_PAGES, "dashboard": False}
    scheduler |= options.pop("scheduler_options", {})
    if "interface" not in options and not {"host", "interface"} & scheduler.keys():
        scheduler["host"] = _LOOPBACK
    extra = ["--no-dashboard", "--dashboard-address", _STATUS_PAGES]
    if scheduler.get("host") == _LOOPBACK:
        extra += ["--host", _LOOPBACK]
    prologue = [f"export {name}={value}" for name, value in ONE_THREAD.items()]
    options = {
        "python": sys.executable,
        "processes": options["cores"],
        "log_directory": log_folder,
        **options,
        "worker_extra_args": extra + options.get("worker_extra_args", []),
        "job_script_prologue": prologue + options.get("job_script_prologue", []),
    }
    make = getattr(dask_jobqueue, JOB_QUEUES[settings["kind"]])
    try:
        return make(scheduler_options=scheduler, **options)
    except (TypeError, ValueError, RuntimeError) as error:
        cause = str(error.__cause__ or error).splitlines()[0]
        raise InputError(
            f"{settings['file']}: dask-jobqueue refuses these settings: {cause}"
        ) from None


def connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        cause = f"no dask scheduler answered within {_CONNECT_SECONDS} s"
        raise InputError(
            f"{address}: {cause}. Check the address, and that it is running."
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{address}: cannot connect to this scheduler address: {error}") from None


@contextmanager
def open_workers(request: Request, cores: int, log_folder: str) -> Iterator[Workers]:
    with dask.config.set(_SETTINGS), ExitStack() as stack:
        with suppress(OSError):  # certificates may be named relative to it
            os.chdir(request.start_folder)
        if request.scheduler:
            yield Workers(stack.enter_context(connect(request.scheduler)), 600)
        elif request.cluster:
            cluster = stack.enter_context(_job_queue(request.cluster, log_folder))
            client = stack.enter_context(Client(cluster, set_as_default=False))
            cluster.scale(jobs=request.cluster["jobs"])
            try:
                cluster.sync(cluster._correct_state)  # a refused job is an error now, not a wait
            except (OSError, RuntimeError) as error:
                raise InputError(
                    f"{request.cluster['file']}: no job was accepted: {error}"
                ) from None
            yield Workers(client, 7 * 86400, request.cluster["jobs"])
        else:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            cluster = stack.enter_context(_local_cluster(cores, scratch))
            yield Workers(stack.enter_context(Client(cluster, set_as_default=False)), 120)
