import numpy as np
import pytest
from pytest import approx
from scipy.stats import kstest

import aloha_sweep as aloha
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.traffic.backoff import Backoff
from aloha_sweep.simulation.traffic.memoryless import FixedProbability
from aloha_sweep.simulation.variates.streams import fill_exponential
from tests.reference.plain import backoff_by_node
from tests.support.running import load, record, run_here, write_sweep
from tests.support.simulating import assert_counts_add_up, counts_of


def z_scores(receiver, cells=220):
    rng, scores = np.random.default_rng(7), []
    while len(scores) < cells:
        n = int(rng.integers(1, 21))
        q0 = min(rng.uniform(0.2, 3) / n, 1) if receiver == "collision" else rng.uniform(0.05, 1)
        at = {"n": n, "rho_db": rng.uniform(-5, 30), "mu": 10 ** rng.uniform(-1.2, 0.5), "q0": q0}
        p_success = aloha.p_success(receiver, **at)
        if 0.01 < p_success < 0.99:  # rarer events are not Gaussian in so few slots
            found = aloha.simulate(receiver, slots=30_000, seed=len(scores), **at)
            errors = found.throughput - n * q0 * p_success, found.p_success - p_success
            scores.append((errors[0] / found.stderr, errors[1] / found.p_success_stderr))
    return np.array(scores)


def look_standard(scores):
    return bool(
        (abs(scores.mean(axis=0)) < 0.2).all() and (abs(scores.std(axis=0) - 1) < 0.15).all()
    )


@pytest.mark.parametrize(
    "receiver", ["collision", "capture", "unordered_sic_exact", "ordered_sic_exact"]
)
def test_z_scores_are_standard(receiver):
    scores = z_scores(receiver)
    assert look_standard(scores), (scores.mean(axis=0), scores.std(axis=0))


def test_the_same_test_fails_against_the_papers_formula():
    assert not look_standard(z_scores("ordered_sic"))


def test_gains_are_exponential_far_into_the_tail():
    values = np.empty(4_000_000)
    fill_exponential(values, values.size, np.uint64(1))
    assert kstest(values, "expon").pvalue > 0.01
    assert kstest(values[values > 7] - 7, "expon").pvalue > 0.01
    assert (values > 8).sum() == approx(values.size * np.exp(-8), rel=0.1)


@pytest.mark.parametrize("rule", ["collision", "capture", "unordered", "ordered"])
def test_counts_add_up_over_any_cut_of_slots_or_thresholds(rule):
    link = Link(rule, 10, {})
    assert_counts_add_up(FixedProbability(9, 0.3), link, [0.01, 0.2, 0.9, 5], [7, 3000])
    assert_counts_add_up(FixedProbability(9, 0.3), link, [0.01, 0.2], [7, 3000])
    assert_counts_add_up(Backoff(9, [1, 0.2]), link, [0.3], [130, 140, 750, 1111])


@pytest.mark.parametrize(
    ("n", "q0"), [(1, 0), (1, 1), (20, 1), (400, 0.9), (900, 1), (10**6, 4e-6)]
)
def test_one_threshold_alone_gets_the_counts_it_gets_in_a_grid(n, q0):
    mus = np.array([0.3, 1, 3]) / max(n * q0, 1)
    cell = FixedProbability(n, q0), Link("unordered", 10, {})
    grid = counts_of(*cell, mus, 5, 1000)
    for row, mu in zip(grid, mus, strict=True):
        assert (row == counts_of(*cell, [mu], 5, 1000)).all()


def test_twins_name_one_rule():
    at = {"n": 6, "rho_db": 5, "mu": 0.3, "q0": 0.5, "slots": 1000}
    assert aloha.simulate("ordered_sic", **at) == aloha.simulate("ordered_sic_exact", **at)


def test_an_event_never_seen_gets_a_bound():
    never, always = (
        aloha.simulate("capture", n=1, rho_db=0, mu=mu, q0=1, slots=1000) for mu in (99, 1e-9)
    )
    assert (never.throughput, never.stderr) == (0, approx(0.003))
    assert (always.p_success, always.p_success_stderr) == (1, approx(0.003))


def test_a_million_nodes():
    at = {"n": 10**6, "rho_db": 20, "mu": 0.2, "q0": 6e-6}
    found = aloha.simulate("capture", **at)
    assert found.throughput == approx(aloha.throughput("capture", **at), abs=4 * found.stderr)


def test_backoff_against_a_simulation_of_each_node():
    q, found = (
        [1, 0.5, 0.1],
        aloha.simulate("ordered_sic", n=12, rho_db=10, mu=0.5, q=[1, 0.5, 0.1]),
    )
    networks = backoff_by_node(12, 0.1, 0.5, q, networks=200, slots=1000, seed=1)
    error = np.hypot(found.stderr, networks.std() / 200**0.5)
    assert found.throughput == approx(networks.mean(), abs=4 * error)


def test_backoff_errors_match_the_scatter_between_seeds():
    at = {"n": 10, "rho_db": 20, "mu": 2, "q": [1, 0.25, 0.03], "slots": 10_100}
    runs = [aloha.simulate("capture", seed=seed, **at) for seed in range(200)]
    scatter = np.std([run.throughput for run in runs])
    assert scatter == approx(np.mean([run.stderr for run in runs]), rel=0.15)


@pytest.mark.parametrize(
    ("how", "slots"),
    [*[({"q": [0.4, 0.4]}, slots) for slots in (500, 501, 750, 2500, 7500)], ({"q0": 0.4}, 4)],
)
def test_three_errors_cover_the_truth_at_every_budget(how, slots):
    at = {"n": 30, "rho_db": 20, "mu": 0.05}
    truth = aloha.throughput("capture", q0=0.4, **at)
    runs = [aloha.simulate("capture", slots=slots, seed=k, **at, **how) for k in range(400)]
    assert np.mean([abs(run.throughput - truth) > 3 * run.stderr for run in runs]) < 0.015


def test_rough_errors_say_so(tmp_path):
    with pytest.warns(UserWarning, match="only 2 independent runs"):
        aloha.simulate("capture", n=2, rho_db=0, mu=1, q=[1, 0.5], slots=500)
    sweep = write_sweep(tmp_path, backoff={"b": [1, 0.5]}, simulation={"slots": 500})
    results = run_here(sweep)[1]
    assert (
        "rough" in load(results, "simulation.nc").comment and "rough" in record(results)["notes"][0]
    )
