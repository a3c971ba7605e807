"""Running any traffic over any link, in a released kernel where one serves."""

import zlib
from collections.abc import Callable
from functools import partial

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.channels.fading import FadingChannel
from aloha_sweep.simulation.checkpoints import count_in_pieces
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.released import backoff, baseline_slots, general_slots
from aloha_sweep.simulation.released.baseline_decoding import RULES
from aloha_sweep.simulation.traffic.traffic import Traffic

FIRST_PACKETS = 2**21  # at most, in the first piece of a span, whose time then sets the others
Kernel = Callable[..., Counts]  # with the arguments of `count`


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


def count(traffic: Traffic, link: Link, mus: FloatArray, draws: Draws) -> Counts:
    """Counts by name, each with an entry for each of the ascending `mus`.

    They add up over any cut of the slots, and no entry depends on the other thresholds.
    """
    link = link.with_max_packets(traffic.nodes)
    kernel = released_kernel(traffic, link) or type(traffic).count
    first_slots = max(int(FIRST_PACKETS / traffic.nodes), 1)
    # A short span is one piece, and need not wait for the length of a block.
    unit_slots = traffic.block_slots(link) if draws.stop - draws.start > first_slots else 1
    key = f"{traffic.nodes} {zlib.crc32(mus.astype('<f4').tobytes())}"
    return count_in_pieces(partial(kernel, traffic, link, mus), draws, key, first_slots, unit_slots)
