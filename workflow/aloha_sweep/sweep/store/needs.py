"""Handing a region the stored values of what its family needs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import BoolArray
from aloha_sweep.base.cells import Fields
from aloha_sweep.sweep.store.coverage import Coverage
from aloha_sweep.sweep.store.regions import Region, rectangles

Coverages = Mapping[Any, Coverage]  # of all that a sweep wants, by their kind


def _stored(region: Region, needed: Region, coverages: Coverages) -> tuple[Fields, BoolArray]:
    """The values, and where there are any, shaped to broadcast against the region."""
    coverage = Coverage(needed, coverages[needed.kind].sources)
    values, is_stored = coverage.gather_stored(tuple(slice(0, size) for size in needed.shape))
    return region.spread(needed, values), is_stored.reshape(region.shape_of(needed))


def stored_needs(region: Region, coverages: Coverages) -> Fields:
    """For a region whose needs are all stored."""
    found: Fields = {}
    for needed in region.needed:
        found |= _stored(region, needed, coverages)[0]
    return found


def with_stored_needs(region: Region, coverages: Coverages, first: int = 0) -> Iterator[Region]:
    """The region in parts, each of which is handed a need in all its cells or in none."""
    if first == len(region.family.needs):
        yield region
        return
    values, is_stored = _stored(region, region.needed[first], coverages)
    handed = replace(region, given=region.given | values)
    for whole, cells in ((handed, is_stored), (region, ~is_stored)):
        for positions in rectangles(np.broadcast_to(cells, region.shape)):
            yield from with_stored_needs(whole.take(positions), coverages, first + 1)
