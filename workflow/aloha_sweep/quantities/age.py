"""The mean age of information, when each node sends fresh updates and never resends."""

from __future__ import annotations

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, evaluate_at
from aloha_sweep.api.results import Values
from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.model.metrics import metric_family
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.throughput import AT_GIVEN_Q0
from aloha_sweep.receivers.base import Receiver

_MEAN_AGE = Variable(
    "mean_age", "mean age of information", "slots", "Δ", "mean age", log=True, may_be_infinite=True
)


def _age(throughput: FloatArray, n: FloatArray) -> FloatArray:
    return 0.5 + n / throughput


AGE = metric_family("age", _MEAN_AGE, _age, needs=[AT_GIVEN_Q0])


def mean_age(
    receiver: str | Receiver,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    q0: ArrayLike,
    parameters: Parameters = None,
) -> Values:
    """The time average of a node's age of information: 1/2 + n / throughput.

    In each slot a node sends a fresh update with chance q0, and it never resends. Its age falls to
    1 at the end of a successful slot. The throughput is equation (25) of the paper.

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
        Slots, in the shape to which the arguments broadcast. It is infinite where no update
        arrives, or where the age would exceed 1e308.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> round(mean_age("collision", n=20, rho_db=100, mu=1e-9, q0=0.05), 4)
    53.5007
    """
    return evaluate_at(
        AGE.evaluate, receiver, n=n, rho_db=rho_db, mu=mu, q0=q0, parameters=parameters
    )["mean_age"]
