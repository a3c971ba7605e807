"""Capture: every packet is tried against all the others, and none is cancelled."""

from aloha_sweep.base.arrays import BoolArray
from aloha_sweep.simulation.channels.packets import Reception
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.variates.streams import State


class Capture(SinrRule):
    name = "capture"

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        return self.clears_threshold(reception, mu)
