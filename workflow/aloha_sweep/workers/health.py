"""Telling working dask workers from those that are paused or silent, which dask still lists."""

import time
from collections.abc import Callable
from typing import Any

from aloha_sweep.base.errors import RunError
from aloha_sweep.base.wording import size_text, time_text
from aloha_sweep.workers.clusters import Workers

_CHECK_SECONDS, _WORKERS_PER_SECOND = 1.0, 100  # a long list of workers is fetched more rarely
_SILENT_CHECKS = 20
_SCHEDULER_SILENCE_SECONDS = 120
_PAUSED_SECONDS = 30  # of nothing but paused workers, which have nothing of ours to free
_FIRST_NOTE_SECONDS = 10


class Health:
    def __init__(self, workers: Workers, note: Callable[[str], None]) -> None:
        self._workers, self._note = workers, note
        self.threads = 0  # of the responsive workers
        self.responsive: list[str] = []
        self.stalled: list[str] = []
        self._heartbeats: dict[
            str, tuple[float, int]
        ] = {}  # each one's last, and the checks since then
        self._paused: set[str] = set()
        self._next_check, self._idle_since, self._next_note = 0.0, time.monotonic(), 0.0
        self._paused_since = self._idle_since

    def _listed(self) -> dict[str, Any]:
        client: Any = self._workers.client
        if client.status != "running":
            raise ConnectionError
        try:
            limit = {"callback_timeout": _SCHEDULER_SILENCE_SECONDS}
            return client.sync(client.scheduler.identity, n_workers=-1, **limit)["workers"]
        except OSError:
            raise ConnectionError from None

    def _has_heartbeat(self, address: str, beat: float) -> bool:
        last, checks = self._heartbeats.get(address, (None, 0))
        self._heartbeats[address] = beat, checks + 1 if beat == last else 0
        return self._heartbeats[address][1] < _SILENT_CHECKS

    def refresh(self) -> bool:
        """Ask the scheduler about its workers, if that is due. Returns whether it was."""
        if time.monotonic() < self._next_check:
            return False
        listed, now = self._listed(), time.monotonic()
        self._next_check = now + _CHECK_SECONDS + len(listed) / _WORKERS_PER_SECOND
        awaited = self._workers.maintain({str(worker["name"]) for worker in listed.values()})
        paused = [address for address, worker in listed.items() if worker["status"] == "paused"]
        heard = [x for x, worker in listed.items() if self._has_heartbeat(x, worker["last_seen"])]
        self.responsive = [address for address in heard if address not in paused]
        self.stalled = sorted(listed.keys() - set(self.responsive))
        self.threads = sum(listed[address]["nthreads"] for address in self.responsive)
        if paused and not self._paused:
            limit = size_text(listed[paused[0]]["memory_limit"] or 0)
            self._note(f"dask has paused the worker {paused[0]}, near its memory limit of {limit}.")
        self._paused.update(paused)
        if self.threads or not paused:
            self._paused_since = now
        elif now - self._paused_since > _PAUSED_SECONDS:
            raise RunError(
                "every dask worker is paused for lack of memory. Give each 1 GB or more."
            )
        self._report_idleness(now, awaited)
        return True

    def _report_idleness(self, now: float, awaited: str) -> None:
        idle = now - self._idle_since
        if self.threads:
            self._idle_since, self._next_note = now, 0
        elif idle > self._workers.patience_seconds:
            raise RunError(f"no dask worker for {time_text(idle)}.")
        elif idle > max(self._next_note, _FIRST_NOTE_SECONDS):
            self._next_note = idle + min(2 * idle, 1800)
            self._note(f"Waiting for {awaited}: {time_text(idle)} so far.")
