"""Ordered SIC: strongest first, cancelling each packet, and stopping at the first failure."""

import numpy as np

from aloha_sweep.base.arrays import BoolArray
from aloha_sweep.simulation.channels.packets import Reception
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.variates.streams import State


class OrderedSic(SinrRule):
    name = "ordered"
    cancels = True
    is_strongest_first = True

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        order = np.argsort(-reception.powers, axis=1, kind="stable")
        clears = self.clears_threshold(reception.in_order(order), mu)
        is_decoded = np.empty(reception.shape, bool)
        np.put_along_axis(is_decoded, order, np.logical_and.accumulate(clears, axis=1), axis=1)
        return is_decoded
