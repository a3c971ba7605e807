"""Where dask's workers come from: this machine, a batch system, or a running scheduler."""

import asyncio
import logging
import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import dask
from distributed import Client, Nanny, Security, SpecCluster, rpc

from aloha_sweep.base.errors import InputError
from aloha_sweep.workers.allocator import WORKER_SETTINGS
from aloha_sweep.workers.cluster_file import Route
from aloha_sweep.workers.dask_internals import PrivateScheduler, PrivateWorker
from aloha_sweep.workers.tls import LOOPBACK, new_security

_CONNECT_SECONDS = 10
_SETTINGS = {
    "distributed.scheduler.allowed-failures": 10,  # batch workers end in the middle of tiles
    "distributed.scheduler.http.routes": [],
}


@dataclass(frozen=True)
class Workers:
    client: Client
    patience_seconds: float  # how long the run waits with no worker at all
    # Given the names of the workers present, it replaces lost ones, and says what is awaited.
    maintain: Callable[[set[str]], str] = lambda names: "dask workers"

    @property
    def is_borrowed(self) -> bool:
        return self.client.cluster is None


def _local_cluster(cores: int, scratch: str) -> SpecCluster:
    """A cluster on this machine. dask's LocalCluster cannot take our scheduler class."""
    security = new_security()
    both = {"host": LOOPBACK, "protocol": "tls://", "security": security, "dashboard": False}
    worker = {"worker_class": PrivateWorker, "nthreads": 1, "memory_limit": 0, **both}
    worker |= {"local_directory": scratch, "silence_logs": logging.WARNING}
    start = partial(
        SpecCluster,
        workers={index: {"cls": Nanny, "options": worker} for index in range(cores)},
        scheduler={"cls": PrivateScheduler, "options": {"port": 0, **both}},
        security=security,
        silence_logs=logging.WARNING,
    )
    with suppress(RuntimeError, AssertionError):  # dask replaces a worker only once it has started
        return start()
    return start()


async def _check_answers(address: str) -> None:
    """Check that a scheduler answers. dask's own time limit misses a server that stays silent."""
    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await asyncio.wait_for(scheduler.identity(), _CONNECT_SECONDS)


def _connect(address: str) -> Client:
    try:
        asyncio.run(_check_answers(address))
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        cause = f"no dask scheduler answered within {_CONNECT_SECONDS} s"
        raise InputError(
            f"{address}: {cause}. Check the address, and that it is running."
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{address}: cannot connect to this scheduler address: {error}") from None


@contextmanager
def open_workers(route: Route, cores: int, log_folder: Path) -> Iterator[Workers]:
    with dask.config.set(_SETTINGS | WORKER_SETTINGS), ExitStack() as stack:
        if route.scheduler:
            stack.enter_context(chdir(route.start_folder))  # certificates are named from there
            yield Workers(stack.enter_context(_connect(route.scheduler)), 600)
        elif route.cluster:
            from aloha_sweep.workers.jobs import open_jobs

            stack.enter_context(chdir(log_folder))  # the cluster file's relative paths start there
            jobs = stack.enter_context(open_jobs(route.cluster, log_folder))
            client = stack.enter_context(Client(jobs.cluster, set_as_default=False))
            yield Workers(client, math.inf, jobs.maintain)
        else:
            scratch = stack.enter_context(tempfile.TemporaryDirectory())
            cluster = stack.enter_context(_local_cluster(cores, scratch))
            yield Workers(stack.enter_context(Client(cluster, set_as_default=False)), 120)
