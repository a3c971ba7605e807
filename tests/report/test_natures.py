"""Every declared variable says what kind of number it is, through every way out."""

import html
import json
import re

import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat

import aloha_sweep as aloha
from aloha_sweep.cubes.folder import Folder
from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.quantities.registry import FAMILY_OF, NATURES, VARIABLES
from aloha_sweep.report import explorer
from aloha_sweep.report.disagreement import comparisons
from aloha_sweep.report.headlines import of_topics
from aloha_sweep.report.results import Results
from tests.support.running import command_here, run_here, write_sweep

EVERYTHING = {
    "receivers": ["ordered_sic", "ordered_sic_exact"],
    "n": 3,
    "rho_db": [0, 10],
    "mu": 1,
    "q0": 0.5,
    "i": 1,
    "load": 1,
    "arrival_rate": 0.05,
    "min_success": 0.5,
    "backoff": {"rising": [0.3, 1]},
    "variables": ["default", "mean_age", "energy_per_bit_db", "sum_rate_at_q0", "large_n_sum_rate"],
    "simulation": {"slots": 20_000, "precision": 0.1},
}
# Written out here, and not read from the declarations.
ALWAYS_APPROXIMATE = ("backoff_", "queue_p_success", "access_delay", "mean_delay")
AT_THE_FORMULAS_OPTIMUM = ("max_throughput", "max_sum_rate", "_at_q0_opt", "_at_max")


def expected_word(file, name, receiver):
    if file != CUBE_FILE:
        is_borrowed = name.removesuffix("_stderr").endswith(AT_THE_FORMULAS_OPTIMUM)
        return "at the formula's optimum" if is_borrowed else "simulated"
    is_papers = receiver == "ordered_sic" and FAMILY_OF[file, name].per_receiver
    return "approx" if is_papers or name.startswith(ALWAYS_APPROXIMATE) else "exact"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run_here(write_sweep(tmp_path_factory.mktemp("natures"), base=EVERYTHING))[1]


@pytest.fixture(scope="module")
def in_the_explorer(folder):
    groups = json.loads(explorer.explorer_data(Results(folder), 1e7, [])[0])["groups"]
    return {(x["file"], v["name"]): v["sentence"] for x in groups for v in x["variables"]}


def ways_out(path, name, receiver, scratch):
    cube = Folder(path).cube
    dims, at = cube.dims(name), {"receiver": receiver} if "receiver" in cube.dims(name) else {}
    line = "export", path, name, *(f"--select=receiver={x}" for x in at.values()), "--to"
    yield "csv", command_here(*line, "-").stderr
    command_here(*line, scratch / "table.tex")
    yield "tex", (scratch / "table.tex").read_text()
    command_here(*line, scratch / "table.mat")
    yield "mat", loadmat(scratch / "table.mat")[f"{name}_nature"].item()
    x = "rho_db" if "rho_db" in dims else "n"
    at |= {"root": 0} if "root" in dims else {}
    ax = aloha.plot(path, y=name, x=x, ax=Figure().subplots(), **at)
    yield "caption", ax.caption
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    word = expected_word(cube.file, name, receiver)
    assert ("(approx." in legend) == (word == "approx"), legend
    assert cube.file == CUBE_FILE or "simulated" in legend


def is_number_for_a_reader(file, name):
    if file != CUBE_FILE and name.startswith("large_n_"):  # needs a scenario, as in the last test
        return False
    return not name.startswith("count_") and not name.endswith("_stderr")


@pytest.mark.parametrize(
    ("file", "name"), [key for key in VARIABLES if is_number_for_a_reader(*key)]
)
def test_every_way_out_says_what_it_is(folder, in_the_explorer, tmp_path, file, name):
    with aloha.open_cube(folder / file) as cube:
        whole = {"netCDF": cube[name].comment, "explorer": in_the_explorer[file, name]}
    for receiver in EVERYTHING["receivers"][: 2 if file == CUBE_FILE else 1]:
        word = expected_word(file, name, receiver)
        assert all(word in said for said in whole.values()), whole
        for way, said in ways_out(folder / file, name, receiver, tmp_path):
            assert word in said.lower(), (way, said)
            promises = re.findall(r"(?<![_\w])exact", said.lower())
            assert word == "exact" or not promises, (way, said)


def test_info_and_query_say_so_too(folder):
    for file, text in zip(
        (CUBE_FILE, "simulation.nc"),
        command_here("info", folder).stdout.split("\nVariables\n")[1:],
        strict=True,
    ):
        heading, seen = "", set()
        for line in text.partition("\n\n")[0].splitlines():
            if line.startswith("  "):
                seen.add(name := line.split()[0])
                assert expected_word(file, name, "ordered_sic") in heading.lower(), line
            else:
                heading = line
        declared = {name for where, name in NATURES if where == file}
        needing_scenario = {x for x in declared if file != CUBE_FILE and x.startswith("large_n_")}
        assert seen == declared - needing_scenario
    line = "query --n 3 --rho-db 10 --mu 1 --q0 0.5 --arrival-rate 0.05 --precision 0.1 --json"
    answers = json.loads(
        command_here(*line.split(), "--receiver", "ordered_sic,ordered_sic_exact").stdout
    )
    for receiver, answer in answers.items():
        for name, said in answer["natures"].items():
            file = "simulation.nc" if name.startswith("best_") else CUBE_FILE
            assert expected_word(file, name, receiver) in said, name


def test_under_a_scenario_the_maximum_is_the_simulated_one_or_needs_precision(tmp_path):
    sweep = {"receivers": "ordered_sic", "n": 50, "rho_db": 10}
    simulation = {"slots": 200, "antennas": [1, 2, 4]}
    results = run_here(write_sweep(tmp_path, base=sweep, simulation=simulation))[1]
    line = "plot", results, "--y", "max_sum_rate", "--x", "antennas", "--to", tmp_path / "a.svg"
    assert "needs precision" in command_here(*line).stderr
    ax = aloha.plot(results, y="max_sum_rate", x="antennas", ax=Figure().subplots())
    assert "formula's optimum" in ax.get_ylabel() and "Maximum" not in ax.get_ylabel()

    run_here(write_sweep(tmp_path, base=sweep, simulation=simulation | {"precision": 0.02}))
    ax = aloha.plot(results, y="max_sum_rate", x="antennas", ax=Figure().subplots())
    assert ax.containers[0][0].get_ydata() == pytest.approx([3.5, 5.1, 8.2], rel=0.08)
    assert of_topics(Results(results))[0].chart.x == "antennas"


def test_the_report_points_out_where_the_fixed_point_fails(tmp_path):
    sweep = {"receivers": "ordered_sic_exact", "n": 50, "rho_db": 10, "mu": 1, "q0": 0.05}
    sweep |= {"variables": ["backoff_throughput", "throughput"]}
    sweep |= {"backoff": {"deep": [1, 1, 1, 0.001]}, "simulation": {"slots": 100_000}}
    results = run_here(write_sweep(tmp_path, base=sweep))[1]
    found = {each.name: each.places for each in comparisons(Results(results))}
    (place,) = found["backoff_throughput"]
    assert (place.analysis, place.simulated) == pytest.approx((0.947, 1.33), abs=0.03)
    assert not found["throughput"] and not found["p_success"]
    command_here("plot", results)
    page = html.unescape((results / "report.html").read_text())
    assert "disagree in places" in page and "nodes are taken as independent" in page


def test_an_exact_limit_beside_the_simulation_is_not_called_simulated(tmp_path):
    keys = {"receivers": "capture", "rho_db": 0, "variables": "large_n_sum_rate"}
    sweep = write_sweep(tmp_path, base=keys | {"simulation": {"nakagami_m": [1, 2]}})
    path = run_here(sweep)[1] / "simulation.nc"
    ax = aloha.plot(path, y="large_n_sum_rate", x="nakagami_m", ax=Figure().subplots())
    assert ax.lines[0].get_ydata() == pytest.approx([0.5307378, 0.6059046])
    exported = command_here("export", path, "large_n_sum_rate", "--to", "-").stderr
    for said in (ax.caption, exported):
        assert "exact" in said and "simulated" not in said.lower()
