"""The model's quantities. SNR is in dB, mu is linear, and rates are in bit/s/Hz."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import checked_backoff, checked_cells
from aloha_sweep.api.results import CollisionLimit, MaxSumRate, MaxThroughput, SteadyState, Values
from aloha_sweep.base.cells import Fields
from aloha_sweep.model.cells import backoff, capacity, optimum
from aloha_sweep.model.cells.poisson import poisson
from aloha_sweep.model.cells.r import r
from aloha_sweep.model.cells.throughput import grid, peak
from aloha_sweep.network.backoff import distribution
from aloha_sweep.network.curve import Curves
from aloha_sweep.receivers.registry import SHARED, Receiver, find_receiver


def _evaluate(function: Callable[..., Fields], of: Receiver, **at: ArrayLike) -> dict[str, Values]:
    cells = checked_cells(of, (), **at)
    return {name: cells.shaped(values) for name, values in function(Curves(of), cells).items()}


def success_probability(
    receiver: str | Receiver, *, i: ArrayLike, rho_db: ArrayLike, mu: ArrayLike
) -> Values:
    """r_i: the chance that a packet is decoded when i others share its slot."""
    return _evaluate(r, find_receiver(receiver), i=i, rho_db=rho_db, mu=mu)["r"]


def p_success(
    receiver: str | Receiver, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike, q0: ArrayLike
) -> Values:
    """p_A: the chance that a packet is decoded when each other node sends with chance q0."""
    return _evaluate(grid, find_receiver(receiver), n=n, rho_db=rho_db, mu=mu, q0=q0)["p_success"]


def throughput(
    receiver: str | Receiver, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike, q0: ArrayLike
) -> Values:
    """Packets decoded per slot: n q0 p_A."""
    return _evaluate(grid, find_receiver(receiver), n=n, rho_db=rho_db, mu=mu, q0=q0)["throughput"]


def throughput_slope(
    receiver: str | Receiver, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike, q0: ArrayLike
) -> Values:
    """The derivative of the throughput in q0."""
    found = _evaluate(grid, find_receiver(receiver), n=n, rho_db=rho_db, mu=mu, q0=q0)
    return found["throughput_slope"]


def max_throughput(
    receiver: str | Receiver, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike
) -> MaxThroughput:
    """The largest throughput over q0, and where it lies."""
    found = _evaluate(peak, find_receiver(receiver), n=n, rho_db=rho_db, mu=mu)
    return MaxThroughput(throughput=found["max_throughput"], q0=found["q0_opt"])


def max_sum_rate(receiver: str | Receiver, *, n: ArrayLike, rho_db: ArrayLike) -> MaxSumRate:
    """The largest throughput times log2(1 + mu), over both mu and q0."""
    found = _evaluate(optimum.optimum, find_receiver(receiver), n=n, rho_db=rho_db)
    return MaxSumRate(
        sum_rate=found.pop("max_sum_rate"),
        mu=found.pop("mu_opt"),
        q0=found.pop("q0_at_max"),
        throughput=found.pop("throughput_at_max"),
        **found,
    )


def mu0(receiver: str | Receiver, *, n: ArrayLike, rho_db: ArrayLike) -> Values:
    """The threshold up to which q0 = 1 is best. NaN for `collision` and for n = 1."""
    return _evaluate(optimum.mu0, find_receiver(receiver), n=n, rho_db=rho_db)["mu0"]


def rho0_db(receiver: str | Receiver, *, n: ArrayLike) -> Values:
    """The SNR up to which the largest sum rate has q0 = 1. NaN for `collision` and for n = 1."""
    return _evaluate(optimum.rho0, find_receiver(receiver), n=n)["rho0_db"]


def poisson_throughput(
    receiver: str | Receiver, *, load: ArrayLike, rho_db: ArrayLike, mu: ArrayLike
) -> Values:
    """S: packets decoded per slot, when the number sent is Poisson with the mean `load`."""
    found = _evaluate(poisson, find_receiver(receiver), load=load, rho_db=rho_db, mu=mu)
    return found["poisson_throughput"]


def poisson_loss(
    receiver: str | Receiver, *, load: ArrayLike, rho_db: ArrayLike, mu: ArrayLike
) -> Values:
    """The share of packets that are lost under that load."""
    found = _evaluate(poisson, find_receiver(receiver), load=load, rho_db=rho_db, mu=mu)
    return found["poisson_loss"]


def ergodic_capacity(*, n: ArrayLike, rho_db: ArrayLike) -> Values:
    """The sum capacity of n coordinated nodes under Rayleigh fading."""
    return _evaluate(capacity.capacity, SHARED, n=n, rho_db=rho_db)["ergodic_capacity"]


def collision_limit(*, rho_db: ArrayLike) -> CollisionLimit:
    """The collision model's largest sum rate as n grows: the paper's Lambert-W form."""
    found = _evaluate(capacity.limit, SHARED, rho_db=rho_db)
    return CollisionLimit(**{name.removeprefix("collision_limit_"): found[name] for name in found})


def steady_state(
    receiver: str | Receiver, *, n: ArrayLike, rho_db: ArrayLike, mu: ArrayLike, q: ArrayLike
) -> SteadyState:
    """The fixed point when a packet that has failed i times is sent with chance q[min(i, K)]."""
    of, chances = find_receiver(receiver), checked_backoff(q)
    cells = checked_cells(of, chances, n=n, rho_db=rho_db, mu=mu)
    roots = backoff.every_root(Curves(of), cells)
    return SteadyState(
        distribution=cells.shaped(distribution(roots["p_success"][:, 0], chances)),
        root_count=cells.shaped(np.isfinite(roots["p_success"]).sum(axis=1)),
        **{name: cells.shaped(table[:, 0]) for name, table in roots.items()},
        **{f"{name}_roots": cells.shaped(table) for name, table in roots.items()},
    )
