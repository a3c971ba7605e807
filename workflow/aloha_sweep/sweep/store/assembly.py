"""Building the cubes from stored regions, slab by slab."""

import json
import math
import shutil
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.axes import CHANNEL, RECEIVER
from aloha_sweep.base.errors import RunError
from aloha_sweep.base.files import link_or_copy, replacing
from aloha_sweep.base.stamps import checksum
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.cubes.header import Header
from aloha_sweep.cubes.slabs import SLAB_CELLS, slabs
from aloha_sweep.cubes.writer import create_cube
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.store import tiles
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.needs import Coverages, values_in
from aloha_sweep.sweep.store.regions import Region, StoredRegion
from aloha_sweep.sweep.store.seals import Seal, seal_name
from aloha_sweep.sweep.store.wanted import attributes_of, regions_by_receiver, wanted_regions


def _fill_region(
    cube: Any, grid: Grid, receiver: str, region: Region, coverages: Coverages
) -> tuple[str, list[str]]:
    """Write a region into the cube, and return its seal and the cautions about its values.

    The values are repeated along any parameter that the region does not depend on.
    """
    dims, seal = grid.dims(region.family), Seal(region, region)
    repeats = math.prod(len(grid.axes[dim]) for dim in dims[1:] if dim not in region.axes)
    cells = SLAB_CELLS // (8 if region.family.counts_slots else 1)
    cautions = []
    for slab in slabs(region.shape, max(cells // repeats, 1)):
        stored, values = values_in(coverages[region.key], slab, coverages)
        seal.add(slab, stored)
        cautions += region.family.cautions(values)
        cuts: dict[str, Any] = dict(zip(region.axes, slab, strict=True))
        shape = [cuts[dim].stop - cuts[dim].start if dim in cuts else 1 for dim in dims]
        if RECEIVER.name in dims:
            cuts[RECEIVER.name] = [grid.axes[RECEIVER.name].index(receiver)]
        if CHANNEL.name in dims:
            channels = region.axes[CHANNEL.name][cuts[CHANNEL.name]]
            cuts[CHANNEL.name] = [*map(grid.coordinates(CHANNEL).index, channels)]
        whole = [
            k if dim in cuts else len(grid.axes[dim]) for dim, k in zip(dims, shape, strict=True)
        ]
        place = tuple(cuts.get(dim, slice(None)) for dim in dims)
        for name, array in values.items():
            cube[name][place] = np.broadcast_to(array.reshape(shape), whole)
    return seal.as_text(), cautions


def _fill(cube: Any, sweep: Sweep, grid: Grid, coverages: Coverages) -> list[str]:
    seals: dict[str, dict[str, str]] = defaultdict(dict)
    cautions = []
    for receiver, region in regions_by_receiver(sweep, grid):
        seal, said = _fill_region(cube, grid, receiver, region, coverages)
        seals[receiver][seal_name(region)] = seal
        cautions += said
    for family in (family for family in grid.families if family.counts_slots):
        for name in set(grid.without_analysis).difference(grid.receivers_of(family)):
            for count in family.stored:  # its estimates stay NaN, from no slots
                cube[count.name][grid.axes[RECEIVER.name].index(name)] = 0
    cube.seals = json.dumps(seals)
    return cautions


def _write(path: Path, sweep: Sweep, grid: Grid, coverages: Coverages) -> list[str]:
    """Write one cube, and return the cautions about its values."""
    with replacing(path, durable=True) as draft:
        try:
            with create_cube(draft, grid, attributes_of(sweep, grid)) as cube:
                return _fill(cube, sweep, grid, coverages)
        except (RuntimeError, OSError) as error:  # HDF5 does not pass on the system's reason
            free = f"{shutil.disk_usage(path.parent).free / 2**20:,.0f} MiB are free"
            cause = f"cannot write {grid.file} ({error}). Is the disk full? {free}."
            raise RunError(cause) from None


def _is_within(stored: StoredRegion, wanted: Region) -> bool:
    old = stored.region
    if (old.kind, old.fingerprint, old.stop) != (wanted.kind, wanted.fingerprint, wanted.stop):
        return False
    if not (seen := stored.on_axes_of(wanted)):
        return False
    return seen.region.take(seen.region.positions_within(wanted)).cells == old.cells


def assemble_cubes(sweep: Sweep, library: Library, folder: Path, drafts: Path) -> list[str]:
    """Put the sweep's cubes in `drafts`, from where they may replace those in `folder`.

    Returns notes for the user.
    """
    coverages = {c.wanted.key: c for c in library.cover(wanted_regions(sweep))}
    if any(c.missing and c.wanted.family.has_tiles for c in coverages.values()):
        raise RunError("some tiles were lost or damaged during the run.")
    notes = []
    for grid in sweep.grids:
        old = folder / grid.file
        mine = [c for c in coverages.values() if c.wanted.family.file == grid.file]
        is_only_source = {stored.path for coverage in mine for stored in coverage.sources} == {old}
        is_whole = is_only_source and old not in library.edited and not any(c.missing for c in mine)
        if is_whole and attributes_of(sweep, grid).items() <= Header(old).attributes.items():
            link_or_copy(old, drafts / grid.file)
        else:
            notes += _write(drafts / grid.file, sweep, grid, coverages)

    # An old cube with cells that the new one lacks goes among the tiles, where later runs find it.
    for old in filter(Path.exists, (folder / CUBE_FILE, folder / SIMULATION_FILE)):
        held = library.files.get(old, [])
        if old in library.edited:
            link_or_copy(old, copy := old.with_name(f"{old.name}.edited-{checksum(old)}"))
            notes.append(f"Your edited {old.name} is kept as {copy.name}.")
        if not all(any(_is_within(x, c.wanted) for c in coverages.values()) for x in held):
            name = f"earlier-{old.stat().st_size}-{checksum(old)}.nc"
            link_or_copy(old, folder / tiles.FOLDER / name)
    if not sweep.simulation:
        (folder / SIMULATION_FILE).unlink(missing_ok=True)
    return list(dict.fromkeys(notes))
