"""Backoff under the paper's model, and under any built-in scenario. Each run has its own draws."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.simulation.channels.channel import Packets
from aloha_sweep.simulation.channels.fading import FadingChannel
from aloha_sweep.simulation.counts import COUNTS, Counts, Draws, counts_of_run
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.released.baseline_decoding import RULES, decode
from aloha_sweep.simulation.rules.compiled.counting import count_slot
from aloha_sweep.simulation.rules.compiled.decoder import Decoder
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.traffic.backoff import Backoff
from aloha_sweep.simulation.traffic.backoff_steps import draw_senders, move
from aloha_sweep.simulation.traffic.traffic import by_threshold
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State, fill_exponential, start_stream

# (the run's number, its warm-up, its counted slots) -> the packets sent and decoded
Run = Callable[[int, int, int], Sequence[int]]

_CHANNELS_AT_ONCE, _SLOTS_AT_ONCE = 1024, 32


@kernel
def _baseline_run(
    rule: int,
    n: int,
    noise: float,
    mu: FloatArray,
    rates: FloatArray,
    key: State,
    run: int,
    warm_up: int,
    slots: int,
) -> tuple[int, int]:
    nodes, senders = np.zeros(rates.size, np.int64), np.zeros(rates.size, np.int64)
    nodes[0] = n
    gains, scratch, decoded = np.empty(n), np.empty(1), np.zeros(1, np.int64)
    state = start_stream(key, run)
    attempts = successes = 0
    for slot in range(-warm_up, slots):
        total, state = draw_senders(nodes, rates, senders, state)
        if total:
            state = fill_exponential(gains, total, state)
            decode(rule, gains, total, noise, mu, scratch, decoded)
            state = move(nodes, senders, total, decoded[0], state)
            if slot >= 0:
                attempts += total
                successes += decoded[0]
    return attempts, successes


@kernel
def _continue_run(
    decoder: Decoder,
    packets: Packets,
    nodes: IntArray,
    rates: FloatArray,
    state: State,
    slot: int,
    slots: int,
    totals: IntArray,
) -> tuple[int, State]:
    """Until the run ends or the channels run short. Returns where it has got to."""
    senders, first = np.zeros(rates.size, np.int64), 0
    while slot < slots:
        total, later_state = draw_senders(nodes, rates, senders, state)
        drawn = 0 if decoder.needs_lone_packet and total > 1 else total
        if first + drawn > packets.powers.size:
            break
        decoded = 0
        if drawn:
            count_slot(decoder, packets, first, drawn)
            decoded = decoder.decoded[0]
            first += drawn
        state = move(nodes, senders, total, decoded, later_state)
        if slot >= 0:
            totals[0] += total
            totals[1] += decoded
        slot += 1
    return slot, state


def _general_run(
    traffic: Backoff,
    channel: FadingChannel,
    decoder: Decoder,
    key: State,
    run: int,
    warm_up: int,
    slots: int,
) -> list[int]:
    nodes, totals = traffic.in_phase_0(), np.zeros(2, np.int64)
    variates = Variates(key, run)
    slot, state, at_once = -warm_up, variates.next_state(), _CHANNELS_AT_ONCE
    while slot < slots:
        packets, before = channel.draw_packets(at_once, variates), slot
        slot, state = _continue_run(
            decoder, packets, nodes, traffic.rates, np.uint64(state), slot, slots, totals
        )
        if slot - before < _SLOTS_AT_ONCE:  # the channels left over are wasted
            at_once = min(2 * at_once, max(_CHANNELS_AT_ONCE, 4 * traffic.nodes))
    return totals.tolist()


def _count_runs(traffic: Backoff, simulate: Run, draws: Draws) -> dict[str, int]:
    """A span that starts inside a run replays its start."""
    length = traffic.run_slots
    counts = dict.fromkeys(COUNTS, 0)

    def add(run: int, slots: int, sign: int) -> None:
        if slots > 0:
            attempts, decoded = simulate(run, traffic.warm_up_slots, slots)
            for name, value in counts_of_run(attempts, decoded, slots).items():
                counts[name] += sign * value

    add(draws.start // length, draws.start % length, -1)
    for run in range(draws.start // length, -(-draws.stop // length)):
        add(run, min(draws.stop - run * length, length), 1)
    return counts


def count_baseline(traffic: Backoff, link: Link, mus: FloatArray, draws: Draws) -> Counts:
    network = RULES.index(link.rule.name), traffic.nodes, noise_from_db(link.rho_db)
    counts = []
    for mu in mus.tolist():
        key = traffic.key(link, mu, draws.seed)
        simulate = partial(_baseline_run, *network, np.array([mu]), traffic.rates, key)
        counts.append(_count_runs(traffic, simulate, draws))
    return by_threshold(counts)


def count_general(traffic: Backoff, link: Link, mus: FloatArray, draws: Draws) -> Counts:
    channel, rule = cast(FadingChannel, link.channel), cast(SinrRule, link.rule)
    counts = []
    for mu in mus.tolist():
        decoder = rule.decoder(channel, np.array([mu]), traffic.nodes)
        key = traffic.key(link, mu, draws.seed)
        simulate = partial(_general_run, traffic, channel, decoder, key)
        counts.append(_count_runs(traffic, simulate, draws))
    return by_threshold(counts)
