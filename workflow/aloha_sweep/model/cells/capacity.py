"""Cells that belong to no receiver."""

from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noise_from_db, noises_from_db
from aloha_sweep.network.capacity import collision_limit, ergodic_capacity


def capacity(curves: object, cells: Cells) -> Fields:
    found = cells.fields("ergodic_capacity")
    for (n, rho_db), members in cells.groups("n", "rho_db"):
        found["ergodic_capacity"][members] = ergodic_capacity(n, noise_from_db(rho_db))
    return found


def limit(curves: object, cells: Cells) -> Fields:
    found = collision_limit(cells.apply(noises_from_db, "rho_db"))
    return {f"collision_limit_{name}": values for name, values in found.items()}
