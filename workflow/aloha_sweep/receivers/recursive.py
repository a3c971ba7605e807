"""Receivers whose r_i come from a recursion over the packets: one pass gives all up to some N."""

from collections.abc import Mapping

from aloha_sweep.base.axes import Limits, Quantity
from aloha_sweep.receivers.smooth import SmoothReceiver

_EXPENSIVE_PASS = 100  # packets
_BEYOND = (
    "For the true optimum there, use simulate_max_sum_rate, query --simulate, or "
    "simulation: {precision: 0.001} in a sweep of the receiver without _exact."
)


class RecursiveReceiver(SmoothReceiver):
    # A pass costs about n**2. A Poisson count of mean 100 passes 199 once in 1e18 slots.
    limits: Mapping[str, Limits] = {
        "n": (1, 200),
        "i": (0, 199),
        "rho_db": (-30, 60),
        "load": (0, 100),
    }

    def problem(self, axis: Quantity, value: float) -> str | None:
        message = super().problem(axis, value)
        if message and not axis.problem(value) and axis.name != "load":
            return f"{message}. {_BEYOND}"
        return message

    def skips_full_slots(self, n: int) -> bool:
        return n > _EXPENSIVE_PASS
