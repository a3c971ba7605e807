"""The largest sum rate over the threshold and q0, and the threshold mu0."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, checked_code_rates
from aloha_sweep.api.evaluating import evaluate_at
from aloha_sweep.api.results import MaxSumRate, Values
from aloha_sweep.base.axes import PACKETS, RATE, RECEIVER, RHO_DB, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import code_rates as rates_at
from aloha_sweep.model.kinds import Family, Variable
from aloha_sweep.model.nature import EXACT, EXACT_OPTIMUM
from aloha_sweep.receivers.base import Receiver


def without_mu0(receiver: Receiver, at: Fields) -> Any:
    return receiver.may_lack_mu0(at["n"])


# A peak is flat, so its place has half the digits of its height.
_place = partial(Variable, log=True, tolerance=1e-4)

MAX_SUM_RATE = Variable(
    "max_sum_rate", "sum rate at the best mu and q0", RATE, "C", "maximum sum rate"
)
MU_OPT = _place("mu_opt", "best SINR threshold, linear", symbol="μ^*", label="best SINR threshold")
Q0_AT_MAX = _place(
    "q0_at_max",
    "best transmission probability at the best mu",
    symbol="q_0^*",
    label="best probability",
)
THROUGHPUT_AT_MAX = _place(
    "throughput_at_max",
    "throughput at the best mu and q0",
    PACKETS,
    "λ^*",
    "throughput at the optimum",
)
_AROUND_MU0 = (
    Variable(
        "mu0",
        "SINR threshold up to which q0 = 1 is best",
        symbol="μ_0",
        label="threshold",
        nature=EXACT,
        log=True,
        absent=without_mu0,
    ),
    _place(
        "mu_low",
        "best SINR threshold up to mu0",
        symbol="μ_l",
        label="best threshold",
        absent=without_mu0,
    ),
    _place(
        "mu_high",
        "best SINR threshold from mu0 up",
        symbol="μ_h",
        label="best threshold",
        absent=without_mu0,
    ),
    Variable(
        "sum_rate_low", "largest sum rate up to mu0", RATE, "C_2", "sum rate", absent=without_mu0
    ),
    Variable(
        "sum_rate_high", "largest sum rate from mu0 up", RATE, "C_1", "sum rate", absent=without_mu0
    ),
)


def _compute(receiver: Receiver, cells: Cells) -> Fields:
    return receiver.optimum(cells)


OPTIMUM = Family(
    "optimum",
    axes=(RECEIVER, N, RHO_DB),
    stored=(MAX_SUM_RATE, MU_OPT, Q0_AT_MAX, THROUGHPUT_AT_MAX, *_AROUND_MU0),
    compute=_compute,
    nature=EXACT_OPTIMUM,
    seconds=lambda receiver, axes, _: receiver.costs.optimum(axes),
    by_default=True,
    relations=lambda x: [(x["max_sum_rate"], x["throughput_at_max"] * rates_at(x["mu_opt"]))],
)


def _optimum_under_constraints(receiver: Receiver, cells: Cells) -> Fields:
    """Named as the free one, which it is in any cell that has no constraint."""
    from aloha_sweep.quantities.constrained_optimum import CONSTRAINED, at_given_rates

    def free(some: Cells) -> Fields:
        return OPTIMUM.evaluate(receiver, some)

    def constrained(some: Cells) -> Fields:
        found = (at_given_rates if has_rates else CONSTRAINED.evaluate)(receiver, some)
        return {
            "max_sum_rate": found["constrained_max_sum_rate"],
            "mu_opt": found["constrained_mu"],
            "q0_at_max": found["constrained_q0"],
            "throughput_at_max": found["constrained_throughput"],
            **{variable.name: np.full(some.size, np.nan) for variable in _AROUND_MU0},
        }

    has_rates = any(cells["code_rates"][:1])
    return cells.in_two_ways((cells["min_success"] == 0) & (not has_rates), free, constrained)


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


def mu0(
    receiver: str | Receiver, *, n: ArrayLike, rho_db: ArrayLike, parameters: Parameters = None
) -> Values:
    """The threshold up to which q0 = 1 gives the largest throughput: equation (29) of the paper.

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, such as ``"ordered_sic_exact"``, or a function marked with
        `receiver`.
    n : array_like
        Number of nodes, from 1 to 1,000,000.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    float or numpy.ndarray
        mu0, linear. It is NaN where it does not exist: for ``collision``, and for n = 1.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> round(mu0("ordered_sic", n=20, rho_db=20), 4)
    0.1205
    """
    return evaluate_at(
        lambda found, cells: found.mu0(cells), receiver, n=n, rho_db=rho_db, parameters=parameters
    )["mu0"]
