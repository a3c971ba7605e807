"""Handing a region the stored values of what its family needs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from aloha_sweep.base.axes import CHANNEL
from aloha_sweep.base.cells import Fields
from aloha_sweep.sweep.store.coverage import Coverage
from aloha_sweep.sweep.store.regions import Region, rectangles

Coverages = Mapping[Any, Coverage]  # the coverage of each region that a sweep wants, by its key


def _covered(needed: Region, coverages: Coverages) -> Coverage:
    """The coverage of a needed region, at the seed and slots that the sweep has for its family."""
    if needed.key not in coverages and not needed.family.has_tiles:
        return Coverage(needed, ())  # a metric of axes, with a parameter of the simulation alone
    whole = coverages[needed.key]
    return Coverage(replace(whole.wanted, axes=needed.axes), whole.sources)


def values_in(
    coverage: Coverage, slab: tuple[slice, ...], coverages: Coverages
) -> tuple[np.ndarray, Fields]:
    """The stored variables in a slab, as one array, and then all its variables by name.

    No tile may be missing. A family that has no tiles is computed here, from those that it needs.
    """
    part, given = coverage.wanted.take(slab), Fields()
    if (
        part.family.needs
        and part.family.own_parameters
        and len(part.axes.get(CHANNEL.name, ())) > 1
    ):
        return _for_each_channel(coverage, slab, coverages)
    for needed in part.needed:
        everything = tuple(slice(0, size) for size in needed.shape)
        found = values_in(_covered(needed, coverages), everything, coverages)[1]
        given |= {name: part.spread(needed, values) for name, values in found.items()}
    family, part = part.family, replace(part, given=given)
    stored = coverage.gather(slab) if family.has_tiles else part.evaluate(part.receiver)
    named = {variable.name: row for variable, row in zip(family.stored, stored, strict=True)}
    derived = family.derive(part.receiver, named, part.arrays() | given, part.stop)
    return stored, named | {name: values.reshape(part.shape) for name, values in derived.items()}


def _for_each_channel(
    coverage: Coverage, slab: tuple[slice, ...], coverages: Coverages
) -> tuple[np.ndarray, Fields]:
    """A metric may share a parameter with only some channels, whose cells are then kept apart."""
    axis = list(coverage.wanted.axes).index(CHANNEL.name)
    parts = [
        values_in(coverage, (*slab[:axis], slice(k, k + 1), *slab[axis + 1 :]), coverages)
        for k in range(slab[axis].start, slab[axis].stop)
    ]
    stored, named = zip(*parts, strict=True)
    joined = {name: np.concatenate([each[name] for each in named], axis) for name in named[0]}
    return np.concatenate(stored, axis + 1), joined


def with_stored_needs(region: Region, coverages: Coverages, first: int = 0) -> Iterator[Region]:
    """Split the region so that each need is stored for all of a part's cells, or for none.

    Each part carries the stored values in `given`.
    """
    if first == len(region.family.needs):
        yield region
        return
    needed = region.needed[first]
    everything = tuple(slice(0, size) for size in needed.shape)
    rows, is_stored = _covered(needed, coverages).gather_stored(everything)
    values = zip(needed.family.stored, rows, strict=True)
    given = {variable.name: region.spread(needed, row) for variable, row in values}
    handed, is_stored = (
        replace(region, given=region.given | given),
        region.spread(needed, is_stored),
    )
    for whole, cells in ((handed, is_stored), (region, ~is_stored)):
        for positions in rectangles(np.broadcast_to(cells, region.shape)):
            yield from with_stored_needs(whole.take(positions), coverages, first + 1)
