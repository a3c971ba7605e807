"""The throughput of each group of saturated nodes, where it is known exactly."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, checked_cells
from aloha_sweep.api.groups import (
    BACKOFF_KEY,
    Groups,
    NodeSettings,
    read_groups,
    refuse_wrong_total,
    settings_at,
)
from aloha_sweep.api.results import Values
from aloha_sweep.base.axes import (
    ARRIVAL_RATE,
    BACKOFF,
    MAX_ATTEMPTS,
    MU,
    Q0,
    RECEIVER,
    RHO_DB,
    Coordinates,
    N,
)
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.base.units import code_rates
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT
from aloha_sweep.model.variable import NO_FORMULA, anywhere
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.quantities.node_variables import (
    FAIRNESS,
    OF_EACH_GROUP,
    along_groups,
    jains_index,
    of_group,
)
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import find_receiver

_ANALYSED = "throughput", "p_success", "sum_rate"
_CELL_SECONDS = {True: 1e-6, False: 1e-3}  # with a closed form, and without one
GivenGroups = Mapping[str, Mapping[str, Any]] | Sequence[Mapping[str, Any]]


def why_no_analysis(groups: Groups) -> str | None:
    """Why these groups have no analysis, or None if they have one."""
    for name, own in groups:
        for key in sorted(dict(own).keys() & {BACKOFF_KEY, ARRIVAL_RATE.name}):
            cause = "the analysis is of saturated nodes that send with one chance q0"
            return f"the group {quoted(name)} has {key}, but {cause}. Use simulate."
    return None


def by_group(groups: Groups, cells: Cells, setting: str) -> np.ndarray:
    """One setting of every group, with a row for each cell and a column for each group."""
    columns = [given[setting] for given in settings_at(groups, cells.as_fields())]
    return np.stack([np.broadcast_to(column, cells.size) for column in columns], axis=1)


def _success(groups: Groups, receiver: Receiver, cells: Cells) -> Fields:
    n, rho_db, mu, q0 = (by_group(groups, cells, axis.name) for axis in (N, RHO_DB, MU, Q0))
    p_success = receiver.group_success(n, rho_db, mu, q0)
    return {"p_success": p_success, "throughput": np.where(n * q0 > 0, n * q0 * p_success, 0.0)}


def has_formula(receiver: Receiver, groups: Groups, at: Fields) -> Any:
    """A mask of the cells at which `Receiver.group_success` has a formula for these groups."""
    found = np.array(True)
    for first, second in combinations(settings_at(groups, at), 2):
        are_alike = (first["rho_db"] == second["rho_db"]) & (first["mu"] == second["mu"])
        both_send = (first["n"] * first["q0"] > 0) & (second["n"] * second["q0"] > 0)
        found = found & (are_alike | np.logical_not(both_send))
    return found | receiver.serves_unequal_groups


def _analyse(receiver: Receiver, cells: Cells, groups: Groups) -> Fields:
    """The groups' variables at these cells, which are NaN where there is no formula."""
    n, mu, q0 = (by_group(groups, cells, axis.name) for axis in (N, MU, Q0))
    is_known = np.broadcast_to(has_formula(receiver, groups, cells.as_fields()), cells.size)
    p_success, throughput = np.full((2, *n.shape), np.nan)
    known = _success(groups, receiver, cells.subset(is_known))
    p_success[is_known], throughput[is_known] = known["p_success"], known["throughput"]
    rates, sent = throughput * code_rates(mu), (n * q0).sum(axis=1)
    found = {
        "throughput": throughput.sum(axis=1),
        "p_success": throughput.sum(axis=1) / np.where(sent > 0, sent, np.nan),
        "sum_rate": rates.sum(axis=1),
        "fairness": jains_index(rates, n),
    }
    for column, (group, _) in enumerate(groups):
        for name, values in zip(_ANALYSED, (throughput, p_success, rates), strict=True):
            found[f"{group}_{name}"] = values[:, column]
    return found


@dataclass(frozen=True, eq=False)
class GroupAnalysis(Family):
    """The analysis of one sweep's groups, which it passes to `compute`."""

    groups: Groups = ()

    def evaluate(self, receiver: Receiver, cells: Cells, *draws: Any) -> Fields:
        compute = partial(self.compute, groups=self.groups)
        return at_each_parameter_value(compute, receiver, cells, ours=self.names_read)


def _seconds(receiver: Receiver, axes: Coordinates, _: int) -> float:
    return _CELL_SECONDS[receiver.serves_unequal_groups] * math.prod(map(len, axes.values()))


def analysed_groups(settings: NodeSettings) -> list[Family]:
    """The analytic families of these groups. Only saturated ones that send with one q0 have any."""
    if any(map(settings.groups_with, (BACKOFF_KEY, BACKOFF.name, ARRIVAL_RATE.name))):
        return []
    absent: dict[str, Any] = {"absent": anywhere, "if_absent": NO_FORMULA}
    each = [replace(OF_EACH_GROUP[name], **absent) for name in _ANALYSED]
    own = (of_group(variable, group) for group in settings.names for variable in each)
    # With one chance q0, a limit on attempts changes no throughput, so it is left out.
    groups = tuple(
        (name, tuple(x for x in given if x[0] != MAX_ATTEMPTS.name))
        for name, given in settings.groups
    )
    axes = [axis for axis in settings.axes if not axis.name.endswith(MAX_ATTEMPTS.name)]
    family = GroupAnalysis(
        f"groups {settings.identity}",
        (RECEIVER, *axes),
        (*each, replace(FAIRNESS, **absent), *own),
        _analyse,
        nature=EXACT,
        seconds=_seconds,
        groups=groups,
    )
    return [family, along_groups(family, each)]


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
        fields = at_each_parameter_value(partial(_success, settings), found.with_cache(), cells)
    return cells.shaped(fields["throughput"])
