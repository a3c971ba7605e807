"""The paper's fixed points under backoff."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, checked_backoff, checked_cells
from aloha_sweep.api.results import SteadyState
from aloha_sweep.base.axes import BACKOFF, MU, PACKETS, RECEIVER, RHO_DB, ROOT, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.model.kinds import Family, Variable
from aloha_sweep.model.nature import approximation
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import find_receiver

BACKOFF_P_SUCCESS = Variable(
    "backoff_p_success", "success probability under backoff", label="success probability"
)
BACKOFF_THROUGHPUT = Variable(
    "backoff_throughput", "network throughput under backoff", PACKETS, "λ", "throughput"
)


def _every_root(receiver: Receiver, cells: Cells, at_least: int = 1) -> Fields:
    """p_success and throughput, with a row of roots for each cell, padded with NaN."""
    solved = [
        (members[among], roots)
        for (chances,), members in cells.groups("backoff")
        for among, roots in receiver.fixed_points(cells.subset(members), chances)
    ]
    most = max([at_least, *(roots.shape[-1] for _, roots in solved)])
    found = np.full((2, cells.size, most), np.nan)
    for members, roots in solved:
        found[:, members, : roots.shape[-1]] = roots[:2]
    return {"p_success": found[0], "throughput": found[1]}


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
    axes=(RECEIVER, N, RHO_DB, MU, BACKOFF),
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
    axes=(*FIXED_POINT.axes, ROOT),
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
    parameters: Parameters = None,
) -> SteadyState:
    """The fixed point when a packet that has failed i times is sent with chance q[min(i, K)].

    It solves equation (23) of the paper, with the stationary law of equations (3) and (4).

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
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    SteadyState
        `p_success`, `throughput` and `distribution` at the fixed point with the highest success
        probability, and then all the fixed points. There can be several if the chances rise.

    Notes
    -----
    An approximation for every receiver, unless all the chances are equal: it takes the nodes as
    independent. `simulate` gives the true values.

    Examples
    --------
    >>> state = steady_state("ordered_sic_exact", n=20, rho_db=20, mu=0.3, q=[1, 0.5, 0.25])
    >>> round(state.throughput, 2)
    4.98
    """
    from aloha_sweep.network.backoff import distribution

    found, chances = find_receiver(receiver), checked_backoff(q)
    found.require_analysis()
    cells = checked_cells(found, chances, n=n, rho_db=rho_db, mu=mu, parameters=parameters)
    with ProgressLines():
        roots = at_each_parameter_value(_every_root, found.remembering(), cells)
    return SteadyState(
        distribution=cells.shaped(distribution(roots["p_success"][:, 0], chances)),
        root_count=cells.shaped(np.isfinite(roots["p_success"]).sum(axis=1)),
        **{name: cells.shaped(table[:, 0]) for name, table in roots.items()},
        **{f"{name}_roots": cells.shaped(table) for name, table in roots.items()},
    )
