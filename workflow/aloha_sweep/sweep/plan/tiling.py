"""Cutting the missing regions into tiles: tasks of about equal cost."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from aloha_sweep.base.axes import MU, RHO_DB
from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.model.simulated_families import CountedSimulation
from aloha_sweep.sweep.store.regions import Region

TILE_SECONDS = (0.3, 2.0)  # short enough to keep all workers busy, long beside dask's overhead
TILE_BYTES = 2**23
_FEWEST_TILES = 32
# A large sweep gets about _MANY_TILES: enough that few of 1,000 workers are idle at the end, and
# few enough for one client to keep up. Tiles stay under _LONG_SECONDS, so that losing one costs
# about a minute, unless that takes over _MOST_TILES, which would be too slow to plan.
_MANY_TILES, _LONG_SECONDS, _MOST_TILES = 3500, 45.0, 200_000
_LAST_ROUND = 500  # tiles that are cut shorter, so that the workers end together
_MOST_REPEATED = 1.6  # a cut that adds more work than this, by repeating a pass, gains nothing


@dataclass(frozen=True)
class Tile:
    """One task for a worker: some regions, and their estimated CPU time."""

    regions: tuple[Region, ...]
    seconds: float
    number: int = 0  # in the plan. What a tile leaves unfinished keeps its number.

    @cached_property
    def bytes(self) -> int:
        return sum(region.bytes for region in self.regions)

    @property
    def bytes_in_flight(self) -> int:
        """The size of its results, plus that of the users' programs that go to the worker."""
        programs = {code.program for region in self.regions for code in region.functions}
        return self.bytes + sum(program.size_bytes for program in programs if program)


def _tile(regions: Sequence[Region]) -> Tile:
    return Tile(tuple(regions), sum(region.seconds for region in regions))


def _axes_sharing_r(region: Region) -> list[str]:
    """The axes to cut an analysis along first, so that a tile's families share their r_i."""
    uses_r = region.family.per_receiver and region.family.file == CUBE_FILE
    return [axis.name for axis in (MU, RHO_DB) if uses_r and axis.name in region.axes]


def _cut(tile: Tile) -> Sequence[Sequence[Region]]:
    """Halve a tile where that repeats the least work."""
    region, family = tile.regions[0], tile.regions[0].family
    for axis in _axes_sharing_r(region):
        if len(region.axes[axis]) > 1:
            return list(zip(*(each.halves(axis) for each in tile.regions), strict=True))
    if len(tile.regions) > 1:
        return [[each] for each in tile.regions]
    for axis, values in region.axes.items():
        if len(values) > 1 and (axis != region.row or tile.bytes > TILE_BYTES):
            return [[half] for half in region.halves(axis)]
    if not isinstance(family, CountedSimulation):
        return []
    unit = int(family.batch_slots(region.arrays()).max())
    middle = (region.start + region.stop) // 2 // unit * unit
    halves = [replace(region, stop=middle)], [replace(region, start=middle)]
    return halves if middle > region.start else []


def _halves(tile: Tile) -> list[Tile]:
    """The tile's two halves, or none if it cannot be cut or a cut repeats too much work."""
    halves = [*map(_tile, _cut(tile))]
    repeats_little = sum(x.seconds for x in halves) < _MOST_REPEATED * tile.seconds
    return halves if repeats_little or tile.bytes > TILE_BYTES else []


def halves_worth_cutting(region: Region) -> list[Region]:
    """The region's two halves, or none, for a worker that finds it slower than planned."""
    return [half.regions[0] for half in _halves(_tile([region]))]


def _pieces(tile: Tile, target: float) -> Iterator[Tile]:
    if (tile.seconds > target or tile.bytes > TILE_BYTES) and (halves := _halves(tile)):
        for half in halves:
            yield from _pieces(half, target)
    else:
        yield tile


def make_tiles(missing: Sequence[Region]) -> list[Tile]:
    """Cut and pack regions into tiles, costliest first, so that no long one is left to the end."""
    groups: dict[object, list[Region]] = defaultdict(list)
    for index, region in enumerate(missing):
        shared = tuple((axis, region.axes[axis]) for axis in _axes_sharing_r(region))
        groups[(region.receiver.name, shared) if shared else index].append(region)
    whole = [_tile(regions) for regions in groups.values()]
    total = sum(tile.seconds for tile in whole)
    target = max(
        TILE_SECONDS[0],
        min(total / _FEWEST_TILES, TILE_SECONDS[1]),
        min(total / _MANY_TILES, _LONG_SECONDS),
        total / _MOST_TILES,
    )

    tiles: list[Tile] = []
    for piece in sorted((p for t in whole for p in _pieces(t, target)), key=lambda t: -t.seconds):
        last = tiles[-1] if tiles else None
        if last and last.seconds + piece.seconds < target and last.bytes + piece.bytes < TILE_BYTES:
            tiles[-1] = Tile(last.regions + piece.regions, last.seconds + piece.seconds)
        else:
            tiles.append(piece)
    if len(tiles) > 2 * _LAST_ROUND:
        short = [p for tile in tiles[-_LAST_ROUND:] for p in _pieces(tile, tile.seconds / 3)]
        tiles[-_LAST_ROUND:] = sorted(short, key=lambda tile: -tile.seconds)
    return tiles
