"""The simulator's public functions."""

from __future__ import annotations

import warnings
from dataclasses import fields
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import (
    Parameters,
    checked,
    checked_backoff,
    checked_cells,
    checked_code_rates,
    checked_scalar,
)
from aloha_sweep.api.groups import NO_ARRIVALS, ONE_GROUP, Groups, read_groups, refuse_wrong_total
from aloha_sweep.api.results import (
    Simulated,
    SimulatedDeadlines,
    SimulatedDrops,
    SimulatedGroupQueues,
    SimulatedGroups,
    SimulatedLoad,
    SimulatedMaxSumRate,
    SimulatedQueues,
)
from aloha_sweep.base.axes import CHANNEL, PRECISION, SCENARIO, SEED, SLOTS, fading_conflict
from aloha_sweep.base.cells import Cells
from aloha_sweep.base.errors import InputError, UnknownArgumentError, unknown
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.model.simulated_families import CountedSimulation
from aloha_sweep.plugins.channels import Channel, coordinate_of, find_channel
from aloha_sweep.plugins.parameters import at_each_parameter_value, functions_of
from aloha_sweep.quantities.groups import GivenGroups
from aloha_sweep.quantities.simulated_backoff import SIMULATED_BACKOFF
from aloha_sweep.quantities.simulated_constrained_optimum import BEST_CONSTRAINED
from aloha_sweep.quantities.simulated_nodes import distinct_nodes, simulate_nodes
from aloha_sweep.quantities.simulated_poisson import SIMULATED_POISSON
from aloha_sweep.quantities.simulated_queues import SIMULATED_QUEUES
from aloha_sweep.quantities.simulated_saturated import SIMULATED_AT_GIVEN_Q0
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import SHARED, find_receiver
from aloha_sweep.simulation.counts import Draws, Estimate
from aloha_sweep.simulation.group_estimates import budget_problem_of
from aloha_sweep.simulation.nodes import has_queues, present
from aloha_sweep.simulation.runs import batch_slots_of, budget_remark, run_slots
from aloha_sweep.simulation.scenario import problem_with

_NEARLY_MAX_MU, _FAR_FROM_PRECISION = 9e11, 3
# By the arguments that describe the traffic. These families take whole arrays of thresholds at
# once. Any other nodes are simulated point by point.
_TRAFFIC: dict[frozenset[str], tuple[CountedSimulation, type[Simulated]]] = {
    frozenset({"n", "q0"}): (SIMULATED_AT_GIVEN_Q0, Simulated),
    frozenset({"n", "q"}): (SIMULATED_BACKOFF, Simulated),
    frozenset({"load"}): (SIMULATED_POISSON, SimulatedLoad),
    frozenset({"n", "q0", "arrival_rate"}): (SIMULATED_QUEUES, SimulatedQueues),
}


def _problem_with_traffic(given: set[str]) -> str | None:
    """What is wrong with giving just these arguments, if anything. Groups check their own."""
    if "load" in given and given != {"load"}:
        others = " and ".join(sorted(given - {"load"}))
        cause = "Poisson load has no nodes: it is the limit of n q0 as n grows"
        cause += ", and so no queues" * ("arrival_rate" in given)
        return f"load cannot go with {others}. {cause}."
    if given.isdisjoint({"n", "load", "groups"}):
        return "give n, with q0 or q, or else groups or a Poisson load"
    if {"q0", "q"} <= given or given.isdisjoint({"q0", "q", "load", "groups"}):
        return "give exactly one of q0 and q"
    return None


def _scenario(receiver: Receiver, channel: Any, given: dict[str, Any]) -> dict[str, Any]:
    """None stands for an axis's baseline value."""
    known = {axis.name: axis for axis in SCENARIO}
    for name in given.keys() - known.keys():
        raise UnknownArgumentError(unknown("argument", name, known))
    chosen = {name: value for name, value in given.items() if value is not None}
    values = {name: checked(known[name], x).ravel().tolist() for name, x in chosen.items()}
    if own := find_channel(channel):
        chosen[CHANNEL.name] = coordinate_of(own.code)
        values[CHANNEL.name] = [own.code]
    if problem := fading_conflict(values) or problem_with(receiver.rule, values):
        raise InputError(problem)
    return chosen


def _estimates(
    family: CountedSimulation, receiver: Receiver, cells: Cells, slots: int, seed: int
) -> dict[str, np.ndarray]:
    """By the names of the results' fields."""
    at = {name: cells[name] for name in family.dims if name in cells}
    axes = {name: list({*values.tolist()}) for name, values in at.items()}
    if cells.size and (problem := family.budget_problem(axes, slots)):
        raise InputError(f"slots {problem}")
    with ProgressLines():
        counts = family.evaluate(receiver, cells, Draws(seed, 0, slots))
    found = {}
    for name, values in family.estimate_from(counts, slots, at).items():
        if isinstance(values, Estimate):
            found[name], found[f"{name}_stderr"] = values
        else:
            found[name] = values
    return found | {"stderr": found["throughput_stderr"]}


def _estimates_of_nodes(
    groups: Groups, receiver: Receiver, cells: Cells, slots: int, seed: int
) -> tuple[dict[str, np.ndarray], str | None]:
    """By the names of the results' fields, and a remark if their errors are only rough."""
    refuse_wrong_total(groups, cells.as_fields())
    longest_run = 1
    for nodes, _ in distinct_nodes(groups, cells):
        if problem := budget_problem_of(nodes, slots):
            raise InputError(f"slots {problem}")
        if not has_queues(present(nodes)):
            longest_run = max(longest_run, batch_slots_of(present(nodes)))
    with ProgressLines():
        compute = partial(simulate_nodes, groups)
        found = at_each_parameter_value(compute, receiver, cells, Draws(seed, 0, slots))
    remark = budget_remark(slots, longest_run)
    if (np.isnan(found["drop_rate"]) & ~np.isnan(found["p_success"])).any():
        remark = "Too few packets reached their limit on attempts, or succeeded, for a drop_rate."
    return found | {"stderr": found["throughput_stderr"]}, remark


def _result_of_nodes(groups: Groups, given: set[str]) -> type[Simulated]:
    given = given.union(key for _, own in groups for key, _ in own)
    if "arrival_rate" in given:
        return SimulatedGroupQueues if "groups" in given else SimulatedDeadlines
    if "deadline" in given:
        raise InputError(NO_ARRIVALS)
    return SimulatedGroups if "groups" in given else SimulatedDrops


def _why_no_delay(found: dict[str, np.ndarray], slots: int) -> str | None:
    size, growing = found["is_growing"].size, int(found["is_growing"].sum())
    causes = {
        "are growing, so there is no delay": growing,
        f"have not settled in {slots:,} slots, so they give no estimate. More slots may": (
            size - growing - int(found["is_settled"].sum())
        ),
    }
    return " ".join(
        (f"At {count:,} of {size:,} points the" if size > 1 else "The") + f" queues {cause}."
        for cause, count in causes.items()
        if count
    )


@overload
def simulate(
    receiver: str | Receiver, *, groups: GivenGroups, **others: Any
) -> SimulatedGroupQueues: ...
@overload
def simulate(receiver: str | Receiver, *, load: ArrayLike, **others: Any) -> SimulatedLoad: ...
@overload
def simulate(
    receiver: str | Receiver, *, arrival_rate: ArrayLike, **others: Any
) -> SimulatedDeadlines: ...
@overload
def simulate(
    receiver: str | Receiver, *, max_attempts: ArrayLike, **others: Any
) -> SimulatedDrops: ...
@overload
def simulate(receiver: str | Receiver, **arguments: Any) -> Simulated: ...
def simulate(
    receiver: str | Receiver,
    *,
    n: ArrayLike | None = None,
    rho_db: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    q0: ArrayLike | None = None,
    q: ArrayLike | None = None,
    load: ArrayLike | None = None,
    arrival_rate: ArrayLike | None = None,
    max_attempts: ArrayLike | None = None,
    deadline: ArrayLike | None = None,
    groups: GivenGroups | None = None,
    channel: str | Channel | None = None,
    parameters: Parameters = None,
    slots: int = 100_000,
    seed: int = 0,
    **scenario: ArrayLike | None,
) -> Simulated:
    """Simulate slots: draw who sends and their channels, and apply the receiver's decoding rule.

    The arguments that are given choose the traffic:

    =============  ===========================================================
    ``n``, ``q0``  saturated nodes that send with one chance: the paper's (25)
    ``n``, ``q``   saturated nodes under backoff
    ``groups``     groups of such nodes, each with its own settings
    ``load``       a Poisson number of packets in each slot
    =============  ===========================================================

    Any nodes can have queues, with ``arrival_rate``, and can drop packets, with ``max_attempts``.

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, or a function marked with `decoding_rule`. A SIC receiver and
        its ``_exact`` twin name the same rule.
    n : array_like, optional
        Number of nodes, from 1 to 1,000,000.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.
    mu : array_like
        SINR threshold, linear, from 1e-12 to 1e12. The code rate is log2(1 + mu) bit/s/Hz.
    q0 : array_like, optional
        Chance that a node with a packet sends in a slot, from 0 to 1.
    q : sequence of float, optional
        One backoff: the chance of sending after 0, 1, ... failures. The last holds from there on.
    load : array_like, optional
        Mean number of packets sent in a slot, from 0 to 1,000,000.
    arrival_rate : array_like, optional
        Chance that a node gets a new packet in a slot, from 0 to 1.
    max_attempts : array_like, optional
        After so many failures a packet is dropped, and the next starts afresh: from 1 to 1,000,000,
        or ``inf``, the default.
    deadline : array_like, optional
        Slots from a packet's arrival, from 1 to 1e12. It only measures, and discards nothing, so
        all deadlines share one run.
    groups : dict of dict, optional
        Up to 16 groups by name, each with any of ``n``, ``rho_db``, ``mu``, ``q0`` or ``q``,
        ``arrival_rate`` and ``max_attempts``. What a group does not set, it takes from this call,
        and with no ``arrival_rate`` at all it is saturated. A group may have no nodes, and all
        together have up to 1,000,000. Ordered SIC goes by falling SNR times (1 + 1 / mu).
    channel : channel or str, optional
        A function marked with `channel`, or its name, in the place of Rayleigh fading.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own functions. They broadcast.
    slots : int, default 100,000
        Slots to count for each point, up to 1e12. The errors fall as its square root.
    seed : int, default 0
        The draws depend on this, the point and the slot alone. With a saturated ``q0`` or a
        ``load``, all values of ``mu`` share them.
    **scenario : array_like, optional
        Departures from the paper's model. Each may be left out, or be None.

        residual
            Share of its power that a cancelled packet keeps, from 0 (the default) to 1.
        max_cancellations
            Most packets cancelled in a slot, from 0 to ``inf`` (the default).
        nakagami_m
            Nakagami fading, from 0.5 to 1e6. 1 is Rayleigh fading, and ``inf`` is none.
        rician_k
            Rician factor, linear, from 0 to 1e6. Not with ``nakagami_m``.
        shadowing_db
            Standard deviation of log-normal shadowing in dB, from 0 to 30.
        path_loss_exponent
            From 0 to 10. Nodes are uniform in a disc, and ``rho_db`` holds at its edge.
        antennas
            Receive antennas behind an MMSE filter, from 1 to 64.

    Returns
    -------
    Simulated, or one of its subclasses
        ``throughput`` in packets a slot with its ``stderr``, and ``p_success`` and ``sum_rate``
        with theirs, in the shape to which the arguments broadcast. With ``load`` there is also
        ``loss``. Where no packet was lost, ``loss_stderr`` is the 95% upper bound on it. With
        ``arrival_rate`` there is ``mean_delay`` in slots, which is NaN unless ``is_settled``.
        Queues that have neither settled nor been seen to grow give NaN for every estimate.
        ``max_attempts`` adds ``drop_rate``, and ``deadline`` adds ``deadline_miss``. ``groups``
        adds ``fairness``, and ``group_throughput`` and the like, whose last axis is the group.

    Warns
    -----
    UserWarning
        If the slots give fewer than 30 independent samples, or queues give no delay because they
        are growing or have not settled.

    See Also
    --------
    simulate_max_sum_rate : The best ``mu`` and ``q0``.
    throughput, group_throughput, steady_state, poisson_loss, queueing : The analysis.

    Notes
    -----
    Simulated. It shares no formula with the analysis, so it agrees with the ``_exact`` receivers,
    and not with the paper's approximations ``ordered_sic`` and ``unordered_sic``.

    Examples
    --------
    >>> found = simulate("ordered_sic", n=20, rho_db=20, mu=0.15, q0=1, residual=0.1)
    >>> round(found.p_success, 2)
    0.22
    >>> found = simulate("ordered_sic", load=10, rho_db=20, mu=0.1, residual=0.05)
    >>> round(found.loss, 2)
    0.05
    >>> found = simulate("capture", n=50, rho_db=10, mu=1, q0=0.05, arrival_rate=0.006, slots=10**6)
    >>> round(found.mean_delay), found.is_settled
    (32, True)
    """
    decoder = find_receiver(receiver)
    decoder.require_rule()
    offered: dict[str, Any] = {"n": n, "q0": q0, "q": q, "load": load, "arrival_rate": arrival_rate}
    offered |= {"max_attempts": max_attempts, "deadline": deadline, "groups": groups}
    given = {name for name, value in offered.items() if value is not None}
    offered |= {"rho_db": rho_db, "mu": mu}
    if problem := _problem_with_traffic(given):
        raise InputError(problem)
    for name in ("rho_db", "mu") if groups is None else ():
        if offered[name] is None:
            raise UnknownArgumentError(f"simulate needs {name}")
    shared = {name: x for name, x in offered.items() if x is not None and name != "groups"}
    settings, axes, arrays = (ONE_GROUP, [], {}) if groups is None else read_groups(groups, shared)
    slots, seed = checked_scalar(SLOTS, slots), checked_scalar(SEED, seed)
    chances = checked_backoff(shared.pop("q")) if "q" in shared else ()
    cells = checked_cells(
        SHARED,
        chances,
        **shared,
        **arrays,
        declared=axes,
        parameters=parameters,
        functions=functions_of(decoder),
        **_scenario(decoder, channel, scenario),
    )
    if frozenset(given) in _TRAFFIC:
        family, result = _TRAFFIC[frozenset(given)]
        found = _estimates(family, decoder, cells, slots, seed)
        remark = budget_remark(slots, run_slots(chances) if chances else 1)
    else:
        result = _result_of_nodes(settings, given)
        found, remark = _estimates_of_nodes(settings, decoder, cells, slots, seed)
    if issubclass(result, SimulatedQueues):
        remark = remark or _why_no_delay(found, slots)
    if remark:
        warnings.warn(remark, stacklevel=2)
    return result(**{field.name: cells.shaped(found[field.name]) for field in fields(result)})


def simulate_max_sum_rate(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    min_success: ArrayLike = 0,
    code_rates: ArrayLike | None = None,
    channel: str | Channel | None = None,
    parameters: Parameters = None,
    precision: float = 1e-3,
    seed: int = 0,
    **scenario: ArrayLike | None,
) -> SimulatedMaxSumRate:
    """Find a decoding rule's own best mu and q0 by simulation, and measure its sum rate there.

    The sum rate is the throughput of n saturated nodes times the code rate log2(1 + mu).

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, or a function marked with `decoding_rule`.
    n : array_like
        Number of nodes, from 1 to 1,000,000.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.
    min_success : array_like, optional
        The least success probability that is allowed, from 0 to 1. The optimum meets it to within
        its relative error.
    code_rates : sequence of float, optional
        The only code rates allowed, in bit/s/Hz, as in `max_sum_rate`.
    channel : channel or str, optional
        A function marked with `channel`, or its name, in the place of Rayleigh fading.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own functions. They broadcast.
    precision : float, default 0.001
        Relative standard error of the sum rate, from 1e-5 to 0.1. The time goes as its inverse
        square.
    seed : int, default 0
        The same seed gives the same answer.
    **scenario : array_like, optional
        Departures from the paper's model, as in `simulate`.

    Returns
    -------
    SimulatedMaxSumRate
        ``sum_rate`` in bit/s/Hz with its ``stderr``, and the ``mu``, ``q0`` and ``throughput``
        that give it, in the shape to which the arguments broadcast. All are NaN where nothing is
        feasible.

    Warns
    -----
    UserWarning
        If the rate still rises at the largest threshold, as it does under power levels that grow
        with mu. Give `code_rates` then. Also if the error is over three times the precision, as it
        can be where failures must be very rare.

    See Also
    --------
    max_sum_rate : The optimum of the analysis.

    Notes
    -----
    Simulated. Successive elimination drops the values of q0 that are significantly worse, and the
    winner is measured on fresh draws, so the rate has no upward bias. The search takes it that a
    higher threshold decodes no more packets.

    Examples
    --------
    >>> best = simulate_max_sum_rate("ordered_sic", n=1000, rho_db=20, precision=0.003)
    >>> round(best.sum_rate, 1), best.q0
    (4.4, 1.0)
    """
    decoder = find_receiver(receiver)
    decoder.require_rule()
    precision, seed = checked_scalar(PRECISION, precision), checked_scalar(SEED, seed)
    cells = checked_cells(
        SHARED,
        n=n,
        rho_db=rho_db,
        min_success=min_success,
        code_rates=checked_code_rates(code_rates),
        precision=precision,
        parameters=parameters,
        functions=functions_of(decoder),
        **_scenario(decoder, channel, scenario),
    )
    with ProgressLines():
        found = BEST_CONSTRAINED.evaluate(decoder, cells, Draws(seed, 0, 1))
    names = "sum_rate", "sum_rate_stderr", "mu", "q0", "throughput"
    best = {name: found[f"best_constrained_{name}"] for name in names}
    if code_rates is None and (best["mu"] > _NEARLY_MAX_MU).any():
        cause = "the sum rate still rises at the largest threshold, so this is no maximum"
        warnings.warn(f"For {decoder.name}, {cause}. Give code_rates.", stacklevel=2)
    if (best["sum_rate_stderr"] > _FAR_FROM_PRECISION * precision * best["sum_rate"]).any():
        cause = "the search ended short of the precision"
        warnings.warn(f"For {decoder.name}, {cause}. See its stderr.", stacklevel=2)
    return SimulatedMaxSumRate(*map(cells.shaped, best.values()))
