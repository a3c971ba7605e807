"""Cutting the missing boxes into tiles of about equal cost."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from aloha_sweep.simulation.runs import run_slots
from aloha_sweep.sweep.cells.catalogue import row_axis
from aloha_sweep.sweep.plan.costs import seconds
from aloha_sweep.sweep.store.blocks import Box

TILE_SECONDS = (0.3, 2.0)  # short enough to keep all workers busy, long beside dask's overhead
TILE_BYTES = 2**23
_FEWEST_TILES, _MOST_TILES = 32, 10_000


@dataclass(frozen=True)
class Tile:
    boxes: tuple[Box, ...]
    seconds: float

    @property
    def bytes(self) -> int:
        return sum(box.bytes for box in self.boxes)


def _tile(boxes: Sequence[Box]) -> Tile:
    return Tile(tuple(boxes), sum(map(seconds, boxes)))


def _cut_axis(boxes: Sequence[Box], axis: str) -> list[list[Box]] | None:
    values = boxes[0].axes.get(axis, ())
    if len(values) < 2:
        return None
    halves = values[: len(values) // 2], values[len(values) // 2 :]
    return [[box.along(axis, half) for box in boxes] for half in halves]


def _cut_slots(box: Box) -> list[list[Box]] | None:
    unit = run_slots(box.axes["backoff"][0]) if "backoff" in box.axes else 1
    middle = (box.start + box.stop) // 2 // unit * unit
    return (
        [[replace(box, stop=middle)], [replace(box, start=middle)]] if middle > box.start else None
    )


def _cut(tile: Tile) -> list[list[Box]] | None:
    """Halve a tile where that repeats the least work."""
    box, too_big = tile.boxes[0], tile.bytes > TILE_BYTES
    # Cells of one mu share r_i across n, and passes across rho. In a simulation they share draws.
    shared = [] if box.family.simulated or "mu" not in box.axes else ["mu", "rho_db"]
    for axis in shared:
        if halves := _cut_axis(tile.boxes, axis):
            return halves
    if len(tile.boxes) > 1:
        return [[box] for box in tile.boxes]
    for axis in box.axes:
        if (too_big or axis != "mu" or row_axis(box.family_name) != "mu") and (
            halves := _cut_axis([box], axis)
        ):
            return halves
    return _cut_slots(box)


def _pieces(tile: Tile, target: float) -> Iterator[Tile]:
    too_big = tile.bytes > TILE_BYTES
    halves = [*map(_tile, _cut(tile) or [])] if tile.seconds > target or too_big else []
    # A cut that nearly doubles the work, by repeating a shared pass, gains nothing.
    if halves and (too_big or sum(half.seconds for half in halves) < 1.6 * tile.seconds):
        for half in halves:
            yield from _pieces(half, target)
    else:
        yield tile


def make_tiles(missing: Sequence[Box]) -> list[Tile]:
    """The costliest come first, so that no worker is left with a long one at the end."""
    groups: dict[object, list[Box]] = defaultdict(list)
    for index, box in enumerate(missing):
        shares_r = "mu" in box.axes and not box.family.simulated
        groups[(box.receiver, box.axes["rho_db"], box.axes["mu"]) if shares_r else index].append(
            box
        )
    whole = [_tile(boxes) for boxes in groups.values()]
    total = sum(tile.seconds for tile in whole)
    target = max(min(total / _FEWEST_TILES, TILE_SECONDS[1]), TILE_SECONDS[0], total / _MOST_TILES)

    tiles: list[Tile] = []
    for piece in sorted((p for t in whole for p in _pieces(t, target)), key=lambda t: -t.seconds):
        last = tiles[-1] if tiles else None
        if last and last.seconds + piece.seconds < target and last.bytes + piece.bytes < TILE_BYTES:
            tiles[-1] = Tile(last.boxes + piece.boxes, last.seconds + piece.seconds)
        else:
            tiles.append(piece)
    return tiles
