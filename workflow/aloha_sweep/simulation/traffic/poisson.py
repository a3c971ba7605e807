"""Poisson load: the limit of many nodes that each send seldom."""

import math

import numpy as np

from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.traffic.memoryless import MemorylessTraffic
from aloha_sweep.simulation.traffic.senders import Senders
from aloha_sweep.simulation.variates.streams import State


class PoissonLoad(MemorylessTraffic):
    nodes = math.inf

    def __init__(self, load: float) -> None:
        self.load = load  # mean packets a slot

    def senders(self) -> Senders:
        if self.load == 0:
            return Senders(0, np.ones(1))
        reach = 10 * math.sqrt(self.load) + 30
        senders = np.arange(max(int(self.load - reach), 0), int(self.load + reach))
        return Senders.from_log_ratios(int(senders[0]), math.log(self.load) - np.log(senders + 1))

    def key(self, link: Link, seed: int) -> State:
        return link.key(seed, "poisson", f"{self.load + 0.0:.12g}")
