"""The trade-off between rate and fairness, and deadlines as limits, through `optimize`."""

import math
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.simulation.checkpoints import Checkpoint, Paused, count_in_pieces, pausing_at
from aloha_sweep.simulation.counts import Draws

GROUPS = {"near": {"n": 4, "rho_db": 20}, "far": {"n": 8, "rho_db": 5}}
OVER = ["near_mu", "far_mu", "near_q0", "far_q0"]


@pytest.mark.filterwarnings("ignore:The optimum runs to the end")
def test_without_fairness_capture_silences_the_far_group():
    best = aloha.optimize("capture", maximize="sum_rate", over=OVER, groups=GROUPS)
    assert best.value == approx(aloha.max_sum_rate("capture", n=4, rho_db=20).sum_rate)
    assert best.value >= 1.606254 and best.at["far_q0"] < 1e-6


@pytest.mark.parametrize(("fairness", "rate"), [(0.9, 0.871314), (0.99, 0.786802)])
def test_the_frontier_of_capture(fairness, rate):
    limit = {"fairness": fairness}
    best = aloha.optimize("capture", maximize="sum_rate", over=OVER, at_least=limit, groups=GROUPS)
    assert best.value == approx(rate, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("fairness", "rate", "at"), [(0.9, 3.723, {"q0": 1}), (0.99, 3.448, {})])
def test_the_frontier_of_ordered_sic(fairness, rate, at):
    over = OVER[:2] if at else OVER
    asked = {"maximize": "sum_rate_at_q0", "over": over, "at_least": {"fairness": fairness}}
    best = aloha.optimize("ordered_sic", groups=GROUPS, precision=0.003, **asked, **at)
    assert best.value == approx(rate, abs=4 * math.hypot(best.stderr, 0.001))
    assert best.stderr < 0.01 * rate


def test_a_limit_on_one_groups_own_variable():
    """Under collision, a node beside one that sends with the chance q carries q0 (1 - q)."""
    groups = {"a": {}, "b": {"q0": 0.5}}
    asked = {"maximize": "a_throughput", "over": "a_q0", "at_least": {"b_throughput": [0.1, 0.4]}}
    best = aloha.optimize("collision", groups=groups, n=1, rho_db=100, mu=1e-9, **asked)
    assert best.at["a_q0"] == approx([0.8, 0.2], rel=1e-5)


def test_the_most_attempts_that_are_needed():
    at = {"n": 5, "rho_db": 10, "mu": 1, "q0": 0.3}
    best = aloha.optimize(
        "capture", minimize="max_attempts", over="max_attempts", at_most={"drop_rate": 0.01}, **at
    )
    failure = 1 - aloha.p_success("capture", **at)
    assert best.value == math.ceil(math.log(0.01) / math.log(failure))


@pytest.mark.slow
def test_the_highest_arrival_rate_at_which_packets_meet_a_deadline():
    at = {"n": 1, "rho_db": 100, "mu": 1e-9, "q0": 0.5, "deadline": 10, "precision": 0.01}
    asked = {
        "maximize": "arrival_rate",
        "over": {"arrival_rate": (0.01, 0.4)},
        "at_most": {"deadline_miss": 0.01},
    }
    best = aloha.optimize("capture", **asked, **at)
    assert best.value == approx(1 - 0.5 / 0.01**0.1, abs=4 * best.stderr)
    assert best.stderr < 0.01


@pytest.mark.parametrize(
    ("receiver", "changes", "message"),
    [
        ("ordered_sic", {}, "sum_rate has no analysis. Give a precision"),
        ("capture", {"over": OVER[:3]}, 'the group "far" has no q0'),
        ("capture", {"over": [*OVER, "near_n"]}, "near_n is both fixed and searched"),
        ("capture", {"maximize": "group_sum_rate"}, "such as near_sum_rate"),
    ],
)
def test_a_badly_posed_search_says_why(receiver, changes, message):
    with pytest.raises(ValueError, match=message):
        aloha.optimize(receiver, **{"maximize": "sum_rate", "over": OVER} | changes, groups=GROUPS)


def test_a_resumed_search_gets_on_even_if_its_replay_takes_all_its_time(monkeypatch):
    monkeypatch.setattr(
        "aloha_sweep.simulation.checkpoints.time", SimpleNamespace(monotonic=lambda: now[0])
    )
    now, saved, rounds = [0.0], b"", 0
    while rounds < 20:
        checkpoint, rounds = Checkpoint(saved), rounds + 1
        with suppress(Paused), pausing_at(now[0] + 3, checkpoint):
            for seed in range(100):
                now[0] += 1  # the search's own work on each point
                count_in_pieces(lambda _: {"sent": np.array(1)}, Draws(seed, 0, 1), "", 1, 1)
            break
        saved = checkpoint.to_bytes()
    assert rounds < 20
