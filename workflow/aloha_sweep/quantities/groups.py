"""The throughput of each group of saturated nodes, where it is known exactly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, checked_cells
from aloha_sweep.api.groups import (
    BACKOFF_KEY,
    Groups,
    read_groups,
    refuse_wrong_total,
    settings_at,
)
from aloha_sweep.api.results import Values
from aloha_sweep.base.axes import ARRIVAL_RATE, MAX_ATTEMPTS, MU, Q0, RHO_DB, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import find_receiver

GivenGroups = Mapping[str, Mapping[str, Any]] | Sequence[Mapping[str, Any]]


def why_no_analysis(groups: Groups) -> str | None:
    for name, own in groups:
        for key in sorted(dict(own).keys() & {BACKOFF_KEY, ARRIVAL_RATE.name, MAX_ATTEMPTS.name}):
            cause = "the analysis is of saturated nodes that send with one chance q0"
            return f"the group {quoted(name)} has {key}, but {cause}. Use simulate."
    return None


def by_group(groups: Groups, cells: Cells, setting: str) -> np.ndarray:
    """With a row for each cell."""
    columns = [given[setting] for given in settings_at(groups, cells.as_fields())]
    return np.stack([np.broadcast_to(column, cells.size) for column in columns], axis=1)


def _success(groups: Groups, receiver: Receiver, cells: Cells) -> Fields:
    n, rho_db, mu, q0 = (by_group(groups, cells, axis.name) for axis in (N, RHO_DB, MU, Q0))
    p_success = receiver.group_success(n, rho_db, mu, q0)
    return {"p_success": p_success, "throughput": np.where(n * q0 > 0, n * q0 * p_success, 0.0)}


def group_throughput(
    receiver: str | Receiver,
    *,
    groups: GivenGroups,
    n: ArrayLike | None = None,
    rho_db: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    q0: ArrayLike | None = None,
    parameters: Parameters = None,
) -> Values:
    """The packets of each group that are decoded in a slot, when all nodes are saturated.

    Under capture, with linear SNRs, group g has

        n_g q_g exp(-mu_g / rho_g) prod_h (1 - q_h + q_h / (1 + mu_g rho_h / rho_g))**m_h,

    where m_h is n_h, or n_g - 1 for g itself. Under collision the fraction is left out.

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, or a function marked with `receiver`.
    groups : dict of dict
        Up to 16 groups by name, each with any of ``n``, ``rho_db``, ``mu`` and ``q0``. Their values
        broadcast. A group may have no nodes, and all together have up to 1,000,000.
    n, rho_db, mu, q0 : array_like, optional
        For the groups that do not set them: the number of nodes, their mean SNR in dB, their linear
        SINR threshold, and their chance of sending.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own formula. They broadcast.

    Returns
    -------
    numpy.ndarray
        Packets a slot. The last axis is the group, in the order given.

    Raises
    ------
    ValueError
        If the groups that send differ in ``rho_db`` or ``mu``, under any receiver but collision and
        capture. No formula is known there, so use `simulate`.

    Notes
    -----
    Exact for collision and capture. Groups that differ only in ``n`` and ``q0`` can have any
    receiver, and are then as exact as its r_i.

    Examples
    --------
    >>> near, far = dict(n=10, rho_db=20, mu=3, q0=0.05), dict(n=40, rho_db=5, mu=1, q0=0.02)
    >>> group_throughput("capture", groups={"near": near, "far": far}).round(6).tolist()
    [0.320935, 0.239753]
    """
    found = find_receiver(receiver)
    found.require_analysis()
    offered = {"n": n, "rho_db": rho_db, "mu": mu, "q0": q0}
    shared: dict[str, Any] = {name: x for name, x in offered.items() if x is not None}
    settings, axes, arrays = read_groups(groups, shared)
    if problem := why_no_analysis(settings):
        raise InputError(problem)
    cells = checked_cells(found, **shared, **arrays, declared=axes, parameters=parameters)
    refuse_wrong_total(settings, cells.as_fields())
    with ProgressLines():
        fields = at_each_parameter_value(partial(_success, settings), found.remembering(), cells)
    return cells.shaped(fields["throughput"])
