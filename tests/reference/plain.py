"""Slow, obvious versions of what the package does cleverly."""

import math
from itertools import pairwise

import numpy as np
from scipy.stats import binom

import aloha_sweep
from aloha_sweep.receivers.exact.regimes import PASS_SIZES
from aloha_sweep.receivers.ordered.stage import log_success


def ordered_r_by_stages(packets, noise, mu):
    """Every stage in turn: none skipped, none interpolated."""
    products, log_product = [], 0.0
    for stage in range(1, packets + 1):
        log_product += log_success(stage, packets, noise, mu)
        products.append(math.exp(log_product))
        if products[-1] * packets <= 1e-17 * products[0]:
            break
    return math.fsum(products) / packets


def throughput_by_full_sum(receiver, n, rho_db, mu, q0):
    r = aloha_sweep.success_probability(receiver, i=np.arange(n), rho_db=rho_db, mu=mu)
    q0 = np.asarray(q0)
    return n * q0 * (binom.pmf(np.arange(n), n - 1, q0[..., None]) @ r)


def exact_r_usual_and_finer(method, noise, mu):
    """r for N = 1 ... 200, on the method's own passes and on one finer pass."""
    usual = [
        method.mean_decoded(size, noise, mu)[smaller + 1 :]
        for smaller, size in pairwise((0, *PASS_SIZES[1:]))
    ]
    finer = method.mean_decoded(200, noise, mu, 1.4)[1:]
    return [decoded / np.arange(1, 201) for decoded in (np.concatenate(usual), finer)]


def thresholds_over_both_peaks(best, rho_db, count):
    return np.geomspace(best.mu_low / 4, max(10 ** (rho_db / 10), 4), count)


def decoded_by_numpy(rule, gains, noise, mu):
    """Which packets are decoded, for a row of gains in each slot. A gain of 0 is no packet."""
    total = gains.sum(axis=1, keepdims=True)
    if rule == "capture":
        return gains >= mu * (noise + total - gains)
    if rule == "ordered":  # the columns come back sorted, strongest first
        ascending = np.sort(gains, axis=1)
        clears = ascending >= mu * (noise + np.cumsum(ascending, axis=1) - ascending)
        return np.logical_and.accumulate(clears[:, ::-1], axis=1)
    decoded, left = np.empty(gains.shape, bool), total[:, 0] + noise
    for column, gain in enumerate(gains.T):
        decoded[:, column] = gain >= mu * (left - gain)
        left -= gain * decoded[:, column]
    return decoded


def backoff_by_node(n, noise, mu, q, networks, slots, seed):
    """The throughput of ordered SIC in each of several networks, with a phase for every node."""
    rng, q = np.random.default_rng(seed), np.asarray(q)
    phase, total = np.zeros((networks, n), int), np.zeros(networks)
    for slot in range(-300, slots):
        sends = rng.random(phase.shape) < q[phase]
        gains = rng.standard_exponential(phase.shape) * sends
        count = decoded_by_numpy("ordered", gains, noise, mu).sum(axis=1)
        won = np.argsort(np.argsort(-gains, axis=1), axis=1) < count[:, None]
        phase = np.where(won, 0, np.minimum(phase + sends, len(q) - 1))
        total += count * (slot >= 0)
    return total / slots
