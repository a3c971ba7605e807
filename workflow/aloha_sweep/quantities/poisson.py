"""Throughput and packet loss when the number of packets in a slot is Poisson."""

from __future__ import annotations

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, evaluate_at
from aloha_sweep.api.results import Values
from aloha_sweep.base.axes import LOAD, MU, PACKETS, RECEIVER, RHO_DB
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT
from aloha_sweep.model.variable import Variable
from aloha_sweep.receivers.base import Receiver

POISSON_THROUGHPUT = Variable(
    "poisson_throughput", "throughput under Poisson load", PACKETS, "S", "throughput"
)
POISSON_LOSS = Variable(
    "poisson_loss",
    "packet loss rate under Poisson load",
    label="packet loss rate",
    log=True,
    always_log=True,
)


def _compute(receiver: Receiver, cells: Cells) -> Fields:
    return receiver.poisson(cells)


POISSON = Family(
    "poisson",
    axes=(RECEIVER, RHO_DB, MU, LOAD),
    stored=(POISSON_THROUGHPUT, POISSON_LOSS),
    compute=_compute,
    nature=EXACT,
    seconds=lambda receiver, axes, _: receiver.costs.poisson(axes),
    by_default=True,
)


def poisson_throughput(
    receiver: str | Receiver,
    *,
    load: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    parameters: Parameters = None,
) -> Values:
    """The packets decoded in a slot when the number sent is Poisson: S = G E[r_i].

    It is the limit of the paper's equation (25) as n grows with n q0 = G, the load.

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, such as ``"ordered_sic_exact"``, or a function marked with
        `receiver`.
    load : array_like
        Mean number of packets sent in a slot, from 0 to 1,000,000.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.
    mu : array_like
        SINR threshold, linear, from 1e-12 to 1e12. The code rate is log2(1 + mu) bit/s/Hz.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    float or numpy.ndarray
        Packets a slot, in the shape to which the arguments broadcast.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> round(poisson_throughput("collision", load=1, rho_db=100, mu=1), 4)
    0.3679
    """
    found = evaluate_at(
        POISSON.evaluate, receiver, load=load, rho_db=rho_db, mu=mu, parameters=parameters
    )
    return found["poisson_throughput"]


def poisson_loss(
    receiver: str | Receiver,
    *,
    load: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    parameters: Parameters = None,
) -> Values:
    """The share of packets lost when the number sent in a slot is Poisson: E[1 - r_i].

    A small loss is summed as such, and so keeps digits that 1 - S/G would lose.

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, such as ``"ordered_sic_exact"``, or a function marked with
        `receiver`.
    load : array_like
        Mean number of packets sent in a slot, from 0 to 1,000,000.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.
    mu : array_like
        SINR threshold, linear, from 1e-12 to 1e12. The code rate is log2(1 + mu) bit/s/Hz.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1, in the shape to which the arguments broadcast.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> round(poisson_loss("ordered_sic_exact", load=10, rho_db=20, mu=0.1), 6)
    0.001058
    """
    return evaluate_at(
        POISSON.evaluate, receiver, load=load, rho_db=rho_db, mu=mu, parameters=parameters
    )["poisson_loss"]
