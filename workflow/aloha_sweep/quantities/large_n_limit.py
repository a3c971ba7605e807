"""The best sum rate at q0 = 1 with infinitely many nodes, in any scenario where it is known."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import checked_cells
from aloha_sweep.api.results import LargeNLimit
from aloha_sweep.base.axes import (
    CHANNEL,
    RATE,
    RECEIVER,
    RHO_DB,
    SCENARIO,
    Coordinates,
    fading_conflict,
)
from aloha_sweep.base.cells import Cells, Fields, fill_fields
from aloha_sweep.base.errors import InputError, UnknownArgumentError, unknown
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT_OPTIMUM
from aloha_sweep.model.variable import Variable
from aloha_sweep.network.large_n import find_limit, why_no_limit
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS, SHARED, find_receiver

_SECONDS_FOR_A_LIMIT = 0.02
_if_it_exists = partial(Variable, absent=lambda *_: True, if_absent="no limit")
_VARIABLES = {
    "sum_rate": _if_it_exists(
        "large_n_sum_rate",
        "largest sum rate at q0 = 1, as n grows",
        RATE,
        "C_∞",
        "sum rate as n grows",
        tolerance=1e-7,
    ),
    "n_mu": _if_it_exists(
        "large_n_n_mu",
        "n times the best SINR threshold at q0 = 1, as n grows",
        symbol="nμ^*",
        label="best threshold × nodes",
        tolerance=1e-5,
    ),
    "p_success": _if_it_exists(
        "large_n_p_success",
        "success probability at that threshold, as n grows",
        symbol="p_A",
        label="success probability",
        tolerance=1e-5,
    ),
}


def _compute(receiver: Receiver, cells: Cells, *_draws: Any) -> Fields:
    names = [axis.name for axis in SCENARIO if axis.name in cells]
    found = cells.fields(*_VARIABLES)
    every_cell = [((), np.arange(cells.size))]
    for values, members in cells.groups(*names) if names else every_cell:
        scenario = dict(zip(names, values, strict=True))
        has_limit = receiver.large_n_rule and not why_no_limit(scenario)
        limit = find_limit(receiver.large_n_rule, scenario) if has_limit else None
        fill_fields(found, members, **{name: getattr(limit, name, math.nan) for name in _VARIABLES})
    return {variable.name: found[name] for name, variable in _VARIABLES.items()}


def _seconds(_: Receiver, axes: Coordinates, __: int) -> float:
    return _SECONDS_FOR_A_LIMIT * math.prod(len(axes.get(x.name, [0])) for x in SCENARIO)


LARGE_N = Family(
    "large_n",
    axes=(RECEIVER, RHO_DB),  # it is constant in rho_db, but is drawn beside `max_sum_rate`
    stored=tuple(_VARIABLES.values()),
    compute=_compute,
    nature=EXACT_OPTIMUM,
    seconds=_seconds,
    relations=lambda x: [
        (x["large_n_sum_rate"], x["large_n_n_mu"] * x["large_n_p_success"] / math.log(2))
    ],
)
# This is not a simulation, but it goes in the simulation's file, which alone has a scenario's axes.
LARGE_N_IN_SCENARIOS = replace(
    LARGE_N, name="large_n_in_scenarios", axes=(*LARGE_N.axes, *SCENARIO), needs_one_of=SCENARIO
)


def _why_receiver_has_none(receiver: Receiver) -> str:
    if receiver.approximates:
        return f"it is the paper's approximation. Use {receiver.approximates}"
    if not receiver.has_mu0:
        return "at q0 = 1 every slot is a collision. collision_limit gives its limit at q0 = 1/n"
    served = ", ".join(name for name, each in RECEIVERS.items() if each.large_n_rule)
    return f"it is known only for {served}"


def large_n_limit(receiver: str | Receiver, **scenario: ArrayLike | None) -> LargeNLimit:
    """The largest sum rate at q0 = 1 as the number of nodes grows, and the threshold that gives it.

    With mu = c / n the noise drops out, so the limit holds at any fixed SNR. The sum rate is
    c p log2(e), at the best c. The manual's page on the model gives p for each receiver.

    Parameters
    ----------
    receiver : str
        ``"capture"``, ``"ordered_sic_exact"`` or ``"unordered_sic_exact"``. The paper's formula
        ``"ordered_sic"`` tends to the same limit as the true receiver, and stands for it here.
    **scenario : array_like, optional
        `residual`, `max_cancellations`, `nakagami_m`, `rician_k` and `shadowing_db`, as in
        `simulate`. They broadcast. Any finite `max_cancellations` gives the limit of capture.

    Returns
    -------
    LargeNLimit
        `sum_rate` in bit/s/Hz, `n_mu`, which is c, and `p_success`, each to six digits.

    Raises
    ------
    ValueError
        For any other receiver, several antennas, path loss, or your own channel. It says why.

    Notes
    -----
    Exact in the limit. At a high SNR some q0 < 1 gives more than this: see `max_sum_rate`. Under
    heavy shadowing even a million nodes are far from the limit.

    Examples
    --------
    >>> limit = large_n_limit("ordered_sic_exact", residual=[0, 0.05])
    >>> limit.sum_rate.round(4), limit.n_mu.round(4)
    (array([4.8344, 3.6702]), array([3.3509, 3.1904]))
    """
    found, known = find_receiver(receiver), {axis.name: axis for axis in SCENARIO}
    if not found.large_n_rule:
        raise InputError(f"{found.name} has no large_n_limit: {_why_receiver_has_none(found)}.")
    for name in scenario.keys() - known.keys():
        if name in ("n", "rho_db", "q0", "mu"):
            cause = "it has q0 = 1, the best mu, and is the same at every SNR"
            raise UnknownArgumentError(f"large_n_limit takes no {name}: {cause}.")
        raise UnknownArgumentError(unknown("argument", name, known))
    given: dict[str, Any] = {name: x for name, x in scenario.items() if x is not None}
    channel = given.pop(CHANNEL.name, CHANNEL.baseline)
    cells = checked_cells(SHARED, **given)
    values = {name: cells[name].tolist() for name in given}
    largest = {name: max(x, default=known[name].baseline) for name, x in values.items()}
    if problem := fading_conflict(values):
        raise InputError(problem)
    if reason := why_no_limit(largest | {CHANNEL.name: channel}):
        raise InputError(f"There is no large_n_limit for this scenario: {reason}.")
    with ProgressLines():
        fields = _compute(found, cells)
    return LargeNLimit(**{name: cells.shaped(fields[x.name]) for name, x in _VARIABLES.items()})
