"""Which stored regions supply the cells of a wanted one, and what is still missing.

Stored regions are considered in order of their first slot, the longest first. A cell takes a region
that starts at or after the slot that the cell has reached, and any slots in between are missing. An
analytic cell has just one "slot", so it takes the first region that has it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import BoolArray, IntArray
from aloha_sweep.sweep.store.regions import Region, StoredRegion, rectangles


@dataclass(frozen=True)
class _Overlap:
    source: StoredRegion
    stored: StoredRegion  # the same, on the wanted axes
    here: tuple[IntArray, ...]  # positions in the wanted region, ascending
    there: tuple[IntArray, ...]  # the same cells' positions in the source


class Coverage:
    """The stored regions that supply `wanted`, and the regions of it that are `missing`."""

    def __init__(self, wanted: Region, candidates: Iterable[StoredRegion]) -> None:
        self.wanted = wanted
        places: list[dict[Any, list[int]]] = [{} for _ in wanted.axes.values()]
        for place, values in zip(places, wanted.axes.values(), strict=True):
            for position, value in enumerate(values):
                place.setdefault(value, []).append(position)

        @cache
        def match(axis: int, values: tuple[Any, ...]) -> tuple[IntArray, IntArray]:
            pairs = {h: t for t, value in enumerate(values) for h in places[axis].get(value, ())}
            here, there = np.array(sorted(pairs.items()), np.int64).reshape(-1, 2).T
            return here, there

        self._overlaps = []
        for source in sorted(
            candidates, key=lambda stored: (stored.region.start, -stored.region.stop)
        ):
            if source.region.stop <= wanted.stop and (stored := source.on_axes_of(wanted)):
                matches = [match(*axis) for axis in enumerate(stored.region.axes.values())]
                here, there = zip(*matches, strict=True)
                if all(map(len, here)):
                    self._overlaps.append(_Overlap(source, stored, here, there))
        self.missing: list[Region] = []
        self._resolve()

    @property
    def missing_cells(self) -> int:
        return sum(region.cells for region in self.missing)

    @property
    def sources(self) -> list[StoredRegion]:
        """The stored regions that supply at least one cell."""
        return [overlap.source for overlap in self._overlaps]

    def _classes(self, axis: int) -> IntArray:
        """Label an axis's coordinates, alike where no source tells them apart, for small masks."""
        labels = np.zeros(self.wanted.shape[axis], np.int64)
        for members in {id(o.here[axis]): o.here[axis] for o in self._overlaps}.values():
            labels[members] += labels.max() + 1
            labels = np.unique(labels, return_inverse=True)[1]
        return labels

    def _resolve(self) -> None:
        labels = [self._classes(axis) for axis in range(len(self.wanted.shape))]
        reached = np.zeros([label.max() + 1 for label in labels], np.int64)

        def gaps(classes: list[IntArray], state: IntArray, stop: int) -> Iterator[Region]:
            for start in np.unique(state[state < stop]).tolist():
                for chosen in rectangles(state == start):
                    triples = zip(labels, classes, chosen, strict=True)
                    positions = [np.flatnonzero(np.isin(a, b[c])) for a, b, c in triples]
                    yield replace(self.wanted.take(positions), start=start, stop=stop)

        used = []
        for overlap in self._overlaps:
            region = overlap.stored.region
            classes = [np.unique(a[b]) for a, b in zip(labels, overlap.here, strict=True)]
            state = reached[np.ix_(*classes)]
            if (state <= region.start).any():
                self.missing += gaps(classes, state, region.start)
                reached[np.ix_(*classes)] = np.where(state <= region.start, region.stop, state)
                used.append(overlap)
        self.missing += gaps([np.arange(size) for size in reached.shape], reached, self.wanted.stop)
        self._overlaps = used
        ends = [[(index[0], index[-1]) for index in overlap.here] for overlap in used]
        self._ends = np.array(ends).reshape(len(used), len(labels), 2)

    def gather(self, slab: tuple[slice, ...]) -> np.ndarray:
        """The values in one slab, with a first axis for the variables. None may be missing."""
        values, is_stored = self.gather_stored(slab)
        if not is_stored.all():
            raise LookupError(f"cells of {self.wanted.family.name} are missing")
        return values

    def gather_stored(self, slab: tuple[slice, ...]) -> tuple[np.ndarray, BoolArray]:
        """The values in one slab, as `gather` gives them, and a mask of the complete cells."""
        starts, stops = np.array([(cut.start, cut.stop) for cut in slab]).T
        reached = np.zeros(stops - starts, np.int64)
        values = np.zeros((len(self.wanted.family.stored), *reached.shape), self.wanted.dtype)
        near = ((self._ends[..., 0] < stops) & (self._ends[..., 1] >= starts)).all(axis=1)
        for overlap in (self._overlaps[index] for index in np.flatnonzero(near)):
            here, there = [], []
            for cut, mine, theirs in zip(slab, overlap.here, overlap.there, strict=True):
                inside = slice(*np.searchsorted(mine, [cut.start, cut.stop]))
                here.append(mine[inside] - cut.start)
                there.append(theirs[inside])
            if not all(map(len, here)):
                continue
            index: tuple[Any, ...] = np.ix_(*here)
            if all(axis[-1] - axis[0] + 1 == len(axis) for axis in here):  # slices are far quicker
                index = tuple(slice(axis[0], axis[-1] + 1) for axis in here)
            takes = reached[index] == overlap.stored.region.start
            if takes.any():
                values[(slice(None), *index)] += np.where(takes, overlap.stored.read(there), 0)
                reached[index] = np.where(takes, overlap.stored.region.stop, reached[index])
        return values, reached == self.wanted.stop
