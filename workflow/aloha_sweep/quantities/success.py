"""r_i: the chance that a packet is decoded when i others share its slot."""

from __future__ import annotations

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Parameters, evaluate_at
from aloha_sweep.api.results import Values
from aloha_sweep.base.axes import MU, OTHERS, RECEIVER, RHO_DB
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT
from aloha_sweep.model.variable import Variable
from aloha_sweep.receivers.base import Receiver

SUCCESS = Variable(
    "r", "success probability given i other packets", symbol="r_i", label="success probability"
)


def _compute(receiver: Receiver, cells: Cells) -> Fields:
    return receiver.success_probability(cells)


R = Family(
    "r",
    axes=(RECEIVER, RHO_DB, MU, OTHERS),
    stored=(SUCCESS,),
    compute=_compute,
    nature=EXACT,
    seconds=lambda receiver, axes, _: receiver.costs.success_probability(axes),
    by_default=True,
)


def success_probability(
    receiver: str | Receiver,
    *,
    i: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    parameters: Parameters = None,
) -> Values:
    """The chance r_i that a packet is decoded when i others share its slot.

    The paper gives it for capture, ordered SIC and unordered SIC in equations (7), (15) and (18).

    Parameters
    ----------
    receiver : str or receiver
        A built-in receiver's name, such as ``"ordered_sic_exact"``, or a function marked with
        `receiver`.
    i : array_like
        Number of other packets in the slot, from 0 to 999,999.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.
    mu : array_like
        SINR threshold, linear, from 1e-12 to 1e12. The code rate is log2(1 + mu) bit/s/Hz.
    parameters : dict of array_like, optional
        Values for the keyword-only arguments of your own function. They broadcast like the others.

    Returns
    -------
    float or numpy.ndarray
        r_i, in the shape to which the arguments broadcast.

    Notes
    -----
    Exact for ``collision``, ``capture`` and the ``_exact`` receivers. For ``ordered_sic`` and
    ``unordered_sic`` it is the paper's approximation.

    Examples
    --------
    >>> round(success_probability("ordered_sic_exact", i=19, rho_db=20, mu=0.15), 6)
    0.563877
    """
    return evaluate_at(R.evaluate, receiver, i=i, rho_db=rho_db, mu=mu, parameters=parameters)["r"]
