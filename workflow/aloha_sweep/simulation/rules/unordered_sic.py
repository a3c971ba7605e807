"""Unordered SIC: one pass in random order, cancelling each packet that is decoded."""

from aloha_sweep.base.arrays import BoolArray
from aloha_sweep.simulation.channels.packets import Reception
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.variates.streams import State


class UnorderedSic(SinrRule):
    name = "unordered"
    cancels = True

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        return self.clears_threshold(reception, mu)  # senders take their columns at random
