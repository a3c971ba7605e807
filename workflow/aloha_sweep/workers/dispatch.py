"""Handing tiles to dask workers, and collecting their results."""

import pickle
import queue
import uuid
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

from distributed import Future, KilledWorker

from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.sweep.plan.tiling import Tile
from aloha_sweep.workers.allocator import with_fast_allocator
from aloha_sweep.workers.clusters import Workers
from aloha_sweep.workers.evaluate import (
    ModelMismatchError,
    Outcome,
    differing_models,
    evaluate_tile,
)
from aloha_sweep.workers.health import Health
from aloha_sweep.workers.tile_writer import TileWriter

_SUBMISSIONS = 3  # of a tile that dask has given up on
# Beyond two for each thread. A backlog lets an adaptive cluster grow, and its bytes are bounded.
_BACKLOG_TILES, _BACKLOG_BYTES = 1000, 2**28
_GATHERED_TILES, _GATHERED_BYTES, _GATHER_SECONDS = 200, 2**25, 30
_PICKLE_PROTOCOL = 5  # a newer Python's default may be unknown to the workers
_SAME_VERSION = "Install the same version of aloha-sweep for every worker."


@dataclass(frozen=True)
class _Call:
    """Unpickling it makes the call, so `pickle.loads` is the only function that dask is given.

    The scheduler then needs nothing of ours. And workers get names and data alone: bytecode would
    crash those that run another minor version of Python.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _packed(function: Callable[..., Any], *arguments: Any) -> bytes:
    return pickle.dumps(_Call(function, arguments), _PICKLE_PROTOCOL)


def _other_software(client: Any) -> str:
    """A sentence on the versions of Python and dask that differ from ours, if any do."""

    def described(versions: dict[str, Any]) -> str:
        python = ".".join(versions["host"]["python"].split(".")[:2])
        return f"Python {python} with dask {versions['packages']['distributed']}"

    with suppress(Exception):  # it only adds to an error
        found = client.sync(client.get_versions, callback_timeout=_GATHER_SECONDS)
        ours = described(found["client"])
        theirs = set(map(described, [found["scheduler"], *found["workers"].values()])) - {ours}
        if theirs:
            return f" This run has {ours}, and the cluster has {' and '.join(sorted(theirs))}."
    return ""


def _version_error(client: Any, cause: str) -> InputError:
    return InputError(f"{cause}.{_other_software(client)} {_SAME_VERSION}")


def _check_workers(workers: Workers, tiles: Sequence[Tile], addresses: list[str]) -> None:
    """Check that the workers present have our model. Later ones check each tile that they get."""
    expected = list({region.kind: region for tile in tiles for region in tile.regions}.values())
    packed, client = _packed(differing_models, expected), workers.client
    answers: Any = {}
    with suppress(TimeoutError):
        asked: Any = {
            "workers": addresses,
            "on_error": "return",
            "callback_timeout": _GATHER_SECONDS,
        }
        answers = client.run(pickle.loads, packed, **asked)
    for address, answer in answers.items():
        who = f"the worker {address}"
        if isinstance(answer, BaseException) and not isinstance(answer, OSError):
            raise _version_error(client, f"{who} cannot run the model: {answer}")
        if isinstance(answer, list) and answer:
            raise _version_error(
                client, f"{who} has another model fingerprint for {', '.join(answer)}"
            )


class _Dispatcher:
    def __init__(
        self, workers: Workers, tiles: Sequence[Tile], writer: TileWriter, task: Any
    ) -> None:
        self.client: Any = workers.client
        self.writer, self.task, self.health = writer, task, Health(workers, writer.note)
        self.waiting = deque(tiles)
        self.submitted: dict[Future, Tile] = {}
        self.submitted_bytes = 0
        self.deaths: Counter[int] = Counter()
        self.finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self.name, self.numbers = f"tile-{uuid.uuid4().hex}", count()

    def _submit(self, tiles: list[Tile], **options: Any) -> None:
        work = [(tile.regions, self.writer.checkpoints_of(tile)) for tile in tiles]
        packed = [_packed(with_fast_allocator, self.task, *arguments) for arguments in work]
        keys = [(self.name, f"{next(self.numbers):09}") for _ in tiles]
        futures = self.client.map(pickle.loads, packed, key=keys, fifo_timeout=0, **options)
        for future, tile in zip(futures, tiles, strict=True):
            self.submitted[future] = tile
            self.submitted_bytes += tile.bytes_in_flight
            future.add_done_callback(self.finished.put)

    def _submit_more(self) -> None:
        batch, size_bytes = list[Tile](), self.submitted_bytes
        while self.waiting:
            backlog = len(self.submitted) + len(batch) - 2 * self.health.threads
            if backlog >= _BACKLOG_TILES or (backlog >= 2 and size_bytes > _BACKLOG_BYTES):
                break
            batch.append(self.waiting.popleft())
            size_bytes += batch[-1].bytes_in_flight
        if batch:
            self._submit(batch)

    def _take_back(self, future: Future) -> Tile:
        future.release()
        self.submitted_bytes -= self.submitted[future].bytes_in_flight
        return self.submitted.pop(future)

    def _save(self, future: Future, outcome: Outcome) -> None:
        """What the worker had no time for goes out again, before the tiles that have not begun."""
        self.deaths.pop(id(self.submitted[future]), None)
        if unfinished := self.writer.save(self._take_back(future), outcome):
            self._submit(unfinished, priority=1)

    def _move_stalled(self) -> None:
        """Move tiles off paused or silent workers, where dask would leave them for minutes."""
        if self.health.stalled and self.health.responsive:
            held = self.client.processing()
            keys = {tuple(key) for x in self.health.stalled for key in held.get(x, ())}
            if tiles := [self._take_back(x) for x in list(self.submitted) if x.key in keys]:
                self._submit(tiles, workers=self.health.responsive, allow_other_workers=True)

    def _collect_alone(self, future: Future) -> None:
        try:
            outcome = future.result(timeout=_GATHER_SECONDS)
        except ModelMismatchError as error:
            cause = f"a worker has another model fingerprint for {error}"
            raise _version_error(self.client, cause) from None
        except (ImportError, AttributeError, pickle.UnpicklingError) as error:
            raise _version_error(self.client, f"a worker cannot load the model: {error}") from None
        except (KilledWorker, CancelledError, TimeoutError):
            tile = self.submitted[future]
            self.deaths[id(tile)] += 1
            if self.deaths[id(tile)] < _SUBMISSIONS:
                self.waiting.append(self._take_back(future))
                return
            cells = sum(region.cells for region in tile.regions)
            outcome = Outcome([], [f"{tile.regions[0]}: its workers kept dying"], cells)
        self._save(future, outcome)

    def _collect(self) -> None:
        """Fetch the finished tiles in one request, since round trips limit a large run."""
        done, size_bytes = list[Future](), 0
        with suppress(queue.Empty):
            while len(done) < _GATHERED_TILES and size_bytes < _GATHERED_BYTES:
                if (future := self.finished.get(not done, 0.5)) in self.submitted:
                    done.append(future)
                    size_bytes += self.submitted[future].bytes
        good, outcomes = [future for future in done if future.status == "finished"], []
        with suppress(Exception):  # each is tried again alone, where its fault can be named
            outcomes = self.client.sync(
                lambda: self.client.gather(good, asynchronous=True),
                callback_timeout=_GATHER_SECONDS,
            )
        for future, outcome in zip(good, outcomes, strict=False):
            self._save(future, outcome)
        for future in filter(self.submitted.__contains__, done):
            self._collect_alone(future)

    def run_all(self) -> None:
        while self.waiting or self.submitted:
            if self.health.refresh():
                self._move_stalled()
            self._submit_more()
            self._collect()


def compute_tiles(
    workers: Workers, tiles: Sequence[Tile], writer: TileWriter, task: Any = evaluate_tile
) -> None:
    dispatcher = _Dispatcher(workers, tiles, writer, task)
    try:
        if workers.is_borrowed and dispatcher.health.refresh() and dispatcher.health.responsive:
            _check_workers(workers, tiles, dispatcher.health.responsive)
        dispatcher.run_all()
    except Exception as error:
        if workers.client.status != "running" or isinstance(error, ConnectionError):
            raise RunError("the connection to the dask scheduler was lost.") from None
        is_explained = isinstance(error, InputError | RunError | OSError)
        if not is_explained and (software := _other_software(workers.client)):
            raise InputError(f"the dask cluster failed with {error!r}.{software}") from error
        raise
