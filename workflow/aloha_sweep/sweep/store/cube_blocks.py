"""A cube seen as stored blocks, and a sweep's grid seen as the boxes that it wants."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from aloha_sweep.cubes import schema
from aloha_sweep.cubes.reading import CubeFile
from aloha_sweep.sweep.cells.catalogue import fingerprint_of, owner_of
from aloha_sweep.sweep.file.sweep import Grid
from aloha_sweep.sweep.store.blocks import Block, Box, Positions


def receivers_of(grid: Grid, family: schema.Family) -> tuple[str, ...]:
    return grid.axes["receiver"] if family.per_receiver else (schema.SHARED,)


def wanted_box(grid: Grid, family: schema.Family, receiver: str) -> Box:
    return Box(
        family.name,
        owner_of(family.name, receiver),
        fingerprint_of(family.name, receiver),
        tuple(map(grid.identities, family.axes)),
        seed=grid.seed,
        stop=grid.slots or 1,
    )


def wanted_boxes(grid: Grid) -> list[Box]:
    boxes = [wanted_box(grid, f, name) for f in grid.families for name in receivers_of(grid, f)]
    return list({box.kind: box for box in boxes}.values())


def _read(cube: CubeFile, family: schema.Family, index: int, positions: Positions) -> np.ndarray:
    if family.per_receiver:
        return np.stack([cube.read(name, [[index], *positions])[0] for name in family.stored])
    return np.stack([cube.read(name, positions) for name in family.stored])


def cube_blocks(cube: CubeFile) -> Iterator[Block]:
    with cube.reporting_damage():
        backoff = {name: tuple(q) for name, q in cube.sweep.get("backoff", {}).items()}
        grid = Grid({name: tuple(values) for name, values in cube.axes.items()}, backoff)
        draws = int(cube.attributes.get("seed", 0)), 0, int(cube.attributes.get("slots", 1))
        for family in filter(cube.holds, schema.FAMILIES.values()):
            coordinates = tuple(map(grid.identities, family.axes))
            verify = cache(partial(cube.verify, family.stored))
            for index, receiver in enumerate(receivers_of(grid, family)):
                fingerprint = cube.fingerprints.get(receiver, {}).get(family.name, "unknown")
                owner = owner_of(family.name, receiver)
                box = Box(family.name, owner, fingerprint, coordinates, *draws)
                yield Block(box, cube.path, partial(_read, cube, family, index), verify)
