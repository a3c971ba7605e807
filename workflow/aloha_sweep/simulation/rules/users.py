"""A user's own decoding rule: a NumPy function that says which packets are decoded."""

import numpy as np

from aloha_sweep.base.arrays import BoolArray
from aloha_sweep.simulation.channels.packets import Reception
from aloha_sweep.simulation.rules.rule import Rule
from aloha_sweep.simulation.user_code import UserCode, call, fault
from aloha_sweep.simulation.variates.source import generator
from aloha_sweep.simulation.variates.streams import State


class UsersRule(Rule):
    name = "user's"  # all share their draws, so renaming one changes nothing

    def __init__(self, code: UserCode) -> None:
        super().__init__({})
        self._code = code

    def decode(self, reception: Reception, mu: float, state: State) -> BoolArray:
        arguments = reception.snr(), np.float64(mu), generator(state)
        returned = call(self._code, arguments, reception.shape, mu)
        if returned.dtype == bool:
            return returned
        is_decoded = returned == 1
        others = returned[~is_decoded & (returned != 0)]
        if others.size:
            cure = "It must say True or False for each packet. Compare a chance with rng.random."
            raise fault(self._code, f"returned {others[0]:g}", reception.shape, mu, cure)
        return is_decoded
