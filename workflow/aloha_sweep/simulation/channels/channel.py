"""What every channel does."""

from abc import ABC, abstractmethod

from aloha_sweep.simulation.channels.packets import Reception
from aloha_sweep.simulation.variates.source import Variates


class Channel(ABC):
    depends_on_mu = False  # if not, one draw serves every threshold

    @abstractmethod
    def draw(self, shape: tuple[int, int], mu: float, variates: Variates) -> Reception:
        """Independent slots. `shape` is their number, and the number of packets in each."""
