"""Seconds of one core that a box needs. The constants are rounded measurements.

They size the tiles and give the time estimate. No result depends on them.
"""

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.receivers.registry import RECEIVERS, Receiver
from aloha_sweep.simulation.runs import run_slots, warm_up_slots
from aloha_sweep.sweep.store.blocks import Box

_TABLE_N = 200  # beyond it, sums use a window of the binomial
_CALL = 6e-5
_SLOT, _PACKET, _PACKET_THRESHOLD = 2e-8, 6e-9, 2e-10


def _curve(receiver: Receiver, n: FloatArray) -> FloatArray:
    """The r_i that one optimum over q0 needs, at mu < 1. Closed forms serve the rest."""
    if receiver.exact:
        return receiver.seconds_per_r * 20 * (0.2 + (n / 20) ** 1.7)
    return receiver.seconds_per_r * np.where(n <= _TABLE_N, n, 300 * (n / 1000) ** 0.15)


def _optimum(receiver: Receiver, n: FloatArray) -> FloatArray:
    if receiver.rule == "collision":
        return np.full(n.size, 3 * _CALL)
    curves = 22 if receiver.exact else 5 + np.log10(n)
    return np.where(n <= _TABLE_N, 4e-3, 1e-2) + curves * _curve(receiver, n)


def _at_thresholds(box: Box, receiver: Receiver) -> float:
    axes = box.axes
    n = np.array(axes["n"], float) if "n" in axes else np.array(axes["i"]) + 1.0
    mu, snrs, large = np.array(axes["mu"]), len(axes["rho_db"]), n > _TABLE_N
    hard = mu[mu < 1]
    if box.family_name == "r":
        each, curves = _CALL + 3e-7 * n.size, 0.5 * receiver.seconds_per_r * n.size * hard.size
    else:
        if "q0" in axes:
            sums = len(axes["q0"])
            each = (2 * _CALL + sums * np.where(large, 2 * _CALL, 1e-7 + 6e-9 * n)).sum()
        else:
            sums = 10
            each = np.where(large, 4 * _CALL, 2 * _CALL).sum() * len(axes.get("backoff", "1"))
        # Small n share one table. A large n needs windows once it is past the cliff. Those of q0*
        # lie at the cliff, whatever n is, so all n share them too.
        past_cliff = hard.size - np.searchsorted(hard, 2 / n[large])
        curves = 0.4 * _curve(receiver, n[~large]).max(initial=0) * hard.size
        windows = _curve(receiver, n[large]) * past_cliff * sums / 10
        curves += windows.max(initial=0) if box.family_name == "peak" else windows.sum()
    if receiver.exact:  # one pass serves every n and family, and many SNRs
        curves = _curve(receiver, n).max() * hard.size * 0.5 * (0.06 + 1 / snrs)
    return float(snrs * (mu.size * each + curves))


def _simulated(box: Box, receiver: Receiver) -> float:
    axes, slots = box.axes, box.stop - box.start
    mu = np.array(axes.get("mu", [1.0]))
    n = np.array(axes["n"], float) if "n" in axes else np.array(axes["i"]) + 1.0
    solving, thresholds = 0.0, 1
    if box.family_name == "simulated_backoff":
        passes = sum(1 + warm_up_slots(q) / run_slots(q) for q in axes["backoff"])
        least = np.mean([min(q) for q in axes["backoff"]])
        packets = 3.5 * (2 + np.clip(2 / mu, least * n[:, None], n[:, None])) * passes
    elif box.family_name == "simulated_peak":
        alone = mu * n[:, None] > 1  # those with q0* < 1 have draws of their own
        packets = np.append(n, np.minimum(1 + 2 / mu, n[:, None])[alone])
        solving = _at_thresholds(box, receiver)
    elif box.family_name == "simulated_optimum":
        packets, solving = n / 2, len(axes["rho_db"]) * _optimum(receiver, n).sum()
    else:
        packets, thresholds = np.outer(n, axes.get("q0", [1])), mu.size
    per_slot = _SLOT + packets * _PACKET + (packets + 5) * thresholds * _PACKET_THRESHOLD
    return float(len(axes["rho_db"]) * (slots * per_slot + _CALL).sum() + solving)


def seconds(box: Box) -> float:
    if not box.family.per_receiver:
        return _CALL * box.cells
    receiver = RECEIVERS[box.receiver]
    if box.family.simulated:
        return _simulated(box, receiver)
    if "mu" in box.axes:
        return _at_thresholds(box, receiver)
    each_snr = float(_optimum(receiver, np.array(box.axes["n"], float)).sum())
    return each_snr * (len(box.axes["rho_db"]) if box.family_name == "optimum" else 10)
