"""The plan of a run: its tiles, how much is reused, and what it will take."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from aloha_sweep.cubes.schema import SHARED
from aloha_sweep.sweep.cells.catalogue import row_axis
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.plan.tiling import Tile, make_tiles
from aloha_sweep.sweep.store.blocks import Box
from aloha_sweep.sweep.store.cube_blocks import wanted_boxes
from aloha_sweep.sweep.store.library import Library

_START_SECONDS, _DASK_SECONDS = 5.0, 4.0
_FIGURE_SECONDS = 0.8
_CUBE_BYTES_PER_SECOND = 45e6
_PROCESS_BYTES = 300 * 2**20


def count_cells(boxes: Iterable[Box]) -> int:
    return sum(box.cells for box in boxes if not box.family.simulated)


def count_slots(boxes: Iterable[Box]) -> int:
    """Slots that serve a whole row of thresholds count once."""
    return sum(
        (box.stop - box.start)
        * math.prod(len(v) for axis, v in box.axes.items() if axis != row_axis(box.family_name))
        for box in boxes
        if box.family.simulated
    )


@dataclass(frozen=True)
class Plan:
    tiles: list[Tile]
    computed: int
    reused: int
    slots_simulated: int
    cube_bytes: int  # before compression
    notes: list[str]

    @property
    def core_seconds(self) -> float:
        return sum(tile.seconds for tile in self.tiles)

    @property
    def tile_bytes(self) -> int:
        return sum(tile.bytes for tile in self.tiles)

    def wall_seconds(self, cores: int, figures: int) -> float:
        """With the kernels already compiled."""
        seconds = _START_SECONDS + self.cube_bytes / _CUBE_BYTES_PER_SECOND
        if self.tiles:
            seconds += _DASK_SECONDS + max(self.core_seconds / cores, self.tiles[0].seconds)
        return seconds + figures * _FIGURE_SECONDS / min(cores, 4)

    def memory_bytes(self, cores: int) -> int:
        """The workers, their client, and Snakemake."""
        return (min(cores, len(self.tiles)) + 2) * _PROCESS_BYTES


def make_plan(sweep: Sweep, library: Library) -> Plan:
    coverages = library.cover([box for grid in sweep.grids for box in wanted_boxes(grid)])
    missing = [box for coverage in coverages for box in coverage.missing]
    notes = [*sweep.remarks, *library.notes]
    if library.outdated:
        names = ", ".join(sorted(n if n != SHARED else "the bounds" for n in library.outdated))
        notes.append(
            f"The model's code has changed for {names}: stored cells with another fingerprint "
            "are recomputed."
        )
    computed = count_cells(missing)
    return Plan(
        make_tiles(missing),
        computed,
        sweep.analysis.cells - computed,
        count_slots(missing),
        sum(grid.bytes for grid in sweep.grids),
        notes,
    )
