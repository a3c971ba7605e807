"""Keeping a number of batch jobs alive, and noticing those that can never work."""

import getpass
import re
import subprocess
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask_jobqueue

from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.workers.batch_systems import BATCH_SYSTEMS
from aloha_sweep.workers.job_options import job_options

_POLL_SECONDS = (2.0, 60.0)  # the batch system is asked ever more rarely, while nothing changes
_SPARE_FAILURES = 2  # beyond one for each job
_LOG_LINES = 15


class Jobs:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._file, self._count = settings["file"], settings["jobs"]
        self._system = BATCH_SYSTEMS[settings["kind"]]
        self._connected: set[str] = set()
        self._unlisted: set[str] = set()
        self._failed: list[str] = []  # the numbers of those since a job last connected
        self._polled = self._changed = time.monotonic()
        try:
            options = job_options(settings)
            self.cluster = getattr(dask_jobqueue, self._system.cluster_class)(**options)
        except (TypeError, ValueError, RuntimeError, AttributeError) as error:
            cause = str(error.__cause__ or error).splitlines()[0]
            raise InputError(
                f"{self._file}: dask-jobqueue refuses these settings: {cause}"
            ) from None
        self._logs = Path(options["log_directory"]).absolute()

    def close(self) -> None:
        with suppress(AssertionError):  # dask asserts that every job started
            self.cluster.close()

    def _listed(self) -> set[str] | None:
        """The jobs that are queued or running. None if the batch system gives no answer."""
        command = [*self._system.list_jobs.split(), getpass.getuser()]
        with suppress(OSError, subprocess.TimeoutExpired):
            done = subprocess.run(
                command, capture_output=True, text=True, errors="replace", timeout=60
            )
            if done.returncode == 0 or "No unfinished job" in done.stdout + done.stderr:
                lines = [
                    x for x in done.stdout.splitlines() if not re.search(self._system.has_ended, x)
                ]
                return {found[1] for line in lines if (found := re.match(r"\s*(\d+)", line))}
        return None

    def _stillborn(self) -> set[str]:
        """Those that have ended without connecting. A new job may be missing from one listing."""
        jobs = {name: job.job_id for name, job in self.cluster.workers.items()}
        waiting, now = jobs.keys() - self._connected, time.monotonic()
        pause = min(max((now - self._changed) / 4, _POLL_SECONDS[0]), _POLL_SECONDS[1])
        if not waiting or now - self._polled < pause:
            return set()
        self._polled, listed = now, self._listed()
        unlisted = (
            set() if listed is None else {name for name in waiting if jobs[name] not in listed}
        )
        ended, self._unlisted = unlisted & self._unlisted, unlisted
        self._failed += [jobs[name] for name in ended]
        return ended

    def _end_of_log(self, number: str) -> str:
        logs = [x for x in self._logs.iterdir() if re.search(rf"(?<!\d){number}(?!\d)", x.name)]
        logs = [x for x in logs if x.stat().st_size and not x.name.startswith("compute_tiles")]
        if not logs:
            return f"Job {number} left no log in {self._logs}. Can its node write there?"
        log = max(logs, key=lambda x: (x.suffix in (".err", ".ER"), x.stat().st_mtime))
        lines = log.read_text(errors="replace").splitlines()[-_LOG_LINES:]
        return "\n  ".join([f"{log} ends:", *lines])

    async def _replace(self, ended: Collection[str], count: int) -> None:
        """On the cluster's own loop, where a refused job raises an error rather than a log line."""
        if ended:
            await self.cluster.scale_down(list(ended))
        if len(self.cluster.worker_spec) < count:
            self._changed = time.monotonic()
            self.cluster.scale(jobs=count)
            try:
                await self.cluster
            except (OSError, RuntimeError, ValueError) as error:
                cause = (str(error).rpartition("stderr:")[2].strip() or str(error)).split()
                raise InputError(f"{self._file}: the job was refused: {' '.join(cause)}") from None

    def tend(self, workers: set[str]) -> str:
        """Given the names of the workers that are there. Returns what is awaited."""
        present = workers | {name.rpartition("-")[0] for name in workers}  # a job of several
        if present - self._connected:
            self._failed.clear()
        self._connected |= present
        ended = (self._connected - present) & self.cluster.worker_spec.keys() | self._stillborn()
        self._connected -= ended  # dask gives a replacement the same name
        self._unlisted -= ended
        is_hopeless = len(self._failed) >= self._count + _SPARE_FAILURES
        if is_hopeless and not workers:
            cause = f"{len(self._failed)} batch jobs in a row ended before they connected."
            raise RunError(f"{cause} {self._end_of_log(self._failed[-1])}")
        self.cluster.sync(self._replace, ended, 0 if is_hopeless else self._count)
        numbers = ", ".join(str(job.job_id) for job in list(self.cluster.workers.values())[:8])
        return f"batch jobs that are queued or starting ({numbers})"
