"""Cells of the fixed point under backoff."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.network.backoff import fixed_points
from aloha_sweep.network.throughput import Network
from aloha_sweep.receivers.registry import Receiver
from aloha_sweep.sweep.cells.r import curve_at

Chances = tuple[float, ...]


def backoff(
    receiver: Receiver, n: int, rho_db: float, mu: float, backoff: Chances
) -> tuple[float, float, int]:
    points = fixed_points(Network(curve_at(receiver, rho_db, mu), n), backoff)
    return *points[0], len(points)


def roots(
    receiver: Receiver, n: int, rho_db: float, mu: float, backoff: Chances, root: IntArray
) -> FloatArray:
    points = fixed_points(Network(curve_at(receiver, rho_db, mu), n), backoff)
    return np.transpose([points[k] if k < len(points) else (math.nan, math.nan) for k in root])
