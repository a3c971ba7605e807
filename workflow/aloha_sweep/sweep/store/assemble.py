"""Building the cubes from stored regions, slab by slab."""

import json
import shutil
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.base.errors import RunError
from aloha_sweep.base.files import link_or_copy, replacing
from aloha_sweep.base.stamps import checksum
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.cubes.header import Header
from aloha_sweep.cubes.slabs import SLAB_CELLS, slabs
from aloha_sweep.cubes.writing import create_cube
from aloha_sweep.model.kinds import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.store import tiles
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.needs import Coverages, stored_needs
from aloha_sweep.sweep.store.regions import Region, StoredRegion
from aloha_sweep.sweep.store.seals import Seal
from aloha_sweep.sweep.store.wanted import attributes_of, regions_by_receiver, wanted_regions


def _values(part: Region, slab: tuple[slice, ...], coverages: Coverages) -> np.ndarray:
    if part.family.has_tiles:
        return coverages[part.kind].gather(slab)
    return part.evaluate(part.receiver)


def _fill(cube: Any, sweep: Sweep, grid: Grid, coverages: Coverages) -> None:
    seals: dict[str, dict[str, str]] = defaultdict(dict)
    for receiver, region in regions_by_receiver(sweep, grid):
        family, seal = region.family, Seal(region, region)
        row = [grid.axes[RECEIVER.name].index(receiver)] if family.per_receiver else []
        is_dim = [axis in grid.dims(family) for axis in region.axes]
        for slab in slabs(region.shape, SLAB_CELLS // (8 if family.counts_slots else 1)):
            names, part = [variable.name for variable in family.stored], region.take(slab)
            part = replace(part, given=stored_needs(part, coverages))
            stored = _values(part, slab, coverages)
            seal.add(slab, stored)
            values = dict(zip(names, stored, strict=True))
            values |= family.derive(
                region.receiver, values, part.arrays() | part.given, region.stop
            )
            cuts = [cut for cut, shown in zip(slab, is_dim, strict=True) if shown]
            for name, array in values.items():
                cube[name][(*row, *cuts)] = array.reshape([cut.stop - cut.start for cut in cuts])
        seals[receiver][family.name] = seal.as_text()
    for family in (family for family in grid.families if family.needs):
        for name in grid.without_analysis:  # whose estimates stay NaN, from no slots
            for count in family.stored:
                cube[count.name][grid.axes[RECEIVER.name].index(name)] = 0
    cube.seals = json.dumps(seals)


def _write(path: Path, sweep: Sweep, grid: Grid, coverages: Coverages) -> None:
    with replacing(path, durable=True) as draft:
        try:
            with create_cube(draft, grid, attributes_of(sweep, grid)) as cube:
                _fill(cube, sweep, grid, coverages)
        except (RuntimeError, OSError) as error:  # HDF5 does not pass on the system's reason
            free = f"{shutil.disk_usage(path.parent).free / 2**20:,.0f} MiB are free"
            cause = f"cannot write {grid.file} ({error}). Is the disk full? {free}."
            raise RunError(cause) from None


def _is_within(stored: StoredRegion, coverages: Coverages) -> bool:
    old, new = stored.region, coverages.get(stored.region.kind)
    return (
        new is not None
        and (new.wanted.fingerprint, new.wanted.stop) == (old.fingerprint, old.stop)
        and all(set(values) <= set(new.wanted.axes[axis]) for axis, values in old.axes.items())
    )


def assemble_cubes(sweep: Sweep, library: Library, folder: Path, drafts: Path) -> list[str]:
    """Put the sweep's cubes in `drafts`, from where they may replace those in `folder`.

    Returns notes for the user.
    """
    coverages = {c.wanted.kind: c for c in library.cover(wanted_regions(sweep))}
    if any(c.missing and c.wanted.family.has_tiles for c in coverages.values()):
        raise RunError("some tiles were lost or damaged during the run.")
    for grid in sweep.grids:
        old = folder / grid.file
        mine = [c for c in coverages.values() if c.wanted.family.file == grid.file]
        is_only_source = {stored.path for coverage in mine for stored in coverage.sources} == {old}
        is_whole = is_only_source and old not in library.edited and not any(c.missing for c in mine)
        if is_whole and attributes_of(sweep, grid).items() <= Header(old).attributes.items():
            link_or_copy(old, drafts / grid.file)
        else:
            _write(drafts / grid.file, sweep, grid, coverages)

    # An old cube with cells that the new one lacks goes among the tiles, where later runs find it.
    notes = []
    for old in filter(Path.exists, (folder / CUBE_FILE, folder / SIMULATION_FILE)):
        held = library.files.get(old, [])
        if old in library.edited:
            link_or_copy(old, copy := old.with_name(f"{old.name}.edited-{checksum(old)}"))
            notes.append(f"Your edited {old.name} is kept as {copy.name}.")
        if not all(_is_within(stored, coverages) for stored in held):
            name = f"earlier-{old.stat().st_size}-{checksum(old)}.nc"
            link_or_copy(old, folder / tiles.FOLDER / name)
    if not sweep.simulation:
        (folder / SIMULATION_FILE).unlink(missing_ok=True)
    return notes
