"""The true receivers at large n, and the paper's searches. The unit is NumPy's 400,000 slots."""

import subprocess
import sys

import aloha_sweep as aloha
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


def targets():
    unit, r, optimum = in_turns(
        lambda: numpy_simulation("ordered", 0.15),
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


def run():
    yield from targets()
    for name in (ORDERED, UNORDERED):
        for n in (10**3, 10**4, 10**5, 10**6):
            printed = subprocess.check_output(
                [sys.executable, "-c", IN_A_NEW_PROCESS, name, str(n)]
            )
            r, optimum, best_q0, mebibytes = map(float, printed.split())
            detail = f"r {r:.2g} s, optimum {optimum:.2g} s, best q0 past the cliff {best_q0:.2g} s"
            yield report(f"MiB for {name} at n = {n:,}", mebibytes, detail, at_most=1024)
