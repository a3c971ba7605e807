"""The seconds of one core that each family needs, for every combination of some coordinates.

The constants are rounded measurements. They size the tiles and give the time estimate, and no
result depends on them.
"""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import SCENARIO, Coordinates
from aloha_sweep.receivers.registry import Receiver
from aloha_sweep.simulation.runs import run_slots, warm_up_slots

_CALL_SECONDS = 6e-5  # one trip through Python into a kernel
_LOOKUP_SECONDS = 3e-7  # one r that is known, or a closed form
_ARRAY_CELL_SECONDS = 5e-8
_SUM_SECONDS, _TERM_SECONDS = 1e-7, 6e-9  # a binomial sum over a whole table, and each term
_SLOT_SECONDS, _PACKET_SECONDS = 2e-8, 6e-9
_COMPARISON_SECONDS = 2e-10  # one simulated packet against one threshold
_TALLY_COMPARISONS = 5  # counting a slot costs as much as these

_TABLE_N = 200  # up to here a sum takes every r_i, and beyond it a window
_WINDOW_RS_AT_1000, _WINDOW_GROWTH = 300, 0.15  # the r_i that finding q0* takes, as a power of n
_PASS_GROWTH, _PASS_START = 1.7, 0.2  # a pass as a power of n, and its start in passes at n = 20
_PASSES_PER_SNR = 0.06  # one serves a band of SNRs
_HARD_SHARE = 0.45  # of the r_i below mu = 1; the others are too near 0 or 1 to cost anything
_CLIFF_N_MU = 2  # past it, q0* is under 1
_SUMS_PER_PEAK, _STEPS_PER_ROOT = 10, 20
_SEARCHES_PER_SCAN = 20  # for the fixed points of a backoff whose chances rise
_SEARCH_SECONDS, _LARGE_SEARCH_SECONDS = 4e-3, 1e-2  # one optimum, without its r_i
_PASSES_PER_OPTIMUM, _CURVES_PER_OPTIMUM = 22, 5  # the second grows by one for each decade of n
_OPTIMA_PER_RHO0, _FORMULA_OPTIMA_PER_RHO0 = 10, 26
_FORMULA_R_SECONDS, _FORMULA_PEAKS = 3e-8, 450  # one r of a user's, and the mu of one optimum
_BACKOFF_SLOWDOWN = 3.5  # of a packet, for drawing and moving its node
_LAW_SLOWDOWN, _ANTENNA_SLOWDOWN = 0.6, 1.5  # for each axis that departs, and each antenna
_RACE_SECONDS = 0.03
# The packets of a simulated optimum: over precision**2, and for each node over the precision.
_RACE_PACKETS, _CLIFF_PACKETS = 60, 8


def _values(axes: Coordinates, name: str) -> FloatArray:
    return np.array(axes[name], float)


def _curve(receiver: Receiver, n: FloatArray) -> FloatArray:
    """The r_i that one optimum over q0 needs, at mu < 1. Closed forms serve the rest."""
    if receiver.one_pass:
        return receiver.seconds_per_r * 20 * (_PASS_START + (n / 20) ** _PASS_GROWTH)
    in_windows = _WINDOW_RS_AT_1000 * (n / 1000) ** _WINDOW_GROWTH
    return receiver.seconds_per_r * np.where(n <= _TABLE_N, n, in_windows)


def _at_thresholds(
    receiver: Receiver, axes: Coordinates, n: FloatArray, each: float, curves: float
) -> float:
    """`each` is for every (rho, mu), and `curves` for the r_i of one rho."""
    snrs, hard = len(axes["rho_db"]), sum(mu < 1 for mu in axes["mu"])
    if receiver.one_pass:  # it serves every n and family
        curves = _curve(receiver, n).max() * hard * _HARD_SHARE * (_PASSES_PER_SNR + 1 / snrs)
    return float(snrs * (len(axes["mu"]) * each + curves))


def _networks(receiver: Receiver, axes: Coordinates, each: float, peaks: float | None) -> float:
    """Small n share one table, and a large n needs windows once it is past the cliff.

    `peaks` is their cost beside one search for q0*. Those of q0* itself (None) lie at the cliff,
    whatever n is, so all n share them.
    """
    n, mu = _values(axes, "n"), _values(axes, "mu")
    large, hard = n > _TABLE_N, mu[mu < 1]
    each += _FORMULA_R_SECONDS * n.sum() * receiver.is_formula
    past_cliff = hard.size - np.searchsorted(hard, _CLIFF_N_MU / n[large])
    windows = _curve(receiver, n[large]) * past_cliff
    curves = _HARD_SHARE * _curve(receiver, n[~large]).max(initial=0) * hard.size
    curves += windows.max(initial=0) if peaks is None else peaks * windows.sum()
    return _at_thresholds(receiver, axes, n, each, curves)


def _on_whole_arrays(axes: Coordinates) -> float:
    return _CALL_SECONDS + _ARRAY_CELL_SECONDS * math.prod(map(len, axes.values()))


def r(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    if receiver.has_closed_form:
        return _on_whole_arrays(axes)
    n, hard = _values(axes, "i") + 1, sum(mu < 1 for mu in axes["mu"])
    curves = _HARD_SHARE * receiver.seconds_per_r * n.size * hard
    return _at_thresholds(receiver, axes, n, _CALL_SECONDS + _LOOKUP_SECONDS * n.size, curves)


def grid(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    if receiver.is_geometric:
        return _on_whole_arrays(axes)
    n, sums = _values(axes, "n"), len(axes["q0"])
    one_sum = np.where(n > _TABLE_N, 2 * _CALL_SECONDS, _SUM_SECONDS + _TERM_SECONDS * n)
    each = (2 * _CALL_SECONDS + sums * one_sum).sum()
    return _networks(receiver, axes, each, sums / _SUMS_PER_PEAK)


def poisson(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    if receiver.is_geometric:
        return _on_whole_arrays(axes)
    load = _values(axes, "load")
    reach = load + 9 * np.sqrt(load) + 10  # the most packets that count
    windows = np.append(_curve(receiver, reach)[load > _TABLE_N / 2], _curve(receiver, reach.max()))
    curves = _HARD_SHARE * sum(mu < 1 for mu in axes["mu"]) * windows.sum()
    return _at_thresholds(receiver, axes, reach, _CALL_SECONDS * load.size, curves)


def _searches(axes: Coordinates) -> float:
    return float(np.where(_values(axes, "n") > _TABLE_N, 4, 2).sum() * _CALL_SECONDS)


def _searched_peak(receiver: Receiver, axes: Coordinates) -> float:
    return _networks(receiver, axes, _searches(axes), None)


def peak(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    if receiver.is_geometric:
        return _on_whole_arrays(axes)
    if not receiver.has_closed_form:
        return _searched_peak(receiver, axes)
    n = _values(axes, "n")
    each = np.where(n > _TABLE_N, 4 * _CALL_SECONDS, _SUMS_PER_PEAK * _TERM_SECONDS * n)
    return _networks(receiver, axes, each.sum(), None)


def backoff(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    rising = sum(list(q) != sorted(q, reverse=True) for q in axes["backoff"])
    scans = _SEARCHES_PER_SCAN * rising
    if receiver.is_geometric:
        at_once = 3 * _STEPS_PER_ROOT * _on_whole_arrays(axes)
        return at_once + _networks(receiver, axes, _searches(axes) * scans, 1)
    return _networks(receiver, axes, _searches(axes) * (len(axes["backoff"]) + scans), 1)


def _optima_at_one_snr(receiver: Receiver, axes: Coordinates) -> float:
    n = _values(axes, "n")
    if receiver.is_formula:
        return float(_FORMULA_PEAKS * (_CALL_SECONDS + _FORMULA_R_SECONDS * n).sum())
    if not receiver.has_mu0:
        return _searches(axes)
    curves = _PASSES_PER_OPTIMUM if receiver.one_pass else _CURVES_PER_OPTIMUM + np.log10(n)
    search = np.where(n <= _TABLE_N, _SEARCH_SECONDS, _LARGE_SEARCH_SECONDS)
    return float((search + curves * _curve(receiver, n)).sum())


def _searched_optimum(receiver: Receiver, axes: Coordinates) -> float:
    return len(axes["rho_db"]) * _optima_at_one_snr(receiver, axes)


def optimum(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    if receiver.is_geometric:
        return _STEPS_PER_ROOT * _on_whole_arrays(axes)
    return _searched_optimum(receiver, axes)


def rho0(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    if receiver.is_geometric:
        return _on_whole_arrays(axes)
    optima = _FORMULA_OPTIMA_PER_RHO0 if receiver.is_formula else _OPTIMA_PER_RHO0
    return optima * _optima_at_one_snr(receiver, axes)


def one_call_each(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    return _CALL_SECONDS * math.prod(map(len, axes.values()))


def _slowdown(axes: Coordinates) -> float:
    """Of a packet beside the paper's model, summed over the scenarios."""
    varied = [axis for axis in SCENARIO if axis.name in axes]
    scenarios = math.prod(len(axes[axis.name]) for axis in varied)
    laws = sum(np.mean(_values(axes, axis.name) != axis.baseline) for axis in varied)
    antennas = np.array(axes.get("antennas", [1]), float)
    filters = ((antennas > 1) * antennas * (_ANTENNA_SLOWDOWN + antennas / 4)).mean()
    return float(scenarios * (1 + _LAW_SLOWDOWN * laws + filters))


def _simulations(axes: Coordinates, slots: int, packets: FloatArray, thresholds: int = 1) -> float:
    """One simulation for each SNR and each entry of `packets`, the mean number in a slot."""
    comparisons = (packets + _TALLY_COMPARISONS) * thresholds
    slot = _SLOT_SECONDS + packets * _PACKET_SECONDS + comparisons * _COMPARISON_SECONDS
    return float(len(axes["rho_db"]) * (slots * slot + _CALL_SECONDS).sum()) * _slowdown(axes)


def best(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    n, precision = _values(axes, "n"), axes["precision"][0]
    packets = _RACE_PACKETS / precision**2 + _CLIFF_PACKETS * n / precision * receiver.has_mu0
    each = (_RACE_SECONDS + packets * _PACKET_SECONDS).sum()
    return float(len(axes["rho_db"]) * each) * _slowdown(axes)


def simulated_r(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    return _simulations(axes, slots, _values(axes, "i") + 1, len(axes["mu"]))


def simulated_grid(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    return _simulations(axes, slots, np.outer(axes["n"], axes["q0"]), len(axes["mu"]))


def simulated_peak(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    n, mu = _values(axes, "n")[:, None], _values(axes, "mu")
    apart = np.minimum(1 + _CLIFF_N_MU / mu, n)[mu * n > 1]  # q0* < 1 needs draws of its own
    return _simulations(axes, slots, np.append(n, apart)) + _searched_peak(receiver, axes)


def simulated_optimum(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    return _simulations(axes, slots, _values(axes, "n") / 2) + _searched_optimum(receiver, axes)


def simulated_backoff(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    n, mu = _values(axes, "n")[:, None], _values(axes, "mu")
    with_warm_ups = sum(1 + warm_up_slots(q) / run_slots(q) for q in axes["backoff"])
    least = np.mean([min(q) for q in axes["backoff"]])
    senders = 2 + np.clip(_CLIFF_N_MU / mu, least * n, n)
    return _simulations(axes, slots, _BACKOFF_SLOWDOWN * senders * with_warm_ups)
