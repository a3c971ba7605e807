"""Keeping a number of batch jobs alive, and noticing those that can never work."""

import logging
import re
import shlex
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import dask_jobqueue
from distributed import Scheduler, SchedulerPlugin, SpecCluster

from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.workers import batch_commands
from aloha_sweep.workers.batch_commands import JobId, RefusedError
from aloha_sweep.workers.batch_systems import BATCH_SYSTEMS
from aloha_sweep.workers.job_options import JobOptions, job_options
from aloha_sweep.workers.tls import key_file, new_security

_POLL_SECONDS = (2.0, 60.0)  # the batch system is asked ever more rarely, while nothing changes
_RESTART_SECONDS = 5.0  # for a job's nanny to replace a worker that has died
# Beyond one for each job, this many in a row may end before they connect, or just after.
_SPARE_UNCONNECTED, _SPARE_BRIEF = 2, 9
_COMMANDS_AT_ONCE = 8
_LOG_LINES = 15


def _job_name(worker_name: object) -> str:
    """The workers of job-3 are job-3 itself, or else job-3-0, job-3-1 and so on."""
    return "-".join(str(worker_name).split("-")[:2])


class _Arrivals(SchedulerPlugin):
    """Notes when each job connects, since a worker may come and go between two of our checks."""

    def __init__(self) -> None:
        self.times: dict[str, float] = {}

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.times[_job_name(scheduler.workers[worker].name)] = time.monotonic()


@dataclass
class _Job:
    id: JobId
    last_seen: float | None = None  # among the scheduler's workers
    missed_listings: int = 0  # a new job may be missing from one
    waits_because: str = ""


class Jobs:
    def __init__(self, settings: dict[str, Any], options: JobOptions, cluster: SpecCluster) -> None:
        self._file, self._count = settings["file"], settings["jobs"]
        self._system, self._options = BATCH_SYSTEMS[settings["kind"]], options
        self.cluster, self._arrivals = cluster, _Arrivals()
        scheduler: Any = cluster.scheduler
        scheduler.add_plugin(self._arrivals)
        self._address = shlex.quote(scheduler.contact_address or scheduler.address)
        self._jobs: dict[str, _Job] = {}
        self._names = (f"job-{number}" for number in count())
        # The jobs that have failed since a worker was last seen, and the last one's reason.
        self._unconnected: list[JobId] = []
        self._brief: list[JobId] = []
        self._error_reason = ""
        self._polled = self._changed = time.monotonic()
        # Threads, so that an interrupt cannot come between submitting a job and noting it.
        self._submitters = ThreadPoolExecutor(_COMMANDS_AT_ONCE)
        self.script("job-0")  # dask-jobqueue checks the settings

    def _template(self, name: str) -> Any:
        job_class = getattr(dask_jobqueue, self._system.cluster_class).job_cls
        return job_class(self._address, name=name, **self._options.job)

    def script(self, name: str) -> str:
        return self._template(name).job_script()

    def _submit(self, name: str) -> None:
        template, folder = self._template(name), self._options.submit_folder
        by_stdin = getattr(template, "use_stdin", False)
        job_id = batch_commands.submit(self._system, template.job_script(), folder, by_stdin)
        self._jobs[name] = _Job(job_id)

    def _submit_more(self) -> None:
        if names := [next(self._names) for _ in range(self._count - len(self._jobs))]:
            try:
                list(self._submitters.map(self._submit, names))
            except RefusedError as error:
                raise InputError(f"{self._file}: the job was refused: {error}") from None
            self._changed = time.monotonic()

    def _cancel(self, names: list[str]) -> None:
        cancel = partial(batch_commands.cancel, self._system)
        with ThreadPoolExecutor(_COMMANDS_AT_ONCE) as pool:
            list(pool.map(cancel, [self._jobs[name].id for name in names]))
        for name in names:
            del self._jobs[name]

    def close(self) -> None:
        self._submitters.shutdown(cancel_futures=True)
        self._cancel(list(self._jobs))

    def _poll(self) -> None:
        """Ask the batch system about the jobs that have not connected."""
        waiting = [job for name, job in self._jobs.items() if name not in self._arrivals.times]
        now, (shortest, longest) = time.monotonic(), _POLL_SECONDS
        pause = min(max((now - self._changed) / 4, shortest), longest)
        if not waiting or now - self._polled < pause:
            return
        self._polled = now
        places = {job.id.place for job in waiting}
        listings = {place: batch_commands.listed_jobs(self._system, place) for place in places}
        for job in waiting:
            if (listing := listings[job.id.place]) is not None:
                job.missed_listings = 0 if job.id.number in listing else job.missed_listings + 1
                reason = re.search(self._system.waits_because, listing.get(job.id.number, ""))
                job.waits_because = reason[1] if reason else ""

    def _has_ended(self, name: str) -> bool:
        job = self._jobs[name]
        if (arrived := self._arrivals.times.get(name)) is None:
            return job.missed_listings >= 2
        return time.monotonic() - max(arrived, job.last_seen or arrived) > _RESTART_SECONDS

    def _note_end(self, name: str) -> None:
        job = self._jobs[name]
        if name not in self._arrivals.times:
            self._unconnected.append(job.id)
            self._error_reason = batch_commands.error_reason(self._system, job.id)
        elif job.last_seen is None:
            self._brief.append(job.id)

    def _end_of_log(self, job: JobId) -> str:
        folder = self._options.log_folder
        logs = [x for x in folder.iterdir() if re.search(rf"(?<!\d){job.number}(?!\d)", x.name)]
        logs = [x for x in logs if x.stat().st_size and not x.name.startswith(("compute_", "."))]
        if not logs:
            return f"Job {job} left no log in {folder}. Can its node write there?"
        log = max(logs, key=lambda x: (x.suffix in (".err", ".ER"), x.stat().st_mtime))
        lines = log.read_text(errors="replace").splitlines()[-_LOG_LINES:]
        return "\n  ".join([f"{log} ends:", *lines])

    def _why_give_up(self) -> str:
        if len(failed := self._unconnected) >= self._count + _SPARE_UNCONNECTED:
            when = "before they connected"
        elif len(failed := self._brief) >= self._count + _SPARE_BRIEF:
            when = "just after they connected"
        else:
            return ""
        evidence = self._error_reason or self._end_of_log(failed[-1])
        return f"{len(failed)} batch jobs in a row ended {when}. {evidence}"

    def maintain(self, workers: set[str]) -> str:
        """Replace the jobs that have ended, given the workers present. Returns what is awaited."""
        present = set(map(_job_name, workers)) & self._jobs.keys()
        for name in present:
            if self._jobs[name].last_seen is None:
                self._unconnected, self._brief, self._error_reason = [], [], ""
            self._jobs[name].last_seen = time.monotonic()
        ended = [name for name in self._jobs if name not in present and self._has_ended(name)]
        for name in ended:
            self._note_end(name)
        self._cancel(ended)
        if not (cause := self._why_give_up()):
            self._submit_more()
        elif not workers:
            raise RunError(cause)
        self._poll()
        shown = list(self._jobs.values())[:8]
        reasons = ", ".join(sorted({job.waits_because for job in shown} - {""}))
        awaited = f"batch jobs that are queued or starting ({', '.join(str(x.id) for x in shown)})"
        return f"{awaited}, with the reason {reasons}" if reasons else awaited


@contextmanager
def open_jobs(settings: dict[str, Any], log_folder: Path) -> Iterator[Jobs]:
    """A scheduler, and jobs for it. Neither they nor their key outlast the block."""
    with ExitStack() as stack:
        try:
            options, security = job_options(settings), None
            options.log_folder.mkdir(parents=True, exist_ok=True)
            if options.key_folder:
                security = new_security()
                tls = security.get_tls_config_for_role("worker")
                pem = tls["cert"] + tls["key"]
                path = stack.enter_context(key_file(pem, options.key_folder, log_folder))
                for flag in ("--tls-ca-file", "--tls-cert", "--tls-key"):
                    options.job["worker_extra_args"] += [flag, shlex.quote(str(path))]
            options.scheduler["options"]["security"] = security
            cluster = SpecCluster(
                scheduler=options.scheduler, security=security, silence_logs=logging.ERROR
            )
            jobs = Jobs(settings, options, stack.enter_context(cluster))
        except InputError:
            raise
        except (TypeError, ValueError, RuntimeError, AttributeError) as error:
            cause = str(error.__cause__ or error).splitlines()[0]
            raise InputError(
                f"{settings['file']}: dask-jobqueue refuses these settings: {cause}"
            ) from None
        stack.callback(jobs.close)
        yield jobs
