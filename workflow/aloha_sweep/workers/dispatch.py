"""Handing tiles to dask workers, and keeping each result as it arrives."""

import queue
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from distributed import Future, KilledWorker

from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.sweep.plan.planning import work_in
from aloha_sweep.sweep.plan.tiling import Tile
from aloha_sweep.sweep.store.tiles import write_tile
from aloha_sweep.workers.clusters import Workers
from aloha_sweep.workers.evaluate import ModelMismatchError, differing_models, evaluate_tile

_TEND_SECONDS = 2.0
_SUBMISSIONS = 3  # of a tile that dask has given up on
_MOST_NAMED = 10
_SAME_VERSION = "Install the same version of aloha-sweep for the scheduler and every worker."


def _mismatch(who: str, receivers: str) -> InputError:
    return InputError(f"{who} has another model fingerprint for {receivers}. {_SAME_VERSION}")


def _check_workers(workers: Workers, tiles: Sequence[Tile]) -> None:
    """Those present now. Any that join later check each tile that they are given."""
    expected = list({region.kind: region for tile in tiles for region in tile.regions}.values())
    answers: Any = workers.client.run(differing_models, expected, on_error="return")
    for address, answer in answers.items():
        if isinstance(answer, BaseException) and not isinstance(answer, OSError):
            raise InputError(
                f"the worker {address} cannot run the model: {answer}. {_SAME_VERSION}"
            )
        if isinstance(answer, list) and answer:
            raise _mismatch(f"the worker {address}", ", ".join(answer))


class _Dispatcher:
    """Keeps a few tiles ahead of the workers, so that results never pile up in their memory."""

    def __init__(
        self, workers: Workers, tiles: Sequence[Tile], folder: Path, log_event: Callable[..., None]
    ) -> None:
        self.workers, self.folder, self.log_event = workers, folder, log_event
        self.waiting = deque(tiles)
        self.submitted: dict[Future, Tile] = {}
        self.submissions: Counter[int] = Counter()
        self.finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self.failures: list[str] = []
        self.failed_cells = self.threads = 0
        self.last_tended, self.last_seen, self.told_waiting = 0.0, time.monotonic(), False

    def _tend(self) -> None:
        now = time.monotonic()
        if now - self.last_tended < _TEND_SECONDS:
            return
        if self.workers.client.status != "running":
            raise ConnectionError
        self.last_tended, self.threads = now, self.workers.tend()
        if self.threads:
            self.last_seen = now
        elif now - self.last_seen > self.workers.patience_seconds:
            raise RunError(f"no dask worker for {self.workers.patience_seconds:.0f} s.")
        elif now - self.last_seen > 10 and not self.told_waiting:
            self.log_event("note", text="Waiting for dask workers. See the logs folder.")
            self.told_waiting = True

    def _submit(self) -> None:
        while self.waiting and len(self.submitted) < 2 * max(self.threads, 2) + 2:
            tile = self.waiting.popleft()
            # A key of its own: dask would otherwise merge submissions that look alike.
            future = self.workers.client.submit(
                evaluate_tile, tile.regions, key=f"tile-{uuid.uuid4().hex}"
            )
            self.submitted[future] = tile
            self.submissions[id(tile)] += 1
            future.add_done_callback(self.finished.put)

    def _collect(self, future: Future) -> None:
        tile = self.submitted.pop(future)
        try:
            outcome = future.result(timeout=30)
        except ModelMismatchError as error:
            raise _mismatch("a worker", str(error)) from None
        except ImportError as error:
            raise InputError(f"dask cannot load the model: {error}. {_SAME_VERSION}") from None
        except (KilledWorker, CancelledError, TimeoutError):
            if self.submissions[id(tile)] < _SUBMISSIONS:
                self.waiting.append(tile)
            else:
                self.failures.append(f"{tile.regions[0]}: its workers kept dying")
                self.failed_cells += sum(region.cells for region in tile.regions)
            return
        finally:
            future.release()
        if outcome.results:
            write_tile(self.folder, outcome.results)
        self.failures += outcome.failures
        self.failed_cells += outcome.failed_cells
        self.log_event("tile", cost=tile.seconds, **work_in(kept for kept, _ in outcome.results))

    def run_all(self) -> None:
        while self.waiting or self.submitted:
            self._tend()
            self._submit()
            try:
                future = self.finished.get(timeout=0.5)
            except queue.Empty:
                continue
            self._collect(future)


def compute_tiles(
    workers: Workers, tiles: Sequence[Tile], folder: Path, log_event: Callable[..., None]
) -> None:
    dispatcher = _Dispatcher(workers, tiles, folder, log_event)
    try:
        if workers.is_borrowed:
            _check_workers(workers, tiles)
        dispatcher.run_all()
    except Exception as error:
        if workers.client.status == "running" and not isinstance(error, ConnectionError):
            raise
        raise RunError("the connection to the dask scheduler was lost.") from None
    if dispatcher.failures:
        named = "".join(f"\n  {failure}" for failure in dispatcher.failures[:_MOST_NAMED])
        raise RunError(f"{dispatcher.failed_cells:,} cells failed; the rest are kept.{named}")
