"""The one place that says when a released kernel runs."""

from collections.abc import Callable

from aloha_sweep.simulation.channels.fading import FadingChannel
from aloha_sweep.simulation.counts import Counts
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.released import backoff, baseline_slots, general_slots
from aloha_sweep.simulation.released.baseline_decoding import RULES
from aloha_sweep.simulation.traffic.traffic import Traffic

Kernel = Callable[..., Counts]  # with the arguments of `engine.count`


def released_kernel(traffic: Traffic, link: Link) -> Kernel | None:
    """They serve saturated nodes that are alike, and that never drop a packet."""
    access = traffic.access
    if access is None or access.has_limit or link.rule.name not in RULES:
        return None
    if not link.scenario:
        return backoff.count_baseline if access.is_backoff else baseline_slots.count
    if isinstance(link.channel, FadingChannel):
        return backoff.count_general if access.is_backoff else general_slots.count
    return None
