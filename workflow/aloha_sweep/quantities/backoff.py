"""The paper's fixed points under backoff."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, checked_backoff, checked_cells
from aloha_sweep.api.results import SteadyState
from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import BACKOFF, MAX_ATTEMPTS, MU, PACKETS, RECEIVER, RHO_DB, ROOT, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import approximation
from aloha_sweep.model.variable import Variable
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import find_receiver

_SMALL_LOSS = 1e-4  # below this loss, computing it as 1 - p would lose digits

BACKOFF_P_SUCCESS = Variable(
    "backoff_p_success", "success probability under backoff", label="success probability"
)
BACKOFF_THROUGHPUT = Variable(
    "backoff_throughput", "network throughput under backoff", PACKETS, "λ", "throughput"
)


def _every_root(receiver: Receiver, cells: Cells, at_least: int = 1) -> Fields:
    """The success probability and throughput at every fixed point: a NaN-padded row per cell."""
    policy = [name for name in (BACKOFF.name, MAX_ATTEMPTS.name) if name in cells]
    solved = [
        (members[among], roots)
        for given, members in cells.groups(*policy)
        for among, roots in receiver.fixed_points(cells.subset(members), *given)
    ]
    most = max([at_least, *(roots.shape[-1] for _, roots in solved)])
    found = np.full((2, cells.size, most), np.nan)
    for members, roots in solved:
        found[:, members, : roots.shape[-1]] = roots[:2]
    return {"p_success": found[0], "throughput": found[1]}


def drop_rate_at(
    receiver: Receiver, cells: Cells, p: FloatArray, throughput: FloatArray
) -> FloatArray:
    """The share of packets dropped: (1 - p)**max_attempts, or 0 with no limit."""
    from aloha_sweep.network.groups import mean_over_others

    has_limit = cells[MAX_ATTEMPTS.name] < math.inf
    with np.errstate(divide="ignore", invalid="ignore"):
        log_loss = np.log1p(-p)
        for cell in np.flatnonzero((p > 1 - _SMALL_LOSS) & has_limit).tolist():
            n, rho_db, mu = (cells[name].item(cell) for name in ("n", "rho_db", "mu"))
            sends = min(throughput[cell] / (n * p[cell]), 1.0)
            loss = mean_over_others(receiver.table_at(rho_db, mu).loss, [n], [sends])
            log_loss[cell] = np.log(loss[0])
        return np.where(has_limit, np.exp(cells[MAX_ATTEMPTS.name] * log_loss), 0.0)


def _with_drops(receiver: Receiver, cells: Cells) -> Fields:
    found = _every_root(receiver, cells)
    first = found["p_success"][:, 0], found["throughput"][:, 0]
    return found | {"drop_rate": drop_rate_at(receiver, cells, *first)}


def _first_root(receiver: Receiver, cells: Cells) -> Fields:
    found = _every_root(receiver, cells)
    count = np.isfinite(found["p_success"]).sum(axis=1)
    return {f"backoff_{name}": x[:, 0] for name, x in found.items()} | {"backoff_root_count": count}


def _numbered_root(receiver: Receiver, cells: Cells) -> Fields:
    found = _every_root(receiver, cells, cells["root"].max() + 1)
    wanted = np.arange(cells.size), cells["root"]
    return {f"backoff_{name}_roots": table[wanted] for name, table in found.items()}


def _past_first_root(_: Receiver, at: Fields) -> Any:
    return at["root"] > 0


FIXED_POINT = Family(
    "backoff",
    axes=(RECEIVER, N, RHO_DB, MU, BACKOFF, MAX_ATTEMPTS),
    stored=(
        BACKOFF_P_SUCCESS,
        BACKOFF_THROUGHPUT,
        Variable("backoff_root_count", "number of fixed points under backoff", python_type=int),
    ),
    compute=_first_root,
    nature=approximation("nodes are taken as independent"),
    seconds=lambda receiver, axes, _: receiver.costs.fixed_points(axes),
    by_default=True,
)

ROOTS = Family(
    "roots",
    axes=(RECEIVER, N, RHO_DB, MU, BACKOFF, ROOT, MAX_ATTEMPTS),
    stored=(
        Variable(
            "backoff_p_success_roots",
            "success probability at each fixed point",
            absent=_past_first_root,
        ),
        Variable(
            "backoff_throughput_roots",
            "network throughput at each fixed point",
            PACKETS,
            "λ",
            "throughput",
            absent=_past_first_root,
        ),
    ),
    compute=_numbered_root,
    nature=FIXED_POINT.nature,
    seconds=FIXED_POINT.seconds,
    by_default=True,
)


def steady_state(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    q: ArrayLike,
    max_attempts: ArrayLike | None = None,
    parameters: Parameters = None,
) -> SteadyState:
    """The fixed point when a packet that has failed i times is sent with chance q[min(i, K)].

    It solves equation (23) of the paper, with the stationary law of equations (3) and (4). With a
    limit A on the attempts, a node sends with the chance sum (1 - p)**j / sum ((1 - p)**j / q_j),
    over j < A, and drops the share (1 - p)**A of its packets.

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
    q : sequence of float
        The chances q_0 ... q_K: from 1 to 64 of them, each from 1e-30 to 1. It does not broadcast.
    max_attempts : array_like, optional
        After so many failures a packet is dropped, and the next starts afresh: from 1 to 1,000,000,
        or ``inf``, the default.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    SteadyState
        `p_success`, `throughput`, `drop_rate` and `distribution` at the fixed point with the
        highest success probability, and then all the fixed points. There can be several if the
        chances rise.

    Notes
    -----
    An approximation for every receiver, since it takes the nodes as independent. It is as exact as
    the receiver only if all the chances that a packet can reach are equal. `simulate` gives the
    true values.

    Examples
    --------
    >>> state = steady_state("ordered_sic_exact", n=20, rho_db=20, mu=0.3, q=[1, 0.5, 0.25])
    >>> round(state.throughput, 2)
    4.98
    """
    from aloha_sweep.network.backoff import distribution

    found, chances = find_receiver(receiver), checked_backoff(q)
    found.require_analysis()
    limit = math.inf if max_attempts is None else max_attempts
    cells = checked_cells(
        found, chances, n=n, rho_db=rho_db, mu=mu, max_attempts=limit, parameters=parameters
    )
    with ProgressLines():
        roots = at_each_parameter_value(_with_drops, found.with_cache(), cells)
    drop_rate, states = roots.pop("drop_rate"), np.empty((cells.size, len(chances) + 1))
    for (attempts,), members in cells.groups(MAX_ATTEMPTS.name):
        states[members] = distribution(roots["p_success"][members, 0], chances, attempts)
    return SteadyState(
        distribution=cells.shaped(states),
        root_count=cells.shaped(np.isfinite(roots["p_success"]).sum(axis=1)),
        drop_rate=cells.shaped(drop_rate),
        **{name: cells.shaped(table[:, 0]) for name, table in roots.items()},
        **{f"{name}_roots": cells.shaped(table) for name, table in roots.items()},
    )
