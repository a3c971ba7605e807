"""The built-in decoding rules, under the names by which receivers refer to them."""

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.simulation.channels.channel import Reception
from aloha_sweep.simulation.rules.rule import Rule
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.variates.source import generator
from aloha_sweep.simulation.variates.streams import State


class Collision(SinrRule):
    """A packet must be alone in its slot, and clear the threshold."""

    name = "collision"
    max_packets = 1

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        if reception.shape[1] > 1:
            return np.zeros(reception.shape, bool)
        return self.clears_threshold(reception, mu)


class Capture(SinrRule):
    """Every packet is tried against all the others, and none is cancelled."""

    name = "capture"

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        return self.clears_threshold(reception, mu)


def _random_order(shape: tuple[int, int], state: State) -> IntArray:
    return generator(state).permuted(np.broadcast_to(np.arange(shape[1]), shape), axis=1)


class UnorderedSic(SinrRule):
    """One pass in random order, cancelling each packet that is decoded."""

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


class OrderedSic(SinrRule):
    """Strongest first, cancelling each packet, and stopping at the first failure."""

    name = "ordered"
    cancels = True
    is_strongest_first = True

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        order = np.argsort(-reception.powers, axis=1, kind="stable")
        clears = self.clears_threshold(reception.in_order(order), mu)
        is_decoded = np.empty(reception.shape, bool)
        np.put_along_axis(is_decoded, order, np.logical_and.accumulate(clears, axis=1), axis=1)
        return is_decoded


RULES: dict[str, type[Rule]] = {
    rule.name: rule for rule in (Collision, Capture, UnorderedSic, OrderedSic)
}
