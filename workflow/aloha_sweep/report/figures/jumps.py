"""Where the optimum changes peaks. A straight line between two cells would be false there."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aloha_sweep.report.results import Source

JUMPING = ("mu_opt", "q0_at_max", "throughput_at_max")
TURNING = "max_sum_rate"
_HIGH = "mu_high"
_SAME = 1e-9


def with_jumps(
    source: Source,
    name: str,
    along: str,
    at: Mapping[str, Any],
    x: np.ndarray,
    y: np.ndarray,
    is_edited: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The vertices, with NaN for a break, and which of them are cells.

    An edited variable gets its breaks, but no vertex from the variables that were not edited.
    """
    is_cell = np.ones(x.size, bool)
    if name not in (*JUMPING, TURNING, _HIGH) or along not in ("rho_db", "n"):
        return x, y, is_cell
    kept = np.isin(source.layouts[0].axes[along], x)

    def curve(other: str) -> np.ndarray:
        found = source.curve(other, along, at)
        return np.full(x.size, np.nan) if found is None else found[kept]

    rho0_db, mu0, mu_low, rate_low = map(curve, ("rho0_db", "mu0", "mu_low", "sum_rate_low"))
    is_above = (x if along == "rho_db" else at.get("rho_db", np.nan)) > rho0_db
    if name == _HIGH:
        is_above = y > mu0 * (1 + _SAME)
    low_side = {"mu_opt": mu_low, "q0_at_max": np.ones(x.size), TURNING: rate_low}
    low_side["throughput_at_max"] = rate_low / np.log2(1 + mu_low)
    x, y = x.astype(float), y.copy()
    for left in np.flatnonzero(np.diff(is_above) & ~np.isnan(rho0_db[:-1]))[::-1]:
        above, pair = left + is_above[left + 1], slice(left, left + 2)
        # An optimum that has slid through mu0 leaves no peak behind. It turns, but does not jump.
        has_slid = abs(mu_low[above] / mu0[above] - 1) < _SAME
        added = [] if name == TURNING or has_slid else [(x[pair].mean(), np.nan)]
        has_corner = along == "rho_db" and name != _HIGH and not (has_slid and name == TURNING)
        if has_corner and not is_edited:
            # The low peak is known on both sides, so its own line leads up to rho0.
            end = np.interp(rho0_db[left], x[pair], low_side[name][pair])
            added = [(rho0_db[left], value) for value in (end, *(np.nan for _ in added))]
        x, y = (np.insert(v, left + 1, [point[k] for point in added]) for k, v in enumerate((x, y)))
        is_cell = np.insert(is_cell, left + 1, np.zeros(len(added), bool))
    return x, y, is_cell
