"""The paper's traffic: each of n saturated nodes sends with the same chance q0."""

import math

import numpy as np

from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.nodes import AccessPolicy
from aloha_sweep.simulation.traffic.memoryless import MemorylessTraffic
from aloha_sweep.simulation.traffic.senders import Senders
from aloha_sweep.simulation.variates.streams import State


def binomial_senders(n: int, q0: float) -> Senders:
    if q0 in (0, 1):
        return Senders(int(n * q0), np.ones(1))
    reach = 10 * math.sqrt(n * q0 * (1 - q0)) + 30
    senders = np.arange(max(int(n * q0 - reach), 0), min(int(n * q0 + reach), n))
    log_ratios = np.log((n - senders) / (senders + 1) / (1 - q0)) + math.log(q0)
    return Senders.from_log_ratios(int(senders[0]), log_ratios)


class FixedProbability(MemorylessTraffic):
    nodes: int

    def __init__(self, n: int, q0: float) -> None:
        self.nodes, self.q0, self.access = int(n), q0, AccessPolicy((q0,))

    def senders(self) -> Senders:
        return binomial_senders(self.nodes, self.q0)

    def key(self, link: Link, seed: int) -> State:
        # A computed q0* may differ in its last bits between machines; the draws must not.
        return link.key(seed, self.nodes, f"{self.q0:.6g}")
