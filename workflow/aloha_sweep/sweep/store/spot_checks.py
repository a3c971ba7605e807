"""Checking stored values that no seal covers, against the model itself."""

import random
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aloha_sweep.sweep.store.regions import Positions, Region, StoredRegion

_MOST_SAMPLES = 400


def is_plausible(region: Region, values: np.ndarray) -> bool:
    """Whether no value is wrongly NaN or infinite, and the family's `relations` all hold."""
    family, at = region.family, region.arrays()
    for variable, row in zip(family.stored, values, strict=True):
        if variable.invalid(row, region.receiver, at).any():
            return False
    with np.errstate(all="ignore"):
        pairs = family.relations(
            at | {v.name: x for v, x in zip(family.stored, values, strict=True)}
        )
        return all(np.allclose(left, right, rtol=1e-12, atol=1e-290) for left, right in pairs)


def _samples(region: Region, budget_seconds: float) -> Iterator[Positions]:
    """Choose cells to recompute. Costs are estimated, so every run checks the same cells."""
    if region.seconds <= budget_seconds:
        yield [np.arange(size) for size in region.shape]
        return
    chance = random.Random(0)
    for index in chance.sample(range(region.cells), min(region.cells, _MOST_SAMPLES)):
        cell = [[int(position)] for position in np.unravel_index(index, region.shape)]
        if (seconds := region.take(cell).seconds) <= budget_seconds:
            budget_seconds -= seconds
            yield cell


def wanted_part(stored: StoredRegion, wanted: Region) -> StoredRegion:
    """The wanted cells of `stored`, given the user's functions so that they can be evaluated."""
    theirs = {axis: {x: x for x in wanted.values_on(axis)} for axis in stored.region.axes}
    part = stored.part(stored.region.positions_within(wanted))
    axes = {axis: tuple(theirs[axis][x] for x in xs) for axis, xs in part.region.axes.items()}
    region = replace(part.region, family=wanted.family, receiver=wanted.receiver, axes=axes)
    return replace(part, region=region)


def recompute(stored: StoredRegion, wanted: Region, budget_seconds: float) -> tuple[bool, int]:
    """Return whether the wanted cells agree with the model, and how many went unchecked."""
    part = wanted_part(stored, wanted)
    region, receiver = part.region, wanted.receiver.with_cache()
    left = region.cells
    for positions in _samples(region, budget_seconds):
        fresh, found = region.take(positions).evaluate(receiver), part.read(positions)
        for variable, old, new in zip(region.family.stored, found, fresh, strict=True):
            if not variable.agrees(old, new, receiver):
                return False, left
        left -= fresh[0].size
    return True, left
