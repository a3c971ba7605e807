"""Groups of nodes and retry limits, written plainly and apart from the code under test."""

import itertools
import math
from collections import deque

import numpy as np


def ordered_throughputs(n, rho, mu, q):
    """Exact if every mu is 1 or more: a sum over the sequences of groups that can be decoded."""
    found = np.zeros(len(n))

    def extend(left, weight, s):
        for g in np.flatnonzero(left):
            w = weight * left[g] * q[g] / (1 + s * rho[g])
            later = s + (1 / rho[g] + s) * mu[g]
            rest = left - (np.arange(len(n)) == g)
            gain = w * math.exp(-later) * np.prod((1 - q + q / (1 + later * rho)) ** rest)
            found[g] += gain
            if gain > 1e-18:
                extend(rest, w, later)

    extend(n, 1.0, 0.0)
    return found


def sinr(vectors, packet, weights):
    """Behind an MMSE filter, when each other packet interferes with this share of its power."""
    others = np.where(np.arange(len(vectors)) == packet, 0, weights)
    covariance = np.eye(vectors.shape[1]) + (vectors.T * others) @ vectors.conj()
    return (vectors[packet].conj() @ np.linalg.solve(covariance, vectors[packet])).real


def decoded_in_order(vectors, mu, order, stops, residual=0, max_cancellations=math.inf):
    """Each packet is tried once. If it `stops`, the first failure ends the slot."""
    weights, decoded = np.ones(len(vectors)), []
    for packet in order:
        if sinr(vectors, packet, weights) >= mu[packet]:
            weights[packet] = residual if len(decoded) < max_cancellations else 1
            decoded.append(packet)
        elif stops:
            break
    return decoded


def best_of_all_orders(snr, mu):
    """The most packets that perfect cancellation on one antenna can decode."""

    def decoded(order):
        clears = (
            snr[x] >= mu[x] * (1 + sum(snr[y] for y in order[k + 1 :])) for k, x in enumerate(order)
        )
        return len(list(itertools.takewhile(bool, clears)))

    return max(map(decoded, itertools.permutations(range(len(snr)))))


def track_every_packet(groups, slots, seed):
    """Capture among groups with queues. By group: each packet's delay, or inf if dropped."""
    rng = np.random.default_rng(seed)
    nodes = [(index, g, deque(), [0]) for index, g in enumerate(groups) for _ in range(g["n"])]
    delays = [[] for _ in groups]
    draws = rng.random((slots, len(nodes), 3)).tolist()
    for slot in range(slots):
        sent = [
            (index, g, queue, failures, -(10 ** (g["rho_db"] / 10)) * math.log(1 - fade))
            for (index, g, queue, failures), (chance, fade, _) in zip(
                nodes, draws[slot], strict=True
            )
            if queue and chance < g["q"][min(failures[0], len(g["q"]) - 1)]
        ]
        total = sum(packet[-1] for packet in sent)
        for index, g, queue, failures, snr in sent:
            failures[0] += 1
            is_decoded = snr >= g["mu"] * (1 + total - snr)
            if is_decoded or failures[0] == g["max_attempts"]:
                arrival, failures[0] = queue.popleft(), 0
                delays[index].append(slot - arrival if is_decoded else math.inf)
        for (_, g, queue, _), (*_, chance) in zip(nodes, draws[slot], strict=True):
            if chance < g["arrival_rate"]:
                queue.append(slot)
    return [np.array(each) for each in delays]


def ordered_by_numpy(n, rho, mu, q, slots, seed=0):
    """Each group's throughput under ordered SIC, vectorised over slots as a careful user would."""
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(len(n)), n)
    rho, mu, q = (np.asarray(x, float)[group] for x in (rho, mu, q))
    decoded = np.zeros(len(n))
    for _ in range(slots // 2000):
        snr = rng.standard_exponential((2000, group.size)) * rho
        if q.min() < 1:
            snr *= rng.random(snr.shape) < q
        order = np.argsort(snr * (1 + 1 / mu), axis=1)
        snr = np.take_along_axis(snr, order, axis=1)
        clears = snr >= mu[order] * (1 + snr.cumsum(axis=1) - snr)
        is_decoded = np.logical_and.accumulate(clears[:, ::-1], axis=1)[:, ::-1]
        decoded += np.bincount(group[order][is_decoded], minlength=len(n))
    return decoded / slots
