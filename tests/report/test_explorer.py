"""The explorer in a real browser. It must show what `plot` draws for the command that it gives."""

import json
import random
import re
import shlex
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure

import aloha_sweep as aloha
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.report.explorer import explorer_data
from aloha_sweep.report.page import write_page
from aloha_sweep.report.results import Results
from tests.support.running import run_here, write_sweep

SWEEP = {
    "receivers": ["capture", "ordered_sic", "ordered_sic_exact"],
    "n": [2, 5, 20, 50],
    "rho_db": [10, 20, 30, 40],
    "mu": [0.05, 1, 20],
    "q0": [0, 0.01, 0.1, 1],
    "i": 1,
    "arrival_rate": [0.004, 0.5, 0.9],
    "variables": ["default", "large_n_sum_rate"],
    "simulation": {"slots": 500, "n": [5, 20], "rho_db": 20, "q0": 0.1, "antennas": [1, 2]},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = run_here(write_sweep(tmp_path_factory.mktemp("explorer"), base=SWEEP))[1]
    write_page(Results(folder), [], folder)
    return folder


@pytest.fixture(scope="module")
def page(folder, open_page):
    with open_page(folder / "report.html") as opened:
        yield opened


def show(page, name, x=None, by=None, **sliders):
    option = page.locator("#variable option", has_text=re.compile(f"^{re.escape(name)}:"))
    page.select_option("#variable", option.get_attribute("value"))
    for box, value in (("#x", x), ("#by", by)):
        if value:
            page.select_option(box, value)
    for axis, index in sliders.items():
        page.fill(f"input[name={axis}]", str(index))


def chart(page, part):
    return page.evaluate(f"document.getElementById('chart').{part}")


def plot_of_command(page, folder):
    _, _, file, *words = shlex.split(page.text_content("#command"))
    flags, select = dict(pairwise(words)), {}
    for term in (term for flag, term in pairwise(words) if flag == "--select"):
        select.setdefault(term.partition("=")[0], []).append(term.partition("=")[2])
    names = {key: flags.get(f"--{key}") for key in ("y", "x", "by")}
    return aloha.plot(folder / file, ax=Figure().subplots(), select=select, **names)


def assert_same_view(page, folder):
    ax, traces = plot_of_command(page, folder), chart(page, "data")
    curves = [x for x in traces if x.get("visible") is True]
    markers = [container[0] for container in ax.containers]
    lines = [x for x in ax.lines if x not in markers and not x.get_label().startswith("_")]
    ours = sorted(curves, key=lambda trace: "error_y" in trace)
    for trace, line in zip(ours, lines + markers, strict=True):
        heights = np.array(line.get_ydata(), float)
        heights[np.isinf(heights)] = np.nan
        np.testing.assert_allclose(np.array(trace["y"], float), heights, rtol=1e-12)
        if ax.get_xscale() != "function" and not isinstance(trace["x"][0], str):
            np.testing.assert_allclose(trace["x"], np.array(line.get_xdata(), float), rtol=1e-12)
        assert (
            trace["marker"].get("color") or trace["marker"]["line"]["color"]
        ) == line.get_color()
    marks = [x.get_xdata() for x in ax.lines if x.get_transform() is ax.get_xaxis_transform()]
    assert sum(len(x["x"]) for x in traces if "yaxis" in x) == sum(map(len, marks))
    assert chart(page, "layout.yaxis.type") == ax.get_yscale()
    assert (chart(page, "layout.xaxis.type") == "log") == (ax.get_xscale() == "log")


def test_seeded_views_are_those_of_plot(page, folder):
    chance = random.Random(1)
    names = [
        "mu_opt",
        "q0_at_max",
        "mean_delay",
        "throughput",
        "q0_max",
        "mu_high",
        "ergodic_capacity",
    ]
    for name in [*names, "throughput (simulated)", "mean_delay (simulated)", "max_sum_rate"] * 2:
        show(page, name)
        for box in ("#x", "#by"):
            page.select_option(box, index=chance.randrange(page.locator(f"{box} option").count()))
        for slider in page.locator("#sliders input:enabled").all():
            if chance.random() < 0.3:
                slider.fill(str(chance.randint(0, int(slider.get_attribute("max")))))
        assert_same_view(page, folder)


def test_the_simulation_is_drawn_on_the_analysis(page, folder):
    show(page, "throughput", "mu", "receiver", n=2, rho_db=1, q0=2)
    names = [trace["name"] for trace in chart(page, "data") if "error_y" in trace]
    assert names == ["Capture, simulated", "Ordered SIC, simulated"]
    assert_same_view(page, folder)


def test_an_exact_limit_under_a_scenario_is_a_line(page, folder):
    show(page, "large_n_sum_rate (by scenario)", "antennas", "receiver")
    assert "simulated" not in page.text_content("#nature")
    assert not any("error_y" in trace for trace in chart(page, "data"))
    assert_same_view(page, folder)


def test_only_a_jump_breaks_a_line(page, folder):
    show(page, "max_sum_rate", "n", "receiver", rho_db=2)
    assert not any(None in trace["y"] for trace in chart(page, "data"))
    show(page, "mu_opt", "rho_db", "receiver", n=2)
    assert [trace["y"].count(None) for trace in chart(page, "data")] == [0, 1, 1]
    assert_same_view(page, folder)


def test_the_curves_return_after_a_variable_without_receivers(page):
    show(page, "max_sum_rate", "rho_db", "receiver")
    show(page, "ergodic_capacity")
    assert page.input_value("#by") == "none"
    show(page, "mu_opt")
    assert page.input_value("#by") == "receiver"


def test_unstable_cells_are_marked(page):
    show(page, "mean_delay", "q0", "receiver", n=3, mu=2, arrival_rate=2)
    assert [len(trace["x"]) for trace in chart(page, "data") if "yaxis" in trace] == [4, 4, 4]
    assert "Every point is unstable." in page.text_content("#chart")
    assert not page.locator("#chart .ytick text").all_text_contents()
    assert "unstable in the analysis" in page.text_content("#nature")


def test_log_axes_have_whole_labels(page):
    show(page, "throughput", "n", "receiver")
    assert page.locator("#chart .xtick text").all_text_contents() == ["2", "5", "10", "20", "50"]
    show(page, "mu_opt", "n", "receiver", rho_db=0)  # from 0.05 to 3
    assert chart(page, "layout.yaxis.type") == "log"
    ticks = page.locator("#chart .ytick text").all_text_contents()
    assert ticks == ["0.05", "0.1", "0.2", "0.5", "1", "2"]


def test_a_hidden_curve_leaves_the_command(page, folder):
    show(page, "mu_opt", "rho_db", "receiver")
    page.locator("#chart .legendtoggle").first.click()
    page.locator("#command", has_not_text="capture").wait_for()
    assert_same_view(page, folder)


def test_back_returns_to_the_same_view(page, folder):
    show(page, "throughput (simulated)", "mu", "receiver", antennas=1, n=0)
    state = "[...document.querySelectorAll('select, input, output')].map(each => each.value)"
    before = page.evaluate(state), chart(page, "data"), page.text_content("#command")
    (other := folder / "other.html").write_text("<link rel=icon href=data:,>A figure")
    page.goto(other.as_uri())
    page.go_back()
    assert (page.evaluate(state), chart(page, "data"), page.text_content("#command")) == before
    assert_same_view(page, folder)


def test_thinning_keeps_the_values_that_figures_use(tmp_path):
    axes = {"rho_db": [20, 40, {"start": -21, "stop": 60, "step": 3}], "q0": [0.1, 0.5, 1]}
    axes["mu"] = [0.05, {"start": 0.001, "stop": 1e4, "num": 71, "scale": "log"}]
    results = Results(run_here(write_sweep(tmp_path, receivers="capture", i=1, **axes))[1])
    charts = [figure.chart for figure in list_figures(*results.layouts)]
    data, left_out = explorer_data(results, 60_000, charts)
    (grid,) = (group for group in json.loads(data)["groups"] if len(group["axes"]) == 5)
    kept = {axis["name"]: axis["values"] for axis in grid["axes"]}
    assert {"0.0", "20.0", "40.0"} <= {*kept["rho_db"]} and {"0.05", "1.0"} <= {*kept["mu"]}
    assert len(kept["mu"]) < 20 and left_out
