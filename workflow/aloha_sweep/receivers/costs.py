"""Roughly how many seconds of one core a receiver takes, over every combination of coordinates.

These costs size the tiles and give the first estimate of a run's time. The run then corrects them:
a worker cuts a tile that proves slow, and the progress line follows the pace so far. No result and
no choice of method depends on them. `make bench ONLY=estimates` sets them beside timed work.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import Coordinates

CALL_SECONDS = 6e-5  # one trip through Python into a kernel
CLIFF_N_MU = 2  # past it, q0* is under 1
_MOST_N_MU = 10  # slots with more packets than this over mu yield all but nothing, and cost little
_MOST_R_FROM_A_TABLE = 200  # packets
_SUMS_PER_SEARCH = 10  # over q0
_SEARCHES_PER_SCAN = 20  # for the fixed points of a backoff whose chances rise

BySize = Mapping[int, float]  # seconds measured at a few n, between which they are a power of n


def values_on(axes: Coordinates, name: str) -> FloatArray:
    return np.array(axes[name], float)


def one_call_each(axes: Coordinates) -> float:
    return CALL_SECONDS * math.prod(map(len, axes.values()))


def _at(measured: BySize, n: FloatArray) -> FloatArray:
    sizes, seconds = np.log(np.array([*measured.items()])).T
    return np.exp(np.interp(np.log(np.maximum(n, 1)), sizes, seconds))


@dataclass(frozen=True)
class Costs:
    """A receiver's measured times. Each method prices the receiver's method of the same name."""

    one_r: BySize
    one_sum: BySize  # the throughput at one more q0
    network: BySize  # what each (n, rho, mu) costs before its first sum
    one_optimum: BySize
    constrained_optimum: BySize
    optima_per_rho0: float = 10
    kernels: Mapping[str, float] = field(default_factory=dict)  # seconds to compile, by module
    # For a receiver that finds all its r_i at one mu < 1 together, for every n and many SNRs.
    shared_table: BySize | None = None
    share_for_another_snr: float = 1.0  # it falls as more SNRs lie close together

    def _at_thresholds(self, axes: Coordinates, most_packets: float, each: float) -> float:
        """`each` is the cost at every (rho, mu), beyond a shared table up to `most_packets`."""
        mu, snrs = values_on(axes, "mu"), len(axes["rho_db"])
        seconds = CALL_SECONDS + snrs * mu.size * each
        if self.shared_table:
            reached = np.minimum(most_packets, _MOST_N_MU / mu[mu < 1])
            tables = _at(self.shared_table, reached)[reached * mu[mu < 1] > 1 / _MOST_N_MU].sum()
            seconds += tables * (1 + self.share_for_another_snr * math.sqrt(snrs - 1))
        return float(seconds)

    def _sums(self, axes: Coordinates, n: FloatArray, count: float) -> float:
        each = _at(self.network, n) + count * _at(self.one_sum, n)
        return self._at_thresholds(axes, n.max(), each.sum())

    def success_probability(self, axes: Coordinates) -> float:
        packets = values_on(axes, "i") + 1
        # Lone r need only a part of the table that the sums over q0 do.
        table = packets[packets <= _MOST_R_FROM_A_TABLE].max(initial=0) / 4
        return self._at_thresholds(axes, table, _at(self.one_r, packets).sum())

    def at_q0(self, axes: Coordinates) -> float:
        if min(axes["q0"]) == 1:
            return self.success_probability({**axes, "i": [n - 1 for n in axes["n"]]})
        return self._sums(axes, values_on(axes, "n"), len(axes["q0"]))

    def searches(self, axes: Coordinates, count: float) -> float:
        """`count` searches over q0, for each network."""
        return self._sums(axes, values_on(axes, "n"), count * _SUMS_PER_SEARCH)

    def peak(self, axes: Coordinates) -> float:
        return self.searches(axes, 1)

    def poisson(self, axes: Coordinates) -> float:
        load = values_on(axes, "load")
        return self._sums(axes, load + 9 * np.sqrt(load) + 10, 1)  # the most packets that count

    def fixed_points(self, axes: Coordinates) -> float:
        rising = sum(list(q) != sorted(q, reverse=True) for q in axes["backoff"])
        return self.searches(axes, len(axes["backoff"]) + _SEARCHES_PER_SCAN * rising)

    def optimum(self, axes: Coordinates) -> float:
        return len(axes["rho_db"]) * float(_at(self.one_optimum, values_on(axes, "n")).sum())

    def constrained_mu(self, axes: Coordinates) -> float:
        """At one `min_success`. It may not bind, and then costs nothing."""
        each = _at(self.constrained_optimum, values_on(axes, "n"))
        return len(axes["rho_db"]) * float(each.sum())

    def rho0(self, axes: Coordinates) -> float:
        return self.optima_per_rho0 * self.optimum({"n": axes["n"], "rho_db": [0]})
