"""The ergodic sum capacity, which nodes reach only if they are coordinated."""

from __future__ import annotations

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import evaluate_at
from aloha_sweep.api.results import Values
from aloha_sweep.base.axes import RATE, RHO_DB, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT
from aloha_sweep.model.variable import Variable
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import one_call_each
from aloha_sweep.receivers.registry import SHARED


def _compute(_: Receiver, cells: Cells) -> Fields:
    from aloha_sweep.network import capacity

    found = cells.fields("ergodic_capacity")
    for (n, rho_db), members in cells.groups("n", "rho_db"):
        found["ergodic_capacity"][members] = capacity.ergodic_capacity(n, noise_from_db(rho_db))
    return found


CAPACITY = Family(
    "capacity",
    axes=(N, RHO_DB),
    stored=(
        Variable(
            "ergodic_capacity",
            "ergodic sum capacity of coordinated nodes",
            RATE,
            label="ergodic sum capacity",
        ),
    ),
    compute=_compute,
    nature=EXACT,
    seconds=lambda _, axes, __: one_call_each(axes),
    by_default=True,
)


def ergodic_capacity(*, n: ArrayLike, rho_db: ArrayLike) -> Values:
    """The sum capacity of n coordinated nodes under Rayleigh fading, as in the paper's Figure 11b.

    It is the mean of log2(1 + the sum of the n received SNRs).

    Parameters
    ----------
    n : array_like
        Number of nodes, from 1 to 1,000,000.
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.

    Returns
    -------
    float or numpy.ndarray
        Bit/s/Hz, in the shape to which the arguments broadcast.

    Notes
    -----
    Exact.

    Examples
    --------
    >>> round(ergodic_capacity(n=20, rho_db=20), 4)
    10.9302
    """
    return evaluate_at(CAPACITY.evaluate, SHARED, n=n, rho_db=rho_db)["ergodic_capacity"]
