"""A user's own decoding rule: a NumPy function that says which packets are decoded."""

import numpy as np

from aloha_sweep.base.arrays import BoolArray, Floats
from aloha_sweep.base.units import may_be_rounded
from aloha_sweep.simulation.channels.channel import Reception
from aloha_sweep.simulation.rules.rule import Rule
from aloha_sweep.simulation.ties import SNR_ROUNDING, lowest_reading
from aloha_sweep.simulation.user_code import UserCode, call, fault
from aloha_sweep.simulation.variates.source import generator
from aloha_sweep.simulation.variates.streams import State


class UsersRule(Rule):
    name = "user's"  # all share their draws, so renaming one changes nothing

    def __init__(self, code: UserCode, rho_db: float) -> None:
        super().__init__({})
        self._code, self._rho_db = code, rho_db

    def threshold(self, mu: float, sinr_rounding: float) -> float:
        # It compares for itself, and may look a typed value such as 0.5 up, so that stays as it is.
        if sinr_rounding and may_be_rounded(mu):
            return lowest_reading(mu) * (1 - sinr_rounding)
        return mu

    def decode(self, reception: Reception, mu: Floats, state: State) -> BoolArray:
        snr, threshold = reception.snr(), mu
        if not isinstance(mu, np.ndarray):
            threshold = np.float64(self.threshold(mu, reception.sinr_rounding))
        if reception.sinr_rounding and may_be_rounded(self._rho_db):
            snr *= 1 + SNR_ROUNDING
        arguments = snr, threshold, generator(state)
        returned = call(self._code, arguments, reception.shape, mu)
        if returned.dtype == bool:
            return returned
        is_decoded = returned == 1
        others = returned[~is_decoded & (returned != 0)]
        if others.size:
            cure = "It must say True or False for each packet. Compare a chance with rng.random."
            raise fault(self._code, f"returned {others[0]:g}", reception.shape, mu, cure)
        return is_decoded
