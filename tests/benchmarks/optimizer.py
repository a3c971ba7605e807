"""`optimize` beside SciPy's differential evolution, and beside the search for the sum rate."""

from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

import aloha_sweep as aloha
from tests.benchmarks.kernels import forget_exact_values
from tests.benchmarks.measure import compare, in_turns, report, seconds
from tests.optimization.problems import KNOWN, rate_of, restated_sum_rate

# As a user would pose it to SciPy: in logarithms, and over less than our whole ranges.
RANGES = {"n": (1, 10**4), "rho_db": (-50, 100), "mu": (-6, 6), "q0": (-6, 0)}
UNSTABLE = 1e9


def sum_rate(receiver, at):
    return aloha.throughput(receiver, **at) * rate_of(at["mu"])


def energy_per_bit_db(receiver, at):
    return at["rho_db"] - 10 * np.log10(
        aloha.p_success(receiver, **at) * rate_of(at["mu"]) + 1e-300
    )


FUNCTIONS = {
    "n": lambda _, at: at["n"],
    "rho_db": lambda _, at: at["rho_db"],
    "p_success": lambda receiver, at: aloha.p_success(receiver, **at),
    "max_sum_rate": lambda receiver, at: aloha.max_sum_rate(receiver, **at).sum_rate,
    "sum_rate_at_q0": sum_rate,
    "energy_per_bit_db": energy_per_bit_db,
    "age_over_rate": lambda receiver, at: aloha.mean_age(receiver, **at) / rate_of(at["mu"]),
    "delay_over_rate": lambda receiver, at: (
        aloha.queueing(receiver, **at).mean_delay / rate_of(at["mu"])
    ),
}


def by_evolution(receiver, *, over, maximize=None, minimize=None, at_least=None, **fixed):
    sign, goal = (-1, maximize) if maximize else (1, minimize)

    def of(name):
        def function(x):
            at = {k: 10**v if k in ("mu", "q0") else v for k, v in zip(over, x, strict=True)}
            return min(FUNCTIONS[getattr(name, "name", name)](receiver, fixed | at), UNSTABLE)

        return function

    found = differential_evolution(
        lambda x: sign * of(goal)(x),
        [RANGES[axis] for axis in over],
        constraints=[NonlinearConstraint(of(k), x, np.inf) for k, x in (at_least or {}).items()],
        integrality=[axis == "n" for axis in over],
        tol=1e-7,  # which gives about the six digits that we promise
        polish=False,
        seed=0,
    )
    return sign * found.fun


def afresh(function, *arguments, **keywords):
    forget_exact_values()
    return function(*arguments, **keywords)


def beside_evolution(name, receiver, problem):
    best, theirs = aloha.optimize(receiver, **problem).value, []  # which also compiles
    ours = seconds(partial(afresh, aloha.optimize, receiver, **problem), 2)
    took = seconds(lambda: theirs.append(afresh(by_evolution, receiver, **problem)), 1)
    yield compare(f"{name}: differential evolution / optimize", took, ours, at_least=10)
    lead = (best - theirs[0]) / abs(best) * (1 if "maximize" in problem else -1)
    yield report(
        "  its lead over our optimum, in 1e-9", max(-lead * 1e9, 0), f"{best:.9g}", at_most=1
    )


def run():
    for name, (receiver, problem, *_) in KNOWN.items():
        yield from beside_evolution(name, receiver, problem)
    for receiver, n in product(["capture", "ordered_sic_exact"], [20, 10**6]):
        restated = partial(aloha.optimize, maximize=restated_sum_rate, over=["mu", "q0"])
        searches = (
            partial(afresh, x, receiver, n=n, rho_db=20) for x in (restated, aloha.max_sum_rate)
        )
        label = f"{receiver}, n = {n:,}: restated sum rate / max_sum_rate"
        yield compare(label, *in_turns(*searches, rounds=2), at_most=20)
