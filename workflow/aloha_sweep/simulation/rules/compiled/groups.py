"""The built-in rules for a slot whose packets differ in mean SNR and threshold.

The packets of a slot lie side by side, group after group. Nodes of one group are alike, so only the
number decoded in each is found. Powers become SNRs here, and the noise is 1.
"""

import math
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel
from aloha_sweep.simulation.rules.compiled import mmse, one_antenna
from aloha_sweep.simulation.rules.compiled.decoder import Decoder
from aloha_sweep.simulation.rules.compiled.sorting import sort
from aloha_sweep.simulation.variates.streams import State, next_bits

_ONE = np.uint64(1)


class GroupDecoder(NamedTuple):
    rule: Decoder  # whose `mus` and `decoded` have an entry for each group
    are_exponential: bool  # whether the powers are, before they are scaled
    unit_snrs: FloatArray  # by group: the SNR of a packet whose power is 1
    # The arrays that the kernels work in, by group and then by packet.
    ends: IntArray
    left: IntArray
    power_left: FloatArray
    group_of: IntArray
    spare: FloatArray


@inner_kernel
def _random_place(packet: int | np.uint64, state: State) -> tuple[State, State]:
    """One of 0 ... packet, equally likely."""
    bits, state = next_bits(state)  # 43 of them, times at most 2**21 packets, fit a word
    return ((bits >> np.uint64(21)) * (np.uint64(packet) + _ONE)) >> np.uint64(43), state


@inner_kernel
def _capture(decoder: GroupDecoder, powers: FloatArray, senders: IntArray) -> None:
    rule = decoder.rule
    packet, later = np.uint64(powers.size), rule.noise
    for group in range(senders.size - 1, -1, -1):
        unit_snr = decoder.unit_snrs[group]
        for _ in range(senders[group]):
            packet -= _ONE
            powers[packet] = snr = powers[packet] * unit_snr
            rule.per_packet[packet] = later
            later += snr
    earlier = 0.0
    for group in range(senders.size):
        decoded, mu = 0, rule.mus[group]
        for _ in range(senders[group]):
            decoded += powers[packet] >= mu * (earlier + rule.per_packet[packet])
            earlier += powers[packet]
            packet += _ONE
        rule.decoded[group] = decoded


@inner_kernel
def _unordered(decoder: GroupDecoder, powers: FloatArray, senders: IntArray, state: State) -> State:
    """One pass over all the packets, in random order. Each group's are in such an order already.

    The order is drawn from its end. Drawing whose packet comes next is far quicker than shuffling.
    """
    rule, group_of, snrs, left, start = (
        decoder.rule,
        decoder.group_of,
        decoder.spare,
        decoder.left,
        0,
    )
    for group in range(senders.size):
        decoder.ends[group], left[group] = start, senders[group]
        start += senders[group]
    untried = rule.noise
    for step in range(powers.size):
        packet = np.uint64(powers.size - 1 - step)
        chosen, state = _random_place(packet, state)
        owner, other = np.uint64(0), np.uint64(0)
        while other < np.uint64(senders.size):
            own = np.uint64(left[other])
            is_owner = np.uint64(chosen < own)  # once past the owner, it has wrapped around
            left[other] = own - is_owner
            owner += other * is_owner
            chosen -= own
            other += _ONE
        snr = powers[np.uint64(decoder.ends[owner] + left[owner])] * decoder.unit_snrs[owner]
        snrs[packet], group_of[packet] = snr, owner
        rule.per_packet[packet] = snr / rule.mus[owner] - untried  # how much else it can bear
        untried += snr
    tried, cancelled, packet = 0.0, 0, np.uint64(0)
    while packet < np.uint64(powers.size) and cancelled < rule.max_cancellations:
        margin, snr = rule.per_packet[packet], snrs[packet]
        clears = margin - tried >= 0
        # With a comparison of its own this compiles to no branch, which could not be predicted.
        tried += snr * rule.residual if tried <= margin else snr
        rule.decoded[np.uint64(group_of[packet])] += clears
        cancelled += clears
        packet += _ONE
    while packet < np.uint64(powers.size):
        rule.decoded[np.uint64(group_of[packet])] += tried <= rule.per_packet[packet]
        tried += snrs[packet]
        packet += _ONE
    return state


@inner_kernel
def _decode_strongest(
    decoder: GroupDecoder, snrs: FloatArray, group: int, most: int, kept_share: float, kept: float
) -> tuple[int, float]:
    """Up to `most` of a group's packets, from the strongest that is left to the first failure.

    `kept` is the power of the decoded packets that still interferes. Returns the number decoded,
    and the new `kept`.
    """
    rule, others = decoder.rule, decoder.rule.noise
    for other in range(decoder.ends.size):
        others += decoder.power_left[other] if other != group else 0.0
    decoded, mu, top = 0, rule.mus[group], np.uint64(decoder.ends[group] - 1)
    while decoded < most and snrs[top] >= mu * (others + rule.per_packet[top] + kept):
        kept += kept_share * snrs[top]
        decoder.power_left[group] = rule.per_packet[top]
        decoded += 1
        top -= _ONE
    decoder.ends[group] -= decoded
    rule.decoded[group] += decoded
    return decoded, kept


@inner_kernel
def _ordered(decoder: GroupDecoder, powers: FloatArray, senders: IntArray) -> None:
    """By falling X (1 + 1 / mu), up to the first failure.

    A packet of SNR X is decoded just when that reaches the noise plus all the power left. Decoding
    never adds to that power, so the order matters only in who is cancelled under a limit. Otherwise
    the groups take turns until none gets further, which spares merging them.
    """
    rule, groups, start = decoder.rule, senders.size, 0
    for group in range(groups):
        own = powers[start : start + senders[group]]
        weaker = rule.per_packet[start : start + senders[group]]
        if decoder.are_exponential:
            one_antenna.sort_exponentials(own)
        else:
            sort(own, weaker, rule.buckets)
        total, unit_snr = 0.0, decoder.unit_snrs[group]
        for packet in range(own.size):
            own[packet] = snr = own[packet] * unit_snr
            weaker[packet] = total
            total += snr
        start += own.size
        decoder.ends[group], decoder.power_left[group] = start, total

    kept_share, kept = rule.residual, 0.0
    if rule.max_cancellations < powers.size - 1:
        for _ in range(rule.max_cancellations):
            best, highest = 0, -1.0
            for group in range(groups):
                if rule.decoded[group] < senders[group]:
                    rank = powers[decoder.ends[group] - 1] * (1 + 1 / rule.mus[group])
                    best, highest = (group, rank) if rank > highest else (best, highest)
            decoded, kept = _decode_strongest(decoder, powers, best, 1, kept_share, kept)
            if not decoded:
                return
        kept_share = 1.0

    group, stuck = 0, 0
    while stuck < groups:
        left = senders[group] - rule.decoded[group]
        decoded, kept = _decode_strongest(decoder, powers, group, left, kept_share, kept)
        stuck = 1 if decoded else stuck + 1
        group = group + 1 if group + 1 < groups else 0


@inner_kernel
def _behind_a_filter(
    decoder: GroupDecoder,
    powers: FloatArray,
    vectors: ComplexArray,
    senders: IntArray,
    state: State,
) -> State:
    """On several antennas. The shuffle also keeps equal powers from favouring a group."""
    rule, group_of, count, packet = decoder.rule, decoder.group_of, powers.size, 0
    for group in range(senders.size):
        unit_snr = decoder.unit_snrs[group]
        for _ in range(senders[group]):
            place, state = _random_place(packet, state)
            rank = powers[packet] * unit_snr * (1 + 1 / rule.mus[group])
            powers[packet], group_of[packet] = powers[place], group_of[place]
            powers[place], group_of[place] = rank, group
            for antenna in range(vectors.shape[1]):
                entry = vectors[packet, antenna] * math.sqrt(unit_snr)
                vectors[packet, antenna] = vectors[place, antenna]
                vectors[place, antenna] = entry
            packet += 1

    receiver, sinrs = (rule.noise, rule.residual, rule.max_cancellations), rule.per_packet[:count]
    if rule.is_ordered:
        order = powers.view(np.int64)
        mmse.number_packets(order)
        sort(powers, sinrs, rule.buckets)
        mmse.keep_numbers(order)
        mmse.stage_sinrs(vectors, order, *receiver, rule.factor, sinrs)
        for stage in range(count - 1, -1, -1):
            group = group_of[order[stage]]
            if sinrs[stage] < rule.mus[group]:
                break
            rule.decoded[group] += 1
    else:
        for packet in range(count):
            decoder.spare[packet] = rule.mus[group_of[packet]]
        scratch = rule.factor, sinrs, rule.spare
        mmse.try_each(vectors, *receiver, decoder.spare[:count], *scratch, rule.is_decoded)
        for packet in range(count):
            rule.decoded[group_of[packet]] += rule.is_decoded[packet]
    return state


@inner_kernel
def decode_slot(
    decoder: GroupDecoder,
    powers: FloatArray,
    vectors: ComplexArray | None,
    first: int,
    senders: IntArray,
    state: State,
) -> tuple[int, State]:
    """Fill `decoder.rule.decoded` for the slot whose packets start at `first`, and use them up.

    Returns where the next slot's packets start. With no `vectors`, no filter is compiled.
    """
    rule, count = decoder.rule, 0
    for group in range(senders.size):
        rule.decoded[group] = 0
        count += senders[group]
    if count == 0 or (rule.needs_lone_packet and count > 1):
        return first, state
    own, stop = powers[first : first + count], first + count
    if vectors is not None and count > 1:
        return stop, _behind_a_filter(decoder, own, vectors[first:stop], senders, state)
    if rule.is_ordered and count > 1:
        _ordered(decoder, own, senders)
    elif rule.is_unordered and count > 1:
        state = _unordered(decoder, own, senders, state)
    else:
        _capture(decoder, own, senders)
    return stop, state


@inner_kernel
def decode_slots(
    decoder: GroupDecoder,
    powers: FloatArray,
    vectors: ComplexArray | None,
    senders: IntArray,
    state: State,
    decoded: IntArray,
) -> None:
    """`senders` and `decoded` have a row for each slot, and a column for each group."""
    first = 0
    for slot in range(senders.shape[0]):
        first, state = decode_slot(decoder, powers, vectors, first, senders[slot], state)
        for group in range(senders.shape[1]):
            decoded[slot, group] = decoder.rule.decoded[group]
