"""The sum rate at a given q0, and the energy that each delivered bit costs."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import RATE
from aloha_sweep.base.units import code_rates
from aloha_sweep.model.metrics import metric_family
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.throughput import AT_GIVEN_Q0


def _sum_rate(throughput: FloatArray, mu: FloatArray) -> FloatArray:
    return throughput * code_rates(mu)


def _energy_per_bit_db(p_success: FloatArray, rho_db: FloatArray, mu: FloatArray) -> FloatArray:
    """A packet is sent 1 / p times on average, and carries R bits in each channel use."""
    return rho_db - 10 * (np.log10(p_success) + np.log10(code_rates(mu)))


SUM_RATE_AT_Q0 = Variable("sum_rate_at_q0", "sum rate at the given q0", RATE, label="sum rate")
_ENERGY_PER_BIT = Variable(
    "energy_per_bit_db",
    "received Eb/N0 for each delivered bit",
    "dB",
    "E_b/N_0",
    "energy per bit",
    may_be_infinite=True,
    is_signed=True,
)

RATE_AT_Q0 = metric_family("rate_at_q0", SUM_RATE_AT_Q0, _sum_rate, needs=[AT_GIVEN_Q0])
ENERGY = metric_family("energy", _ENERGY_PER_BIT, _energy_per_bit_db, needs=[AT_GIVEN_Q0])
