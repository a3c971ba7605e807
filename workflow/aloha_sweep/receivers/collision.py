"""The collision model: a packet is decoded only when it is alone."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.geometric import GeometricReceiver


class Collision(GeometricReceiver):
    name = "collision"
    label = "Collision"
    rule = "collision"
    look = Look("#777777", (1, 1.2), "x")
    has_mu0 = False

    def log_r_over_r0(self, packets: IntArray, noise: Floats, mu: Floats) -> FloatArray:
        return np.where(packets == 1, 0.0, -np.inf)

    def log_step(self, packets: int, noise: float, mu: float) -> float:
        return -math.inf

    def outage_per_interferer(self, mu: FloatArray) -> tuple[Floats, Floats]:
        return 1.0, 0.0
