"""Handing tiles to dask workers, and collecting their results."""

import pickle
import queue
import uuid
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count
from typing import Any

from distributed import Future, KilledWorker

from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.sweep.plan.tiling import Tile
from aloha_sweep.workers.clusters import Workers
from aloha_sweep.workers.evaluate import (
    ModelMismatchError,
    Outcome,
    differing_models,
    evaluate_tile,
)
from aloha_sweep.workers.health import Health
from aloha_sweep.workers.keeping import Keeper

_SUBMISSIONS = 3  # of a tile that dask has given up on
# Beyond two for each thread. A backlog lets an adaptive cluster grow, and its bytes are bounded.
_BACKLOG_TILES, _BACKLOG_BYTES = 1000, 2**28
_GATHERED_TILES, _GATHERED_BYTES, _GATHER_SECONDS = 200, 2**25, 30
_SAME_VERSION = "Install the same version of aloha-sweep for every worker."


def _opener() -> Callable[[bytes], Any]:
    """Nested, so that it travels by value: the scheduler then needs nothing of ours."""

    def tile(packed: bytes) -> Any:
        import pickle

        function, argument = pickle.loads(packed)
        return function(argument)

    return tile


def _mismatch(who: str, receivers: str) -> InputError:
    return InputError(f"{who} has another model fingerprint for {receivers}. {_SAME_VERSION}")


def _check_workers(workers: Workers, tiles: Sequence[Tile], addresses: list[str]) -> None:
    """Those present now. Any that join later check each tile that they are given."""
    expected = list({region.kind: region for tile in tiles for region in tile.regions}.values())
    packed, client = pickle.dumps((differing_models, expected)), workers.client
    answers: Any = {}
    with suppress(TimeoutError):
        asked: Any = {
            "workers": addresses,
            "on_error": "return",
            "callback_timeout": _GATHER_SECONDS,
        }
        answers = client.run(_opener(), packed, **asked)
    for address, answer in answers.items():
        if isinstance(answer, BaseException) and not isinstance(answer, OSError):
            raise InputError(
                f"the worker {address} cannot run the model: {answer}. {_SAME_VERSION}"
            )
        if isinstance(answer, list) and answer:
            raise _mismatch(f"the worker {address}", ", ".join(answer))


class _Dispatcher:
    def __init__(self, workers: Workers, tiles: Sequence[Tile], keeper: Keeper, task: Any) -> None:
        self.client: Any = workers.client
        self.keeper, self.task, self.health = keeper, task, Health(workers, keeper.note)
        self.waiting = deque(tiles)
        self.submitted: dict[Future, Tile] = {}
        self.submitted_bytes = 0
        self.deaths: Counter[int] = Counter()
        self.finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self.name, self.numbers = f"tile-{uuid.uuid4().hex}", count()

    def _submit(self, tiles: list[Tile], **options: Any) -> None:
        packed = [pickle.dumps((self.task, tile.regions)) for tile in tiles]
        keys = [(self.name, f"{next(self.numbers):09}") for _ in tiles]
        futures = self.client.map(_opener(), packed, key=keys, fifo_timeout=0, **options)
        for future, tile in zip(futures, tiles, strict=True):
            self.submitted[future] = tile
            self.submitted_bytes += tile.bytes
            future.add_done_callback(self.finished.put)

    def _top_up(self) -> None:
        batch, size_bytes = list[Tile](), self.submitted_bytes
        while self.waiting:
            backlog = len(self.submitted) + len(batch) - 2 * self.health.threads
            if backlog >= _BACKLOG_TILES or (backlog >= 2 and size_bytes > _BACKLOG_BYTES):
                break
            batch.append(self.waiting.popleft())
            size_bytes += batch[-1].bytes
        if batch:
            self._submit(batch)

    def _take_back(self, future: Future) -> Tile:
        future.release()
        self.submitted_bytes -= self.submitted[future].bytes
        return self.submitted.pop(future)

    def _move_stalled(self) -> None:
        """dask would leave their tiles with them for minutes, or for ever."""
        if self.health.stalled and self.health.able:
            held = self.client.processing()
            keys = {tuple(key) for x in self.health.stalled for key in held.get(x, ())}
            if tiles := [self._take_back(x) for x in list(self.submitted) if x.key in keys]:
                self._submit(tiles, workers=self.health.able, allow_other_workers=True)

    def _collect_alone(self, future: Future) -> None:
        try:
            outcome = future.result(timeout=_GATHER_SECONDS)
        except ModelMismatchError as error:
            raise _mismatch("a worker", str(error)) from None
        except (ImportError, AttributeError, pickle.UnpicklingError) as error:
            raise InputError(f"a worker cannot load the model: {error}. {_SAME_VERSION}") from None
        except (KilledWorker, CancelledError, TimeoutError):
            tile = self.submitted[future]
            self.deaths[id(tile)] += 1
            if self.deaths[id(tile)] < _SUBMISSIONS:
                self.waiting.append(self._take_back(future))
                return
            cells = sum(region.cells for region in tile.regions)
            outcome = Outcome([], [f"{tile.regions[0]}: its workers kept dying"], cells)
        self.keeper.keep(self._take_back(future), outcome)

    def _collect(self) -> None:
        """In one request, since the client's round trips are what limits a large run."""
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
            self.keeper.keep(self._take_back(future), outcome)
        for future in filter(self.submitted.__contains__, done):
            self._collect_alone(future)

    def run_all(self) -> None:
        while self.waiting or self.submitted:
            if self.health.look():
                self._move_stalled()
            self._top_up()
            self._collect()


def compute_tiles(
    workers: Workers, tiles: Sequence[Tile], keeper: Keeper, task: Any = evaluate_tile
) -> None:
    dispatcher = _Dispatcher(workers, tiles, keeper, task)
    try:
        if workers.is_borrowed and dispatcher.health.look() and dispatcher.health.able:
            _check_workers(workers, tiles, dispatcher.health.able)
        dispatcher.run_all()
    except Exception as error:
        if workers.client.status == "running" and not isinstance(error, ConnectionError):
            raise
        raise RunError("the connection to the dask scheduler was lost.") from None
