"""The base of the built-in rules, which decode a packet when its SINR reaches mu."""

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.simulation.channels.channel import Reception
from aloha_sweep.simulation.channels.fading import FadingChannel
from aloha_sweep.simulation.rules.compiled.counting import count_block
from aloha_sweep.simulation.rules.compiled.decoder import Decoder, clear_in_turn
from aloha_sweep.simulation.rules.compiled.sorting import BUCKETS_PER_VALUE
from aloha_sweep.simulation.rules.rule import Rule
from aloha_sweep.simulation.scenario import value_of
from aloha_sweep.simulation.ties import SNR_ROUNDING, lowest_reading
from aloha_sweep.simulation.variates.streams import State


class SinrRule(Rule):
    """It counts for all thresholds at once, in a kernel that these settings describe."""

    is_strongest_first = False

    def decoder(
        self, channel: FadingChannel | Reception, mus: FloatArray, max_packets: int
    ) -> Decoder:
        """Of the `channel` it reads only the unit of power, the antennas and the rounding."""
        noise, antennas = 1 / channel.unit_snr, channel.antennas
        if channel.sinr_rounding:
            noise *= 1 - SNR_ROUNDING
            mus = np.array([*map(lowest_reading, mus.tolist())]) * (1 - channel.sinr_rounding)
        limit = min(value_of(self.scenario, "max_cancellations"), max_packets)
        return Decoder(
            needs_lone_packet=self.max_packets == 1,
            is_ordered=self.is_strongest_first,
            is_unordered=self.cancels and not self.is_strongest_first,
            noise=noise,
            residual=float(value_of(self.scenario, "residual")),
            max_cancellations=int(limit) if self.cancels else 0,
            mus=np.array(mus, float),
            decoded=np.zeros(mus.size, np.int64),
            is_decoded=np.empty(max_packets, bool),
            per_packet=np.empty(max_packets),
            spare=np.empty(max(mus.size, antennas)),
            buckets=np.empty(BUCKETS_PER_VALUE * max_packets + 1, np.int64),
            factor=np.empty((antennas + 1, antennas), complex),
        )

    def clears_threshold(self, reception: Reception, mu: float) -> BoolArray:
        """Each packet is tried once, from the first column on, and cancelled if this rule does."""
        clears = np.empty(reception.shape, bool)
        decoder = self.decoder(reception, np.array([mu]), reception.shape[1])
        clear_in_turn(decoder, reception.packets, clears)
        return clears

    def count(self, reception: Reception, mus: FloatArray, slots: slice, state: State) -> IntArray:
        senders = np.full(slots.stop, reception.shape[1])
        sums = np.zeros((3, mus.size), np.int64)
        decoder = self.decoder(reception, mus, reception.shape[1])
        count_block(decoder, reception.packets, senders, slots.start, sums)
        return sums[:2]
