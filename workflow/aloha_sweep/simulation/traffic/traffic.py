"""What every traffic model does."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.nodes import AccessPolicy


class Traffic(ABC):
    nodes: float  # the most packets that a slot can hold
    access: AccessPolicy | None = None  # if it is that of saturated nodes that are all alike

    @abstractmethod
    def count(self, link: Link, mus: FloatArray, draws: Draws) -> Counts:
        """As `engine.count`, which is the one to call."""

    def block_slots(self, link: Link) -> int:
        """Slots that are drawn together. The engine cuts a long span only at multiples of this."""
        return getattr(self, "run_slots", 2**63)


def by_threshold(counts: Sequence[Mapping[str, Any]]) -> Counts:
    """From separate simulations. Where outcomes decide who sends next, none can be shared."""
    return {name: np.array([each[name] for each in counts], np.int64) for name in counts[0]}
