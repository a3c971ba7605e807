"""The scenario axes, against closed forms, published values and plain NumPy."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import aloha_sweep as aloha
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.rules.compiled.sorting import sort
from aloha_sweep.simulation.traffic.backoff import Backoff
from aloha_sweep.simulation.traffic.memoryless import FixedProbability
from aloha_sweep.simulation.variates.source import Variates, exp_of_multiple
from tests.reference import scenarios as plain
from tests.support.simulating import assert_counts_add_up

NAMES = {"collision": "collision", "capture": "capture"}
NAMES |= {"unordered": "unordered_sic", "ordered": "ordered_sic"}
BASELINE = {"residual": 0, "max_cancellations": np.inf, "nakagami_m": 1, "rician_k": 0}
BASELINE |= {"shadowing_db": 0, "path_loss_exponent": 0, "antennas": 1}


def assert_r(expected, receiver, n, rho_db, mu, slack=0, **scenario):
    found = aloha.simulate(receiver, n=n, rho_db=rho_db, mu=mu, q0=1, **scenario)
    assert found.p_success == approx(expected, abs=4 * found.p_success_stderr + slack)


@pytest.mark.parametrize("receiver", NAMES.values())
@pytest.mark.parametrize("how", [{"q0": 0.4}, {"q": [1, 0.3]}])
def test_baseline_values_give_the_baseline_draws(receiver, how):
    at = {"n": 6, "rho_db": 5, "mu": 0.3, "slots": 10_000, **how}
    assert aloha.simulate(receiver, **at, **BASELINE) == aloha.simulate(receiver, **at)
    assert aloha.simulate(receiver, **at, max_cancellations=None) == aloha.simulate(receiver, **at)


@pytest.mark.parametrize("receiver", ["unordered_sic", "ordered_sic"])
def test_the_general_kernels_give_the_exact_receivers(receiver):
    expected = aloha.success_probability(f"{receiver}_exact", i=39, rho_db=10, mu=0.06)
    assert_r(expected, receiver, 40, 10, 0.06, rician_k=1e-12)


@pytest.mark.parametrize("receiver", ["unordered_sic", "ordered_sic"])
@pytest.mark.parametrize("scenario", [{"residual": 1}, {"max_cancellations": 0}])
def test_no_cancellation_is_capture(receiver, scenario):
    assert_r(np.exp(-0.02) / 1.2**6, receiver, 7, 10, 0.2, **scenario)


@pytest.mark.parametrize(("antennas", "n", "mu"), [(2, 3, 1), (4, 9, 0.8), (16, 20, 3)])
def test_capture_with_antennas_after_gao_smith_and_clark(antennas, n, mu):
    others = np.arange(antennas)
    chances = stats.binom.pmf(others, n - 1, mu / (1 + mu))
    expected = chances @ stats.poisson.cdf(antennas - 1 - others, mu * 10**-0.3)
    assert_r(expected, "capture", n, 3, mu, antennas=antennas, slots=20_000)


@pytest.mark.parametrize("m", [0.5, 0.8, 2, 7.5])
def test_capture_under_nakagami_fading(m):
    def integrand(x):
        return stats.gamma.sf(0.3 * (m * 0.1 + x), m) * stats.gamma.pdf(x, 3 * m)

    assert_r(integrate.quad(integrand, 0, np.inf)[0], "capture", 4, 10, 0.3, nakagami_m=m)


@pytest.mark.parametrize("n", [1, 2, 7, 30, 1000])
def test_without_fading_it_is_all_or_none(n):
    mus = np.array([1, 1 + 1e-10]) / (0.1 + (n - 1))
    found = aloha.simulate("ordered_sic", n=n, rho_db=10, mu=mus, q0=1, nakagami_m="inf", slots=50)
    assert found.throughput.tolist() == [n, 0]


@pytest.mark.parametrize("fading", [{}, {"nakagami_m": np.inf}, {"shadowing_db": 4}])
def test_capture_in_a_crowded_disc(fading):
    limit = 2**-0.5 * np.sin(np.pi / 2) / (np.pi / 2)
    scenario = {"path_loss_exponent": 4, "slots": 10_000, **fading}
    assert_r(limit / 1000, "capture", 1000, 100, 2, **scenario)


def test_published_and_independent_values():
    found = aloha.simulate("ordered_sic", n=2, q0=0.6, rho_db=20, mu=15, nakagami_m=2, slots=10**6)
    assert found.throughput == approx(0.469571986106, abs=4 * found.stderr)  # Takahashi's code
    assert_r(0.523, "ordered_sic", 20, 20, 0.15, slack=0.002, residual=0.01)
    assert_r(0.220, "ordered_sic", 20, 20, 0.15, slack=0.002, residual=0.1)


def random_case(seed):
    rng = np.random.default_rng(seed)
    choices = {
        "residual": rng.uniform(0, 0.4),
        "max_cancellations": int(rng.integers(4)),
        ("nakagami_m", "rician_k")[seed % 3 == 0]: rng.choice([0.6, 1.7, 9]),
        "shadowing_db": rng.uniform(1, 8),
        "path_loss_exponent": rng.uniform(1, 4),
        "antennas": int(rng.integers(2, 5)),
    }
    scenario = {name: value for name, value in choices.items() if rng.random() < 0.55}
    rule = ["ordered", "unordered", "capture", "ordered", "unordered", "collision"][seed // 3 % 6]
    at = {"n": int(rng.integers(2, 8)), "rho_db": rng.uniform(-3, 15)}
    return (
        rng,
        rule,
        at | {"mu": 10 ** rng.uniform(-0.5, 0.5) * scenario.get("antennas", 1)},
        scenario,
    )


def test_random_scenarios_against_numpy():
    scores = []
    for seed in range(90):
        rng, rule, at, scenario = random_case(seed)
        sends, noise = rng.random((6000, at["n"])) < 0.7, 10 ** (-at["rho_db"] / 10)
        theirs = plain.one_slot_each(rng, rule, sends, noise, at["mu"], scenario).sum(axis=1)
        ours = aloha.simulate(NAMES[rule], **at, q0=0.7, slots=30_000, **scenario)
        error = np.hypot(ours.stderr, theirs.std() / theirs.size**0.5)
        scores.append((ours.throughput - theirs.mean()) / error)
    assert max(map(abs, scores)) < 4 and abs(np.mean(scores)) < 0.35 and np.std(scores) < 1.25


@pytest.mark.parametrize("seed", range(1, 18, 2))
def test_random_scenarios_under_backoff(seed):
    rng, rule, at, scenario = random_case(seed)
    q, noise = [0.9, 0.4, 0.15], 10 ** (-at["rho_db"] / 10)
    theirs = plain.under_backoff(rng, rule, at["n"], noise, at["mu"], q, scenario, 60, 200)
    ours = aloha.simulate(NAMES[rule], **at, q=q, slots=30_000, **scenario)
    error = np.hypot(ours.stderr, theirs.std() / theirs.size**0.5)
    assert ours.throughput == approx(theirs.mean(), abs=4 * error)


def decode_each(rule, scenario, rho_db, mus, count, slots):
    """The channels, and at each threshold the total decoded from them, and which packets."""
    link = Link(rule, rho_db, scenario)
    reception = link.channel.draw((slots, count), mus[0], Variates(np.uint64(5), 0))
    packets = reception.packets
    h = (packets.vectors if packets.vectors.size else packets.powers).copy()
    decisions = [link.rule.decode(reception, mu, np.uint64(0)) for mu in mus]
    totals = link.rule.count(reception, mus, slice(0, slots), np.uint64(0))[0].tolist()
    assert totals == [each.sum() for each in decisions]
    return h.reshape(slots, count, *h.shape[1:]), totals, decisions


@pytest.mark.parametrize("rule", ["capture", "unordered", "ordered"])
@pytest.mark.parametrize(("antennas", "count"), [(1, 5), (1, 45), (3, 6), (4, 40), (16, 20)])
def test_on_the_same_channels_every_decision_is_numpys(rule, antennas, count):
    scenario = {"antennas": antennas, "shadowing_db": 5, "residual": 0.03, "max_cancellations": 3}
    mus = np.geomspace(0.5, 30, 5) * antennas / count
    h, _, ours = decode_each(rule, scenario, 15, mus, count, 60)
    assert np.array_equal(ours, [plain.decoded(rule, h, 10**-1.5, mu, **scenario) for mu in mus])


@pytest.mark.parametrize("rule", ["capture", "unordered", "ordered"])
def test_antennas_keep_their_digits_when_powers_lie_far_apart(rule):
    scenario, mus = (
        {"antennas": 3, "shadowing_db": 30, "path_loss_exponent": 6},
        10.0 ** np.r_[0:11:2],
    )
    channels, ours, _ = decode_each(rule, scenario, 100, mus, 5, 12)
    expected = np.zeros(mus.size, int)
    with mpmath.workdps(80):
        for h in channels:
            h = h[np.argsort(-(abs(h) ** 2).sum(axis=1))] if rule == "ordered" else h
            h = [mpmath.matrix(row.tolist()) for row in h]
            for index, mu in enumerate(mus):
                left = set(range(5))
                for k in range(5):
                    covariance = sum((h[j] * h[j].H for j in left - {k}), mpmath.eye(3) / 10**10)
                    if (h[k].H * mpmath.lu_solve(covariance, h[k]))[0].real >= mu:
                        expected[index] += 1
                        left -= {k} if rule != "capture" else set()
                    elif rule == "ordered":
                        break
    assert ours == expected.tolist()


def test_variates_follow_their_laws_far_into_the_tails():
    draw = Variates(np.uint64(3), 0)
    normal = draw.normal(4_000_000)
    assert stats.kstest(normal[:500_000], "norm").pvalue > 0.01
    assert stats.kstest(abs(normal[abs(normal) > 3.3]), stats.truncnorm(3.3, 99).cdf).pvalue > 0.01
    assert (normal < -3.7).sum() == approx(normal.size * stats.norm.cdf(-3.7), rel=0.15)
    for shape in (0.5, 1.01, 3, 1e5):
        assert stats.kstest(draw.gamma(300_000, shape), stats.gamma(shape).cdf).pvalue > 0.005


def test_our_own_exp():
    x = np.random.default_rng(0).uniform(-350, 350, 100_001) * np.geomspace(1e-9, 1, 100_001)
    np.testing.assert_allclose(exp_of_multiple(x, 2.0), np.exp(2 * x), rtol=5e-16)


@pytest.mark.parametrize("count", [*range(1, 9), 27, 28, 29, 64, 5000])
def test_sorting(count):
    for values in (np.random.default_rng(count).exponential(size=count) ** 9, np.ones(count)):
        expected = np.sort(values)
        sort(values, np.empty(count), np.empty(3 * count + 1, np.int64))
        assert (values == expected).all()


@pytest.mark.parametrize("seed", range(0, 18, 2))
def test_counts_add_up_over_any_cut(seed):
    _, rule, at, scenario = random_case(seed)
    link, cuts = Link(rule, at["rho_db"], scenario), [7, 2600, 9000]
    assert_counts_add_up(FixedProbability(at["n"], 0.6), link, [0.1, 4], cuts)
    assert_counts_add_up(FixedProbability(at["n"], 0.6), link, [0.1, 0.4, 0.7], cuts)
    assert_counts_add_up(Backoff(at["n"], [1, 0.2]), link, [0.7], cuts)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"residual": 1.5}, "residual must be from 0 to 1"),
        ({"residual": np.nan}, "residual must be"),
        ({"max_cancellations": 1.5}, "a whole number"),
        ({"nakagami_m": 0.2}, "from 0.5"),
        ({"antennas": [2, 0]}, "antennas must be"),
        ({"antennas": np.inf}, "antennas must be"),
        ({"nakagami_m": 2, "rician_k": [0, 1]}, "two laws of fading"),
        ({"antenas": 2}, 'Did you mean "antennas"'),
    ],
)
def test_bad_scenarios_are_refused(scenario, cause):
    with pytest.raises(ValueError, match=cause):
        aloha.simulate("capture", n=2, rho_db=0, mu=1, q0=1, **scenario)
