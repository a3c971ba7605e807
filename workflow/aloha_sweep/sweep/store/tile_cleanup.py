"""Freeing the tiles whose cells a sweep's cubes also hold."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.sweep.store import tiles
from aloha_sweep.sweep.store.coverage import Coverage
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.regions import StoredRegion


def _only_here(stored: StoredRegion, held: list[StoredRegion]) -> list[StoredRegion]:
    """The parts of `stored` that no cube holds. For counts, a cube must have all their slots."""
    region = stored.region
    whole = [
        replace(other, region=replace(other.region, stop=1))
        for other in held
        if other.region.fingerprint == region.fingerprint and other.region.stop >= region.stop
    ]
    places = [{x: k for k, x in enumerate(values)} for values in region.axes.values()]
    return [
        stored.part([[at[x] for x in xs] for at, xs in zip(places, gap.axes.values(), strict=True)])
        for gap in Coverage(replace(region, start=0, stop=1), whole).missing
    ]


def free_tiles(folder: Path) -> None:
    """Delete or shrink the tiles whose cells the cubes hold. The caller holds the folder's lock."""
    library, held, kept = Library(folder), defaultdict(list), folder / tiles.FOLDER
    cubes = [folder / CUBE_FILE, folder / SIMULATION_FILE]
    for stored in [stored for cube in cubes for stored in library.files.get(cube, ())]:
        library.vet(stored, None)
    # An edited cube without seals could hide a changed value, and the tile would be the only truth.
    for cube in (cube for cube in cubes if library.is_proven(cube) or cube not in library.edited):
        for stored in library.files.get(cube, ()):
            held[stored.region.kind].append(stored)

    for path, regions in list(library.files.items()):
        if path.parent != kept:
            continue
        left = [part for stored in regions for part in _only_here(stored, held[stored.region.kind])]
        is_smaller = sum(x.region.cells for x in left) < sum(x.region.cells for x in regions)
        if is_smaller and left and path.suffix == tiles.SUFFIX:
            if not all(library.vet(stored, None) for stored in regions):
                continue
            everything = [[slice(None)] * len(part.region.shape) for part in left]
            parts = [(x.region, x.read(at)) for x, at in zip(left, everything, strict=True)]
            tiles.write_tile(kept, parts, durable=True)
            path.unlink()
        elif is_smaller and not left and path not in library.edited:
            path.unlink()
