"""Cells at a given threshold."""

import math

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.units import code_rate
from aloha_sweep.network.throughput import Network
from aloha_sweep.receivers.registry import Receiver
from aloha_sweep.sweep.cells.r import curve_at


def grid(receiver: Receiver, n: int, rho_db: float, mu: float, q0: FloatArray) -> FloatArray:
    return Network(curve_at(receiver, rho_db, mu), n).evaluate_all(q0)


def peak(receiver: Receiver, n: int, rho_db: float, mu: float) -> tuple[float, float, float]:
    log_throughput, q0 = Network(curve_at(receiver, rho_db, mu), n).log_peak()
    return math.exp(log_throughput), q0, math.exp(log_throughput) * code_rate(mu)
