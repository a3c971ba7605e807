"""The largest sum rate over the threshold and q0, and the threshold mu0."""

from __future__ import annotations

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, evaluate_at
from aloha_sweep.api.results import Values
from aloha_sweep.base.axes import PACKETS, RATE, RECEIVER, RHO_DB, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import code_rates as rates_at
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT, EXACT_OPTIMUM
from aloha_sweep.model.variable import Variable
from aloha_sweep.receivers.base import Receiver


def without_mu0(receiver: Receiver, at: Fields) -> Any:
    return receiver.may_lack_mu0(at["n"])


# A peak is flat, so its position has only half as many correct digits as its height.
_at_the_peak = partial(Variable, log=True, tolerance=1e-4)

MAX_SUM_RATE = Variable(
    "max_sum_rate", "sum rate at the best mu and q0", RATE, "C", "maximum sum rate"
)
MU_OPT = _at_the_peak(
    "mu_opt", "best SINR threshold, linear", symbol="μ^*", label="best SINR threshold"
)
Q0_AT_MAX = _at_the_peak(
    "q0_at_max",
    "best transmission probability at the best mu",
    symbol="q_0^*",
    label="best probability",
)
THROUGHPUT_AT_MAX = _at_the_peak(
    "throughput_at_max",
    "throughput at the best mu and q0",
    PACKETS,
    "λ^*",
    "throughput at the optimum",
)
AROUND_MU0 = (
    Variable(
        "mu0",
        "SINR threshold up to which q0 = 1 is best",
        symbol="μ_0",
        label="threshold",
        nature=EXACT,
        log=True,
        absent=without_mu0,
    ),
    _at_the_peak(
        "mu_low",
        "best SINR threshold up to mu0",
        symbol="μ_l",
        label="best threshold",
        absent=without_mu0,
    ),
    _at_the_peak(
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
    stored=(MAX_SUM_RATE, MU_OPT, Q0_AT_MAX, THROUGHPUT_AT_MAX, *AROUND_MU0),
    compute=_compute,
    nature=EXACT_OPTIMUM,
    seconds=lambda receiver, axes, _: receiver.costs.optimum(axes),
    by_default=True,
    relations=lambda x: [(x["max_sum_rate"], x["throughput_at_max"] * rates_at(x["mu_opt"]))],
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
