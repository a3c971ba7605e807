"""`optimize` on the analysis: known values, dense grids, and badly posed problems."""

import warnings

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from tests.optimization.problems import KNOWN, rate_of, restated_sum_rate, seeded_problem

AT = {"n": 20, "rho_db": 20}
SUM_RATE = {"maximize": "sum_rate_at_q0", "over": ["mu", "q0"]}


@pytest.mark.parametrize("name", KNOWN)
def test_known_optima(name):
    receiver, problem, digits, place = KNOWN[name]
    best = aloha.optimize(receiver, **problem)
    assert f"{best.value:.{len(digits.partition('.')[2])}f}" == digits
    assert {axis: best.at[axis] for axis in place} == approx(place, rel=5e-4)
    assert best.on_bound == ("q0",) * (place.get("q0") == 1)
    assert best.stderr == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(108))
def test_no_dense_grid_beats_the_optimum(seed):
    receiver, problem, on_grid = seeded_problem(seed)
    with warnings.catch_warnings(action="ignore"):
        best = aloha.optimize(receiver, **problem)
    sign = 1 if "maximize" in problem else -1
    assert sign * best.value >= sign * on_grid * (1 - sign * 1e-9)
    if "at_least" in problem:
        assert all(best.limited[name] >= least for name, least in problem["at_least"].items())
    if problem.get("maximize") in (restated_sum_rate, "sum_rate_at_q0"):
        least = problem.get("at_least", {}).get("p_success", 0)
        at = {"n": problem["n"], "rho_db": problem["rho_db"], "min_success": least}
        assert best.value == approx(aloha.max_sum_rate(receiver, **at).sum_rate, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "receiver, n, rho_db",
    [
        ("unordered_sic_exact", 50, 13.5),
        ("unordered_sic_exact", 50, 13.6),
        ("capture", 10**6, -50),
        ("collision", 1, 100),
        ("ordered_sic", 10**6, 20),
    ],
)
def test_the_restated_sum_rate_is_max_sum_rate(receiver, n, rho_db):
    best = aloha.optimize(
        receiver, maximize=restated_sum_rate, over=["mu", "q0"], n=n, rho_db=rho_db
    )
    expected = aloha.max_sum_rate(receiver, n=n, rho_db=rho_db)
    assert best.value == approx(expected.sum_rate, rel=1e-6)
    assert best.at["mu"] == approx(expected.mu, rel=1e-2)


def test_a_formula_with_steps_and_a_parameter():
    @aloha.receiver
    def stairs(i, rho, mu, *, most: int, cost=0.0):
        return (mu <= 3) * (i < most) * np.exp(-cost * most)

    over = {"mu": None, "q0": None, "most": (1, 30)}
    best = aloha.optimize(
        stairs, maximize="sum_rate_at_q0", over=over, n=6, rho_db=0, parameters={"cost": 0.01}
    )
    assert best.value == approx(6 * 2 * np.exp(-0.06), rel=1e-6)
    assert best.at == approx({"mu": 3, "q0": 1, "most": 6})


def test_eight_axes():
    @aloha.metric
    def bowl(throughput, *, a, b, c, d, e, f):
        return throughput - sum((x - k) ** 2 for k, x in enumerate((a, b, c, d, e, f))) / 100

    over = dict.fromkeys("abcdef", (-1, 4.5)) | {"q0": None, "mu": (1, 10)}
    best = aloha.optimize("collision", maximize=bowl, over=over, **AT)
    assert best.value == approx(0.95**19 * np.exp(-0.01) - 0.0025, rel=1e-6)
    assert best.on_bound == ("f", "mu")


def test_limits_and_fixed_values_broadcast():
    least, rho_db = np.array([0.5, 0.9]), np.array([[0], [20]])
    best = aloha.optimize("capture", **SUM_RATE, at_least={"p_success": least}, n=20, rho_db=rho_db)
    expected = aloha.max_sum_rate("capture", n=20, rho_db=rho_db, min_success=least)
    assert best.value == approx(expected.sum_rate, rel=1e-6)
    assert best.value == approx(
        20 * best.at["q0"] * best.limited["p_success"] * rate_of(best.at["mu"])
    )


def test_the_most_nodes_when_the_best_chance_depends_on_their_number():
    """Each node's share (1 - q)**(n - 1) q is largest at q = 1/n."""

    @aloha.metric
    def share(throughput, n):
        return throughput / n

    at = {"rho_db": 100, "mu": 1e-9, "at_least": {share: 1e-4}}
    best = aloha.optimize("collision", maximize="n", over=["n", "q0"], **at)
    n = np.arange(1, 10_000)
    assert best.at["n"] == n[(1 - 1 / n) ** (n - 1) / n >= 1e-4].max()


@pytest.mark.parametrize("precision", [None, 0.05])
def test_an_axis_that_a_metric_ignores_is_told_so(precision):
    @aloha.metric
    def careless(throughput, load):
        return throughput

    at = {"n": 4, "rho_db": 10, "mu": 1, "precision": precision}
    with pytest.warns(UserWarning) as said:
        best = aloha.optimize("collision", maximize=careless, over=["q0", "load"], **at)
    assert [str(x.message) for x in said] == [
        "careless does not depend on load, so its best value is arbitrary."
    ]
    assert best.on_bound == ()
    assert abs(best.value - 0.75**3 * np.exp(-0.1)) < 1e-6 + 4 * best.stderr


@pytest.mark.filterwarnings("error")
def test_an_axis_that_is_flat_only_at_the_optimum_is_not_idle():
    over = {"mu": (1, 2), "q0": (0, 1)}
    assert aloha.optimize("capture", minimize="throughput", over=over, **AT).value == 0


def test_equal_limits_at_zero():
    @aloha.metric
    def excess(throughput):
        return throughput - 0.3

    limits = {"at_least": {excess: 0}, "at_most": {excess: 0}}
    best = aloha.optimize("collision", minimize="q0", over="q0", n=2, rho_db=10, mu=1, **limits)
    assert best.value == pytest.approx((1 - np.sqrt(1 - 0.6 * np.exp(0.1))) / 2, rel=1e-6)


def test_a_verdict_can_be_required():
    at = {"n": 1, "rho_db": 10, "mu": 1, "q0": 0.5, "at_least": {"is_stable": True}}
    best = aloha.optimize("collision", maximize="arrival_rate", over="arrival_rate", **at)
    assert best.value == pytest.approx(0.5 * np.exp(-0.1), rel=1e-6)


def test_a_runaway_and_an_infeasible_problem_are_told_so():
    with pytest.warns(UserWarning, match="end of our range, at mu = 1e-12"):
        best = aloha.optimize("capture", minimize="mean_age", over=["mu", "q0"], **AT)
    assert best.on_bound == ("mu", "q0")
    with pytest.warns(UserWarning, match="Nothing is feasible"):
        best = aloha.optimize("capture", **SUM_RATE, at_least={"throughput": 21}, **AT)
    assert np.isnan([best.value, best.stderr, *best.at.values()]).all()


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"minimize": "mean_age"}, "exactly one of maximize and minimize"),
        ({"maximize": "sum_rate"}, "sum_rate does not depend on q0. These do: sum_rate_at_q0,"),
        ({"parameters": 3}, "parameters must be a dict"),
        ({"at_least": np.array([1, 2])}, "at_least must be a dict"),
        ({"over": {"mu": (1, 1), "q0": (1, 1)}, "precision": 0.1}, "nothing to search"),
        ({"maximize": "sum_rate_at_q"}, 'unknown variable .* Did you mean "sum_rate_at_q0"'),
        ({"maximize": "n"}, "n is an axis"),
        ({"maximize": "mu"}, "mu is an axis, so it needs a limit"),
        ({"maximize": np.sum}, "mark it with @aloha_sweep.metric"),
        ({"over": ["mu", "snr"]}, 'unknown axis "snr". Did you mean "rho_db"'),
        ({"over": ["mu", "q0", "n"]}, "n is both fixed and searched"),
        ({"over": ["mu"]}, "the problem needs q0"),
        ({"over": ["mu", "q0", "channel"]}, "channel cannot be searched"),
        ({"over": [*"abcdefghijk"]}, "over must name 1 to 10 axes"),
        ({"over": {"mu": (2, 1), "q0": None}}, "the lower and then the upper"),
        ({"over": {"mu": None, "q0": (0, 2)}}, "q0 must be from 0 to 1"),
        ({"over": {"mu": 3, "q0": None}}, "bounds of mu must be two numbers"),
        ({"residual": 0.1}, "residual has no analysis. Give a precision"),
        ({"load": 2}, "does not depend on load"),
        ({"nodes": 2}, 'unknown argument "nodes"'),
        ({"at_least": {"is_settled": 1}}, "is_settled has no analysis"),
        ({"at_least": {"p_success": 0.9}, "at_most": {"p_success": 0.8}}, "above its upper limit"),
        ({"at_least": {"p_success": np.nan}}, "min_p_success must be"),
        ({"at_least": 0.9}, "at_least must be a dict"),
        ({"maximize": "throughput_slope", "precision": 0.1}, "no simulated value"),
    ],
)
def test_a_badly_posed_problem_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        aloha.optimize("capture", **SUM_RATE | AT | changes)


def test_a_silent_group_is_an_ordinary_answer():
    groups = {"near": {"n": 4, "rho_db": 20}, "far": {"n": 8, "rho_db": 5}}
    over = ["near_mu", "far_mu", "near_q0", "far_q0"]
    with warnings.catch_warnings(action="error"):
        best = aloha.optimize("capture", groups=groups, maximize="sum_rate", over=over)
    assert best.at["far_q0"] == 0
    assert best.value == approx(aloha.max_sum_rate("capture", n=4, rho_db=20).sum_rate, rel=1e-6)
