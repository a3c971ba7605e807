"""Nodes with queues: whether they are stable, for which q0, and how long a packet waits."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, evaluate_at
from aloha_sweep.api.results import Values
from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import ARRIVAL_RATE, MU, RECEIVER, RHO_DB, Coordinates, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.family import DerivedFamily, Family
from aloha_sweep.model.nature import EXACT, approximation
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.throughput import AT_GIVEN_Q0
from aloha_sweep.receivers.base import Receiver

_of_stable_range = partial(Variable, absent=lambda *_: True, if_absent="never stable")
_delay = partial(Variable, units="slots", log=True, may_be_infinite=True, if_infinite="unstable")

MEAN_DELAY = _delay("mean_delay", "mean delay from arrival to success", label="mean delay")
QUEUE_P_SUCCESS = Variable(
    "queue_p_success",
    "success probability of nodes with queues",
    label="success probability",
    limits=(0, 1),
)


def _stable_range(receiver: Receiver, cells: Cells) -> Fields:
    """The range of stable q0, from the roots of x p(x) = arrival_rate."""
    from aloha_sweep.network.queues import roots

    def success(among: IntArray, x: FloatArray) -> FloatArray:
        return receiver.at_q0(cells.subset(among).replace(q0=x))["p_success"]

    arrival_rate = cells["arrival_rate"]
    busy, idle = np.flatnonzero(arrival_rate > 0), np.flatnonzero(arrival_rate == 0)
    # With no arrivals, every q0 from 0 to 1 is stable.
    edges, count = np.tile([0.0, 1.0], (cells.size, 1)), np.ones(cells.size, int)
    p_success = np.empty(cells.size)
    if idle.size:
        p_success[idle] = success(idle, np.zeros(idle.size))
    if busy.size:
        turning_points = receiver.turning_points(cells.subset(busy))["q0"]
        edges[busy], count[busy] = roots(
            lambda among, x: success(busy[among], x), arrival_rate[busy], turning_points
        )
        p_success[busy] = np.minimum(arrival_rate[busy] / edges[busy, 0], 1.0)
    return {
        "q0_min": edges[:, 0],
        "q0_max": np.where(count == 1, 1.0, edges[:, 1]),
        "p_success_at_q0_min": p_success,
        "queue_root_count": count,
    }


def _seconds(receiver: Receiver, axes: Coordinates, _: int) -> float:
    return receiver.costs.searches(axes, 1 + 2 * len(axes["arrival_rate"]))  # q0*, and two roots


STABLE_RANGE = Family(
    "stable_range",
    axes=(RECEIVER, N, RHO_DB, MU, ARRIVAL_RATE),
    stored=(
        _of_stable_range(
            "q0_min", "q0 above which the queues are stable", symbol="q_min", label="stable range"
        ),
        _of_stable_range(
            "q0_max", "q0 up to which the queues stay stable", symbol="q_max", label="stable range"
        ),
        _of_stable_range("p_success_at_q0_min", "success probability at q0_min"),
        Variable("queue_root_count", "number of q0 at which stability changes", python_type=int),
    ),
    compute=_stable_range,
    nature=EXACT,
    seconds=_seconds,
    by_default=True,
)


def _delays(_: Receiver, cells: Cells) -> Fields:
    """The stability and the delays, with the queues taken as independent."""
    q0, arrival_rate = cells["q0"], cells["arrival_rate"]
    saturated, unsaturated = cells["p_success"], cells["p_success_at_q0_min"]
    # With no arrivals nothing can pile up, though the saturated p may underflow.
    keeps_up = (arrival_rate < q0 * saturated) | (arrival_rate == 0)
    service_rate = q0 * unsaturated
    is_stable = keeps_up & (arrival_rate < service_rate)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        access_delay = 1 / service_rate
        mean_delay = (1 - arrival_rate) / (service_rate - arrival_rate)
    return {
        "is_stable": is_stable,
        "queue_p_success": np.where(is_stable, unsaturated, saturated),
        "access_delay": np.where(is_stable, access_delay, np.inf),
        "mean_delay": np.where(is_stable, mean_delay, np.inf),
    }


DELAY = DerivedFamily(
    "delay",
    axes=(*AT_GIVEN_Q0.axes, ARRIVAL_RATE),
    stored=(
        Variable(
            "is_stable",
            "1 where the queues are stable, else 0",
            whole=True,
            nature=EXACT,
            python_type=bool,
        ),
        QUEUE_P_SUCCESS,
        _delay(
            "access_delay", "mean delay from the head of the queue to success", label="access delay"
        ),
        MEAN_DELAY,
    ),
    compute=_delays,
    nature=approximation("queues are taken as independent"),
    needs=(AT_GIVEN_Q0, STABLE_RANGE),
    by_default=True,
)


@dataclass(frozen=True)
class Queueing:
    """What `queueing` returns. Each field is a number, or an array in the arguments' shape.

    Attributes
    ----------
    is_stable : bool or numpy.ndarray
        Whether a saturated node's throughput exceeds its arrival rate.
    q0_min, q0_max : float or numpy.ndarray
        Every q0 between these is stable. They are NaN if no q0 is.
    p_success : float or numpy.ndarray
        The chance that a packet sent is decoded. In an unstable network every queue fills, so it is
        that of saturated nodes.
    access_delay : float or numpy.ndarray
        Mean slots from the head of the queue to success, or infinity if unstable.
    mean_delay : float or numpy.ndarray
        Mean slots from arrival to success, at least 1, or infinity if unstable.
    root_count : int or numpy.ndarray
        The number of q0 at which stability changes. Above 2 there are further stable ranges, beyond
        `q0_max`. Only a user's own formula can have them.

    Notes
    -----
    Stability and its range are as exact as the receiver. The delays and `p_success` are an
    approximation.

    Examples
    --------
    >>> found = queueing("capture", n=50, rho_db=10, mu=1, q0=[0.05, 0.2], arrival_rate=0.006)
    >>> found.is_stable, found.mean_delay.round(1)
    (array([ True, False]), array([32., inf]))
    """

    is_stable: Values
    q0_min: Values
    q0_max: Values
    p_success: Values
    access_delay: Values
    mean_delay: Values
    root_count: Values


def _range_and_delays(receiver: Receiver, cells: Cells) -> Fields:
    stable_range = STABLE_RANGE.evaluate(receiver, cells)
    if (most := stable_range["queue_root_count"].max(initial=0)) > 2:
        warnings.warn(
            f"{receiver.title} has several stable ranges of q0: x p(x) = arrival_rate has up to "
            f"{most} roots. q0_min and q0_max give the lowest range; see root_count and is_stable.",
            stacklevel=5,
        )
    return stable_range | DELAY.evaluate(receiver, cells.replace(**stable_range))


def queueing(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    q0: ArrayLike,
    arrival_rate: ArrayLike,
    parameters: Parameters = None,
) -> Queueing:
    """Stability and delay when packets arrive at random, and wait in a queue at each node.

    Let p(x) be equation (24) of the paper at q0 = x. The queues are stable if the arrival rate is
    under q0 p(q0), so the roots of x p(x) = arrival rate bound the stable q0. With p at the lowest
    root, the access delay is 1 / (q0 p), and the mean delay is
    (1 - arrival rate) / (q0 p - arrival rate).

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, such as ``"ordered_sic_exact"``, or a function marked with
        `receiver`.
    n : array_like
        Number of nodes, from 1 to 1,000,000.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.
    mu : array_like
        SINR threshold, linear, from 1e-12 to 1e12. The code rate is log2(1 + mu) bit/s/Hz.
    q0 : array_like
        Transmission probability of a node that has a packet, from 0 to 1.
    arrival_rate : array_like
        The chance that a node gets a new packet in a slot, from 0 to 1.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    Queueing
        `is_stable`, the stable range from `q0_min` to `q0_max`, `p_success`, and `access_delay` and
        `mean_delay` in slots.

    Warns
    -----
    UserWarning
        If a user's formula has more than one stable range.

    Notes
    -----
    The delays and `p_success` are an approximation for every receiver. It takes the queues as
    independent, which is good for large n. `simulate` with an `arrival_rate` gives the true values.
    Stability is exact, except for the paper's ``ordered_sic`` and ``unordered_sic``.

    Examples
    --------
    >>> found = queueing("ordered_sic_exact", n=20, rho_db=10, mu=1, q0=0.1, arrival_rate=0.04)
    >>> found.is_stable, round(found.q0_max, 4), round(found.mean_delay, 2)
    (True, 0.2286, 27.47)
    """
    found = evaluate_at(
        _range_and_delays,
        receiver,
        n=n,
        rho_db=rho_db,
        mu=mu,
        q0=q0,
        arrival_rate=arrival_rate,
        parameters=parameters,
    )
    return Queueing(
        is_stable=found["is_stable"],
        q0_min=found["q0_min"],
        q0_max=found["q0_max"],
        p_success=found["queue_p_success"],
        access_delay=found["access_delay"],
        mean_delay=found["mean_delay"],
        root_count=found["queue_root_count"],
    )
