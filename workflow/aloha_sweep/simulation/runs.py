"""How a budget of slots is cut into independent runs under backoff."""

import math
from collections.abc import Sequence

from aloha_sweep.simulation.counts import FEW_BATCHES, overflows


def warm_up_slots(q: Sequence[float]) -> int:
    """Ten times what a packet needs to pass through every phase."""
    return max(200, math.ceil(10 * sum(1 / chance for chance in q)))


def run_slots(q: Sequence[float]) -> int:
    return max(250, warm_up_slots(q) // 8)


def budget_problem(n: int, slots: int, q: Sequence[float] | None) -> str | None:
    """Why these slots cannot be simulated, if they cannot."""
    length = run_slots(q) if q else 1
    if q and slots < 2 * length:
        return f"must be at least {2 * length:,} under this backoff, to give two independent runs"
    if overflows(n, slots, length):
        return f"is too large to count exactly at n = {n:,}"
    return None


def budget_remark(slots: int, q: Sequence[float] | None) -> str | None:
    """Why the error bars of these slots are only rough, if they are."""
    length = run_slots(q) if q else 1
    if slots // length >= FEW_BATCHES:
        return None
    return (
        f"{slots:,} slots give only {slots // length} independent {'runs' if q else 'samples'}, so "
        "the standard errors are rough. They are widened, so that three of them still cover 99.7%. "
        f"Ask for {FEW_BATCHES * length:,} slots or more."
    )
