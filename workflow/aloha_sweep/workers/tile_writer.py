"""Saving what the workers send back: results and checkpoints at once, and failures for the end."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from aloha_sweep.base.errors import RunError
from aloha_sweep.base.files import replacing
from aloha_sweep.model.simulated_families import SimulatedSearch
from aloha_sweep.sweep.plan.plan import QUICK_SECONDS, work_in
from aloha_sweep.sweep.plan.tiling import Tile
from aloha_sweep.sweep.store.coverage import Coverage
from aloha_sweep.sweep.store.function_checks import note_late_reads
from aloha_sweep.sweep.store.tiles import CHECKPOINT_SUFFIX, checkpoint_name, read_tile, write_tile
from aloha_sweep.workers.evaluate import Outcome, evaluate_tile, searches_in

_MOST_NAMED = 10  # of the failures
_MOST_NEW_TILES = 8  # from what one tile left unfinished


def _unfinished_tiles(tile: Tile, outcome: Outcome) -> list[Tile]:
    """Several, so that other workers can help. They take their share of the tile's cost."""
    left = outcome.unfinished
    if not left:
        return []
    finished = (region.cells * (region.stop - region.start) for region, _ in outcome.results)
    sizes = [region.cells * (region.stop - region.start) for region in left]
    seconds_each, step = tile.seconds / (sum(finished) + sum(sizes)), _MOST_NEW_TILES
    return [
        Tile(tuple(left[first::step]), seconds_each * sum(sizes[first::step]), tile.number)
        for first in range(min(len(left), step))
    ]


class TileWriter:
    def __init__(self, folder: Path, log_event: Callable[..., None]) -> None:
        self._folder, self._log_event = folder, log_event
        self._failed = Outcome()
        self._checkpoints = {path.name for path in folder.glob(f"*{CHECKPOINT_SUFFIX}")}

    def note(self, text: str) -> None:
        self._log_event("note", text=text)

    def checkpoints_of(self, tile: Tile) -> dict[str, bytes]:
        """Those of the tile's searches that have paused, in this run or an earlier one."""
        found = {}
        cells = (x for region in tile.regions if self._checkpoints for x in searches_in(region))
        for name in self._checkpoints.intersection(map(checkpoint_name, cells)):
            with suppress(FileNotFoundError):
                found[name] = (self._folder / name).read_bytes()
        return found

    def _update_checkpoints(self, outcome: Outcome) -> None:
        for name, content in outcome.checkpoints.items():
            with replacing(self._folder / name) as draft:
                draft.write_bytes(content)
            self._checkpoints.add(name)
        finished = (region for region, _ in outcome.results if self._checkpoints)
        for name in self._checkpoints.intersection(map(checkpoint_name, finished)):
            (self._folder / name).unlink(missing_ok=True)
            self._checkpoints.remove(name)

    def save(self, tile: Tile, outcome: Outcome) -> list[Tile]:
        """Save a worker's answer. Returns new tiles for whatever it had no time for."""
        for identity, digests in outcome.late_reads.items():
            note_late_reads(self._folder, identity, digests)
        for warning in outcome.warnings:
            self._log_event("warning", warning=warning)
        file = write_tile(self._folder, outcome.results).name if outcome.results else ""
        self._update_checkpoints(outcome)
        self._failed.failures += outcome.failures
        self._failed.failed_cells += outcome.failed_cells
        work, left = work_in(kept for kept, _ in outcome.results), _unfinished_tiles(tile, outcome)
        # The last variable of a search for the sum rate counts its slots. A general one keeps none.
        raced = [
            values[-1].sum()
            for kept, values in outcome.results
            if isinstance(kept.family, SimulatedSearch) and not kept.family.searched_axes
        ]
        work["slots_searched"] = int(sum(raced))
        cost = tile.seconds - sum(each.seconds for each in left)
        self._log_event(
            "tile", cost=cost, took=outcome.seconds, number=tile.number, file=file, **work
        )
        return left

    def compute_here(self, tile: Tile) -> list[Tile]:
        """Evaluate and save a tile in this process. Returns what `save` does."""
        return self.save(tile, evaluate_tile(tile.regions, self.checkpoints_of(tile)))

    def finish(self) -> None:
        if self._failed.failures:
            named = "".join(f"\n  {failure}" for failure in self._failed.failures[:_MOST_NAMED])
            raise RunError(f"{self._failed.failed_cells:,} cells failed; the rest are kept.{named}")


def without_saved_cells(tile: Tile, files: Sequence[Path]) -> Tile:
    """What is left of a tile, given the files in which parts of it were saved."""
    saved = [stored for path in files for stored in read_tile(path)]
    left = [
        replace(gap, start=max(gap.start, region.start))
        for region in tile.regions
        for gap in Coverage(region, [x for x in saved if x.region.kind == region.kind]).missing
        if gap.stop > region.start
    ]
    return Tile(tuple(left), sum(region.seconds for region in left), tile.number)


def compute_if_quick(tiles: Sequence[Tile], writer: TileWriter) -> list[Tile]:
    """Compute the tiles here if workers would not pay. Returns those that are left for workers."""
    left, deadline = list(tiles), time.monotonic() + 2 * QUICK_SECONDS
    if sum(tile.seconds for tile in tiles) < QUICK_SECONDS:
        while left and (len(left) == 1 or time.monotonic() < deadline):
            left += writer.compute_here(left.pop(0))
    return left
