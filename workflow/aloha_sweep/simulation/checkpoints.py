"""Simulating a long span of slots in pieces, so that a search can pause and resume.

A search decides its next simulation from the counts of the earlier ones. So its checkpoint is just
those counts. To resume, it starts again and is handed them in order, which takes it through the
same steps to where it stopped. The search knows nothing of this, and gives the same result.
"""

import json
import math
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from aloha_sweep.base.progress import report_if_due
from aloha_sweep.simulation.counts import Counts, Draws

PIECE_SECONDS = 1.0
_WORK_AFTER_A_REPLAY = 2  # the deadline is put off by so many times as long as that took
_MOST_GROWTH = 16  # of the pieces, from one to the next


class Paused(BaseException):
    """The time is up. Like an interrupt, this is no error, and passes `except Exception`."""


@dataclass
class _Simulation:
    key: str  # what was asked for
    reached_slot: int
    counts: Counts


class Checkpoint:
    """The simulations of one search so far. The last may be unfinished."""

    def __init__(self, saved: bytes = b"") -> None:
        """Resume from what `to_bytes` gave. If that is empty or damaged, start afresh."""
        self._simulations: list[_Simulation] = []
        self._position, self.deadline = 0, math.inf
        self._replay_began: float | None = time.monotonic()
        with suppress(zlib.error, ValueError, TypeError, AttributeError):
            self._simulations = [
                _Simulation(key, int(slot), {name: np.array(x) for name, x in counts.items()})
                for key, slot, counts in json.loads(zlib.decompress(saved))
            ]

    def to_bytes(self) -> bytes:
        rows = [
            (each.key, each.reached_slot, {name: x.tolist() for name, x in each.counts.items()})
            for each in self._simulations
        ]
        return zlib.compress(json.dumps(rows).encode(), 1)

    def next_simulation(self, key: str, first_slot: int) -> _Simulation:
        """On another machine a search may take another step. What followed is then dropped."""
        position, self._position = self._position, self._position + 1
        if [each.key for each in self._simulations[position : position + 1]] != [key]:
            self._simulations[position:] = [_Simulation(key, first_slot, {})]
        if self._replay_began is not None and self._position == len(self._simulations):
            # A search of very many short simulations can take all its time to get back to here.
            if position:
                self.deadline += _WORK_AFTER_A_REPLAY * (time.monotonic() - self._replay_began)
            self._replay_began = None
        return self._simulations[position]


_current: ContextVar[Checkpoint | None] = ContextVar("checkpoint", default=None)


@contextmanager
def _using(checkpoint: Checkpoint | None) -> Iterator[None]:
    token = _current.set(checkpoint)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def pausing_at(deadline: float, checkpoint: Checkpoint) -> Iterator[None]:
    """Record the block's simulations, and raise `Paused` once `time.monotonic()` is past this."""
    checkpoint.deadline = deadline
    with _using(checkpoint):
        yield


def count_in_pieces(
    count: Callable[[Draws], Counts], draws: Draws, key: str, first_slots: int, unit_slots: int
) -> Counts:
    """`count(draws)`, as a sum over pieces of about a second that end at multiples of the unit.

    `key` tells these counts from the others that one search asks for on the same draws.
    """
    checkpoint = _current.get() or Checkpoint()
    so_far, slots = checkpoint.next_simulation(f"{key} {draws}", draws.start), first_slots
    while (start := so_far.reached_slot) < draws.stop or not so_far.counts:
        stop = min(-(-(start + slots) // unit_slots) * unit_slots, draws.stop)
        began = time.monotonic()
        with _using(None):  # a piece may run simulations of its own, which a replay would skip
            more = count(draws._replace(start=start, stop=stop))
        so_far.counts = {name: so_far.counts.get(name, 0) + x for name, x in more.items()}
        so_far.reached_slot, now = stop, time.monotonic()
        report_if_due(stop - start)
        if now > checkpoint.deadline:
            raise Paused
        growth = min(PIECE_SECONDS / (now - began + 1e-9), _MOST_GROWTH)
        slots = max(int((stop - start) * growth), 1)
    return {name: values.copy() for name, values in so_far.counts.items()}
