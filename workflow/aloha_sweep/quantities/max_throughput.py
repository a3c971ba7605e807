"""The largest throughput over q0, at a given threshold."""

from __future__ import annotations

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, evaluate_at
from aloha_sweep.api.results import MaxThroughput
from aloha_sweep.base.axes import MU, PACKETS, RATE, RECEIVER, RHO_DB, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import code_rates
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT_OPTIMUM
from aloha_sweep.model.variable import Variable
from aloha_sweep.receivers.base import Receiver

MAX_THROUGHPUT = Variable(
    "max_throughput", "throughput at the best q0", PACKETS, label="maximum throughput"
)
SUM_RATE = Variable("sum_rate", "sum rate at the best q0", RATE, label="sum rate")
_BEST_Q0 = Variable(
    "q0_opt",
    "best transmission probability",
    symbol="q_0^*",
    label="best probability",
    log=True,
    absent=lambda receiver, _: receiver.may_decode_nothing,
)


def _compute(receiver: Receiver, cells: Cells) -> Fields:
    found = receiver.peak(cells)
    return found | {"sum_rate": found["max_throughput"] * code_rates(cells["mu"])}


PEAK = Family(
    "peak",
    axes=(RECEIVER, N, RHO_DB, MU),
    stored=(MAX_THROUGHPUT, _BEST_Q0, SUM_RATE),
    compute=_compute,
    nature=EXACT_OPTIMUM,
    seconds=lambda receiver, axes, _: receiver.costs.peak(axes),
    by_default=True,
    relations=lambda x: [(x["sum_rate"], x["max_throughput"] * code_rates(x["mu"]))],
)


def max_throughput(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    parameters: Parameters = None,
) -> MaxThroughput:
    """The largest throughput over q0, and where it lies: equations (26) and (27) of the paper.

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
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    MaxThroughput
        `throughput` in packets a slot, and the `q0` that gives it.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> best = max_throughput("capture", n=20, rho_db=20, mu=1)
    >>> round(best.throughput, 4), round(best.q0, 4)
    (0.7472, 0.1)
    """
    found = evaluate_at(PEAK.evaluate, receiver, n=n, rho_db=rho_db, mu=mu, parameters=parameters)
    return MaxThroughput(throughput=found["max_throughput"], q0=found["q0_opt"])
