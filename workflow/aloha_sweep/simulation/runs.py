"""How a budget of slots is cut into independent runs, where nodes remember their failures."""

import math
from collections.abc import Sequence

from aloha_sweep.simulation.counts import FEW_BATCHES, overflows
from aloha_sweep.simulation.nodes import Nodes


def _warm_up(memory_slots: float) -> int:
    return max(200, math.ceil(10 * memory_slots))


def _run_after(warm_up: int) -> int:
    return max(250, warm_up // 8)


def warm_up_slots(q: Sequence[float]) -> int:
    """Ten times what a packet needs to pass through every phase."""
    return _warm_up(sum(1 / chance for chance in q))


def run_slots(q: Sequence[float]) -> int:
    return _run_after(warm_up_slots(q))


def memory_slots(nodes: Nodes) -> float:
    return max((group.access.memory_slots for group in nodes), default=0)


def warm_up_of(nodes: Nodes) -> int:
    """For these groups when they are saturated."""
    return _warm_up(memory_slots(nodes)) if memory_slots(nodes) else 0


def batch_slots_of(nodes: Nodes) -> int:
    """The length of their independent runs when they are saturated, or 1 if slots are such."""
    if len(nodes) == 1 and nodes[0].access.is_backoff and not nodes[0].access.has_limit:
        return run_slots(nodes[0].access.chances)
    if all(group.access.is_memoryless for group in nodes):
        return 1
    return _run_after(warm_up_of(nodes))


def budget_problem(n: int, slots: int, length: int = 1, most_packets: int = 0) -> str | None:
    """Why these slots cannot be simulated in runs of this length, if they cannot.

    A slot holds `most_packets` at most, or else n.
    """
    if length > 1 and slots < 2 * length:
        return (
            f"must be at least {2 * length:,} under this backoff or limit on attempts, to give two "
            "independent runs"
        )
    if overflows(most_packets or n, slots, length):
        return f"is too large to count exactly at n = {n:,}"
    return None


def budget_remark(slots: int, length: int = 1) -> str | None:
    """Why the error bars of these slots, in runs of this length, are only rough, if they are."""
    if slots // length >= FEW_BATCHES:
        return None
    return (
        f"{slots:,} slots give only {slots // length} independent "
        f"{'runs' if length > 1 else 'samples'}, so the standard errors are rough. They are "
        "widened, so that three of them still cover 99.7%. "
        f"Ask for {FEW_BATCHES * length:,} slots or more."
    )
