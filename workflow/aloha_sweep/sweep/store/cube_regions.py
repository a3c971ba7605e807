"""A cube seen as stored regions."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.base.errors import DamagedError
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.cubes.slabs import slabs
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.sweep.store.regions import Positions, Region, StoredRegion
from aloha_sweep.sweep.store.wanted import receivers_of, region_of


def _read(cube: Cube, region: Region, index: int, positions: Positions) -> np.ndarray:
    at = {RECEIVER.name: [index], **dict(zip(region.axes, positions, strict=True))}
    return np.stack([cube.take(variable.name, at)[0] for variable in region.family.stored])


def _verify(cube: Cube, region: Region, index: int) -> None:
    """Read it through, so that a bad checksum or a hole shows."""
    for slab in slabs(region.shape):
        at = region.take(slab).arrays()
        for variable, values in zip(
            region.family.stored, _read(cube, region, index, slab), strict=True
        ):
            if (np.isnan(values) & np.logical_not(variable.absent(region.receiver, at))).any():
                raise DamagedError(f"{cube.path}: damaged ({variable.name} has holes)")


def cube_regions(cube: Cube) -> Iterator[StoredRegion]:
    axes = {name: tuple(values) for name, values in cube.axes.items()}
    grid = Grid(cube.file, axes, cube.definitions, cube.settings)
    for family in grid.families:
        for index, name in enumerate(() if cube.lack(family) else receivers_of(grid, family)):
            fingerprint = cube.fingerprints.get(name, {}).get(family.name, "unknown")
            region = region_of(grid, family, receiver_in_cube(name), fingerprint)
            verify = cache(partial(_verify, cube, region, index))
            yield StoredRegion(region, cube.path, partial(_read, cube, region, index), verify)
