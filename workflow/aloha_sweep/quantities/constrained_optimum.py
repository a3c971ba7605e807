"""The largest sum rate at a required success probability, or with a radio's own code rates.

The public `max_sum_rate` is here, since it gives this optimum or the unconstrained one, as asked.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, checked_code_rates, evaluate_at
from aloha_sweep.api.results import MaxSumRate
from aloha_sweep.base.axes import CONSTRAINTS, PACKETS, RATE, Coordinates
from aloha_sweep.base.cells import Cells, Fields, fill_fields
from aloha_sweep.base.units import code_rate, threshold_for_rate
from aloha_sweep.base.units import code_rates as rates_at
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT_OPTIMUM
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.max_sum_rate import AROUND_MU0, OPTIMUM
from aloha_sweep.receivers.base import Receiver

_if_feasible = partial(Variable, absent=lambda *_: True, if_absent="infeasible")
_at_the_peak = partial(_if_feasible, log=True, tolerance=1e-4)
_VARIABLES = (
    _if_feasible(
        "constrained_max_sum_rate",
        "largest sum rate under the constraints",
        RATE,
        "C",
        "constrained maximum sum rate",
    ),
    _at_the_peak(
        "constrained_mu",
        "best SINR threshold under the constraints, linear",
        symbol="μ^*",
        label="best SINR threshold",
    ),
    _at_the_peak(
        "constrained_q0",
        "best transmission probability under the constraints",
        symbol="q_0^*",
        label="best probability",
    ),
    _at_the_peak(
        "constrained_throughput",
        "throughput at the constrained optimum",
        PACKETS,
        "λ^*",
        "throughput at the optimum",
    ),
    _if_feasible(
        "constrained_p_success",
        "success probability at the constrained optimum",
        symbol="p_A",
        label="success probability",
        tolerance=1e-4,
    ),
)
_NAMES = tuple(variable.name for variable in _VARIABLES)


def _best_among(
    receiver: Receiver, n: int, rho_db: float, min_success: float, thresholds: list[float]
) -> dict[str, float]:
    """The best of these thresholds, each at its best q0 that still gives `min_success`."""
    peaks = {mu: receiver.constrained_peak(n, rho_db, mu, min_success) for mu in thresholds}
    feasible = [mu for mu, peak in peaks.items() if not math.isnan(peak.q0)]
    if not feasible and min_success == 0:  # nothing is decoded, so no q0 is best
        return dict(zip(_NAMES, (0.0, thresholds[0], math.nan, 0.0, 0.0), strict=True))
    if not feasible:
        return dict.fromkeys(_NAMES, math.nan)
    mu = max(feasible, key=lambda mu: peaks[mu].log_throughput + math.log(code_rate(mu)))
    q0 = peaks[mu].q0
    p_success, throughput, _ = receiver.network(n, rho_db, mu).evaluate(q0)
    values = throughput * code_rate(mu), mu, q0, throughput, p_success
    return dict(zip(_NAMES, values, strict=True))


def _at_any_rate(receiver: Receiver, cells: Cells) -> Fields:
    """The optimum at any code rate. It is the unconstrained one wherever that is feasible."""
    free = [cells[x] for x in ("max_sum_rate", "mu_opt", "q0_at_max", "throughput_at_max")]
    p_success = np.minimum(cells["throughput_at_max"] / (cells["n"] * cells["q0_at_max"]), 1.0)
    found = {name: x.copy() for name, x in zip(_NAMES, (*free, p_success), strict=True)}
    for (rho_db, n, min_success), members in cells.groups("rho_db", "n", "min_success"):
        if p_success[members[0]] <= min_success > 0:
            mu = receiver.constrained_mu(n, rho_db, min_success, cells["mu_low"][members[0]])
            thresholds = [] if math.isnan(mu) else [mu]
            fill_fields(found, members, **_best_among(receiver, n, rho_db, min_success, thresholds))
    return found


def _at_given_rates(receiver: Receiver, cells: Cells) -> Fields:
    """The optimum among given code rates, which does not need the unconstrained optimum."""
    found = cells.fields(*_NAMES)
    for key, members in cells.groups("rho_db", "n", "min_success", "code_rates"):
        rho_db, n, min_success, rates = key
        thresholds = [threshold_for_rate(rate) for rate in rates]
        fill_fields(found, members, **_best_among(receiver, n, rho_db, min_success, thresholds))
    return found


def _compute(receiver: Receiver, cells: Cells) -> Fields:
    is_any_rate = np.array([not rates for rates in cells["code_rates"]], bool)
    return cells.evaluate_in_two_parts(
        is_any_rate, partial(_at_any_rate, receiver), partial(_at_given_rates, receiver)
    )


def _seconds(receiver: Receiver, axes: Coordinates, _: int) -> float:
    constraints = sum(least > 0 for least in axes["min_success"])
    seconds = 0.0
    for rates in axes["code_rates"]:
        if rates:
            at_rates = {**axes, "mu": [threshold_for_rate(rate) for rate in rates]}
            seconds += receiver.costs.searches(at_rates, len(axes["min_success"]) + constraints)
        else:
            seconds += constraints * receiver.costs.constrained_mu(axes)
    return seconds


CONSTRAINED = Family(
    "constrained",
    axes=(*OPTIMUM.axes, *CONSTRAINTS),
    stored=_VARIABLES,
    compute=_compute,
    nature=EXACT_OPTIMUM,
    seconds=_seconds,
    needs=(OPTIMUM,),
    by_default=True,
    needs_one_of=CONSTRAINTS,
    relations=lambda x: [
        (x["constrained_max_sum_rate"], x["constrained_throughput"] * rates_at(x["constrained_mu"]))
    ],
)


def _optimum_under_constraints(receiver: Receiver, cells: Cells) -> Fields:
    """The constrained optimum under the unconstrained one's names, for cells of both kinds."""

    def free(some: Cells) -> Fields:
        return OPTIMUM.evaluate(receiver, some)

    def constrained(some: Cells) -> Fields:
        found = (_at_given_rates if has_rates else CONSTRAINED.evaluate)(receiver, some)
        return {
            "max_sum_rate": found["constrained_max_sum_rate"],
            "mu_opt": found["constrained_mu"],
            "q0_at_max": found["constrained_q0"],
            "throughput_at_max": found["constrained_throughput"],
            **{variable.name: np.full(some.size, np.nan) for variable in AROUND_MU0},
        }

    has_rates = any(cells["code_rates"][:1])
    return cells.evaluate_in_two_parts(
        (cells["min_success"] == 0) & (not has_rates), free, constrained
    )


def max_sum_rate(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    min_success: ArrayLike = 0,
    code_rates: ArrayLike | None = None,
    parameters: Parameters = None,
) -> MaxSumRate:
    """The largest throughput times log2(1 + mu), over both mu and q0.

    These are equations (6), (33) and (34) of the paper. Both peaks in mu are searched, so no grid
    limits the answer.

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, such as ``"ordered_sic_exact"``, or a function marked with
        `receiver`.
    n : array_like
        Number of nodes, from 1 to 1,000,000.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.
    min_success : array_like, optional
        The least success probability p_A that is allowed, from 0 to 1.
    code_rates : sequence of float, optional
        The only code rates R allowed, in bit/s/Hz, so that mu = 2**R - 1: up to 1,000 of them, each
        from 2e-12 to 39. It does not broadcast. By default any rate is allowed.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    MaxSumRate
        `sum_rate` in bit/s/Hz, the `mu`, `q0` and `throughput` there, and the maxima on either
        side of `mu0`. Under a constraint the fields about `mu0` are NaN. If nothing is feasible,
        all of them are.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> best = max_sum_rate("ordered_sic_exact", n=20, rho_db=20)
    >>> round(best.sum_rate, 4), round(best.mu, 4), best.q0
    (3.0919, 0.1218, 1.0)
    >>> max_sum_rate("capture", n=20, rho_db=20, min_success=[0.9, 1]).sum_rate.round(4)
    array([0.1924,    nan])
    """
    found = evaluate_at(
        _optimum_under_constraints,
        receiver,
        n=n,
        rho_db=rho_db,
        min_success=min_success,
        code_rates=checked_code_rates(code_rates),
        parameters=parameters,
    )
    return MaxSumRate(
        sum_rate=found.pop("max_sum_rate"),
        mu=found.pop("mu_opt"),
        q0=found.pop("q0_at_max"),
        throughput=found.pop("throughput_at_max"),
        **found,
    )
