"""A user's own channel: a NumPy function that gives the received SNRs."""

import math

import numpy as np

from aloha_sweep.simulation.channels.channel import NO_VECTORS, Channel, Packets, Reception
from aloha_sweep.simulation.ties import EACH_ADDITION, LAST_BITS
from aloha_sweep.simulation.user_code import UserCode, call, fault
from aloha_sweep.simulation.variates.source import Variates, generator


class UsersChannel(Channel):
    depends_on_mu = True

    def __init__(self, code: UserCode, rho_db: float) -> None:
        self._code = code
        self._rho = np.float64(10.0 ** (rho_db / 10))

    def draw(self, shape: tuple[int, int], mu: float, variates: Variates) -> Reception:
        arguments = shape, self._rho, np.float64(mu), generator(variates.next_state())
        returned = call(self._code, arguments, shape, mu)
        # A copy, since rules sort it in place. Adding zero turns -0.0 into 0.0.
        snr = np.add(returned, 0.0, dtype=float, order="C").ravel()
        for extreme in (snr.min(), snr.max()):
            if not 0 <= extreme < math.inf:
                cure = "An SNR is linear, finite and not negative."
                raise fault(self._code, f"returned the SNR {extreme:g}", shape, mu, cure)
        packets = Packets(snr, NO_VECTORS, are_exponential=False)
        # Power levels are designed so that an SINR falls exactly on mu.
        rounding = LAST_BITS + shape[1] * EACH_ADDITION
        return Reception(packets, shape, 1.0, rounding, is_in_random_order=shape[1] == 1)
