"""Where dask's workers come from: this machine, a batch system, or a running scheduler."""

import asyncio
import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, Security, rpc

from aloha_sweep.base.errors import InputError
from aloha_sweep.workers.cluster_file import JOB_QUEUES, Route
from aloha_sweep.workers.environment import ONE_THREAD

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS, _SILENCE_SECONDS = 10, 120
# dask serves status pages even without its dashboard.
_STATUS_PAGES = f"{_LOOPBACK}:0"
_SETTINGS = {
    "distributed.scheduler.allowed-failures": 10,  # batch workers end in the middle of tiles
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",
}


class Workers:
    """A client, and the upkeep of its batch jobs if it has any."""

    def __init__(
        self, client: Client, patience_seconds: float, settings: dict[str, Any] | None = None
    ) -> None:
        self.client, self.patience_seconds, self._settings = client, patience_seconds, settings
        self.is_borrowed = client.cluster is None
        self._have_run: set[str] = set()

    async def _replace_jobs(self, names: set[str], settings: dict[str, Any]) -> None:
        """On the cluster's own loop, where a refused job raises an error rather than a log line."""
        cluster: Any = self.client.cluster
        self._have_run |= names
        if ended := [job for job in cluster.worker_spec if job in self._have_run - names]:
            await cluster.scale_down(ended)
        if len(cluster.worker_spec) < settings["jobs"]:
            cluster.scale(jobs=settings["jobs"])
            try:
                await cluster
            except (OSError, RuntimeError) as error:
                cause = " ".join(
                    (str(error).rpartition("stderr:")[2].strip() or str(error)).split()
                )
                raise InputError(f"{settings['file']}: the job was refused: {cause}") from None

    def tend(self) -> int:
        """Replace the batch jobs that have ended, and return the number of threads at work."""
        scheduler: Any = self.client.scheduler
        try:
            identity = self.client.sync(
                scheduler.identity, n_workers=-1, callback_timeout=_SILENCE_SECONDS
            )
        except OSError:
            raise ConnectionError from None
        workers = identity["workers"].values()
        if self._settings:
            names = {str(worker["name"]) for worker in workers}
            names |= {name.rpartition("-")[0] for name in names}  # a job of several processes
            self.client.sync(self._replace_jobs, names, self._settings)
        return sum(worker["nthreads"] for worker in workers)


def _local_cluster(cores: int, scratch: str) -> LocalCluster:
    start = partial(
        LocalCluster,
        n_workers=cores,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=_STATUS_PAGES,
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        local_directory=scratch,
        silence_logs=logging.WARNING,
    )
    with suppress(RuntimeError, AssertionError):  # dask replaces a worker only once it has started
        return start()
    return start()


def _job_queue(settings: dict[str, Any]) -> Any:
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
        "log_directory": ".",
        "shared_temp_directory": str(Path.home()),  # for the keys of `security: true`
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


async def _greet(address: str) -> None:
    """dask's own time limit does not cover a server that accepts, and then says nothing."""
    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await asyncio.wait_for(scheduler.identity(), _CONNECT_SECONDS)


def _connect(address: str) -> Client:
    try:
        asyncio.run(_greet(address))
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        cause = f"no dask scheduler answered within {_CONNECT_SECONDS} s"
        raise InputError(
            f"{address}: {cause}. Check the address, and that it is running."
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{address}: cannot connect to this scheduler address: {error}") from None


def _close(cluster: Any) -> None:
    with suppress(AssertionError):  # dask asserts that every job started
        cluster.close()


@contextmanager
def open_workers(route: Route, cores: int, log_folder: Path) -> Iterator[Workers]:
    with dask.config.set(_SETTINGS), ExitStack() as stack:
        if route.scheduler:
            stack.enter_context(chdir(route.start_folder))  # certificates are named from there
            yield Workers(stack.enter_context(_connect(route.scheduler)), 600)
        elif route.cluster:
            # Jobs start where they were submitted. A path in their script would break at a space.
            stack.enter_context(chdir(log_folder))
            cluster = _job_queue(route.cluster)
            stack.callback(_close, cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
            yield Workers(client, 7 * 86400, route.cluster)
        else:
            scratch = stack.enter_context(tempfile.TemporaryDirectory())
            cluster = stack.enter_context(_local_cluster(cores, scratch))
            yield Workers(stack.enter_context(Client(cluster, set_as_default=False)), 120)
