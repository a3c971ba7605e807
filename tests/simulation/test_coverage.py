"""Every stated error covers the exact value as often as it claims.

`python -m tests.simulation.test_coverage [CASE...]` prints the shares, over more seeds.
"""

import math
import sys
import warnings

import numpy as np
import pytest

import aloha_sweep as aloha

LOSSLESS = {"rho_db": 100, "mu": 1e-12}


def saturated(receiver, slots, q=None, **at):
    """A backoff whose chances are all q0 is the same network."""
    p = aloha.steady_state(receiver, q=[at["q0"]], **without(at, "q0")).p_success
    carried = aloha.throughput(receiver, **at)
    truth = {"p_success": p, "throughput": carried, "sum_rate": carried * math.log2(1 + at["mu"])}
    return receiver, (without(at, "q0") | {"q": q} if q else at) | {"slots": slots}, truth


def one_node_backing_off(q, mu, slots):
    """At 0 dB it fails with chance 1 - exp(-mu), and then waits 1 / q[1] slots on average."""
    p = math.exp(-mu)
    truth = {"p_success": p, "throughput": p / (p / q[0] + (1 - p) / q[1])}
    return "capture", {"n": 1, "rho_db": 0, "mu": mu, "q": q, "slots": slots}, truth


def poisson(receiver, slots, **at):
    loss = aloha.poisson_loss(receiver, **at)
    return receiver, at | {"slots": slots}, {"loss": loss, "throughput": at["load"] * (1 - loss)}


def lone_queues(n, q0, arrival_rate, slots, rho_db=100, mu=1e-12):
    """One node, or many that never disturb each other: each is a Geo/Geo/1 queue."""
    p = math.exp(-mu / 10 ** (rho_db / 10))
    at = {"n": n, "q0": q0, "arrival_rate": arrival_rate, "rho_db": rho_db, "mu": mu}
    delay = (1 - arrival_rate) / (q0 * p - arrival_rate)
    truth = {"mean_delay": delay, "throughput": n * arrival_rate, "p_success": p}
    return "capture", at | {"slots": slots}, truth


def two_colliding_queues(slots):
    at = {"n": 2, "q0": 0.5, "arrival_rate": 0.2, "slots": slots, "rho_db": 100, "mu": 1e-9}
    return "collision", at, {"mean_delay": 7, "throughput": 0.4}


def growing_queues(slots, **at):
    receiver, at, truth = saturated("capture", slots, **at)
    return receiver, at | {"arrival_rate": 0.9}, truth


def tail(n, q0, arrival_rate, slots, deadline):
    receiver, at, _ = lone_queues(n, q0, arrival_rate, slots)
    miss = ((1 - q0) / (1 - arrival_rate)) ** np.array(deadline)
    return receiver, at | {"deadline": deadline}, {"deadline_miss": miss}


def drops(max_attempts, slots, arrival_rate=None, **at):
    """Of saturated nodes, or of one with a queue. Their attempts fail independently."""
    p = aloha.p_success("capture", **at)
    truth = {"drop_rate": (1 - p) ** max_attempts, "p_success": p}
    given = {"max_attempts": max_attempts, "slots": slots, "arrival_rate": arrival_rate}
    return "capture", at | given, truth


def groups(slots, near, far, **more):
    """Under capture. Queues that are stable and drop nothing carry their arrivals."""
    pair, sizes = [near, far], np.array([near["n"], far["n"]])
    if "arrival_rate" in near:
        carried = sizes * [group["arrival_rate"] for group in pair]
    else:
        carried = aloha.group_throughput("capture", groups=pair)
    rates = carried * np.log2([1 + group["mu"] for group in pair])
    fairness = rates.sum() ** 2 / (sizes.sum() * (rates**2 / sizes).sum())
    truth = {"group_throughput": carried, "sum_rate": rates.sum(), "fairness": fairness}
    return "capture", {"groups": pair, "slots": slots, **more}, truth


NEAR, FAR = {"n": 3, "rho_db": 15, "mu": 2, "q0": 0.3}, {"n": 6, "rho_db": 5, "mu": 0.3, "q0": 0.3}


def optimum(receiver, precision, **at):
    truth = {"sum_rate": aloha.max_sum_rate(receiver, **at).sum_rate}
    return receiver, at | {"precision": precision}, truth


def without(at, name):
    return {key: value for key, value in at.items() if key != name}


CASES = {
    "ordinary": lambda: saturated("ordered_sic_exact", 3000, n=10, rho_db=10, mu=0.5, q0=0.5),
    "ten slots": lambda: saturated("capture", 10, n=30, rho_db=20, mu=0.05, q0=0.4),
    "forty slots": lambda: saturated("capture", 40, n=2, rho_db=10, mu=1, q0=0.3),
    "few successes": lambda: saturated("collision", 2000, n=20, rho_db=20, mu=1, q0=0.33),
    "few fades": lambda: saturated("capture", 1000, n=1, rho_db=0, mu=0.007, q0=1),
    "few collisions": lambda: saturated("collision", 9000, n=20, q0=0.002, **LOSSLESS),
    "no collision": lambda: saturated("collision", 9000, n=20, q0=0.001, **LOSSLESS),
    "few packets": lambda: saturated("capture", 3000, n=2, rho_db=0, mu=0.3, q0=0.001),
    "rare cliffs": lambda: saturated("ordered_sic_exact", 300, n=20, rho_db=60, mu=0.11, q0=1),
    "backoff": lambda: saturated("capture", 10_000, [0.4, 0.4], n=5, rho_db=10, mu=1, q0=0.4),
    "backoff, four runs": lambda: one_node_backing_off([1, 0.2], 0.5, 1000),
    "backoff, few costly failures": lambda: one_node_backing_off([1, 0.01], 3e-4, 10_000),
    "load": lambda: poisson("capture", 3000, load=2, rho_db=10, mu=0.5),
    "load, few losses": lambda: poisson("collision", 5000, load=0.03, **LOSSLESS),
    "load, rare cliffs": lambda: poisson("ordered_sic_exact", 300, load=8, rho_db=60, mu=0.15),
    "queues": lambda: lone_queues(5, 0.5, 0.2, 20_000),
    "queues, short": lambda: lone_queues(1, 0.5, 0.25, 700),
    "queues, many": lambda: lone_queues(300, 0.004, 0.0004, 35_000),
    "queues, few failures": lambda: lone_queues(1, 1, 0.5, 3000, rho_db=0, mu=0.003),
    "queues near capacity": lambda: lone_queues(1, 0.5, 0.45, 30_000),
    "queues that collide": lambda: two_colliding_queues(6000),
    "queues that grow": lambda: growing_queues(2000, n=10, rho_db=10, mu=2, q0=0.6),
    "tail": lambda: tail(5, 0.5, 0.2, 20_000, [1, 5, 10, 15, 20, 25]),
    "tail near capacity": lambda: tail(1, 0.5, 0.42, 30_000, [3, 15, 30, 45, 60]),
    "drops": lambda: drops(3, 8000, n=5, rho_db=10, mu=1, q0=0.4),
    "few drops": lambda: drops(4, 8000, n=2, rho_db=10, mu=0.15, q0=0.8),
    "drops from a queue": lambda: drops(2, 8000, 0.3, n=1, rho_db=0, mu=0.4, q0=0.9),
    "few drops from a queue": lambda: drops(3, 8000, 0.3, n=1, rho_db=0, mu=0.13, q0=0.9),
    "groups": lambda: groups(3000, NEAR, FAR),
    "groups, all but fair": lambda: groups(3000, FAR, FAR | {"q0": 0.305}),
    "groups, one starved": lambda: groups(3000, NEAR, FAR | {"mu": 11}),
    "groups with a limit": lambda: groups(8000, NEAR, FAR, max_attempts=2),
    "groups with queues": lambda: groups(
        20_000, NEAR | {"arrival_rate": 0.05}, FAR | {"arrival_rate": 0.03}
    ),
    "optimum": lambda: optimum("capture", 0.03, n=5, rho_db=10),
    "optimum with a limit": lambda: optimum("capture", 0.05, n=3, rho_db=20, min_success=0.8),
}


def scores(case, seeds):
    """By estimate, its distances from the truth in errors. Unsettled queues give none."""
    receiver, at, truth = CASES[case]()
    simulate = aloha.simulate_max_sum_rate if "precision" in at else aloha.simulate
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        runs = [vars(simulate(receiver, seed=seed, **at)) for seed in range(seeds)]
    for name, exact in truth.items():
        z = np.array([(x[name] - exact) / x.get(f"{name}_stderr", x["stderr"]) for x in runs])
        for column in z.reshape(seeds, -1).T:  # each group or deadline
            yield name, abs(column[np.isfinite(column)])


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_errors_cover_the_exact_values(case):
    seeds = 40 if "optimum" in case else 200
    for name, z in scores(case, seeds):
        assert z.size > seeds / 2, name
        # Each is the claimed share, less three standard deviations of so many seeds.
        for errors, claimed in (1, 0.683), (2, 0.954), (3, 0.997):
            slack = 3 * math.sqrt(claimed * (1 - claimed) / z.size) + 1 / z.size
            assert np.mean(z <= errors) >= claimed - slack, (name, errors)
        if case in ("ordinary", "backoff", "load", "queues", "drops", "groups") and z.max() > 0.01:
            assert np.mean(z <= 1) < 0.8, name  # and they are no wider than need be


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        for name, z in scores(case, 100 if "optimum" in case else 1000):
            shares = " ".join(f"{np.mean(z <= errors):7.1%}" for errors in (1, 2, 3))
            print(f"{case:30} {name:16} {z.size:5} runs {shares}", flush=True)
