"""Queues as plainly as they can be written: two nodes' Markov chain, and a loop over slots."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def true_delay(alone, pair, q0, arrival_rate, longest=70):
    """`alone` is r_0. `pair` has the chances that none, one or both of two packets are decoded."""
    none, one, both = pair
    chain = sparse.dok_array(((longest + 1) ** 2,) * 2)
    arrivals = [(0, 1 - arrival_rate), (1, arrival_rate)]
    for first, second in itertools.product(range(longest + 1), repeat=2):
        a, b = q0 * (first > 0), q0 * (second > 0)
        departures = {
            (1, 0): a * (1 - b) * alone + a * b * one / 2,
            (0, 1): b * (1 - a) * alone + a * b * one / 2,
            (1, 1): a * b * both,
            (0, 0): (1 - a) * (1 - b) + (a + b - 2 * a * b) * (1 - alone) + a * b * none,
        }
        for ((x, y), chance), (u, p), (v, q) in itertools.product(
            departures.items(), arrivals, arrivals
        ):
            if chance:
                after = min(first - x + u, longest) * (longest + 1) + min(second - y + v, longest)
                chain[after, first * (longest + 1) + second] += chance * p * q
    balance = (chain - sparse.eye_array(chain.shape[0])).tocsc()
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    lengths = np.add.outer(*[np.arange(longest + 1)] * 2).ravel()
    return law @ lengths / law.sum() / (2 * arrival_rate)


def delay_by_numpy_loop(n, rho, mu, q0, arrival_rate, slots, seed=0):
    """Under capture."""
    rng, lengths, backlog, decoded = np.random.default_rng(seed), np.zeros(n, int), 0, 0
    for _ in range(slots):
        backlog += lengths.sum()
        senders = np.flatnonzero((lengths > 0) & (rng.random(n) < q0))
        if senders.size:
            snr = rho * rng.standard_exponential(senders.size)
            leaving = senders[snr >= mu * (1 + snr.sum() - snr)]
            lengths[leaving] -= 1
            decoded += leaving.size
        lengths += rng.random(n) < arrival_rate
    return backlog / decoded
