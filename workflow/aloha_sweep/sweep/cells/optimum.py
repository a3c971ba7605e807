"""Cells that are optimised over the threshold."""

from dataclasses import astuple

from aloha_sweep.base.units import noise_from_db
from aloha_sweep.network.optimum import find_optimum, find_rho0_db
from aloha_sweep.receivers.registry import Receiver


def optimum(receiver: Receiver, n: int, rho_db: float) -> tuple[float, ...]:
    return astuple(find_optimum(receiver, n, noise_from_db(rho_db)))


def rho0(receiver: Receiver, n: int) -> tuple[float]:
    return (find_rho0_db(receiver, n),)
