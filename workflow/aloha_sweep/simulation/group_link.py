"""A link for groups of nodes: each group's channel, and one decoding rule for all their packets."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from aloha_sweep.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from aloha_sweep.base.units import may_be_rounded
from aloha_sweep.simulation.channels.channel import NO_VECTORS, Packets, Reception
from aloha_sweep.simulation.channels.fading import FadingChannel
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.nodes import Nodes
from aloha_sweep.simulation.rules.compiled.groups import GroupDecoder, decode_slots
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.scenario import CHANNEL, identity, value_of
from aloha_sweep.simulation.ties import EACH_ADDITION, LAST_BITS, SNR_ROUNDING
from aloha_sweep.simulation.variates.source import Variates, generator
from aloha_sweep.simulation.variates.streams import State, cell_key


def _by_size(sizes: IntArray, starts: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
    """The slots that have each size above 0, and a row of their packets' places."""
    order = np.argsort(sizes, kind="stable")
    for slots in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1):
        if size := sizes[slots[0]]:
            yield slots, starts[slots, None] + np.arange(size)


def vectors_of(packets: Packets) -> ComplexArray | None:
    """As the kernels take them."""
    return packets.vectors if packets.vectors.shape[1] > 1 else None


class GroupLink:
    def __init__(self, links: Sequence[Link], sizes: Sequence[int], mus: Sequence[float]) -> None:
        """Each has an entry for each group. The links differ in their SNRs alone."""
        self.max_packets, self.mus = sum(sizes), mus
        self.links = [link.with_max_packets(self.max_packets) for link in links]
        # A user's rule allows for the rounding of rho_db, if it was made with one that is rounded.
        self.rule = max(self.links, key=lambda link: may_be_rounded(link.rho_db)).rule
        self.scenario = self.links[0].scenario
        self.antennas = int(value_of(self.scenario, "antennas"))

        has_users_channel = CHANNEL in self.scenario
        self.is_compiled = isinstance(self.rule, SinrRule) and not has_users_channel
        # A user's channel gives SNRs. The built-in one has the same law for all, up to these.
        self._unit_snrs = np.array(
            [1.0 if has_users_channel else 10.0 ** (link.rho_db / 10) for link in links]
        )
        self._sinr_rounding = 0.0
        if has_users_channel or self.links[0].has_equal_powers:
            self._sinr_rounding = LAST_BITS + self.max_packets * EACH_ADDITION + 2 * SNR_ROUNDING

    def key(self, seed: int, nodes: Nodes, *place: str) -> State:
        """Of a cell's draws. The traffic names whatever else decides the cell."""
        groups = (group.identity for group in nodes)
        return cell_key(int(seed), self.rule.name, *groups, *place, *identity(self.scenario))

    def draw_packets(self, count: int, variates: Variates) -> Packets:
        """From the built-in channel, before they are given to any group."""
        channel = self.links[0].channel
        assert isinstance(channel, FadingChannel)
        return channel.draw_packets(count, variates)

    @cached_property
    def decoder(self) -> GroupDecoder:
        """Of a built-in rule."""
        assert isinstance(self.rule, SinrRule)
        no_packets = Packets(np.empty(0), np.empty((0, self.antennas), complex), False)
        in_snrs = Reception(no_packets, (0, 0), 1.0, self._sinr_rounding)
        groups, most = len(self.mus), self.max_packets
        return GroupDecoder(
            self.rule.decoder(in_snrs, np.array(self.mus), most),
            self.is_compiled and self.draw_packets(0, Variates(np.uint64(0), 0)).are_exponential,
            self._unit_snrs,
            ends=np.empty(groups, np.int64),
            left=np.empty(groups, np.int64),
            power_left=np.empty(groups),
            group_of=np.zeros(most, np.int64),
            spare=np.empty(most),
        )

    def decode(self, senders: IntArray, variates: Variates) -> IntArray:
        """The packets decoded. Like `senders`, it has a row for each slot and a column by group."""
        sizes = senders @ np.ones(senders.shape[1], np.int64)
        if self.rule.max_packets < self.max_packets:  # fuller slots need no channels
            is_heard = sizes <= self.rule.max_packets
            senders, sizes = senders * is_heard[:, None], sizes * is_heard
        if CHANNEL in self.scenario:
            packets = self._from_users_channel(senders, variates)
        else:
            packets = self.draw_packets(int(sizes.sum()), variates)
        if not isinstance(self.rule, SinrRule):
            return self._decode_in_numpy(packets, senders, sizes, variates)
        decoded, state = np.empty_like(senders), variates.next_state()
        decode_slots(self.decoder, packets.powers, vectors_of(packets), senders, state, decoded)
        return decoded

    def decode_alike(self, senders: IntArray, slots: int, variates: Variates) -> BoolArray:
        """So many slots that all have these senders. Only the number decoded in a group counts."""
        if senders.size == 1:
            return self.links[0].decode((slots, senders.item()), self.mus[0], variates)
        decoded = self.decode(np.tile(senders, (slots, 1)), variates)
        return np.hstack([np.arange(x) < decoded[:, [group]] for group, x in enumerate(senders)])

    def _from_users_channel(self, senders: IntArray, variates: Variates) -> Packets:
        """It is called for each group, on the slots in which it has equally many packets."""
        starts = (senders.cumsum() - senders.ravel()).reshape(senders.shape)
        snrs, shuffler = np.empty(senders.sum()), generator(variates.next_state())
        for group, (link, mu) in enumerate(zip(self.links, self.mus, strict=True)):
            for _, places in _by_size(senders[:, group], starts[:, group]):
                shape = len(places), places.shape[1]
                drawn = link.channel.draw(shape, mu, variates).powers
                snrs[places] = shuffler.permuted(drawn, axis=1)  # its columns may differ in law
        return Packets(snrs, NO_VECTORS, are_exponential=False)

    def _decode_in_numpy(
        self, packets: Packets, senders: IntArray, sizes: IntArray, variates: Variates
    ) -> IntArray:
        """The rule is called on the slots that hold equally many packets."""
        groups = senders.shape[1]
        group_of = np.repeat(np.tile(np.arange(groups), len(senders)), senders.ravel())
        snrs = packets.powers * self._unit_snrs[group_of]
        mus: FloatArray = np.array(
            [self.rule.threshold(mu, self._sinr_rounding) for mu in self.mus]
        )
        shuffler, decoded = generator(variates.next_state()), np.zeros_like(senders)
        for slots, in_order in _by_size(sizes, sizes.cumsum() - sizes):
            places = shuffler.permuted(in_order, axis=1)  # so that no rule can favour a group
            owners, flat, vectors = group_of[places], places.ravel(), NO_VECTORS
            if self.antennas > 1:
                vectors = packets.vectors[flat] * np.sqrt(self._unit_snrs)[group_of[flat], None]
            shape = len(places), places.shape[1]
            reception = Reception(
                Packets(snrs[flat], vectors, False), shape, 1.0, self._sinr_rounding
            )
            mu = self.mus[0] if len(set(self.mus)) == 1 else mus[owners]
            is_decoded = self.rule.decode(reception, mu, variates.next_state())
            cells = (owners + groups * np.arange(slots.size)[:, None])[is_decoded]
            decoded[slots] = np.bincount(cells, minlength=slots.size * groups).reshape(-1, groups)
        return decoded
