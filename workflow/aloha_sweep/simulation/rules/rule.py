"""What every decoding rule does. A rule needs only `decode`, and may override `count` for speed."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.simulation.channels.channel import Reception
from aloha_sweep.simulation.scenario import Scenario
from aloha_sweep.simulation.variates.streams import State


@kernel
def _sum_and_sum_of_squares(is_decoded: BoolArray) -> tuple[int, int]:
    total = squares = 0
    for slot in range(is_decoded.shape[0]):
        decoded = 0
        for packet in range(is_decoded.shape[1]):
            decoded += is_decoded[slot, packet]
        total += decoded
        squares += decoded * decoded
    return total, squares


class Rule(ABC):
    name: str  # what a receiver calls it. It also keys the draws.
    cancels = False  # whether `residual` and `max_cancellations` bear on it
    max_packets = math.inf  # in a slot with more, nothing is decoded

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @abstractmethod
    def decode(self, reception: Reception, mu: Any, state: State) -> BoolArray:
        """Whether each packet is decoded, in the reception's shape.

        `state` seeds any chance. The reception may be used up. Among groups whose thresholds
        differ, `mu` is an array in that shape.
        """

    def threshold(self, mu: float, sinr_rounding: float) -> float:
        """What `decode` is given for this threshold, in that array."""
        return mu

    def count(self, reception: Reception, mus: FloatArray, slots: slice, state: State) -> IntArray:
        """Over these slots, the sums of the number decoded and of its square, in two rows.

        There is a column for each of the ascending `mus`. The reception may be used up.
        """
        sums = np.empty((2, mus.size), np.int64)
        for index, mu in enumerate(mus.tolist()):
            is_last = index == mus.size - 1
            is_decoded = self.decode(reception if is_last else reception.copy(), mu, state)[slots]
            sums[:, index] = _sum_and_sum_of_squares(np.ascontiguousarray(is_decoded))
        return sums
