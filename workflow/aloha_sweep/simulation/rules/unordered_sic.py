"""Unordered SIC: one pass in random order, cancelling each packet that is decoded."""

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.simulation.channels.packets import Reception
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.variates.source import generator
from aloha_sweep.simulation.variates.streams import State


def _random_order(shape: tuple[int, int], state: State) -> IntArray:
    return generator(state).permuted(np.broadcast_to(np.arange(shape[1]), shape), axis=1)


class UnorderedSic(SinrRule):
    name = "unordered"
    cancels = True

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        if reception.is_in_random_order:
            return self.clears_threshold(reception, mu)
        order = _random_order(reception.shape, state)
        clears = self.clears_threshold(reception.in_order(order), mu)
        is_decoded = np.empty(reception.shape, bool)
        np.put_along_axis(is_decoded, order, clears, axis=1)
        return is_decoded

    def count(self, reception: Reception, mus: FloatArray, slots: slice, state: State) -> IntArray:
        if not reception.is_in_random_order:
            reception = reception.in_order(_random_order(reception.shape, state))
        return super().count(reception, mus, slots, state)
