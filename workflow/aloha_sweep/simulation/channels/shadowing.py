"""Log-normal shadowing, with a median factor of 1."""

import math

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.channels.law import Law
from aloha_sweep.simulation.variates.exponential import exp_of_multiple
from aloha_sweep.simulation.variates.source import Variates


def _factors(count: int, deviation_db: float, variates: Variates) -> FloatArray:
    return exp_of_multiple(variates.normal(count), deviation_db * math.log(10) / 10)


LAW = Law("shadowing_db", _factors, is_small_scale=False)
