"""Optimisation problems with known answers, for the tests and the benchmarks."""

import numpy as np

import aloha_sweep as aloha
from aloha_sweep.receivers.registry import RECEIVERS


def rate_of(mu):
    return np.log1p(mu) / np.log(2)


@aloha.metric
def restated_sum_rate(throughput, mu):
    return throughput * rate_of(mu)


@aloha.metric
def age_over_rate(mean_age, mu):
    return mean_age / rate_of(mu)


@aloha.metric
def delay_over_rate(mean_delay, mu):
    return mean_delay / rate_of(mu)


ADMISSION = {"maximize": "n", "over": ["n"], "at_least": {"p_success": 0.99}}
LEAST_SNR = {"minimize": "rho_db", "over": ["rho_db"], "at_least": {"max_sum_rate": 2}, "n": 100}
ENERGY = {"minimize": "energy_per_bit_db", "over": ["rho_db", "mu", "q0"], "n": 20}
ENERGY["at_least"] = {"sum_rate_at_q0": 1}
AGE = {"minimize": age_over_rate, "over": ["mu", "q0"], "n": 20, "rho_db": 20}
DELAY = {"minimize": delay_over_rate, "over": ["mu", "q0"], "rho_db": 10}

# The receiver, the problem, its value and its place. They were found by separate programs.
KNOWN = {
    "admission": (
        "ordered_sic_exact",
        ADMISSION | {"rho_db": 20, "mu": 2**0.5 - 1, "q0": 0.01},
        "143",
        {},
    ),
    "least SNR, capture": ("capture", LEAST_SNR, "26.614792", {}),
    "least SNR, ordered": ("ordered_sic_exact", LEAST_SNR, "-10.959221", {}),
    "energy, capture": (
        "capture",
        ENERGY,
        "14.049127",
        {"rho_db": 15.22, "mu": 10.47, "q0": 0.03816},
    ),
    "energy, ordered": (
        "ordered_sic",
        ENERGY,
        "5.737544",
        {"rho_db": -7.27, "mu": 0.06204, "q0": 1},
    ),
    "age": ("capture", AGE, "14.025894", {"mu": 25.77}),
    "delay, capture": (
        "capture",
        DELAY | {"n": 50, "arrival_rate": 0.002},
        "5.61854",
        {"mu": 0.13491, "q0": 1},
    ),
    "delay, ordered": (
        "ordered_sic_exact",
        DELAY | {"n": 20, "arrival_rate": 0.01},
        "2.83709",
        {"mu": 0.5017, "q0": 0.6363},
    ),
}


def seeded_problem(seed):
    """The arguments of `optimize`, and the best value on a dense grid of the public functions."""
    rng = np.random.default_rng(seed)
    receiver, kind = [*RECEIVERS][seed % len(RECEIVERS)], seed // len(RECEIVERS) % 6
    n, rho_db = int(np.exp(rng.uniform(0.7, 3.2))), rng.uniform(-15, 50)
    if kind == 0 and np.isfinite(rho0_db := aloha.rho0_db(receiver, n=n)):
        rho_db = np.clip(rho0_db + rng.choice([-0.05, 0.05]), -50, 100)
    mu = np.geomspace(1e-3 / (n + 10 ** (-rho_db / 10)), 1e5, 160)[:, None]
    q0, at = np.geomspace(1e-2 / n, 1, 100), {"n": n, "rho_db": rho_db}
    p = aloha.p_success(receiver, mu=mu, q0=q0, **at)
    rate, problem = n * q0 * p * rate_of(mu), {"over": ["mu", "q0"], **at}
    if kind == 0:
        return receiver, problem | {"maximize": restated_sum_rate}, rate.max()
    if kind == 1:
        least = rng.uniform(0.4, 0.99)
        problem |= {"maximize": "sum_rate_at_q0", "at_least": {"p_success": least}}
        return receiver, problem, rate[p >= least].max()
    if kind == 2:
        least = rng.uniform(0.3, 0.97) * rate.max()
        problem |= {"maximize": "p_success", "at_least": {"sum_rate_at_q0": least}}
        return receiver, problem, p[rate >= least].max()
    if kind == 3:
        bounds = {"mu": (mu[40, 0], mu[110, 0]), "q0": (0, q0[80])}
        with np.errstate(divide="ignore", over="ignore"):
            age = (0.5 + 1 / (q0 * p)) / rate_of(mu)
        return (
            receiver,
            problem | {"minimize": age_over_rate, "over": bounds},
            age[40:111, :81].min(),
        )
    if kind == 4:
        problem |= {"minimize": delay_over_rate, "arrival_rate": rng.uniform(0.02, 0.3) / n}
        queues = aloha.queueing(
            receiver, mu=mu[::4], q0=q0[::-4], arrival_rate=problem["arrival_rate"], **at
        )
        return receiver, problem, (queues.mean_delay / rate_of(mu[::4])).min()
    nodes, mu = np.arange(1, 41)[:, None], np.exp(rng.uniform(-3, 1))
    p = aloha.p_success(receiver, n=nodes, rho_db=rho_db + 15, mu=mu, q0=q0)
    least = rng.uniform(0.5, 0.95) * p.max()
    problem = {"maximize": "throughput", "over": {"n": (1, 40), "q0": (0, 1)}, "mu": mu}
    problem |= {"rho_db": rho_db + 15, "at_least": {"p_success": least}}
    return receiver, problem, (nodes * q0 * p)[p >= least].max()
