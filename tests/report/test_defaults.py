"""A sweep's own axes and variables get figures and tables from the cube alone."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from aloha_sweep.cubes.grid import Layout
from aloha_sweep.report import products
from aloha_sweep.report.build import build_report
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.report.figures.canvas import draw
from aloha_sweep.report.figures.jumps import step_finder
from aloha_sweep.report.headlines import of_topics
from aloha_sweep.report.results import Results
from aloha_sweep.sweep.file.reader import find_sweep, load_sweep
from tests.support.running import run_here, write_sweep

PLUGINS = """
import aloha_sweep

@aloha_sweep.receiver
def fading(i, rho, mu, *, share=0.5):
    return share**i

@aloha_sweep.metric(units="ms", label="delay in time")
def delay(mean_delay, *, slot_ms=1):
    return mean_delay * slot_ms
"""
SWEEP = {"plugins": "mine.py", "receivers": ["capture", "fading"], "n": 4, "rho_db": 10, "mu": 1}
SWEEP |= {"q0": [0.2, 0.5], "arrival_rate": 0.01, "variables": ["throughput", "delay"]}
SWEEP |= {"parameters": {"share": [0.3, 0.6], "slot_ms": [1, 10, 100]}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("defaults")
    (folder / "mine.py").write_text(PLUGINS)
    found = run_here(write_sweep(folder, base=SWEEP))[1]
    (folder / "mine.py").unlink()
    return Results(found)


def drawn(results, stem):
    (figure,) = (x for x in list_figures(*results.layouts) if x.stem == stem)
    page = draw(results, figure)
    return page.axes[0], [text.get_text() for text in page.legends[0].get_texts()]


def test_a_metric_is_drawn_against_the_sweeps_own_axis(results):
    ax, names = drawn(results, "delay_vs_slot_ms")
    assert (ax.get_xlabel(), ax.get_xscale()) == ("slot_ms", "log")
    assert ax.get_ylabel() == "Delay in time (ms)"
    assert names == ["Capture (approx.)", "fading (approx.)", "share = 0.3", "share = 0.6"]
    assert "queues are taken as independent" in ax.caption and "q₀ = 0.5" in ax.caption


def test_a_shipped_figure_has_a_curve_for_each_value_of_a_parameter(results):
    ax, _ = drawn(results, "throughput_vs_q0_n4_10dB_mu1")
    for line, share in zip(ax.lines[-2:], (0.3, 0.6), strict=True):
        expected = [4 * q0 * (1 - q0 + q0 * share) ** 3 for q0 in SWEEP["q0"]]
        assert line.get_ydata() == pytest.approx(expected)


def test_a_metric_has_a_table_even_if_one_of_ours_has_its_name(results, tmp_path):
    build_report(results, tmp_path, ["tables/delay.csv", "tables/delay_values.csv"])
    ours, mine = (
        list(csv.DictReader((tmp_path / f"tables/{name}.csv").read_text().splitlines()))
        for name in ("delay", "delay_values")
    )
    first = next(row for row in mine if float(row["slot_ms"]) == 10)
    assert len(mine) == 3 * len(ours)
    assert float(first["delay"]) == pytest.approx(10 * float(ours[0]["mean_delay"]))


def test_an_optimum_shares_a_table_with_its_place_and_a_group_gets_curves():
    axes = {"receiver": ["capture"], "n": [5, 9, 20], "floor": [1, 2], "group": ["near", "far"]}
    names = "cheap", "cheap_stderr", "cheap_mu", "cheap_on_bound"
    dims = dict.fromkeys(names, ("receiver", "n", "floor")) | {"share": ("receiver", "n", "group")}
    layouts = Layout(), Layout(dims, axes)
    tables = products.tidy_tables(*layouts)
    assert tables == {"tables/cheap.csv": (True, names), "tables/share.csv": (True, ("share",))}
    charts = {figure.stem: figure.chart for figure in list_figures(*layouts)}
    assert list(charts) == ["cheap_vs_floor", "cheap_mu_vs_floor", "share_vs_n"]
    assert charts["share_vs_n"].by == ("group",)


def test_released_file_names_stay():
    """Users' workflows name them. The list is what the release gave for its shipped sweeps."""
    released = json.loads((Path(__file__).parents[1] / "fixtures/released_files.json").read_text())
    for name, files in released.items():
        sweep = load_sweep(find_sweep(name))
        figures = [figure.stem for figure in list_figures(*sweep.layouts, sweep.figures)]
        assert {*files} <= {*figures, *products.table_files(*sweep.layouts)}, name


@pytest.mark.parametrize(
    ("example", "stem", "axis", "reader"),
    [
        ("power_levels", "poisson_throughput_vs_levels", "channel", "power_levels"),
        ("short_packets", "poisson_loss_vs_load_by_blocklength", "receiver", "short_packets"),
        ("stages", "throughput_vs_q0_by_stages", "receiver", "in_stages"),
    ],
)
def test_a_figure_of_a_parameter_shows_the_plug_in_that_takes_it(example, stem, axis, reader):
    sweep = load_sweep(Path(__file__).parents[2] / f"examples/{example}.yaml")
    (figure,) = (x for x in list_figures(*sweep.layouts) if x.stem == stem)
    assert figure.chart.fixed[axis] == reader


def test_groups_have_a_line_only_where_a_formula_exists(tmp_path):
    groups = {"my_near": {"n": 2, "rho_db": [10, 20]}, "far": {"n": 3, "rho_db": 5}}
    sweep = {"receivers": ["capture", "ordered_sic"], "mu": 1, "q0": 0.2, "groups": groups}
    results = Results(run_here(write_sweep(tmp_path, base=sweep, simulation={"slots": 200}))[1])
    ax, names = drawn(results, "group_throughput_vs_my_near_rho_db")
    assert names == ["Capture", "Ordered SIC", "far", "my_near", "Simulation"]
    assert len(ax.containers) == 4 and "formula" not in ax.caption
    assert ax.get_xlabel() == "Mean received SNR, my_near (dB)"
    (sentence,) = (x.text for x in of_topics(results) if x.chart.y == ("throughput",))
    assert sentence.startswith("With Ordered SIC at") and "The values are simulated" in sentence


def test_a_named_optimum_breaks_where_it_changes_peak():
    """The least delay of 20 nodes under capture lies near q0 = 0.2, and then at q0 = 1."""
    curve = {"rate": [0.001, 0.002, 0.005, 0.01, 0.015], "best_mu": [21, 19, 15, 0.28, 0.25]}
    layout = Layout(dict.fromkeys(("best", "best_mu", "best_on_bound"), ("rate",)))
    steps = step_finder("best_mu", layout)(None, lambda name: np.array(curve[name]), "rate")
    assert steps.jumps.tolist() == [False, False, True, False]
    assert step_finder("best", layout) is None
