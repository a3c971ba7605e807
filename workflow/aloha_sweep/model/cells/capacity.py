"""Cells that belong to no receiver."""

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.network.capacity import collision_limit, ergodic_capacity


def capacity(curves: object, cells: Cells) -> Fields:
    found = cells.fields("ergodic_capacity")
    for (n, rho_db), members in cells.groups("n", "rho_db"):
        found["ergodic_capacity"][members] = ergodic_capacity(n, noise_from_db(rho_db))
    return found


def limit(curves: object, cells: Cells) -> Fields:
    found = cells.fields("sum_rate", "mu", "throughput")
    for (rho_db,), members in cells.groups("rho_db"):
        fill(found, members, **collision_limit(noise_from_db(rho_db)))
    return {f"collision_limit_{name}": values for name, values in found.items()}
