"""The one place that says when a released kernel runs."""

from collections.abc import Callable

from aloha_sweep.simulation.channels.fading import FadingChannel
from aloha_sweep.simulation.counts import Counts
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.released import backoff, baseline_slots, general_slots
from aloha_sweep.simulation.released.baseline_decoding import RULES
from aloha_sweep.simulation.traffic.backoff import Backoff
from aloha_sweep.simulation.traffic.fixed_probability import FixedProbability
from aloha_sweep.simulation.traffic.traffic import Traffic

Kernel = Callable[..., Counts]  # with the arguments of `engine.count`

# For the paper's model, and for any other scenario.
_KERNELS: dict[type[Traffic], tuple[Kernel, Kernel]] = {
    FixedProbability: (baseline_slots.count, general_slots.count),
    Backoff: (backoff.count_baseline, backoff.count_general),
}


def released_kernel(traffic: Traffic, link: Link) -> Kernel | None:
    if type(traffic) not in _KERNELS or link.rule.name not in RULES:
        return None
    baseline, general = _KERNELS[type(traffic)]
    if not link.scenario:
        return baseline
    return general if isinstance(link.channel, FadingChannel) else None
