"""Keeping each tile as it is finished, and the failures until the end."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from aloha_sweep.base.errors import RunError
from aloha_sweep.model.kinds import Searched
from aloha_sweep.sweep.plan.planning import QUICK_SECONDS, work_in
from aloha_sweep.sweep.plan.tiling import Tile
from aloha_sweep.sweep.store.rechecking import note_late_reads
from aloha_sweep.sweep.store.tiles import write_tile
from aloha_sweep.workers.evaluate import Outcome, evaluate_tile

_MOST_NAMED = 10


class Keeper:
    def __init__(self, folder: Path, log_event: Callable[..., None]) -> None:
        self._folder, self._log_event = folder, log_event
        self._failed = Outcome()

    def note(self, text: str) -> None:
        self._log_event("note", text=text)

    def keep(self, tile: Tile, outcome: Outcome) -> None:
        for identity, digests in outcome.late_reads.items():
            note_late_reads(self._folder, identity, digests)
        for warning in outcome.warnings:
            self._log_event("warning", warning=warning)
        if outcome.results:
            write_tile(self._folder, outcome.results)
        self._failed.failures += outcome.failures
        self._failed.failed_cells += outcome.failed_cells
        work = work_in(kept for kept, _ in outcome.results)
        raced = [x[-1].sum() for kept, x in outcome.results if isinstance(kept.family, Searched)]
        work["slots_raced"] = int(sum(raced))
        self._log_event("tile", cost=tile.seconds, took=outcome.seconds, **work)

    def finish(self) -> None:
        if self._failed.failures:
            named = "".join(f"\n  {failure}" for failure in self._failed.failures[:_MOST_NAMED])
            raise RunError(f"{self._failed.failed_cells:,} cells failed; the rest are kept.{named}")


def compute_if_quick(tiles: Sequence[Tile], keeper: Keeper) -> list[Tile]:
    """Returns the tiles that are worth starting workers for."""
    left, deadline = list(tiles), time.monotonic() + 2 * QUICK_SECONDS
    if sum(tile.seconds for tile in tiles) < QUICK_SECONDS:
        while left and (len(left) == 1 or time.monotonic() < deadline):
            keeper.keep(left[0], evaluate_tile(left.pop(0).regions))
    return left
