"""Scenario axes and simulated optima as cells of a sweep."""

import json
import math

import pytest
import xarray

import aloha_sweep as aloha
from tests.support.running import command_here, load, run_here, write_sweep

BACKOFF = {"b": [1, 0.4]}
PLAIN = {"slots": 8000, "seed": 2}
VARIED = PLAIN | {"precision": 0.03, "residual": [0, 0.1], "max_cancellations": [1, "inf"]}


def run(folder, simulation, reuse=()):
    plan, results = run_here(write_sweep(folder, backoff=BACKOFF, simulation=simulation), reuse)
    return plan, load(results, "simulation.nc")


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("varied")
    return folder / "results/mine", run(folder, VARIED)[1]


def test_cells_are_what_python_gives(varied):
    found, at = varied[1], {"n": 5, "rho_db": 10, "residual": 0.1, "max_cancellations": 1}
    assert found.best_mu.dims == ("receiver", "n", "rho_db", "residual", "max_cancellations")
    assert found.max_cancellations.values.tolist() == [1, math.inf] and "antennas" not in found.dims
    cell = found.sel(receiver="ordered_sic", **at).squeeze()
    best = aloha.simulate_max_sum_rate("ordered_sic", **at, precision=0.03, seed=2)
    assert (cell.best_sum_rate, cell.best_sum_rate_stderr) == (best.sum_rate, best.stderr)
    assert (cell.best_mu, cell.best_q0) == (best.mu, best.q0)
    for name, how in (("throughput", {"q0": 0.5}), ("backoff_throughput", {"q": BACKOFF["b"]})):
        assert cell[name] == aloha.simulate("ordered_sic", **at, **how, mu=0.3, **PLAIN).throughput
    assert "formula's" in found.max_sum_rate.long_name
    json.loads(found.sweep, parse_constant=pytest.fail)


def test_usual_cells_are_shared_both_ways(varied, tmp_path):
    plan, plain = run(tmp_path / "a", PLAIN, [varied[0]])
    usual = varied[1].sel(residual=0, max_cancellations=math.inf, drop=True)
    assert plan.slots_simulated == 0
    xarray.testing.assert_equal(plain, usual[list(plain)])
    xarray.testing.assert_equal(plain, run(tmp_path / "b", PLAIN)[1])
    plan, again = run(tmp_path / "b", VARIED)
    assert plan.slots_simulated == 3 * run(tmp_path / "c", PLAIN)[0].slots_simulated
    xarray.testing.assert_identical(again, varied[1])


def test_top_ups_and_a_finer_precision(varied, tmp_path):
    plan, more = run(tmp_path / "a", VARIED | {"slots": 12_000}, [varied[0]])
    fresh, expected = run(tmp_path / "b", VARIED | {"slots": 12_000})
    assert (plan.optima_simulated, 3 * plan.slots_simulated) == (0, fresh.slots_simulated)
    xarray.testing.assert_identical(more, expected)
    plan, finer = run(tmp_path / "c", VARIED | {"precision": 0.02}, [varied[0]])
    assert (plan.optima_simulated, plan.slots_simulated) == (8, 0)
    assert (finer.best_sum_rate_stderr <= 0.02 * finer.best_sum_rate).all()


@pytest.mark.parametrize("drop", [True, False])
def test_a_slice_of_another_scenario_never_passes_for_the_usual_one(varied, tmp_path, drop):
    varied[1].sel(residual=0.1, max_cancellations=1, drop=drop).to_netcdf(tmp_path / "cut.nc")
    plan, found = run(tmp_path / "a", PLAIN, [tmp_path / "cut.nc"])
    xarray.testing.assert_equal(found, run(tmp_path / "b", PLAIN)[1])
    one = PLAIN | {"residual": 0.1, "max_cancellations": 1}
    again = run(tmp_path / "c", one, [tmp_path / "cut.nc"])[0]
    assert again.slots_simulated == plan.slots_simulated * drop


def test_export_and_the_recorded_sweep(varied, tmp_path):
    file, select = varied[0] / "simulation.nc", "--select=max_cancellations=inf"
    lines = command_here("export", file, "best_mu", "--to", "-", select).stdout.splitlines()
    assert lines[0] == "receiver,n,rho_db,residual,max_cancellations,best_mu" and len(lines) == 5
    (tmp_path / "again.yaml").write_text(command_here("info", file, "--sweep").stdout)
    assert not run_here(tmp_path / "again.yaml", [varied[0]])[0].tiles


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"antennas": 2}, "simulation:\n  antennas:"),
        ({"precision": 0.01}, "belongs under simulation"),
        ({"simulation": {"nakagami_m": [1, 2], "rician_k": 3}}, "two laws of fading"),
        ({"simulation": {"precision": 0}}, "precision must be"),
        ({"simulation": {"antennas": "inf"}}, "a finite number"),
        ({"simulation": {"nakagami_m": {"start": 1, "stop": "inf", "num": 3}}}, "finite ends"),
    ],
)
def test_refusals(tmp_path, changes, cause):
    done = command_here("run", write_sweep(tmp_path, **changes), "--dry-run", status=2)
    assert cause in done.stderr and "line" in done.stderr


def test_a_precision_alone_does_not_bring_a_long_simulation(tmp_path):
    sweep = write_sweep(tmp_path, n=10**6, simulation={"precision": 0.01})
    assert "slots 100," in command_here("run", sweep, "--dry-run").stdout


def test_query_simulates_and_flags_what_only_the_approximation_does():
    at = "--n", 20, "--rho-db", -20, "--receiver", "capture,ordered_sic"
    text = " ".join(command_here("query", *at, "--simulate", "--precision", 0.01).stdout.split())
    assert "approximation" in text and "ordered_sic is below capture" in text
    found = json.loads(command_here("query", *at, "--precision", 0.01, "--json").stdout)
    best = aloha.simulate_max_sum_rate("ordered_sic", n=20, rho_db=-20, precision=0.01)
    assert found["ordered_sic"]["best_sum_rate"] == best.sum_rate and f"{best.mu:.6g}" in text
