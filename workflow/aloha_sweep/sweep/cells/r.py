"""Cells of r_i."""

from functools import lru_cache

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.network.curve import Curve
from aloha_sweep.receivers.registry import Receiver


@lru_cache(maxsize=4)
def curve_at(receiver: Receiver, rho_db: float, mu: float) -> Curve:
    """A tile visits all its cells of one (rho, mu) in a row, so they share every r_i."""
    return Curve(receiver, noise_from_db(rho_db), mu)


def r(receiver: Receiver, rho_db: float, mu: float, i: IntArray) -> FloatArray:
    return curve_at(receiver, rho_db, mu).r(i)[None]
