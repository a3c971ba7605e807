"""Success probability and throughput of n saturated nodes, at a given q0."""

from __future__ import annotations

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, evaluate_at
from aloha_sweep.api.results import Values
from aloha_sweep.base.axes import MU, PACKETS, Q0, RECEIVER, RHO_DB, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT
from aloha_sweep.model.variable import Variable
from aloha_sweep.receivers.base import Receiver

P_SUCCESS = Variable(
    "p_success",
    "steady-state success probability",
    symbol="p_A",
    label="success probability",
    limits=(0, 1),
)
THROUGHPUT = Variable("throughput", "network throughput", PACKETS, "λ", "throughput")
_SLOPE = Variable(
    "throughput_slope",
    "derivative of the throughput in q0",
    PACKETS,
    "dλ/dq_0",
    "slope",
    is_signed=True,
)


def _compute(receiver: Receiver, cells: Cells) -> Fields:
    return receiver.at_q0(cells)


AT_GIVEN_Q0 = Family(
    "grid",
    axes=(RECEIVER, N, RHO_DB, MU, Q0),
    stored=(P_SUCCESS, THROUGHPUT, _SLOPE),
    compute=_compute,
    nature=EXACT,
    seconds=lambda receiver, axes, _: receiver.costs.at_q0(axes),
    by_default=True,
    relations=lambda x: [(x["throughput"], x["n"] * x["q0"] * x["p_success"])],
)


def p_success(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    q0: ArrayLike,
    parameters: Parameters = None,
) -> Values:
    """The chance p_A that a packet is decoded, when each other node sends with chance q0.

    It is the mean of r_i under Binomial(n - 1, q0): equation (24) of the paper.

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
    q0 : array_like
        Transmission probability, from 0 to 1.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    float or numpy.ndarray
        p_A, in the shape to which the arguments broadcast.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> round(p_success("capture", n=20, rho_db=20, mu=1, q0=0.1), 4)
    0.3736
    """
    return evaluate_at(
        AT_GIVEN_Q0.evaluate, receiver, n=n, rho_db=rho_db, mu=mu, q0=q0, parameters=parameters
    )["p_success"]


def throughput(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    q0: ArrayLike,
    parameters: Parameters = None,
) -> Values:
    """The mean number of packets decoded in a slot, n q0 p_A: equation (25) of the paper.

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
    q0 : array_like
        Transmission probability, from 0 to 1.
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
    >>> throughput("capture", n=20, rho_db=20, mu=1, q0=[0.05, 0.1]).round(4)
    array([0.612 , 0.7472])
    """
    return evaluate_at(
        AT_GIVEN_Q0.evaluate, receiver, n=n, rho_db=rho_db, mu=mu, q0=q0, parameters=parameters
    )["throughput"]


def throughput_slope(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    q0: ArrayLike,
    parameters: Parameters = None,
) -> Values:
    """The derivative of the throughput in q0: equation (53) of the paper.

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
    q0 : array_like
        Transmission probability, from 0 to 1.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    float or numpy.ndarray
        Packets a slot for each unit of q0, in the shape to which the arguments broadcast.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> round(throughput_slope("capture", n=20, rho_db=20, mu=1, q0=0), 3)
    19.801
    """
    found = evaluate_at(
        AT_GIVEN_Q0.evaluate, receiver, n=n, rho_db=rho_db, mu=mu, q0=q0, parameters=parameters
    )
    return found["throughput_slope"]
