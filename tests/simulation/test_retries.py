"""Retry limits, deadlines and queues in groups, against closed forms and a plain simulation."""

import math
import tracemalloc

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.simulation.group_estimates import budget_problem_of
from aloha_sweep.simulation.nodes import AccessPolicy, Group
from tests.reference.groups import track_every_packet
from tests.simulation.test_groups import assert_within_four_errors

LOSSLESS = {"rho_db": 100, "mu": 1e-12}
FIFTY = {"n": 50, "rho_db": 10, "mu": 1, "arrival_rate": 0.006}


@pytest.mark.parametrize(
    ("receiver", "at", "published"),
    [
        ("capture", {"q0": 0.05, "deadline": 50}, [(32.00, 0.04), (0, 0), (0.2045, 0.0005)]),
        (
            "capture",
            {"q": [1 / 2, 1 / 4, 1 / 8], "max_attempts": 3, "deadline": 20},
            [(3.467, 0.003), (0.01879, 0.00009), (0.03, 0.0001)],
        ),
        (
            "ordered_sic",
            {"n": 20, "arrival_rate": 0.04, "q": [1, 1 / 2, 1 / 4, 1 / 8], "max_attempts": 4}
            | {"deadline": 10},
            [(2.254, 0.004), (0.00997, 0.00007), (0.0421, 0.00018)],
        ),
    ],
)
def test_the_published_values(receiver, at, published):
    found = aloha.simulate(receiver, slots=2 * 10**6, **FIFTY | at)
    for name, value in zip(("mean_delay", "drop_rate", "deadline_miss"), published, strict=True):
        assert_within_four_errors(found, name, *value)


@pytest.mark.parametrize(
    ("at", "deadlines"),
    [
        ({"n": 1, "rho_db": 3, "mu": 1, "q0": 0.8, "arrival_rate": 0.3}, [1, 2, 5, 20]),
        ({"n": 400, "q0": 0.001, "arrival_rate": 0.0001, **LOSSLESS}, [1, 2047, 2048, 6000]),
    ],
)
def test_the_tail_of_queues_that_never_disturb_each_other(at, deadlines):
    found = aloha.simulate("capture", deadline=deadlines, slots=10**6, **at)
    service = at["q0"] * math.exp(-at["mu"] / 10 ** (at["rho_db"] / 10))
    tail = ((1 - service) / (1 - at["arrival_rate"])) ** np.array(deadlines)
    assert_within_four_errors(found, "deadline_miss", tail)
    assert (found.deadline_miss_stderr < tail / 4).all()


@pytest.mark.parametrize("policy", [{"q0": 0.05}, {"q": [0.5, 0.1], "max_attempts": 3}])
def test_deadlines_only_measure(policy):
    without = aloha.simulate("capture", **FIFTY, **policy)
    found = aloha.simulate("capture", deadline=np.arange(1, 1000), **FIFTY, **policy)
    for name in "mean_delay", "mean_delay_stderr", "throughput", "p_success_stderr":
        assert (getattr(found, name) == getattr(without, name)).all()
    one = aloha.simulate("capture", deadline=30, **FIFTY, **policy)
    assert one.deadline_miss == found.deadline_miss[29]
    assert one.deadline_miss_stderr == found.deadline_miss_stderr[29]
    # The tail sums to the mean, and ends at the drops.
    late = (found.deadline_miss - found.drop_rate) / (1 - found.drop_rate)
    assert 1 + late.sum() == approx(without.mean_delay, rel=2e-3) and late[-1] == 0


def test_what_was_never_seen_has_an_upper_bound():
    at = {"n": 1, "rho_db": 0, "mu": 0.01, "q0": 0.9, "arrival_rate": 0.2}
    found = aloha.simulate("capture", max_attempts=[5, math.inf], deadline=40, **at)
    assert not found.drop_rate.any() and not found.deadline_miss.any()
    packets = 0.2 * 100_000
    assert found.drop_rate_stderr == approx([3 / packets, 0], rel=0.05)
    assert (found.deadline_miss_stderr * packets > 3).all()
    assert (found.deadline_miss_stderr * packets < 30).all()


def test_a_run_that_has_not_settled_gives_no_estimate():
    with pytest.warns(UserWarning, match="not settled"):
        found = aloha.simulate(
            "capture", q0=0.0085, max_attempts=9, deadline=9, slots=9000, **FIFTY
        )
    assert np.isnan(
        [found.deadline_miss, found.drop_rate, found.mean_delay, found.throughput]
    ).all()


def test_drops_keep_queues_stable_that_would_grow():
    at = FIFTY | {"q0": 0.1, "arrival_rate": 0.02, "deadline": 100}
    with pytest.warns(UserWarning, match="At 2 of 3 points the queues are growing"):
        found = aloha.simulate("capture", max_attempts=[3, 12, math.inf], **at)
    assert found.is_settled.tolist() == [True, False, False]
    assert np.isnan(found.deadline_miss[1:]).all() and np.isnan(found.mean_delay[1:]).all()
    assert found.throughput[0] == approx(1 - found.drop_rate[0], abs=0.02)
    p = aloha.p_success("capture", n=50, rho_db=10, mu=1, q0=0.1)
    assert found.drop_rate[1] == approx((1 - p) ** 12, abs=4 * found.drop_rate_stderr[1])


@pytest.mark.filterwarnings("ignore:.*queues are growing")
def test_memory_does_not_grow_with_the_slots_in_an_overloaded_network():
    def peak_bytes(slots):
        tracemalloc.start()
        at = FIFTY | {"arrival_rate": 0.5, "q": [0.1, 0.05], "max_attempts": 4, "deadline": 10**9}
        assert aloha.simulate("capture", slots=slots, **at).is_growing
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(30_000) * 1.05 > peak_bytes(300_000)


def test_groups_with_queues_against_a_plain_simulation():
    urgent = {"n": 2, "rho_db": 12, "mu": 2, "q": [1, 0.4], "max_attempts": 2, "arrival_rate": 0.1}
    patient = {"n": 3, "rho_db": 5, "mu": 0.5, "q": [0.5, 0.3, 0.2], "arrival_rate": 0.08}
    groups = [urgent, patient | {"max_attempts": 5}]
    found = aloha.simulate("capture", groups=groups, deadline=6, slots=60_000)
    delays = track_every_packet(groups, 60_000, seed=0)
    for name, statistic in [
        ("mean_delay", lambda x: x[np.isfinite(x)].mean()),
        ("drop_rate", lambda x: np.isinf(x).mean()),
        ("deadline_miss", lambda x: (x > 6).mean()),
    ]:
        for field, expected in [
            (name, statistic(np.concatenate(delays))),
            (f"group_{name}", [*map(statistic, delays)]),
        ]:
            assert_within_four_errors(found, field, expected, getattr(found, f"{field}_stderr"))


def two_nodes(light, heavy, **at):
    """On a collision channel. The light one always sends, and so would starve the other if busy."""
    groups = [{"q0": 1, "arrival_rate": light}, {"q0": 0.5, "arrival_rate": heavy}]
    return aloha.simulate("collision", groups=groups, n=1, rho_db=100, mu=1e-9, **at)


def test_a_group_is_stable_if_it_keeps_up_beside_the_others_real_queues():
    """The heavy node is served in half of the slots that the light one leaves: 0.4 at least."""
    found = two_nodes(0.1, 0.3)
    assert found.is_settled and found.group_is_settled.all()
    assert_within_four_errors(found, "group_throughput", [0.1, 0.3])


@pytest.mark.filterwarnings("ignore:.*queues are growing")
@pytest.mark.parametrize("heavy", [0.45, None])
def test_a_stable_group_has_its_delay_beside_one_that_grows_or_is_saturated(heavy):
    found = two_nodes(0.1, heavy, deadline=2)
    assert found.group_is_growing.tolist() == [False, heavy is not None]
    assert_within_four_errors(found, "group_throughput", [0.1, 0.4])
    assert found.group_mean_delay[0] == approx(2.25, abs=4 * found.group_mean_delay_stderr[0])
    miss, error = found.group_deadline_miss[0], found.group_deadline_miss_stderr[0]
    assert miss == approx((5 / 9) ** 2, abs=4 * error)
    assert math.isnan(found.group_mean_delay[1]) and math.isnan(found.mean_delay) == bool(heavy)


def test_saturated_nodes_that_nearly_always_fail_do_not_drop_in_step():
    at = {"n": 1, "rho_db": 0, "mu": 7, "q0": 1, "max_attempts": 100, "slots": 10**6}
    found = aloha.simulate("capture", **at)
    assert_within_four_errors(found, "drop_rate", (1 - math.exp(-7)) ** 100)


def test_a_limit_that_is_never_reached_changes_nothing():
    found = aloha.simulate("capture", q0=0.05, max_attempts=10**6, slots=10**6, **FIFTY)
    assert_within_four_errors(found, "mean_delay", 32.00, 0.04)
    with pytest.warns(UserWarning, match="Too few packets reached their limit"):
        found = aloha.simulate("capture", n=1, rho_db=0, mu=[1, 9], q0=1, max_attempts=10**4)
    assert found.drop_rate[0] == 0 and math.isnan(found.drop_rate[1])


def test_a_million_saturated_nodes_can_have_a_limit():
    assert budget_problem_of((Group(10**6, 10, 1, AccessPolicy((0.001,), 3)),), 10**6) is None


@pytest.mark.parametrize("name", ["capture", "ordered_sic_exact"])
def test_the_steady_state_with_a_limit(name):
    at, q, limits = {"n": 40, "rho_db": 10, "mu": 1}, [0.2, 0.1, 0.03], [1, 2, 3, 7]
    found = aloha.steady_state(name, q=q, max_attempts=[*limits, 10**6, math.inf], **at)
    for limit, p, throughput, states in zip(
        limits, found.p_success, found.throughput, found.distribution, strict=False
    ):
        reached = (1 - p) ** np.arange(limit)
        waits = reached / np.array(q)[np.minimum(np.arange(limit), 2)]
        sends = reached.sum() / waits.sum()
        assert p == approx(aloha.p_success(name, q0=sends, **at), rel=1e-9)
        assert throughput == approx(40 * sends * p, rel=1e-9)
        by_phase = [states[0] + states[1], *states[2:]]
        assert by_phase == approx(
            np.array([waits[0], waits[1:2].sum(), waits[2:].sum()]) / waits.sum()
        )
    assert found.drop_rate == approx([*(1 - found.p_success[:4]) ** limits, 0, 0], rel=1e-12)
    assert found.throughput[-2:] == approx([aloha.steady_state(name, q=q, **at).throughput] * 2)
    simulated = aloha.simulate(name, q=q, max_attempts=3, **at)
    assert simulated.drop_rate == approx(found.drop_rate[2], rel=0.02)


def test_the_steady_state_keeps_the_digits_of_a_rare_drop():
    found = aloha.steady_state("capture", n=3, rho_db=100, mu=1e-12, q=[0.5], max_attempts=2)
    assert found.drop_rate == approx((1e-12 + 1e-22) ** 2, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"q0": 0.5, "deadline": 5}, "deadline needs arrival_rate"),
        ({"q0": 0.5, "max_attempts": 0}, "max_attempts must be a whole number from 1"),
        ({"q0": 0.5, "max_attempts": 2.5}, "max_attempts must be a whole number"),
        ({"q0": 0.5, "arrival_rate": 0.1, "deadline": -1}, "deadline must be a whole number"),
        ({"q0": 1e-4, "max_attempts": 50}, "slots must be at least 1,250,000"),
    ],
)
def test_senseless_settings_say_why(given, message):
    with pytest.raises(ValueError, match=message):
        aloha.simulate("capture", n=3, rho_db=0, mu=1, **given)
