"""Groups of nodes, and queues with backoff, a limit on attempts and deadlines."""

from functools import partial

import aloha_sweep as aloha
from tests.benchmarks.kernels import numpy_simulation
from tests.benchmarks.measure import PEAK_MEBIBYTES, compare, growth, in_turns, seconds
from tests.reference.groups import ordered_by_numpy

SLOTS = 400_000
NEAR, FAR = {"n": 10, "rho_db": 20, "mu": 0.2}, {"n": 40, "rho_db": 5, "mu": 0.03}
QUEUES = {"n": 50, "rho_db": 10, "mu": 1, "arrival_rate": 0.006}
RETRIES = {"q": [1 / 2, 1 / 4, 1 / 8], "max_attempts": 3, "deadline": range(2, 42, 2)}
IN_A_NEW_PROCESS = """
import sys, time, aloha_sweep as aloha
n, slots = map(int, sys.argv[2:])
near, far = dict(n=n // 5, rho_db=20, mu=10 / n), dict(n=n - n // 5, rho_db=5, mu=1.5 / n)
retries = dict(n=n, rho_db=10, mu=1, max_attempts=3, deadline=range(2, 42, 2))
at = {
    "two groups": dict(groups=[near, far], q0=1),
    "retries": dict(retries, q=[1 / 2, 1 / 4, 1 / 8], arrival_rate=0.3 / n),
    "overloaded retries": dict(retries, q=[2 / n, 1 / n], arrival_rate=5 / n),
}[sys.argv[1]]
aloha.simulate("ordered_sic", slots=10_000, **at)
start = time.process_time()
aloha.simulate("ordered_sic", slots=slots, **at)
print(time.process_time() - start, PEAK)
""".replace("PEAK", PEAK_MEBIBYTES)


def two_groups():
    for receiver in "capture", "unordered_sic", "ordered_sic":
        for q0 in 1, 0.04:
            simulate = partial(aloha.simulate, receiver, q0=q0, slots=SLOTS)
            two, one = in_turns(
                partial(simulate, groups=[NEAR, FAR]), partial(simulate, n=50, rho_db=10, mu=0.06)
            )
            yield compare(f"{receiver}, q0 = {q0}: two groups / one", two, one, at_most=2)
    theirs, ours = in_turns(
        lambda: ordered_by_numpy([10, 40], [100, 10**0.5], [0.2, 0.03], [1, 1], SLOTS),
        lambda: aloha.simulate("ordered_sic", groups=[NEAR, FAR], q0=1, slots=SLOTS),
        rounds=2,
    )
    yield compare("two groups: vectorised NumPy / ours", theirs, ours, at_least=2)


def frontier():
    groups = {"near": {"n": 4, "rho_db": 20}, "far": {"n": 8, "rho_db": 5}}
    asked = {"over": ["near_mu", "far_mu", "near_q0", "far_q0"], "at_least": {"fairness": 0.99}}
    search = partial(aloha.optimize, "ordered_sic", maximize="sum_rate", groups=groups, **asked)
    ours = seconds(lambda: search(precision=0.003), 1)
    plain = seconds(lambda: numpy_simulation("ordered", 0.15), 3)
    yield compare("a point of the frontier / NumPy's 400,000 slots", ours, plain, at_most=100)


def queues():
    simulate = partial(aloha.simulate, "capture", slots=10**6, **QUEUES)
    plain, retries, groups = in_turns(
        partial(simulate, q0=0.05),
        partial(simulate, **RETRIES),
        partial(simulate, q0=0.05, groups=[{"n": 10, "rho_db": 20}, {"n": 40}]),
    )
    yield compare("backoff, a limit and 20 deadlines / plain queues", retries, plain, at_most=3)
    yield compare("two groups with queues / one", groups, plain, at_most=2)


def run():
    yield from two_groups()
    yield from frontier()
    yield from queues()
    yield from growth(IN_A_NEW_PROCESS, "two groups", 50, 200_000)
    yield from growth(IN_A_NEW_PROCESS, "retries", 50, 2 * 10**6)
    yield from growth(IN_A_NEW_PROCESS, "overloaded retries", 50, 500_000)
