"""Running any traffic over any link."""

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.released.choice import released_kernel
from aloha_sweep.simulation.traffic.traffic import Traffic


def count(traffic: Traffic, link: Link, mus: FloatArray, draws: Draws) -> Counts:
    """Counts by name, each with an entry for each of the ascending `mus`.

    They add up over any cut of the slots, and no entry depends on the other thresholds.
    """
    link = link.among(traffic.nodes)
    if kernel := released_kernel(traffic, link):
        return kernel(traffic, link, mus, draws)
    return traffic.count(link, mus, draws)
