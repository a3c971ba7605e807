"""The plan of a run: its tiles, how much is reused, and what it will take."""

from collections.abc import Iterable
from dataclasses import dataclass

from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.model.simulated_families import SimulatedSearch
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.plan.forecast import Forecast
from aloha_sweep.sweep.plan.machine import compile_seconds, slowness
from aloha_sweep.sweep.plan.tiling import Tile, make_tiles
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.needs import with_stored_needs
from aloha_sweep.sweep.store.regions import Region
from aloha_sweep.sweep.store.wanted import wanted_regions

QUICK_SECONDS = 3.0  # for less work than this, starting dask's workers does not pay
_STEPS_SECONDS, _DASK_SECONDS, _FIGURE_SECONDS = 3.0, 3.0, 0.5
_CUBE_BYTES_PER_SECOND = 45e6
PROCESS_BYTES = 300 * 2**20


def work_in(regions: Iterable[Region]) -> dict[str, int]:
    regions = list(regions)
    return {
        "computed": sum(region.cells for region in regions if region.family.file == CUBE_FILE),
        "slots_simulated": sum(region.slots for region in regions),
        "optima_simulated": sum(x.cells for x in regions if isinstance(x.family, SimulatedSearch)),
    }


@dataclass(frozen=True)
class Plan:
    """The tiles that a run must compute, and the totals that it tells the user."""

    tiles: list[Tile]
    computed: int
    reused: int
    slots_simulated: int  # without those that the optima will take
    optima_simulated: int
    cube_bytes: int  # before compression
    notes: list[str]

    def __str__(self) -> str:
        return (
            f"{self.computed + self.reused:,} cells: "
            f"{self.computed:,} to compute, {self.reused:,} to reuse"
            + f", {self.slots_simulated:,} slots to simulate" * bool(self.slots_simulated)
            + f", {self.optima_simulated:,} optima to simulate" * bool(self.optima_simulated)
        )

    @property
    def core_seconds(self) -> float:
        return sum(tile.seconds for tile in self.tiles)

    @property
    def tile_bytes(self) -> int:
        return sum(tile.bytes for tile in self.tiles)

    def forecast(self, figures: int) -> Forecast:
        """Estimate the run's time on this machine, under its present load."""
        scale, regions = slowness(), (x for tile in self.tiles for x in tile.regions)
        return Forecast(
            start=scale
            * (compile_seconds(regions) + _DASK_SECONDS * (self.core_seconds > QUICK_SECONDS)),
            work=scale * self.core_seconds,
            longest=scale * max((tile.seconds for tile in self.tiles), default=0),
            cubes=scale * (_STEPS_SECONDS + self.cube_bytes / _CUBE_BYTES_PER_SECOND),
            figures=scale * figures * _FIGURE_SECONDS,
        )

    def memory_bytes(self, cores: int) -> int:
        """The memory that the workers, their client and Snakemake need together."""
        return (min(cores, len(self.tiles)) + 2) * PROCESS_BYTES


def make_plan(sweep: Sweep, library: Library) -> Plan:
    coverages = {found.wanted.key: found for found in library.cover(wanted_regions(sweep))}
    missing = [region for found in coverages.values() for region in found.missing]
    to_tile = [region for region in missing if region.family.has_tiles]
    work = work_in(missing)
    return Plan(
        tiles=make_tiles(
            [part for region in to_tile for part in with_stored_needs(region, coverages)]
        ),
        reused=sweep.analysis.cells - work["computed"],
        cube_bytes=sum(grid.bytes for grid in sweep.grids),
        notes=library.notes,
        **work,
    )
