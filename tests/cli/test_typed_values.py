"""Flags, sweep files and Python read a value alike."""

import csv
import json

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.sweep.file.reader import load_sweep
from tests.support.running import TINY, command_here, run_here, write_sweep


def query(*arguments):
    return json.loads(command_here("query", "--json", "--receiver", "capture", *arguments).stdout)


@pytest.mark.parametrize(
    ("axis", "text", "value"),
    [
        *[("rho_db", text, 20) for text in ("20dB", "20 db", "+2e1", "np.float64(20.0)")],
        *[("rho_db", text, -10) for text in ("\N{MINUS SIGN}10", "\N{EN DASH}10 dB")],
        *[("n", text, 10**6) for text in ("10^6", "10**6", "10⁶", "1_000_000", "1e6")],
        ("n", "2×10^3", 2000),
        ("rho_db", "-20/2 dB", -10),
    ],
)
def test_one_reading(tmp_path, axis, text, value):
    at = {"n": 20, "rho_db": 0} | {axis: text}
    assert query("--n", at["n"], "--rho-db", at["rho_db"])[axis] == value
    assert load_sweep(write_sweep(tmp_path, **at)).analysis.axes[axis] == (value,)
    assert aloha.ergodic_capacity(**at) == aloha.ergodic_capacity(**at | {axis: value})
    line = "export", "atlas", "ergodic_capacity", "--to", "-", "--select", f"{axis}={text}"
    assert {
        float(row[axis]) for row in csv.DictReader(command_here(*line).stdout.splitlines())
    } == {value}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/2", 0.5),
        ("2 /3", 2 / 3),
        ("¾", 0.75),
        ("99%", 0.99),
        ("99.9 %", 0.999),
        ("1e-1%", 1e-3),
    ],
)
def test_fractions_and_percentages(tmp_path, text, value):
    same = approx(value, rel=1e-11)
    assert query("--n", 5, "--rho-db", 0, "--mu", 1, "--q0", text)["q0"] == same
    at = {"n": 1, "rho_db": 0, "mu": 1}
    assert aloha.throughput("capture", **at, q0=[text, 1])[0] * np.e == same
    sweep = write_sweep(tmp_path, q0=[text, 1], variables="throughput")
    line = "export", run_here(sweep)[1], "throughput", "--to", "-", "--select", f"q0={text}"
    rows = csv.DictReader(command_here(*line).stdout.splitlines())
    assert [float(row["q0"]) for row in rows] == [same] * 2


def test_code_rates_and_targets_as_people_write_them():
    typed = {"code_rates": ["1/3", "1/2", "3/4", 1], "min_success": "90%"}
    plain = {"code_rates": [1 / 3, 0.5, 0.75, 1], "min_success": 0.9}
    found, expected = (aloha.max_sum_rate("capture", n=5, rho_db=20, **x) for x in (typed, plain))
    assert found.sum_rate == expected.sum_rate > 0
    flags = "--n 5 --rho-db 20 --code-rates {} --min-success {}"
    assert query(*flags.format("1/4,1/2,3/4,1", "90%").split()) == query(
        *flags.format("0.25,0.5,0.75,1", "0.9").split()
    )
    axes = load_sweep(TINY | {"q0": {"start": 1, "stop": 0, "step": "-1/6"}}).analysis.axes
    assert axes["q0"] == approx([k / 6 for k in range(7)], rel=1e-11, abs=0)


def test_values_taken_out_of_a_cube():
    cube = aloha.open_cube("atlas").sel(n=[2, 5], rho_db=[0, 10])
    found = aloha.max_sum_rate(cube.receiver[1], n=cube.n, rho_db=cube.rho_db).sum_rate
    np.testing.assert_allclose(found, cube.max_sum_rate[1], rtol=1e-9)
    given = {"receivers": cube.receiver[:2], "n": cube.n[0], "mu": np.float32([0.1])}
    assert (
        load_sweep(TINY | given).as_written()
        == load_sweep(TINY | {"receivers": "collision, capture", "n": 2, "mu": 0.1}).as_written()
    )
    assert aloha.mu0("capture", n=2, rho_db=np.float32(0.1)) == aloha.mu0(
        "capture", n=2, rho_db=0.1
    )


def test_query_takes_lists_and_q0():
    answers = query(
        "--n", 20, "--n", "50,5", "--rho-db", "range(0, 20, 10)", "--mu", 1, "--q0", 0.1
    )
    assert [(a["n"], a["rho_db"]) for a in answers] == [
        (n, x) for n in (5, 20, 50) for x in (0, 10)
    ]
    assert answers[0]["throughput"] == approx(0.5 * np.exp(-1) * 0.95**4)
    text = command_here(
        "query", "--n", 20, "--n", 50, "--rho-db", 0, "--receiver", "capture,collision"
    )
    assert "n = 20," in text.stdout and "n = 50," in text.stdout and "collision" in text.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--n 20 --snr 3", "Did you mean --rho-db? It is in dB."),
        ("--n 1,000 --rho-db 3", 'Is "1,000" one number?'),
        ("--n 2 --rho-db 3 --mu 0,5", "decimals with a point"),
        ("--n 2 --rho-db 3 --mu 1 --q0 0,5%", "decimals with a point"),
        ("--n 2 --rho-db 3 --mu 1/0", 'not "1/0"'),
        ("--n 2 --rho-db 3 --mu 1½", 'not "1½"'),
        ("--n 2 --rho-db 0/10/20", 'not "0/10/20"'),
        ("--n 2 --rho-db 30%", "cannot be a percentage"),
        ("--n 2 --rho-db 3 --mu 3dB", "linear, not in dB"),
        ("--n 2 --rho-db 3 --q0 0.5", "--q0 needs --mu"),
    ],
)
def test_a_flag_gets_its_cure(line, message):
    assert message in command_here("query", *line.split(), status=2).stderr


def test_a_dry_run_shows_the_values_as_read(tmp_path):
    sweep = write_sweep(tmp_path, n=[500, 1], simulation={"slots": 50, "n": 1})
    lines = [line.split() for line in command_here("run", sweep, "--dry-run").stdout.splitlines()]
    assert ["n", "2", "1,", "500"] in lines and ["n", "1", "1"] in lines


@pytest.mark.parametrize("separator", ",;\t")
def test_no_spreadsheet_finds_a_formula_in_a_name(tmp_path, separator):
    names = ["a;=1+1;b", 'a; "@x', "a,=1", "b;-2+3", " +1"]
    backoff = {name: [1, 1 / (k + 2)] for k, name in enumerate(names)}
    _, results = run_here(write_sweep(tmp_path, backoff=backoff))
    lines = command_here("export", results, "backoff_throughput", "--to", "-").stdout.splitlines()
    cells = [cell.lstrip(' "') for row in csv.reader(lines, delimiter=separator) for cell in row]
    assert len(lines) == 11 and not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
