"""The simulator's scenarios beside vectorised NumPy, and the cost of a simulated optimum."""

import math
import subprocess
import sys

import numpy as np

import aloha_sweep as aloha
from tests.benchmarks.measure import PEAK_MEBIBYTES, compare, in_turns, report
from tests.reference.scenarios import channels, ordered_count_quickly

CASES = [
    ({"residual": 0.05}, None),
    ({"max_cancellations": 4}, None),
    ({"nakagami_m": 2}, None),
    ({"nakagami_m": 0.7}, None),
    ({"rician_k": 3}, None),
    ({"shadowing_db": 8}, None),
    ({"path_loss_exponent": 4}, None),
    ({"antennas": 4}, 10),
]
A_MILLION = """
import time, aloha_sweep
start = time.perf_counter()
aloha_sweep.simulate_max_sum_rate("ordered_sic", n=10**6, rho_db=20)
print(time.perf_counter() - start, PEAK)
""".replace("PEAK", PEAK_MEBIBYTES)


def with_numpy(slots, scenario):
    rng, batch = np.random.default_rng(1), 2000 // scenario.get("antennas", 1) ** 2  # in the cache
    for _ in range(slots // batch):
        ordered_count_quickly(channels(rng, (batch, 20), **scenario), 0.01, 0.15, **scenario)


def laws():
    for scenario, target in CASES:
        slots = 100_000 // scenario.get("antennas", 1) ** 2
        at = {"n": 20, "rho_db": 20, "mu": 0.15, "q0": 1, "slots": slots, **scenario}
        plain, ours = in_turns(
            lambda slots=slots, scenario=scenario: with_numpy(slots, scenario),
            lambda at=at: aloha.simulate("ordered_sic", **at),
        )
        yield compare(f"{scenario}: NumPy / ours", plain, ours, at_least=target)


def run():
    yield from laws()
    at = {"receiver": "ordered_sic", "n": 1000, "rho_db": 20}
    best = aloha.simulate_max_sum_rate(**at)
    point = at | {"mu": best.mu, "q0": best.q0}
    pilot = aloha.simulate(**point)
    slots = math.ceil(100_000 * (pilot.stderr / pilot.throughput / 1e-3) ** 2)
    optima, points = in_turns(
        lambda: [aloha.simulate_max_sum_rate(**at, seed=seed) for seed in range(4)],
        lambda: [aloha.simulate(**point, slots=slots, seed=seed) for seed in range(4)],
        rounds=2,
    )
    yield compare("optimum at n = 1,000 / one point, at 1e-3", optima, points, at_most=30)
    took, mebibytes = map(float, subprocess.check_output([sys.executable, "-c", A_MILLION]).split())
    detail = f"{took:.0f} s, {mebibytes:.0f} MiB"
    yield report("optimum at n = 10^6 / optimum at n = 1,000", took / (optima / 4), detail)
