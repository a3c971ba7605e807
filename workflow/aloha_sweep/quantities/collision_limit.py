"""The collision model's optimum with infinitely many nodes."""

from __future__ import annotations

from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import evaluate_at
from aloha_sweep.api.results import CollisionLimit
from aloha_sweep.base.axes import PACKETS, RATE, RHO_DB
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noises_from_db
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import EXACT_OPTIMUM
from aloha_sweep.model.variable import Variable
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import one_call_each
from aloha_sweep.receivers.registry import SHARED

_PREFIX = "collision_limit_"


def _compute(_: Receiver, cells: Cells) -> Fields:
    from aloha_sweep.network import capacity

    found = capacity.collision_limit(cells.apply(noises_from_db, "rho_db"))
    return {_PREFIX + name: values for name, values in found.items()}


COLLISION_LIMIT = Family(
    "limit",
    axes=(RHO_DB,),
    stored=(
        Variable(
            "collision_limit_sum_rate",
            "largest sum rate of the collision model at large n",
            RATE,
            "C",
            "maximum sum rate",
        ),
        Variable(
            "collision_limit_mu",
            "best SINR threshold of the collision model at large n",
            symbol="μ^*",
            label="best SINR threshold",
            log=True,
        ),
        Variable(
            "collision_limit_throughput",
            "its throughput at that threshold",
            PACKETS,
            label="throughput",
        ),
    ),
    compute=_compute,
    nature=EXACT_OPTIMUM,
    seconds=lambda _, axes, __: one_call_each(axes),
    by_default=True,
)


def collision_limit(*, rho_db: ArrayLike) -> CollisionLimit:
    """The collision model's largest sum rate as n grows: equations (35) and (36) of the paper.

    Parameters
    ----------
    rho_db : array_like
        Mean received SNR in dB, from -50 to 100.

    Returns
    -------
    CollisionLimit
        `sum_rate` in bit/s/Hz, and the `mu` and `throughput` there.

    Notes
    -----
    Exact in the limit. The receiver ``collision`` gives the values at a finite n.

    Examples
    --------
    >>> round(collision_limit(rho_db=20).sum_rate, 4)
    1.3508
    """
    found = evaluate_at(COLLISION_LIMIT.evaluate, SHARED, rho_db=rho_db)
    return CollisionLimit(**{name.removeprefix(_PREFIX): x for name, x in found.items()})
