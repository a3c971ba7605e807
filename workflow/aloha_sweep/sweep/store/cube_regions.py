"""A cube as stored regions. A value is reused only once it is shown to be the model's."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from aloha_sweep.base.axes import CHANNEL, RECEIVER
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.cubes.slabs import slabs
from aloha_sweep.model.corrections import corrections_since
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.sweep.store.regions import CheckResult, Positions, Region, StoredRegion, rectangles
from aloha_sweep.sweep.store.seals import Seal, seal_name
from aloha_sweep.sweep.store.spot_checks import is_plausible, recompute
from aloha_sweep.sweep.store.wanted import regions_of

# The time allowed for recomputing one family of one receiver. A file that the user saved again is
# likelier to be edited, and so gets more.
_CHECK_SECONDS, _RESAVED_CHECK_SECONDS = 0.5, 3.0


def _read(cube: Cube, region: Region, held: dict[str, Any], at: Positions) -> np.ndarray:
    """Read a region's values from the cube, where `held` gives its positions on each dimension.

    Along a dimension that the region lacks, the cube must repeat the same values.
    """
    chosen = {axis: held[axis][k] for axis, k in zip(region.axes, at, strict=True)}
    shape = len(region.family.stored), *map(len, chosen.values())
    chosen |= {axis: places for axis, places in held.items() if axis not in chosen}
    rows = [cube.take(variable.name, chosen) for variable in region.family.stored]
    copies = np.stack(rows).reshape(*shape, -1)
    values = copies[..., 0]
    if copies.shape[-1] > 1:
        repeats = np.isclose(copies, values[..., None], 0, 0, equal_nan=True).all(axis=-1)
        values = np.where(repeats, values, -np.inf)  # which no check passes
    with np.errstate(invalid="ignore"):
        return values.astype(region.dtype, copy=False)


def _vet(
    cube: Cube, whole: Region, sealed: str | None, stored: StoredRegion, wanted: Region | None
) -> CheckResult:
    """Find the parts of a stored region that can be trusted, by its seal or else by spot checks.

    If `wanted` is None, nothing is recomputed.
    """
    region, seal = stored.region, Seal(stored.region, whole)
    if sealed is not None and seal.has_whole_rows:
        for slab in slabs(region.shape):
            seal.add(slab, stored.read(slab))
        if (matches := seal.matches(sealed)).all():
            return CheckResult([stored])
        rows = [slice(None)] * (len(region.shape) + 1 - matches.ndim)
        return CheckResult([stored.part([*found[1:], *rows]) for found in rectangles(matches)])
    is_sound = all(cube.is_unrounded(variable.name) for variable in region.family.stored) and all(
        is_plausible(region.take(slab), stored.read(slab)) for slab in slabs(region.shape)
    )
    unchecked = region.cells
    if is_sound and wanted:
        seconds = _CHECK_SECONDS if cube.is_as_written else _RESAVED_CHECK_SECONDS
        is_sound, unchecked = recompute(stored, wanted, seconds)
    return CheckResult([stored], unchecked) if is_sound else CheckResult([])


def cube_regions(cube: Cube) -> Iterator[StoredRegion]:
    """The regions that the cube holds, leaving out coordinates that its sweep never computed."""
    recorded = cube.recorded
    for family in recorded.families:
        if cube.why_missing(family):
            continue
        known = {axis: set(recorded.axes[axis]) for axis in recorded.dims(family)}
        labels = {axis: tuple(x for x in cube.axes[axis] if x in known[axis]) for axis in known}
        grid = replace(recorded, axes=labels)
        for name in grid.receivers_of(family) if all(labels.values()) else ():
            fingerprint = cube.fingerprints.get(name, {}).get(family.name, "")
            model = family, receiver_in_cube(name), fingerprint
            wholes = {region.key: region for region in regions_of(recorded, *model)}
            for region in regions_of(grid, *model):
                own = labels | {RECEIVER.name: [name]}
                if CHANNEL.name in known:
                    meanings, alike = grid.definitions[CHANNEL.name], region.axes[CHANNEL.name]
                    own[CHANNEL.name] = [x for x in labels[CHANNEL.name] if meanings[x] in alike]
                places = cube.positions({axis: own[axis] for axis in known})
                held = {x: np.array(places.get(x, [0])) for x in (*region.axes, *places)}
                sealed = cube.seals.get(name, {}).get(seal_name(region))
                vet = partial(_vet, cube, wholes[region.key], sealed)
                yield StoredRegion(region, cube.path, partial(_read, cube, region, held), vet)


def pending_corrections(cube: Cube) -> list[str]:
    """A sentence for each correction, newer than the cube, that may concern one of its cells."""
    regions = (stored.region for stored in cube_regions(cube))
    faults = {
        correction.number: correction.fault
        for region in regions
        for correction in corrections_since(region.family, region.receiver, region.fingerprint)
        if np.any(correction.cells(region.receiver, region.arrays()))
    }
    cure = "Run its sweep again to correct it."
    return [f"It predates a correction: {faults[number]} {cure}" for number in sorted(faults)]


def state_of_values(cube: Cube) -> str:
    """Say whether the values are still as computed. This reads them all, so damage shows too."""
    verdicts = [(stored, stored.vet(stored, None)) for stored in cube_regions(cube)]
    if cube.foreign_content or any(verdict.parts != [stored] for stored, verdict in verdicts):
        return "changed since they were computed"
    is_unproven = not verdicts or any(verdict.unchecked for _, verdict in verdicts)
    return "not covered by checksums" if is_unproven else "as computed"
