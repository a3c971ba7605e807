"""The SNR rho0, up to which every node should send in every slot."""

from __future__ import annotations

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, evaluate_at
from aloha_sweep.api.results import Values
from aloha_sweep.base.axes import RECEIVER, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.max_sum_rate import without_mu0
from aloha_sweep.receivers.base import Receiver


def _compute(receiver: Receiver, cells: Cells) -> Fields:
    return receiver.rho0(cells)


RHO0 = Family(
    "rho0",
    axes=(RECEIVER, N),
    stored=(
        Variable(
            "rho0_db",
            "SNR up to which the largest sum rate has q0 = 1",
            "dB",
            "ρ_0",
            "SNR threshold",
            absent=without_mu0,
            is_signed=True,
            tolerance=1e-5,
        ),
    ),
    compute=_compute,
    nature=EXACT,
    seconds=lambda receiver, axes, _: receiver.costs.rho0(axes),
    by_default=True,
)


def rho0_db(receiver: str | Receiver, *, n: ArrayLike, parameters: Parameters = None) -> Values:
    """The SNR up to which the largest sum rate has q0 = 1, as in equation (33) of the paper.

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, such as ``"ordered_sic_exact"``, or a function marked with
        `receiver`.
    n : array_like
        Number of nodes, from 1 to 1,000,000.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    float or numpy.ndarray
        rho0 in dB. It is NaN where it does not exist: for ``collision``, and for n = 1.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> round(rho0_db("ordered_sic", n=20), 3)
    36.043
    """
    return evaluate_at(RHO0.evaluate, receiver, n=n, parameters=parameters)["rho0_db"]
