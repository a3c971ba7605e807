"""The largest errors on seeded random cases: many more than the tests can afford."""

import numpy as np

import aloha_sweep as aloha
from aloha_sweep.receivers.exact import ordered, unordered
from tests.benchmarks.measure import report
from tests.receivers import test_ordered_exact as true_ordered
from tests.receivers import test_unordered_exact as true_unordered
from tests.receivers.test_ordered_sic import r, random_cases
from tests.reference.ball import ordered_r
from tests.reference.plain import (
    exact_r_usual_and_finer,
    ordered_r_by_stages,
    thresholds_over_both_peaks,
    throughput_by_full_sum,
)


def relative_error(found, expected):
    return np.max(abs(found - expected) / np.maximum(expected, 1e-250))


def worst(label, errors, target):
    errors = list(errors)
    return report(label, np.max(errors), f"{len(errors):,} cases", at_most=target)


def against_a_finer_run(method, noise, mu):
    usual, finer = exact_r_usual_and_finer(method, noise, mu)
    return np.max(abs(usual - finer))


def against_the_full_sum(receiver, n, noise, mu):
    rho_db, q0 = -10 * np.log10(noise), np.geomspace(0.1 / n, 1, 30)
    found = aloha.throughput(receiver, n=n, rho_db=rho_db, mu=mu, q0=q0)
    return relative_error(found, throughput_by_full_sum(receiver, n, rho_db, mu, q0))


def against_a_grid(receiver, n, rho_db):
    best = aloha.max_sum_rate(receiver, n=n, rho_db=rho_db)
    mu = thresholds_over_both_peaks(best, rho_db, 200)
    mu = np.append(mu, best.mu * np.linspace(0.999, 1.001, 21))
    peak = aloha.max_throughput(receiver, n=n, rho_db=rho_db, mu=mu)
    return abs(np.max(peak.throughput * np.log2(1 + mu)) / best.sum_rate - 1)


def true_receivers():
    for label, errors in {
        "ordered r, N from 201 to 350, against the recursion": (
            true_ordered.errors_against_the_recursion(31, 30, 201, 350)
        ),
        "ordered r, N <= 10^6, against a finer run": true_ordered.errors_against_a_finer_run(
            32, 600
        ),
        "ordered r in windows, relative, against one by one": true_ordered.errors_in_windows(
            36, 40
        ),
        "unordered r, N <= 200, series against recursion": (
            true_unordered.errors_against_the_recursion(33, 30, 200)
        ),
        "unordered r, N <= 10^6, against extrapolation": (
            true_unordered.errors_against_extrapolation(34, 40)
        ),
    }.items():
        yield worst(f"exact {label}", errors, 1e-8)
    for name, tests in (("ordered", true_ordered), ("unordered", true_unordered)):
        z = np.array(list(tests.z_scores(35, 200, 3 * 10**6)))
        yield report(
            f"exact {name}: |mean z| against the simulator", abs(z.mean()), "200 cases", at_most=0.3
        )
        yield report("  and their spread", z.std(), "200 cases", at_least=0.8, at_most=1.25)
        points = [
            (n, aloha.rho0_db(tests.NAME, n=n) + offset_db)
            for n, offset_db in [(300, -0.1), (300, 0.1), (10**4, -60), (10**6, -0.1), (10**6, 0.1)]
        ]
        excess = (max(tests.excess_of_a_grid(n, max(x, -30), 40), 0) for n, x in points)
        yield worst(f"exact {name}: a grid's best rate over C", excess, 1e-8)


def run():
    yield from true_receivers()
    for name, reference, count, fewest, most, target in (
        ("ball arithmetic", ordered_r, 1000, 1, 200, 1e-9),
        ("ball arithmetic", ordered_r, 15, 200, 1000, 1e-9),
        ("every stage", ordered_r_by_stages, 500, 1000, 10**4, 1e-9),
        ("every stage", ordered_r_by_stages, 60, 10**4, 10**6, 1e-6),
    ):
        cases = random_cases(21, count, fewest, most)
        errors = (relative_error(r(*case), reference(*case)) for case in cases)
        yield worst(f"ordered r, N <= {most:,}, against {name}", errors, target)

    for name, method in (("ordered", ordered), ("unordered", unordered)):
        cases = [case[1:] for case in random_cases(22, 12, 20, 200) if 1e-3 < case[2] < 0.2]
        errors = (against_a_finer_run(method, *case) for case in cases)
        yield worst(f"exact {name} r, N <= 200, against a finer run", errors, 1e-8)

    errors = (
        against_the_full_sum(receiver, n, noise, mu * 5)  # the cliff then lies inside the q0 axis
        for receiver in ("unordered_sic", "ordered_sic")
        for n, noise, mu in random_cases(23, 50, 200, 5000)
    )
    yield worst("throughput, n <= 5,000, against the full sum", errors, 1e-9)

    errors = (
        against_a_grid(receiver, n, -10 * np.log10(noise))
        for receiver, count, most in (
            ("unordered_sic", 50, 10**6),
            ("ordered_sic", 30, 10**6),
            ("unordered_sic_exact", 10, 20),
            ("ordered_sic_exact", 10, 20),
        )
        for n, noise, _ in random_cases(24, count, 2, most)
    )
    yield worst("C against the best of 221 thresholds", errors, 1e-8)
