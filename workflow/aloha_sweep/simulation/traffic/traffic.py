"""What every traffic model does."""

from abc import ABC, abstractmethod

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.link import Link


class Traffic(ABC):
    nodes: float  # the most packets that a slot can hold

    @abstractmethod
    def count(self, link: Link, mus: FloatArray, draws: Draws) -> Counts:
        """As `engine.count`, which is the one to call."""

    def block_slots(self, link: Link) -> int:
        """Slots that are drawn together. The engine cuts a long span only at multiples of this."""
        return getattr(self, "run_slots", 2**63)


def by_threshold(counts: list[dict[str, int]]) -> Counts:
    """From separate simulations. Where outcomes decide who sends next, none can be shared."""
    return {name: np.array([each[name] for each in counts], np.int64) for name in counts[0]}
