"""The collision model: a packet must be alone in its slot, and clear the threshold."""

import numpy as np

from aloha_sweep.base.arrays import BoolArray
from aloha_sweep.simulation.channels.packets import Reception
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.variates.streams import State


class Collision(SinrRule):
    name = "collision"
    max_packets = 1

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        if reception.shape[1] > 1:
            return np.zeros(reception.shape, bool)
        return self.clears_threshold(reception, mu)
