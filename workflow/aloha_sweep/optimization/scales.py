"""The scale on which an axis is searched. A step of 1 on it is a large change on any axis."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import Axis

DECIBELS_IN_A_STEP = 10 / math.log(10)
_STEPS_IN_A_LINEAR_RANGE = 6
_WIDE_RATIO = 10  # the scale is logarithmic if the bounds are further apart than this factor
_LEAST_SHARE = 1e-15  # of the upper bound. A range that starts at 0 is linear below it.


@dataclass(frozen=True)
class Scale:
    """Maps a position u to the value unit * sinh(u), or to unit * u if the scale is linear."""

    axis: Axis
    low: float
    high: float
    held_at: float | None = None  # a value that it keeps, while other axes are searched

    @cached_property
    def is_logarithmic(self) -> bool:
        return self.axis.units != "dB" and 0 <= self.low < self.high / _WIDE_RATIO

    @cached_property
    def _unit(self) -> float:
        if self.is_logarithmic:
            return self.low or (1 if self.axis.whole else _LEAST_SHARE * self.high)
        unit = (self.high - self.low) / _STEPS_IN_A_LINEAR_RANGE or 1
        return min(unit, DECIBELS_IN_A_STEP) if self.axis.units == "dB" else unit

    @cached_property
    def ends(self) -> tuple[float, float]:
        low, high = self.position(np.array([self.low, self.high], float))
        if self.held_at is not None:
            low = high = self.position(np.array(self.held_at))
        return low, high

    @property
    def has_range(self) -> bool:
        return self.ends[0] < self.ends[1]

    def position(self, values: FloatArray) -> FloatArray:
        return np.arcsinh(values / self._unit) if self.is_logarithmic else values / self._unit

    def value(self, positions: FloatArray) -> FloatArray:
        """The values at these positions: exact bounds at the ends, and integers on a whole axis."""
        values = self._unit * (np.sinh(positions) if self.is_logarithmic else positions)
        if self.held_at is not None:
            return np.full(np.shape(positions), self.held_at)
        values = np.where(positions >= self.ends[1], self.high, np.minimum(values, self.high))
        values = np.where(positions <= self.ends[0], self.low, np.maximum(values, self.low))
        return np.rint(values) if self.axis.whole else values
