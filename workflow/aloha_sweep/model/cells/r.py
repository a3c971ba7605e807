"""Cells of r_i."""

import numpy as np

from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noise_from_db, noises_from_db
from aloha_sweep.network.curve import Curves

_WORTH_KEEPING = 8  # r_i on one curve, which other families of a tile then share


def _noises(rho_db: np.ndarray) -> np.ndarray:
    """To the bit as a curve has them."""
    return np.array([*map(noise_from_db, rho_db.tolist())])


def _are_scattered(cells: Cells) -> bool:
    return cells.size < _WORTH_KEEPING or cells.size < _WORTH_KEEPING * cells.count("mu", "rho_db")


def r(curves: Curves, cells: Cells) -> Fields:
    receiver, at_once = curves.receiver, None
    if receiver.has_closed_form:
        at_once, noise = receiver.model.log_ratio, cells.apply(noises_from_db, "rho_db")
    elif not receiver.is_formula and _are_scattered(cells):
        at_once = getattr(receiver.model, "log_ratio_at_points", None)
        noise = cells.apply(_noises, "rho_db")
    if at_once:
        mu = cells["mu"].copy()  # a kernel would be compiled again for a read-only array
        return {"r": np.exp(np.minimum(at_once(cells["i"] + 1, noise, mu), 0.0) - mu * noise)}
    found = cells.fields("r")
    for (mu, rho_db), members in cells.groups("mu", "rho_db"):
        found["r"][members] = curves.at(rho_db, mu).r(cells["i"][members])
    return found
