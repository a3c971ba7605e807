"""Simulated queues, users' own channels and rules, and a sweep that asks for one variable."""

import tempfile
import time
from pathlib import Path

import numpy as np

import aloha_sweep as aloha
from aloha_sweep.simulation.variates.source import Variates
from tests.benchmarks.kernels import forget_exact_values
from tests.benchmarks.measure import PEAK_MEBIBYTES, compare, growth, in_turns, seconds
from tests.reference.queues import delay_by_numpy_loop
from tests.support.running import command, write_sweep

QUEUES = {"n": 50, "mu": 1, "q0": 0.05, "arrival_rate": 0.006}
IN_A_NEW_PROCESS = """
import sys, time, aloha_sweep as aloha
n, slots = map(int, sys.argv[2:])

@aloha.channel
def rayleigh(shape, rho, mu, rng):
    return rho * rng.standard_exponential(shape)

at = {
    "queues": dict(mu=1, q0=2.5 / n, arrival_rate=0.3 / n),
    "a user's channel": dict(mu=3 / n, q0=1, channel=rayleigh),
}[sys.argv[1]]
aloha.simulate("ordered_sic", n=n, rho_db=10, slots=1000, **at)
start = time.perf_counter()
aloha.simulate("ordered_sic", n=n, rho_db=10, slots=slots, **at)
print(time.perf_counter() - start, PEAK)
""".replace("PEAK", PEAK_MEBIBYTES)


def overheads():
    """Our time beside that spent inside the user's function, in the same call."""
    inside = []

    @aloha.channel
    def four_levels(shape, rho, mu, rng):
        start = time.perf_counter()
        snr = mu * (1 + mu) ** rng.integers(4, size=shape)
        inside.append(time.perf_counter() - start)
        return snr

    @aloha.decoding_rule
    def alone_or_strong(snr, mu, rng):
        start = time.perf_counter()
        decoded = snr >= mu * (1 + snr.sum(axis=1, keepdims=True) - snr)
        inside.append(time.perf_counter() - start)
        return decoded

    def ours_and_theirs(receiver, channel):
        inside.clear()
        at = {"n": 20, "rho_db": 20, "mu": 0.15, "q0": 1, "slots": 400_000, "channel": channel}
        whole = seconds(lambda: aloha.simulate(receiver, **at), 1)
        return whole - sum(inside), sum(inside)

    def draw_gains():
        for stream in range(200):
            Variates(np.uint64(0), stream).exponential(40_000)

    ours, theirs = np.min([ours_and_theirs(alone_or_strong, None) for _ in range(7)], axis=0)
    drawing = seconds(draw_gains)
    yield compare("a rule: our time / the user's function's", ours, theirs)
    yield compare("  without drawing its Rayleigh gains", ours - drawing, theirs)
    for label, *link in [
        ("a channel, under capture", "capture", four_levels),
        ("a channel, under ordered SIC", "ordered_sic", four_levels),
        ("a channel and a rule", alone_or_strong, four_levels),
    ]:
        ours, theirs = np.min([ours_and_theirs(*link) for _ in range(7)], axis=0)
        yield compare(f"{label}: our time / the user's function's", ours, theirs)


def one_variable():
    at = {"n": 200, "rho_db": 20, "mu": np.geomspace(0.01, 1, 93).round(6).tolist(), "q0": 1}

    def call():
        forget_exact_values()
        aloha.throughput("ordered_sic_exact", **at)

    def sweep(mu):
        with tempfile.TemporaryDirectory() as scratch:
            keys = at | {"receivers": "ordered_sic_exact", "variables": "throughput", "mu": mu}
            write_sweep(Path(scratch), base=keys)
            command("run", "mine.yaml", "--no-report", "--cores", 1, cwd=scratch)

    direct, whole, start_up = in_turns(call, lambda: sweep(at["mu"]), lambda: sweep(2), rounds=2)
    yield compare(
        "93 exact throughputs: sweep, less start-up / call", whole - start_up, direct, at_most=2
    )


def run():
    loop, ours = in_turns(
        lambda: delay_by_numpy_loop(rho=10, slots=100_000, **QUEUES),
        lambda: aloha.simulate("capture", rho_db=10, slots=100_000, **QUEUES),
        rounds=3,
    )
    yield compare("queues at n = 50: NumPy loop / ours", loop, ours, at_least=10)
    yield from overheads()
    yield from growth(IN_A_NEW_PROCESS, "queues", 50, 10**7)
    yield from growth(IN_A_NEW_PROCESS, "a user's channel", 20, 10**6)
    yield from one_variable()
