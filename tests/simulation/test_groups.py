"""Groups of nodes, against closed forms, published values and plain decoders."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.simulation.counts import Draws
from aloha_sweep.simulation.group_link import GroupLink, vectors_of
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.networks import count_nodes
from aloha_sweep.simulation.nodes import AccessPolicy, Group
from aloha_sweep.simulation.rules.compiled.groups import decode_slots
from aloha_sweep.simulation.variates.source import Variates
from tests.reference.groups import best_of_all_orders, decoded_in_order, ordered_throughputs


def near_and_far(mu, q0, n=(10, 40)):
    return {
        name: {"n": n[k], "rho_db": rho_db, "mu": mu[k], "q0": q0[k]}
        for k, (name, rho_db) in enumerate({"near": 20, "far": 5}.items())
    }


LIGHT, FULL = near_and_far((3, 1), (0.05, 0.02)), near_and_far((0.2, 0.03), (1, 1))
CAPTURE, ORDERED = [0.320934971, 0.239752779], [0.348179439, 0.410779714]


def assert_within_four_errors(found, name, expected, their_error=0):
    error = np.hypot(getattr(found, f"{name}_stderr"), their_error)
    assert (abs(getattr(found, name) - np.array(expected)) <= 4 * error).all(), name


def jain(rates_of_groups, sizes):
    rates = np.repeat(np.divide(rates_of_groups, sizes), sizes)
    return rates.sum() ** 2 / (rates.size * (rates**2).sum())


def test_the_closed_forms():
    assert aloha.group_throughput("capture", groups=LIGHT) == approx(CAPTURE, abs=1e-9)
    silent = 0.95**10 * 0.98**40
    alone = [0.5 / 0.95 * math.exp(-0.03) * silent, 0.8 / 0.98 * math.exp(-(10**-0.5)) * silent]
    assert aloha.group_throughput("collision", groups=LIGHT) == approx(alone, rel=1e-12)
    at = [10, 40], [100, 10**0.5], [3, 1], [0.05, 0.02]
    assert ordered_throughputs(*map(np.array, at)) == approx(ORDERED, abs=1e-9)


@pytest.mark.parametrize(
    ("receiver", "groups", "scenario", "expected", "their_error"),
    [
        ("capture", LIGHT, {}, CAPTURE, 0),
        ("ordered_sic", LIGHT, {}, ORDERED, 0),
        ("ordered_sic", FULL, {}, [7.966, 30.020], [0.004, 0.017]),
        ("ordered_sic", FULL, {"residual": 0.02}, [6.883, 19.435], [0.004, 0.014]),
        ("unordered_sic", FULL, {}, [2.3183, 0.2165], [0.0013, 0.0006]),
    ],
)
def test_the_published_throughputs(receiver, groups, scenario, expected, their_error):
    found = aloha.simulate(receiver, groups=groups, slots=400_000, **scenario)
    assert_within_four_errors(found, "group_throughput", expected, their_error)
    rates = found.group_throughput * [math.log2(1 + group["mu"]) for group in groups.values()]
    assert found.group_sum_rate == approx(rates) and found.sum_rate == approx(rates.sum())
    assert found.throughput == approx(found.group_throughput.sum())
    assert found.fairness == approx(jain(rates, [10, 40]))


@pytest.mark.parametrize(
    ("mu", "sum_rate", "fairness"), [((0.40, 0.232), 3.723, 0.904), ((0.261, 0.246), 3.448, 0.99)]
)
def test_the_published_points_of_the_frontier(mu, sum_rate, fairness):
    found = aloha.simulate("ordered_sic", groups=near_and_far(mu, (1, 1), (4, 8)), slots=200_000)
    assert_within_four_errors(found, "sum_rate", sum_rate, 0.001)
    assert found.fairness == approx(fairness, abs=0.003)  # mu is given to two or three digits


@pytest.mark.parametrize(
    "name", ["collision", "capture", "unordered_sic_exact", "ordered_sic_exact"]
)
def test_groups_that_differ_only_in_n_and_q0(name):
    at = {"rho_db": 8, "mu": 0.3}
    alike = aloha.group_throughput(name, groups=[{"n": 3}, {"n": 0}, {"n": 5}], q0=0.4, **at)
    assert alike == approx(aloha.throughput(name, n=8, q0=0.4, **at) * np.array([3, 0, 5]) / 8)
    for chances in (0.4, 0.4), (0.9, 0.1):
        groups = [{"n": 3, "q0": chances[0]}, {"n": 5, "q0": chances[1]}]
        exact = aloha.group_throughput(name, groups=groups, **at)
        assert_within_four_errors(
            aloha.simulate(name, groups=groups, **at), "group_throughput", exact
        )


@pytest.mark.parametrize(("mu", "q0"), [(3e-6, 0.9), (1e-3, 0.5)])
def test_a_million_nodes_keep_their_digits_even_where_little_is_decoded(mu, q0):
    @aloha.receiver
    def capture_by_its_r(i, rho, mu):
        return np.exp(-mu / rho - i * np.log1p(mu))

    at = {"groups": [{"n": 900_000, "q0": q0}, {"n": 100_000, "q0": 0.01}], "rho_db": 0, "mu": mu}
    exact = aloha.group_throughput("capture", **at)
    assert aloha.group_throughput(capture_by_its_r, **at) == approx(exact, rel=1e-9, abs=0)


def by_the_kernel(rule, scenario, senders, mus, rho_dbs):
    """Seeded slots: each one's channel vectors, in units of SNR, and the numbers decoded."""
    link = GroupLink([Link(rule, x, scenario) for x in rho_dbs], senders, mus)
    slots, group = 150, np.repeat(np.arange(len(senders)), senders)
    packets = link.draw_packets(slots * group.size, Variates(np.uint64(1), 0))
    vectors = packets.vectors if link.antennas > 1 else np.sqrt(packets.powers)[:, None]
    vectors = vectors.reshape(slots, group.size, -1) * 10 ** (np.array(rho_dbs)[group, None] / 20)
    sending, decoded = np.tile(senders, (slots, 1)), np.empty((slots, len(senders)), int)
    decode_slots(link.decoder, packets.powers, vectors_of(packets), sending, np.uint64(0), decoded)
    return vectors, group, decoded


SLOT = [2, 1, 2], [2.0, 0.6, 0.08], [16, 9, 2]


def test_ordered_sic_decodes_as_many_as_the_best_of_all_orders():
    vectors, group, decoded = by_the_kernel("ordered", {"nakagami_m": 0.9}, *SLOT)
    snrs, mu = abs(vectors[..., 0]) ** 2, np.array(SLOT[1])[group]
    best = [best_of_all_orders(snr.tolist(), mu.tolist()) for snr in snrs]
    assert decoded.sum(axis=1).tolist() == best
    by_power = [len(decoded_in_order(x, mu, np.argsort(-abs(x[:, 0])), True)) for x in vectors]
    assert sum(by_power) < sum(best)


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("limits", [{"residual": 0.2}, {"residual": 0.05, "max_cancellations": 2}])
@pytest.mark.parametrize("rule", ["capture", "ordered", "unordered"])
def test_the_rules_under_a_scenario(rule, limits, antennas):
    scenario = limits | {"antennas": antennas, "shadowing_db": 2}
    vectors, group, decoded = by_the_kernel(rule, scenario, *SLOT)
    mu, orders = np.array(SLOT[1])[group], [*itertools.permutations(range(5))]
    limits = {"max_cancellations": 0} if rule == "capture" else limits
    expected = np.zeros_like(decoded)
    for slot, x in enumerate(vectors):
        order = np.argsort(-(abs(x) ** 2).sum(axis=1) * (1 + 1 / mu))
        order = orders[slot % 120] if rule == "unordered" else order
        found = decoded_in_order(x, mu, order, rule == "ordered", **limits)
        expected[slot] = np.bincount(group[found], minlength=3)
    if rule == "unordered":  # in another random order
        difference = decoded - expected
        assert (abs(difference.mean(axis=0)) <= 4 * difference.std(axis=0) / 150**0.5).all()
    else:
        assert (decoded == expected).all()


@pytest.mark.parametrize("receiver", ["unordered_sic", "ordered_sic"])
def test_equal_powers_on_several_antennas_favour_no_group(receiver):
    at = {"rho_db": 5, "mu": 0.9, "q0": 1, "antennas": 2, "nakagami_m": math.inf, "slots": 20_000}
    whole = aloha.simulate(receiver, n=4, **at)
    found = aloha.simulate(receiver, groups=[{"n": 2}, {"n": 2}], **at)
    assert_within_four_errors(found, "group_p_success", whole.p_success, whole.p_success_stderr)


def test_an_sinr_that_falls_on_its_threshold_is_decoded():
    groups = [{"rho_db": 10 * math.log10(6), "mu": 2}, {"rho_db": 10 * math.log10(2), "mu": 2}]
    found = aloha.simulate("ordered_sic", groups=groups, n=1, q0=1, nakagami_m=math.inf, slots=100)
    assert found.group_throughput.tolist() == [1, 1]


@aloha.decoding_rule
def capture_in_numpy(snr, mu, rng):
    assert np.shape(mu) in ((), snr.shape)
    return snr >= mu * (1 + snr.sum(axis=1, keepdims=True) - snr)


@aloha.channel
def rayleigh_in_numpy(shape, rho, mu, rng):
    assert (round(10 * math.log10(rho)), mu) in ((20, 3), (5, 1))
    return rho * rng.standard_exponential(shape)


@pytest.mark.parametrize("max_attempts", [math.inf, 2])
@pytest.mark.parametrize(
    ("receiver", "channel", "expected"),
    [
        (capture_in_numpy, None, CAPTURE),
        (capture_in_numpy, rayleigh_in_numpy, CAPTURE),
        ("ordered_sic", rayleigh_in_numpy, ORDERED),
        ("ordered_sic", None, ORDERED),
    ],
)
def test_users_channels_and_rules_and_limits(receiver, channel, expected, max_attempts):
    found = aloha.simulate(receiver, groups=LIGHT, channel=channel, max_attempts=max_attempts)
    assert_within_four_errors(found, "group_throughput", expected)
    failure = 1 - np.divide(expected, [0.5, 0.8])
    assert_within_four_errors(found, "group_drop_rate", failure**max_attempts)


def test_a_rule_that_favours_a_column_favours_no_group():
    @aloha.decoding_rule
    def first_column(snr, mu, rng):
        return np.broadcast_to(np.arange(snr.shape[1]) == 0, snr.shape)

    found = aloha.simulate(first_column, groups=[{"n": 1}, {"n": 3}], rho_db=0, mu=1, q0=1)
    assert_within_four_errors(found, "group_throughput", [0.25, 0.75])


@pytest.mark.parametrize(
    "traffic", [{"q0": 0.3}, {"q": [0.6, 0.2]}, {"q0": 0.3, "arrival_rate": 0.02}]
)
@pytest.mark.parametrize("scenario", [{}, {"residual": 0.1}])
def test_one_group_has_the_draws_of_alike_nodes(traffic, scenario):
    at = {"rho_db": 10, "mu": 0.5, "slots": 20_000, "seed": 3, **traffic, **scenario}
    alike = aloha.simulate("ordered_sic", n=6, **at)
    found = aloha.simulate("ordered_sic", groups={"none": {"n": 0}, "all": {"n": 6}}, **at)
    assert {name: getattr(found, name) for name in vars(alike)} == approx(vars(alike), rel=1e-14)
    assert found.group_throughput.tolist() == [0, alike.throughput]
    assert math.isnan(found.group_p_success[0]) and found.fairness == 1


def test_settings_broadcast_and_a_silent_group_counts_in_the_fairness():
    groups = {"b": {"n": 4, "q0": [0, 0.1]}, "a": {"n": 12, "q0": 0.1}}
    at = {"groups": groups, "rho_db": [[0], [10], [20]], "mu": 1}
    found, exact = aloha.simulate("capture", **at), aloha.group_throughput("capture", **at)
    assert exact.shape == found.group_throughput.shape == (3, 2, 2)
    assert_within_four_errors(found, "group_throughput", exact)
    assert aloha.simulate(
        "capture", groups=groups, rho_db=0, mu=np.empty((0, 1))
    ).group_sum_rate.shape == (0, 2, 2)
    assert found.fairness == approx(np.tile([0.75, 1], (3, 1)), abs=1e-3)


def test_sixteen_groups_of_a_million_nodes():
    groups = [{"rho_db": k, "mu": 1 + k / 8} for k in range(16)]
    at = {"groups": groups, "n": 62_500, "q0": 2e-6}
    exact = aloha.group_throughput("capture", **at)
    assert_within_four_errors(aloha.simulate("capture", **at), "group_throughput", exact)


BACKING_OFF = AccessPolicy((0.9, 0.3), 3, is_backoff=True)


@pytest.mark.parametrize(
    "nodes",
    [
        (Group(3, 10, 1, AccessPolicy((0.3,))), Group(4, 0, 0.2, AccessPolicy((0.5,)))),
        (Group(3, 10, 1, BACKING_OFF), Group(400, 0, 0.2, AccessPolicy((0.005,)))),
        (Group(3, 10, 1, BACKING_OFF, 0.2), Group(4, 0, 0.2, AccessPolicy((0.5,)), 0.1)),
    ],
)
def test_counts_add_up(nodes):
    def counts(start, stop):
        return count_nodes(nodes, Link("unordered", 0, {}), Draws(1, start, stop), np.array([3, 9]))

    whole, cuts = counts(0, 20_111), [0, 700, 701, 9000, 20_111]
    parts = [counts(*span) for span in itertools.pairwise(cuts)]
    for name, values in whole.items():
        assert (values == sum(part[name] for part in parts)).all(), name


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"near": {"rho_db": 3}}, 'group "near" has no n'),
        ({"near": {"n": 1}}, 'group "near" has no rho_db'),
        ({"near": {"n": 1, "snr": 3}}, 'group "near" has an unknown setting "snr".*rho_db'),
        ({"near": {"n": -1, "rho_db": 3}}, 'group "near", n must be a whole number from 0'),
        ({"near": {"n": 1, "rho_db": 3, "q0": 1, "q": [1]}}, 'group "near" has both q0 and q'),
        ({"mu": {"n": 1, "rho_db": 3}}, 'group "mu" has the name of an axis'),
        ({"near": 3}, 'group "near" must be a dict'),
        ({"near": {"n": 0, "rho_db": 3}}, "no nodes at all"),
        ([{"n": 600_000, "rho_db": 3}] * 2, "1,200,000 nodes in all"),
        ([{"n": 1, "rho_db": 3}] * 17, "1 to 16 groups"),
        ({}, "1 to 16 groups"),
    ],
)
@pytest.mark.parametrize("function", [aloha.simulate, aloha.group_throughput])
def test_bad_groups_say_why(function, groups, message):
    with pytest.raises(ValueError, match=message):
        function("capture", groups=groups, mu=1, q0=0.5)


@pytest.mark.parametrize(
    ("receiver", "groups"),
    [
        ("ordered_sic_exact", LIGHT),
        ("unordered_sic", LIGHT),
        ("capture", {"near": LIGHT["near"] | {"arrival_rate": 0.1}}),
    ],
)
def test_the_analysis_refuses_what_it_cannot_give_exactly(receiver, groups):
    with pytest.raises(ValueError, match="Use simulate"):
        aloha.group_throughput(receiver, groups=groups)


def test_unordered_sic_takes_a_channels_columns_in_random_order():
    @aloha.channel
    def strong_then_weak(shape, rho, mu, rng):
        return np.broadcast_to([100.0, 10.0][: shape[1]], shape) * (rho > 1)

    groups = [{"n": 2, "rho_db": 10}, {"n": 1, "rho_db": -10}]
    found = aloha.simulate("unordered_sic", groups=groups, mu=2, q0=1, channel=strong_then_weak)
    assert_within_four_errors(found, "group_throughput", [1.5, 0])
