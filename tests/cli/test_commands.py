import json
import os
import shutil

import pandas
import pytest
import xarray
from pytest import approx

import aloha_sweep as aloha
from tests.support.running import command, command_here, load, run_here, write_sweep


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    changes = {
        "receivers": ["collision", "ordered_sic"],
        "n": [1, 11],
        "rho_db": [-5, 0.1, 7],
        "mu": [0.3, 2],
    }
    return run_here(write_sweep(tmp_path_factory.mktemp("commands"), **changes))[1]


def query(*arguments):
    return json.loads(command_here("query", "--json", *arguments).stdout)


def test_query_reads_the_atlas():
    arguments = "--receiver", "ordered_sic", "--n", 1000, "--rho-db", 20
    text = command("query", *arguments).stdout
    assert "4.32037" in text and "atlas" in text and "computed" not in text
    answer = query(*arguments)
    assert answer["max_sum_rate"] == approx(4.3203725016) and answer["rho0_db"] == approx(49.02335)
    assert answer["mu_opt_db"] == approx(-25.20035) and answer["code_rate"] == approx(
        0.00434995, rel=1e-5
    )


def test_query_off_the_grid_computes():
    at = {"n": 23, "rho_db": -2.5}
    answer = query("--receiver", "Ordered SIC", "--n", 23, "--rho-db", -2.5, "--mu", 0.4)
    best, peak = (
        aloha.max_sum_rate("ordered_sic", **at),
        aloha.max_throughput("ordered_sic", mu=0.4, **at),
    )
    assert answer["source"] == "computed" and answer["q0_opt"] == peak.q0
    assert (answer["max_sum_rate"], answer["mu_opt"]) == (best.sum_rate, best.mu)
    assert answer["capacity_share"] == best.sum_rate / aloha.ergodic_capacity(**at)


def test_query_compares_all_that_apply():
    small, large = query("--n", 20, "--rho-db", 20), query("--n", "1e4", "--rho-db", 20)
    assert (len(small), len(large)) == (6, 6) and small["collision"]["mu0"] is None
    assert small["ordered_sic_exact"]["max_sum_rate"] == approx(3.091869, abs=1e-6)
    assert "none" in command_here("query", "--n", 20, "--rho-db", 20).stdout


def query_here(line):
    return json.loads(command_here("query", "--json", *line.split()).stdout)


def test_query_under_constraints():
    at = "--n 20 --rho-db 10 --receiver ordered_sic"
    assert query_here(f"{at} --code-rates 0.25,0.5 --code-rates 1,2")["max_sum_rate"] == approx(
        2.35689484
    )
    feasible, none = query_here("--n 20 --rho-db 20 --receiver capture --min-success 0.9,1")
    assert feasible["max_sum_rate"] == approx(0.19241406) and feasible["mu0"] is None
    assert feasible["p_success_at_max"] == approx(0.9) and feasible["source"] == "computed"
    assert none["max_sum_rate"] is None and none["unconstrained_max_sum_rate"] == approx(1.4367455)
    assert "infeasible" in command_here("query", *f"{at} --min-success 1".split()).stdout
    simulated = query_here(
        "--n 20 --rho-db 20 --receiver capture --min-success 0.9 --precision .02"
    )
    assert simulated["best_sum_rate"] == approx(
        0.19241406, abs=4 * simulated["best_sum_rate_stderr"]
    )


def test_query_takes_no_cubes_optimum_for_other_constraints(tmp_path):
    sweep = {"receivers": "capture", "n": 20, "rho_db": 20, "min_success": 0.9}
    at = f"--cube {run_here(write_sweep(tmp_path, base=sweep))[1]} --n 20 --rho-db 20"
    assert query_here(f"{at} --receiver capture --min-success 0.9")["source"] == "cube"
    for more in ("--min-success 0.8", "--min-success 0.9 --code-rates 1", "--code-rates 1"):
        assert query_here(f"{at} --receiver capture {more}")["source"] == "computed"


def test_query_of_queues():
    line = "--n 50 --rho-db 10 --receiver capture --mu 1 --arrival-rate 0.006 --q0 0.05,0.2"
    stable, unstable = query_here(line)
    assert (stable["q0_max"], stable["mean_delay"]) == approx((0.11217102, 31.9665915))
    assert "independent" in stable["natures"]["mean_delay"] and not unstable["is_stable"]
    assert "unstable" in command_here("query", *line.split()).stdout


def test_query_reads_a_cube(results):
    answer = query(
        "--receiver", "ordered_sic", "--n", 11, "--rho-db", 0.1, "--mu", 2, "--cube", results
    )
    assert set(answer["sources"].values()) == {"cube"}
    assert answer["sum_rate"] == load(results).sum_rate.values[1, 1, 1, 1]


def test_an_export_read_back_equals_the_cube(results, tmp_path):
    command_here("export", results, "throughput", "mu0", "--to", tmp_path / "a.csv")
    table = pandas.read_csv(tmp_path / "a.csv")
    back, cube = table.set_index(list(table.columns[:5])).to_xarray(), load(results)
    xarray.testing.assert_equal(back.throughput, cube.throughput)
    xarray.testing.assert_equal(back.mu0.isel(mu=1, q0=0, drop=True), cube.mu0)


def test_export_selects(results):
    selection = "--select", "receiver=ordered-sic", "--select", "rho_db=0:10", "--select", "n=11"
    lines = command_here("export", results, "mu0", "--to", "-", *selection).stdout.splitlines()
    assert [line.rpartition(",")[0] for line in lines[1:]] == [
        "ordered_sic,11,0.1",
        "ordered_sic,11,7.0",
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("query --n 2.5 --rho-db 0", "n must be a whole number"),
        ("query --n 2 --rho-db nan", "rho_db must be"),
        ("query --n 2 --rho-db 0 --mu 0", "mu must be"),
        ("query --n 1000001 --rho-db 0 --receiver ordered_sic_exact", "1 to 1,000,000"),
        ("query --n 5 --rho-db 0 --arrival-rate 0.1", "--arrival-rate needs --mu"),
        ("query --n 5 --rho-db 0 --min-success 90", "min_success must be from 0 to 1"),
        ("query --n 5 --rho-db 0 --code-rates 1,0", "code_rates must be from"),
        ("export . thruput --to a.csv", 'Did you mean "throughput"'),
        ("export . r throughput --to a.csv", "different axes"),
        ("export . mu0 --to a.csv --select n=12", "The nearest is 11"),
        ("export . mu0 --to a.csv --select mu=2", "unknown axis"),
        ("export . mu0 --to cube.nc", "name a CSV file"),
        ("info run.json", "not a cube"),
        ("plot nothing.nc", "no such cube"),
    ],
)
def test_bad_input(results, line, message, monkeypatch):
    monkeypatch.chdir(results)
    assert message in command_here(*line.split(), status=2).stderr
    assert not (results / "a.csv").exists()


def test_a_lone_cube_gives_the_same_tables(tmp_path):
    write_sweep(tmp_path, receivers=["unordered_sic", "unordered_sic_exact"], n=20, rho_db=20)
    command_here("run", "mine.yaml", cwd=tmp_path)
    (tmp_path / "inbox").mkdir()
    command_here(
        "plot", shutil.copy(tmp_path / "results/mine/cube.nc", tmp_path / "inbox/mailed.nc")
    )
    made, remade = (
        {path.name: path.read_text() for path in (tmp_path / folder).glob("tables/*")}
        for folder in ("results/mine", "inbox/mailed")
    )
    assert made == remade and made["mu0.csv"].startswith(
        "receiver,n,rho_db,mu0\nunordered_sic,20,20.0,0.053178"
    )
    assert "unordered_sic,20,4.36094" in made["rho0_paper_vs_exact.csv"]


def test_info(results):
    text = command_here("info", results).stdout
    assert all(
        words in text
        for words in ("format version 2", "-5.0, 0.1, 7.0", "mu_opt", "same as installed")
    )


def test_names_outside_the_terminals_encoding(tmp_path):
    results = run_here(write_sweep(tmp_path, mu=1, backoff={"\u03c1": [1, 0.5]}))[1]
    narrow = {"env": os.environ | {"PYTHONIOENCODING": "ascii"}, "encoding": "utf-8"}
    assert "\\u03c1" in command("info", results, **narrow).stdout
    exported = command("export", results, "backoff_throughput", "--to", "-", **narrow)
    assert ",\u03c1," in exported.stdout


def test_init_overwrites_nothing(tmp_path):
    command_here("init", cwd=tmp_path)
    (tmp_path / "sweeps/paper.yaml").write_text("mine")
    assert "kept" in command_here("init", tmp_path).stdout
    assert (tmp_path / "sweeps/paper.yaml").read_text() == "mine"
    assert (tmp_path / "profiles/slurm/config.yaml").is_file()
