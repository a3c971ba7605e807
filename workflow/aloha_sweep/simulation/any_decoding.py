"""One slot of any scenario: the number decoded for each of the ascending thresholds."""

from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.simulation import mmse, one_antenna
from aloha_sweep.simulation.channels import Channels
from aloha_sweep.simulation.scenario import Scenario, value_of
from aloha_sweep.simulation.sorting import BUCKETS_PER_VALUE, sort


class Decoder(NamedTuple):
    """A rule's settings, and the room that it works in."""

    needs_silence: bool
    is_ordered: bool
    is_one_pass: bool
    noise: float
    residual: float
    most_cancelled: int
    mus: FloatArray
    decoded: IntArray  # at each of them
    per_packet: FloatArray
    spare: FloatArray
    buckets: IntArray
    factor: ComplexArray


def make_decoder(
    rule: str, scenario: Scenario, rho_db: float, mus: FloatArray, most_packets: int
) -> Decoder:
    antennas, cancels = int(value_of(scenario, "antennas")), rule in ("ordered", "unordered")
    return Decoder(
        needs_silence=rule == "collision",
        is_ordered=rule == "ordered",
        is_one_pass=rule == "unordered",
        noise=noise_from_db(rho_db),
        residual=float(value_of(scenario, "residual")),
        most_cancelled=int(min(value_of(scenario, "max_cancellations"), most_packets)) * cancels,
        mus=np.array(mus, float),
        decoded=np.zeros(mus.size, np.int64),
        per_packet=np.empty(most_packets),
        spare=np.empty(max(mus.size, antennas)),
        buckets=np.empty(BUCKETS_PER_VALUE * most_packets + 1, np.int64),
        factor=np.empty((antennas + 1, antennas), complex),
    )


@inner_kernel
def _count_until_a_failure(sinrs: FloatArray, mus: FloatArray, out: IntArray) -> None:
    done = 0
    for index in range(mus.size - 1, -1, -1):  # a lower threshold gets at least as far
        while done < sinrs.size and sinrs[np.uint64(sinrs.size - 1 - done)] >= mus[index]:
            done += 1
        out[index] = done


@inner_kernel
def _count_all(sinrs: FloatArray, mus: FloatArray, out: IntArray) -> None:
    for index in range(mus.size):
        done, mu = 0, mus[index]
        if index == 0 or out[index - 1]:
            for packet in range(sinrs.size):
                done += sinrs[packet] >= mu
        out[index] = done


@inner_kernel
def decode(decoder: Decoder, channels: Channels, first: int, count: int) -> None:
    """The packets first ... first + count - 1. Their powers are used up."""
    d, powers = decoder, channels.powers[first : first + count]
    vectors, work = channels.vectors[first : first + count], d.per_packet[:count]
    receiver, has_one_antenna = (d.noise, d.residual, d.most_cancelled), d.factor.shape[1] == 1
    if d.is_one_pass:
        if has_one_antenna:
            one_antenna.one_pass(powers, *receiver, d.mus, work, d.spare, d.decoded)
        else:
            mmse.one_pass(vectors, *receiver, d.mus, d.factor, work, d.spare, d.decoded)
        return
    # With several antennas, each power carries its packet's number in its last bits.
    order, mask = powers.view(np.int64), 1
    if not has_one_antenna:
        while mask < count:
            mask = 2 * mask + 1
        for packet in range(count):
            order[packet] = order[packet] & ~mask | packet
    if d.is_ordered and channels.are_exponential:
        one_antenna.sort_exponentials(powers)
    elif d.is_ordered:
        sort(powers, work, d.buckets)
    if has_one_antenna:
        one_antenna.stage_sinrs(powers, *receiver, work)
    else:
        for packet in range(count):
            order[packet] &= mask
        mmse.stage_sinrs(vectors, order, *receiver, d.factor, work)
    if d.is_ordered:
        _count_until_a_failure(work, d.mus, d.decoded)
    else:
        _count_all(work, d.mus, d.decoded)
