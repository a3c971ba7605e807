"""Traffic, channels and rules are interchangeable, and a new one needs only its own definition."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import aloha_sweep as aloha
from aloha_sweep.simulation import engine
from aloha_sweep.simulation.counts import Draws, ratios
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.rules.built_in import RULES
from aloha_sweep.simulation.rules.rule import Rule
from aloha_sweep.simulation.traffic.backoff import Backoff
from aloha_sweep.simulation.traffic.memoryless import FixedProbability, MemorylessTraffic
from aloha_sweep.simulation.traffic.senders import Senders
from aloha_sweep.simulation.variates.source import Variates
from tests.support.simulating import assert_counts_add_up

SCENARIOS = [{"nakagami_m": 2}, {"antennas": 2, "residual": 0.1, "max_cancellations": 2}]


def throughput(counts, slots, batch_slots=1):
    return [x.item() for x in ratios(counts, slots, batch_slots)[0][:2]]


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("rule", RULES)
def test_a_rules_own_count_is_the_one_that_follows_from_its_decisions(rule, scenario):
    link, mus, state = Link(rule, 8, scenario), np.array([0.05, 0.3, 2]), np.uint64(0)
    for packets in (1, 2, 7):
        reception = link.channel.draw((200, packets), mus[0], Variates(np.uint64(packets), 0))
        expected = Rule.count(link.rule, reception.copy(), mus, slice(20, 150), state)
        assert (link.rule.count(reception, mus, slice(20, 150), state) == expected).all()


@pytest.mark.parametrize("scenario", [{}, SCENARIOS[1]])
@pytest.mark.parametrize("rule", RULES)
def test_the_general_paths_agree_with_the_released_kernels(rule, scenario):
    link, mus, draws = Link(rule, 8, scenario), np.array([0.6]), Draws(1, 0, 50_000)
    for traffic, batch_slots in (FixedProbability(7, 0.4), 1), (Backoff(7, [0.9, 0.4, 0.1]), 250):
        ours, our_error = throughput(traffic.count(link, mus, draws), 50_000, batch_slots)
        released, error = throughput(engine.count(traffic, link, mus, draws), 50_000, batch_slots)
        assert ours == approx(released, abs=4 * np.hypot(our_error, error))
        assert our_error == approx(error, rel=0.3)


class UpToTwo(Rule):
    name = "up_to_two"

    def decode(self, reception, mu, state):
        return (reception.snr() >= mu) & (reception.shape[1] <= 2)


def test_a_new_rule_needs_only_its_decisions(monkeypatch):
    monkeypatch.setitem(RULES, UpToTwo.name, UpToTwo)
    link = Link(UpToTwo.name, 10, {})
    expected = 6 * 0.3 * stats.binom.cdf(1, 5, 0.3) * np.exp(-0.2)
    for traffic, batch_slots in (FixedProbability(6, 0.3), 1), (Backoff(6, [0.3, 0.3]), 250):
        counts = engine.count(traffic, link, np.array([2.0]), Draws(0, 0, 100_000))
        found, error = throughput(counts, 100_000, batch_slots)
        assert found == approx(expected, abs=4 * error)
    assert_counts_add_up(FixedProbability(6, 0.3), link, [1, 2], [7, 70_000, 70_001, 200_000])
    assert_counts_add_up(Backoff(2000, [0.001, 0.0005]), link, [2], [7, 4000, 9000])
    assert_counts_add_up(Backoff(60, [1, 0.05]), link, [2], [130, 140, 750, 36_000, 37_111])


class Bursts(MemorylessTraffic):
    """In one slot of four, three nodes send at once."""

    nodes = 3

    def senders(self):
        return Senders(0, np.array([0.75, 0.75, 0.75, 1]))

    def key(self, link, seed):
        return link.key(seed, "bursts")


def test_new_traffic_needs_only_its_senders():
    counts = engine.count(Bursts(), Link("ordered", 10, {}), np.array([0.8]), Draws(0, 0, 100_000))
    found, error = throughput(counts, 100_000)
    r = aloha.success_probability("ordered_sic_exact", i=2, rho_db=10, mu=0.8)
    assert found == approx(0.75 * r, abs=4 * error)
