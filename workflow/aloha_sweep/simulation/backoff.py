"""A network under backoff, where each node's chance of sending depends on its phase.

Slots are then correlated, so the budget is spent on independent runs. Each starts with every node
in phase 0 and a warm-up that is not counted. Nodes in one phase are alike, and gains do not depend
on the phase, so the state is the number of nodes in each.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.simulation import any_decoding
from aloha_sweep.simulation.any_decoding import Decoder, make_decoder
from aloha_sweep.simulation.channels import Channels, Variates, draw_channels
from aloha_sweep.simulation.decoding import RULES, decode
from aloha_sweep.simulation.random import State, cell_key, fill_exponential, start_stream, uniform
from aloha_sweep.simulation.runs import run_slots, warm_up_slots
from aloha_sweep.simulation.scenario import Scenario, departures, identity

_CHANNELS_AT_ONCE, _SLOTS_AT_ONCE = 1024, 32


@kernel
def _draw_senders(
    nodes: IntArray, rates: FloatArray, senders: IntArray, state: State
) -> tuple[int, State]:
    """Node by node, skipping the silent ones: a node stays silent with chance exp(-rate)."""
    total = 0
    for phase in range(nodes.size):
        left, count = nodes[phase], 0
        if rates[phase] == math.inf:
            left, count = 0, left
        while left > 0:
            chance, state = uniform(state)
            silent = -math.log(1 - chance) / rates[phase]
            if silent >= left:
                break
            left, count = left - int(silent) - 1, count + 1
        senders[phase] = count
        total += count
    return total, state


@kernel
def _move(nodes: IntArray, senders: IntArray, total: int, decoded: int, state: State) -> State:
    """Any `decoded` of the senders, equally likely, return to phase 0. The rest go one deeper."""
    for phase in range(nodes.size):
        nodes[phase] -= senders[phase]
        for _ in range(senders[phase]):
            chance, state = uniform(state)
            succeeds = chance * total < decoded
            nodes[0 if succeeds else min(phase + 1, nodes.size - 1)] += 1
            total, decoded = total - 1, decoded - succeeds
    return state


@kernel
def _run(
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
    draws, scratch, decoded = np.empty(n), np.empty(1), np.zeros(1, np.int64)
    state = start_stream(key, run)
    attempts = successes = 0
    for slot in range(-warm_up, slots):
        total, state = _draw_senders(nodes, rates, senders, state)
        if total:
            state = fill_exponential(draws, total, state)
            decode(rule, draws, total, noise, mu, scratch, decoded)
            state = _move(nodes, senders, total, decoded[0], state)
            if slot >= 0:
                attempts, successes = attempts + total, successes + decoded[0]
    return attempts, successes


@kernel
def _continue_run(
    decoder: Decoder,
    channels: Channels,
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
        total, later = _draw_senders(nodes, rates, senders, state)
        heard, decoded = 0 if decoder.needs_silence and total > 1 else total, 0
        if first + heard > channels.powers.size:
            break
        if heard:
            any_decoding.decode(decoder, channels, first, heard)
            first, decoded = first + heard, decoder.decoded[0]
        state = _move(nodes, senders, total, decoded, later)
        if slot >= 0:
            totals[0] += total
            totals[1] += decoded
        slot += 1
    return slot, state


def _run_any(
    scenario: Scenario,
    decoder: Decoder,
    n: int,
    rates: FloatArray,
    key: State,
    run: int,
    warm_up: int,
    slots: int,
) -> list[int]:
    nodes, totals = np.zeros(rates.size, np.int64), np.zeros(2, np.int64)
    nodes[0], draw = n, Variates(key, run)
    slot, state, count = -warm_up, draw.next_state(), _CHANNELS_AT_ONCE
    while slot < slots:
        channels, before = draw_channels(scenario, count, draw), slot
        slot, state = _continue_run(
            decoder, channels, nodes, rates, np.uint64(state), slot, slots, totals
        )
        if slot - before < _SLOTS_AT_ONCE:  # the channels left over are wasted
            count = min(2 * count, max(_CHANNELS_AT_ONCE, 4 * n))
    return totals.tolist()


def count_backoff(
    rule: str,
    n: int,
    rho_db: float,
    mu: float,
    q: Sequence[float],
    seed: int,
    start: int,
    stop: int,
    scenario: Scenario | None = None,
) -> IntArray:
    """The counts of slots start ... stop - 1. A span that starts inside a run replays its start."""
    scenario, place = departures(rule, n, scenario or {}), (rho_db, mu, *q)
    key = cell_key(
        int(seed), rule, int(n), *(f"{x + 0.0:.12g}" for x in place), *identity(scenario)
    )
    rates = np.array([-math.log1p(-chance) if chance < 1 else math.inf for chance in q])
    simulate: Callable[..., Sequence[int]]
    if scenario:
        decoder = make_decoder(rule, scenario, rho_db, np.array([mu]), n)
        simulate = partial(_run_any, scenario, decoder, n, rates, key)
    else:
        noise = noise_from_db(rho_db)
        simulate = partial(_run, RULES.index(rule), n, noise, np.array([mu]), rates, key)
    length, warm_up = run_slots(q), warm_up_slots(q)

    def counts(run: int, slots: int) -> IntArray:
        sent, won = simulate(run, warm_up, slots) if slots > 0 else (0, 0)
        return np.array([sent, won, sent * sent, won * won, won * sent, won * slots])

    total = -counts(start // length, start % length)
    for run in range(start // length, -(-stop // length)):
        total += counts(run, min(stop - run * length, length))
    return total
