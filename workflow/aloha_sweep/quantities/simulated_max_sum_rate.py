"""The largest sum rate as a search by simulation finds it, with no formula involved."""

from dataclasses import replace
from typing import TYPE_CHECKING

from aloha_sweep.base.axes import PRECISION, SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields, fill_fields
from aloha_sweep.base.units import code_rates
from aloha_sweep.model.nature import SIMULATED_OPTIMUM
from aloha_sweep.model.simulated_families import SimulatedSearch
from aloha_sweep.model.slot_counts import PACKET_SECONDS, link_groups, scenario_slowdown
from aloha_sweep.model.variable import Variable
from aloha_sweep.network.large_n import RULES_WITH_A_LIMIT, find_limit, why_no_limit
from aloha_sweep.quantities.max_sum_rate import (
    MAX_SUM_RATE,
    MU_OPT,
    OPTIMUM,
    Q0_AT_MAX,
    THROUGHPUT_AT_MAX,
)
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import values_on
from aloha_sweep.simulation.counts import Draws

if TYPE_CHECKING:
    from aloha_sweep.simulation.link import Link
    from aloha_sweep.simulation.optimum.sampling import Optimum

_MANY_NODES = 2000
_SEARCH_SECONDS = 0.03
# A search simulates about _SEARCH_PACKETS / precision**2 packets, and _CLIFF_PACKETS / precision
# more for each node.
_SEARCH_PACKETS, _CLIFF_PACKETS = 60, 8


def search_optimum(link: "Link", n: int, precision: float, seed: int) -> "Optimum":
    """Search for the optimum. With many nodes and a built-in rule, the large-n limit guides it."""
    from aloha_sweep.simulation.optimum.unconstrained import find_optimum

    scenario, limit = link.with_max_packets(n).scenario, None
    # Under a limit on cancellations, the rate peaks at a load near that limit.
    is_smooth_in_the_load = "max_cancellations" not in scenario and not why_no_limit(scenario)
    if n > _MANY_NODES and link.rule.name in RULES_WITH_A_LIMIT and is_smooth_in_the_load:
        limit = find_limit(link.rule.name, scenario).sum_rate
    return find_optimum(link, n, precision, seed, limit)


def _compute(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    from aloha_sweep.simulation.optimum.sampling import Optimum

    found = cells.fields(*Optimum._fields)
    for link, (n, precision), members in link_groups(receiver, cells, ("n", "precision")):
        fill_fields(found, members, **search_optimum(link, n, precision, draws.seed)._asdict())
    found["sum_rate_stderr"] = found.pop("stderr")
    return {f"best_{name}": values for name, values in found.items()}


def _seconds(receiver: Receiver, axes: Coordinates, _: int) -> float:
    n, precision = values_on(axes, "n"), axes["precision"][0]
    packets = _SEARCH_PACKETS / precision**2 + _CLIFF_PACKETS * n / precision * receiver.has_mu0
    each = (_SEARCH_SECONDS + packets * PACKET_SECONDS).sum()
    return float(len(axes["rho_db"]) * each) * scenario_slowdown(axes)


def _simulated(twin: Variable, name: str, long_name: str) -> Variable:
    return replace(twin, name=name, twin=twin.name, long_name=long_name)


_RATE = _simulated(
    MAX_SUM_RATE, "best_sum_rate", "simulated sum rate at the receiver's own best mu and q0"
)

BEST = SimulatedSearch(
    "best",
    axes=(*OPTIMUM.axes, PRECISION, *SCENARIO),
    stored=(
        _RATE,
        _RATE.stderr,
        _simulated(
            MU_OPT, "best_mu", "the receiver's own best SINR threshold, linear, by simulation"
        ),
        _simulated(
            Q0_AT_MAX, "best_q0", "the receiver's own best transmission probability, by simulation"
        ),
        _simulated(
            THROUGHPUT_AT_MAX,
            "best_throughput",
            "simulated throughput at the receiver's own best mu and q0",
        ),
        Variable("best_slots", "slots simulated to find and measure that optimum"),
    ),
    compute=_compute,
    nature=SIMULATED_OPTIMUM,
    seconds=_seconds,
    by_default=True,
    relations=lambda x: [(x["best_sum_rate"], x["best_throughput"] * code_rates(x["best_mu"]))],
)
