"""The model through its public functions, on one core, with no stored result."""

import numpy as np

import aloha_sweep as aloha
from aloha_sweep.receivers.exact import (
    fixed_noise,
    last_crossing,
    ordered,
    ordered_grid,
    previous_crossing,
    unordered,
)
from tests.benchmarks.measure import compare, seconds
from tests.reference.ball import ordered_r
from tests.reference.plain import decoded_by_numpy
from tests.reference.printed import printed_r

SLOTS = 400_000


def ours(n, mu):
    return seconds(lambda: aloha.success_probability("ordered_sic", i=n - 1, rho_db=20, mu=mu), 300)


def numpy_simulation(rule, mu):
    rng = np.random.default_rng(1)
    batches = (rng.standard_exponential((4000, 20)) for _ in range(SLOTS // 4000))  # fits the cache
    return sum(np.count_nonzero(decoded_by_numpy(rule, gains, 0.01, mu)) for gains in batches)


def forget_exact_values():
    for module in (ordered, ordered_grid, last_crossing, previous_crossing, fixed_noise, unordered):
        for cached in filter(lambda x: hasattr(x, "cache_clear"), vars(module).values()):
            if cached.__module__ == module.__name__:
                cached.cache_clear()


def exact_from_nothing(function, **at):
    forget_exact_values()
    function("ordered_sic_exact", **at)


def run():
    small, medium = ours(100, 0.03), ours(1000, 0.003)
    flint = seconds(lambda: ordered_r(1000, 0.01, 0.003), 2)
    yield compare(
        "r_99: python-flint / ours",
        seconds(lambda: ordered_r(100, 0.01, 0.03)),
        small,
    )
    yield compare(
        "r_99: printed formula in mpmath / ours",
        seconds(lambda: printed_r(100, 0.01, 0.03), 1),
        small,
    )
    yield compare("r_999: python-flint / ours", flint, medium, at_least=10_000)
    yield compare("r_999999 / r_999", ours(10**6, 3.337e-6), medium, at_most=20)

    grid = np.geomspace(0.01, 10, 64)
    for rule in ("ordered", "unordered"):
        for mus, target in ((grid, 10), ([0.15], 2)):
            at = {"n": 20, "rho_db": 20, "mu": mus, "q0": 1, "slots": SLOTS}
            plain = seconds(
                lambda r=rule, m=mus: [numpy_simulation(r, mu) for mu in m], 1 + 8 // len(mus)
            )
            compiled = seconds(lambda r=rule, at=at: aloha.simulate(f"{r}_sic", **at), 9)
            yield compare(
                f"{rule} simulation, {len(mus)} mu: NumPy / ours", plain, compiled, at_least=target
            )
    plain = seconds(lambda: numpy_simulation("ordered", 0.15))
    one = seconds(lambda: exact_from_nothing(aloha.success_probability, i=19, rho_db=20, mu=0.15))
    yield compare("exact ordered r_19 / NumPy's 400,000 slots", one, plain, at_most=1)
    optimum = seconds(lambda: exact_from_nothing(aloha.max_sum_rate, n=200, rho_db=0), 2)
    yield compare("exact ordered optimum at n = 200 / those slots", optimum, plain, at_most=20)
