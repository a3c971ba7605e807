"""Checksums that tie a cube's values to their coordinates and model, and survive slicing.

A cube's attributes survive any edit in xarray, so its fingerprints prove nothing about its values.
Each cell therefore has a hash. A seal holds these hashes cell by cell or, for a large family,
summed over its last axes.
"""

import base64
import hashlib
import math
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import BoolArray
from aloha_sweep.base.cells import as_objects
from aloha_sweep.sweep.store.regions import Region

_MOST_SUMS = 2**12
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def _digest(value: Any) -> int:
    return int.from_bytes(hashlib.sha256(repr(value).encode()).digest()[:8], "little")


def _mix_bits(state: np.ndarray, bits: np.ndarray) -> np.ndarray:
    state = state ^ bits
    for _ in range(2):
        state *= _MULTIPLIER
        state ^= state >> np.uint64(32)
    return state


def _bits(values: np.ndarray) -> np.ndarray:
    if values.dtype == object:
        return np.vectorize(_digest, [np.uint64])(values)
    if values.dtype.kind == "f":  # one pattern for every NaN, and for either zero
        values = np.where(np.isnan(values), np.nan, values + 0.0)
    return values.view(np.uint64)


def depth_of(whole: Region) -> int:
    """The number of leading axes along which the sums are kept apart."""
    return max(k for k in range(len(whole.shape) + 1) if math.prod(whole.shape[:k]) <= _MOST_SUMS)


def seal_name(region: Region) -> str:
    return " ".join([region.family.name, *region.parameters])


class Seal:
    """The seal of `region`, which is all or part of `whole`. Add each of its slabs once."""

    def __init__(self, region: Region, whole: Region) -> None:
        self._region, self._whole, self._depth = region, whole, depth_of(whole)
        self._sums = np.zeros((1, *region.shape[: self._depth]), np.uint64)

    @property
    def has_whole_rows(self) -> bool:
        pairs = list(zip(self._region.axes.values(), self._whole.axes.values(), strict=True))
        return all(sorted(part) == sorted(whole) for part, whole in pairs[self._depth :])

    def add(self, slab: tuple[slice, ...], values: np.ndarray) -> None:
        part = self._region.take(slab)
        state = np.array([_digest((*part.kind, part.fingerprint, part.stop))], np.uint64)
        baselines = {axis.name: axis.baseline for axis in part.family.cell_axes}
        for axis, array in part.arrays().items():
            # A baseline value leaves no mark, so that seals outlive a new optional axis.
            is_baseline = array == as_objects([baselines.get(axis)]).reshape(())
            state = np.where(is_baseline, state, _mix_bits(state, _bits(array)))
        for array in values:
            state = _mix_bits(state, _bits(array))
        rows = state.reshape(*state.shape[: self._depth], -1).sum(axis=-1)
        self._sums[(slice(None), *slab[: self._depth])] += rows

    def _words(self) -> np.ndarray:
        return _mix_bits(self._sums, np.zeros(1, np.uint64)).astype("<u4")

    def as_text(self) -> str:
        return base64.b64encode(self._words().tobytes()).decode()

    def matches(self, text: str) -> BoolArray:
        """Whether each cell or row matches the stored seal. The first axis has length one."""
        places = []
        for axis in list(self._whole.axes)[: self._depth]:
            where = {value: index for index, value in enumerate(self._whole.axes[axis])}
            places.append([where[value] for value in self._region.axes[axis]])
        try:
            stored = np.frombuffer(base64.b64decode(text), "<u4")
            stored = stored.reshape(1, *self._whole.shape[: self._depth])
        except (ValueError, TypeError):
            return np.zeros(self._sums.shape, bool)
        return stored[np.ix_([0], *places)] == self._words()
