"""The model's quantities. SNR is in dB, mu is linear, and rates are in bit/s/Hz."""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Cells, checked_backoff
from aloha_sweep.api.results import CollisionLimit, MaxSumRate, MaxThroughput, SteadyState, Values
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.network import backoff, capacity, optimum
from aloha_sweep.network.curve import Curve
from aloha_sweep.network.throughput import Network
from aloha_sweep.receivers.registry import Receiver, find_receiver


def _networks(receiver: Receiver, cells: Cells) -> Iterator[tuple[int, Network]]:
    """Each cell with its network. Cells share what they can, and one mu is finished at a time."""
    for (mu, rho_db), members in sorted(cells.groups("mu", "rho_db")):
        curve, networks = Curve(receiver, noise_from_db(rho_db), mu), {}
        for cell, n in zip(members, cells.flat["n"][members].tolist(), strict=True):
            if n not in networks:
                networks[n] = Network(curve, n)
            yield cell, networks[n]


def _each(cells: Cells, width: int, function: Callable[..., Any]) -> list[Values]:
    """`function` of each distinct cell's arguments, as `width` results."""
    values = np.empty((cells.size, width))
    for key, members in cells.groups(*cells.flat):
        values[members] = function(*key)
    return [cells.shaped(column) for column in values.T]


def _at_q0(receiver: str, column: int, **arguments: ArrayLike) -> Values:
    found = find_receiver(receiver)
    cells = Cells(found, **arguments)
    values, q0 = np.empty(cells.size), cells.flat["q0"].tolist()
    for cell, network in _networks(found, cells):
        values[cell] = network.evaluate(q0[cell])[column]
    return cells.shaped(values)


def success_probability(receiver: str, *, i: ArrayLike, rho_db: ArrayLike, mu: ArrayLike) -> Values:
    """r_i: the chance that a packet is decoded when i others share its slot."""
    found = find_receiver(receiver)
    cells = Cells(found, i=i, rho_db=rho_db, mu=mu)
    values = np.empty(cells.size)
    for (threshold, snr_db), members in sorted(cells.groups("mu", "rho_db")):
        values[members] = Curve(found, noise_from_db(snr_db), threshold).r(cells.flat["i"][members])
    return cells.shaped(values)


def p_success(
    receiver: str, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike, q0: ArrayLike
) -> Values:
    """p_A: the chance that a packet is decoded when each other node sends with chance q0."""
    return _at_q0(receiver, 0, n=n, rho_db=rho_db, mu=mu, q0=q0)


def throughput(
    receiver: str, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike, q0: ArrayLike
) -> Values:
    """Packets decoded per slot: n q0 p_A."""
    return _at_q0(receiver, 1, n=n, rho_db=rho_db, mu=mu, q0=q0)


def throughput_slope(
    receiver: str, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike, q0: ArrayLike
) -> Values:
    """The derivative of the throughput in q0."""
    return _at_q0(receiver, 2, n=n, rho_db=rho_db, mu=mu, q0=q0)


def max_throughput(
    receiver: str, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike
) -> MaxThroughput:
    """The largest throughput over q0, and where it lies."""
    found = find_receiver(receiver)
    cells = Cells(found, n=n, rho_db=rho_db, mu=mu)
    values = np.empty((2, cells.size))
    for cell, network in _networks(found, cells):
        log_throughput, q0 = network.log_peak()
        values[:, cell] = math.exp(log_throughput), q0
    return MaxThroughput(*map(cells.shaped, values))


def max_sum_rate(receiver: str, *, n: ArrayLike, rho_db: ArrayLike) -> MaxSumRate:
    """The largest throughput times log2(1 + mu), over both mu and q0."""
    found = find_receiver(receiver)

    def solve(nodes: int, snr_db: float) -> tuple[float, ...]:
        return astuple(optimum.find_optimum(found, nodes, noise_from_db(snr_db)))

    return MaxSumRate(*_each(Cells(found, n=n, rho_db=rho_db), 9, solve))


def mu0(receiver: str, *, n: ArrayLike, rho_db: ArrayLike) -> Values:
    """The threshold up to which q0 = 1 is best. NaN for `collision` and for n = 1."""
    found = find_receiver(receiver)
    cells = Cells(found, n=n, rho_db=rho_db)
    return _each(cells, 1, lambda nodes, db: optimum.find_mu0(found, nodes, noise_from_db(db)))[0]


def rho0_db(receiver: str, *, n: ArrayLike) -> Values:
    """The SNR up to which the largest sum rate has q0 = 1. NaN for `collision` and for n = 1."""
    found = find_receiver(receiver)
    return _each(Cells(found, n=n), 1, lambda nodes: optimum.find_rho0_db(found, nodes))[0]


def ergodic_capacity(*, n: ArrayLike, rho_db: ArrayLike) -> Values:
    """The sum capacity of n coordinated nodes under Rayleigh fading."""
    cells = Cells(None, n=n, rho_db=rho_db)
    return _each(cells, 1, lambda nodes, db: capacity.ergodic_capacity(nodes, noise_from_db(db)))[0]


def collision_limit(*, rho_db: ArrayLike) -> CollisionLimit:
    """The collision model's largest sum rate as n grows: the paper's Lambert-W form."""
    cells = Cells(None, rho_db=rho_db)
    return CollisionLimit(*_each(cells, 3, lambda db: capacity.collision_limit(noise_from_db(db))))


def steady_state(
    receiver: str, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike, q: ArrayLike
) -> SteadyState:
    """The fixed point when a packet that has failed i times is sent with chance q[min(i, K)]."""
    found, chances = find_receiver(receiver), checked_backoff(q)
    cells = Cells(found, n=n, rho_db=rho_db, mu=mu)
    roots = {cell: backoff.fixed_points(net, chances) for cell, net in _networks(found, cells)}
    table = np.full((2, cells.size, max(map(len, roots.values()), default=1)), np.nan)
    states, count = np.empty((cells.size, len(chances) + 1)), np.empty(cells.size, int)
    for cell, points in roots.items():
        table[:, cell, : len(points)] = np.transpose(points)
        states[cell], count[cell] = backoff.distribution(points[0][0], chances), len(points)
    return SteadyState(*map(cells.shaped, (*table[:, :, 0], states, count, *table)))
