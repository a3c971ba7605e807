"""Cells that belong to no receiver."""

from aloha_sweep.base.units import noise_from_db
from aloha_sweep.network.capacity import collision_limit, ergodic_capacity


def capacity(receiver: None, n: int, rho_db: float) -> tuple[float]:
    return (ergodic_capacity(n, noise_from_db(rho_db)),)


def limit(receiver: None, rho_db: float) -> tuple[float, float, float]:
    return collision_limit(noise_from_db(rho_db))
