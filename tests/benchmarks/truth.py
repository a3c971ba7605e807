"""The true receivers at large n, and the paper's searches. The unit is NumPy's 400,000 slots."""

import subprocess
import sys

import numpy as np

import aloha_sweep as aloha
from aloha_sweep.receivers.exact.ordered_limit import cliff_in_mu
from tests.benchmarks.kernels import forget_exact_values, numpy_simulation
from tests.benchmarks.measure import PEAK_MEBIBYTES, compare, in_turns, report, seconds
from tests.reference.ball import ordered_r

ORDERED, UNORDERED = "ordered_sic_exact", "unordered_sic_exact"
IN_A_NEW_PROCESS = """
import sys, time, aloha_sweep as aloha
name, n = sys.argv[1], int(sys.argv[2])
aloha.max_sum_rate(name, n=77777, rho_db=-15)  # loads the kernels, and shares no solve
aloha.max_throughput(name, n=30, rho_db=-15, mu=0.1)
for call in (
    lambda: aloha.success_probability(name, i=n - 1, rho_db=20, mu=3.3 / n),
    lambda: aloha.max_sum_rate(name, n=n, rho_db=20),
    lambda: aloha.max_throughput(name, n=n, rho_db=20, mu=5 / n),
):
    start = time.perf_counter()
    call()
    print(time.perf_counter() - start)
print(PEAK)
""".replace("PEAK", PEAK_MEBIBYTES)


def from_nothing(function, *arguments, **at):
    def call():
        forget_exact_values()
        function(*arguments, **at)

    return call


def the_unit():
    numpy_simulation("ordered", 0.15)


def targets():
    unit, r, optimum = in_turns(
        the_unit,
        from_nothing(aloha.success_probability, ORDERED, i=10**6 - 1, rho_db=20, mu=3.347e-6),
        from_nothing(aloha.max_sum_rate, ORDERED, n=10**6, rho_db=20),
    )
    yield compare("true ordered r at n = 10^6 / the unit", r, unit, at_most=5)
    yield compare("true ordered optimum at n = 10^6 / the unit", optimum, unit, at_most=150)
    large, small = in_turns(
        *(from_nothing(aloha.max_sum_rate, UNORDERED, n=n, rho_db=20) for n in (10**6, 200))
    )
    yield compare("true unordered optimum, n = 10^6 / n = 200", large, small, at_most=3)
    flint = seconds(lambda: ordered_r(1000, 0.01, 0.003), 2)
    optimum = seconds(lambda: aloha.max_sum_rate("ordered_sic", n=10**6, rho_db=20))
    yield compare(
        "paper's ordered optimum, 10^6 / python-flint's r_999", optimum, flint, at_most=0.008
    )


def what_users_wait_for():
    at_200 = {"n": 200, "rho_db": 20, "q0": 1, "mu": np.geomspace(0.01, 1, 93)}
    simulated = {"n": 10**5, "rho_db": 10, "residual": 0.05, "precision": 1e-3}
    for label, target, function, at in (
        ("93 throughputs at n = 200", 15, aloha.throughput, at_200),
        ("the best q0 at n = 10^4", 2, aloha.max_throughput,
         {"n": 10**4, "rho_db": 20, "mu": 5e-4}),
        ("the optimum at n = 200 and 50 dB, p_A >= 0.9", 10, aloha.max_sum_rate,
         {"n": 200, "rho_db": 50, "min_success": 0.9}),
        ("the optimum at n = 10^6 and 60 dB, p_A >= 0.5", 10, aloha.max_sum_rate,
         {"n": 10**6, "rho_db": 60, "min_success": 0.5}),
        ("the simulated optimum at n = 10^5", 25, aloha.simulate_max_sum_rate, simulated),
    ):  # fmt: skip
        ours, unit = in_turns(from_nothing(function, ORDERED, **at), the_unit, rounds=2)
        yield compare(f"{label} / the unit", ours, unit, at_most=target)


def single_values(n, rho_db):
    """A call of each function. mu lies past ordered SIC's cliff, where windows are slowest."""
    network = {"n": n, "rho_db": rho_db}
    mu = 1.5 * cliff_in_mu(n, 10 ** (-rho_db / 10))
    yield aloha.success_probability, {"i": n - 1, "rho_db": rho_db, "mu": mu}
    yield aloha.throughput, network | {"mu": mu, "q0": 0.7}
    yield aloha.max_throughput, network | {"mu": mu}
    yield aloha.poisson_loss, {"load": 0.7 * n, "rho_db": rho_db, "mu": mu}
    yield aloha.steady_state, network | {"mu": mu, "q": [1, 0.5, 0.1]}
    yield aloha.queueing, network | {"mu": mu, "q0": 0.5, "arrival_rate": 0.1}
    yield aloha.max_sum_rate, network
    yield aloha.max_sum_rate, network | {"min_success": 0.99}
    if rho_db == 0:
        yield aloha.rho0_db, {"n": n}


def slowest_values(names=(ORDERED, UNORDERED), sizes=(20, 50, 100, 200, 400, 10**4, 10**6)):
    for name in names:
        for function, at in single_values(300, 20):  # loads the kernels
            function(name, **at)
        took, where = max(
            (seconds(from_nothing(function, name, **at), 1), f"{function.__name__} at {at}")
            for n in sizes
            for rho_db in (-20, 0, 20)
            for function, at in single_values(n, rho_db)
        )
        label = f"the slowest value of {name} / the unit"
        yield report(label, took / seconds(the_unit), f"{took:.2g} s, {where}", at_most=15)


def run():
    yield from targets()
    yield from what_users_wait_for()
    yield from slowest_values()
    for name in (ORDERED, UNORDERED):
        for n in (10**3, 10**4, 10**5, 10**6):
            printed = subprocess.check_output(
                [sys.executable, "-c", IN_A_NEW_PROCESS, name, str(n)]
            )
            r, optimum, best_q0, mebibytes = map(float, printed.split())
            detail = f"r {r:.2g} s, optimum {optimum:.2g} s, best q0 past the cliff {best_q0:.2g} s"
            yield report(f"MiB for {name} at n = {n:,}", mebibytes, detail, at_most=1024)
