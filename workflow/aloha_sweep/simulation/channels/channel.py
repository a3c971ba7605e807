"""What every channel does, and the drawn channels in the form that rules and kernels take them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.simulation.variates.source import Variates

NO_VECTORS = np.empty((0, 1), complex)


class Packets(NamedTuple):
    """The channels of a sequence of packets, in the flat arrays that kernels need."""

    powers: FloatArray  # |h|**2 of each packet
    vectors: ComplexArray  # a row for each packet; none for one antenna
    are_exponential: bool


@dataclass(frozen=True)
class Reception:
    """Many slots that hold the same number of packets."""

    packets: Packets
    shape: tuple[int, int]  # slots, and packets in each
    unit_snr: float  # that of a packet whose power is 1
    # Relative: by so much, a computed SINR may miss a mu that it equals. 0 if none can equal it.
    sinr_rounding: float = 0
    is_in_random_order: bool = True  # whether a packet's column says nothing of its power

    @property
    def powers(self) -> FloatArray:
        return self.packets.powers.reshape(self.shape)

    @property
    def antennas(self) -> int:
        return self.packets.vectors.shape[1]

    def snr(self) -> FloatArray:
        """Linear and summed over the antennas. It uses the reception up, to spare a new array."""
        snr = self.powers
        if self.unit_snr != 1:
            snr *= self.unit_snr
        return snr

    def copy(self) -> Self:
        return replace(self, packets=self.packets._replace(powers=self.packets.powers.copy()))

    def in_order(self, order: IntArray) -> Self:
        """With the packets of each slot rearranged, as by `numpy.take_along_axis`."""
        slots, size = self.shape
        places = (order + size * np.arange(slots)[:, None]).ravel()
        vectors = self.packets.vectors[places] if self.antennas > 1 else NO_VECTORS
        packets = Packets(self.packets.powers[places], vectors, are_exponential=False)
        return replace(self, packets=packets)


class Channel(ABC):
    depends_on_mu = False  # if not, one draw serves every threshold

    @abstractmethod
    def draw(self, shape: tuple[int, int], mu: float, variates: Variates) -> Reception:
        """Independent slots. `shape` is their number, and the number of packets in each."""
