"""Every shipped figure at its printed size: no text overlaps or is cut, and the legend is small."""

from itertools import combinations

import pytest
from matplotlib.text import Text

from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.report import shipped
from aloha_sweep.report.catalogue import Figure, list_figures
from aloha_sweep.report.figures.canvas import draw, house_style
from aloha_sweep.report.results import Results
from aloha_sweep.sweep.file.charts import Chart
from tests.support.running import run_here, write_sweep

EVERYTHING = {
    "receivers": list(RECEIVERS),
    "n": [2, 20],
    "rho_db": [0, 20],
    "mu": [0.05, 1, 30],
    "q0": [0.01, 0.1, 1],
    "i": [1, 19],
    "load": [0.5, 4],
    "arrival_rate": [0.001, 0.004, 0.02],
    "min_success": [0.5, 0.99],
    "backoff": {"binary": [0.5, 0.25], "constant": [0.1]},
    "variables": ["default", "mean_age"],
    "simulation": {"slots": 500, "n": 20, "rho_db": 20, "mu": 1, "q0": 0.1, "receivers": "capture"},
}


def shown_texts(page):
    """Matplotlib keeps labels for ticks beyond the limits, which it does not draw."""
    unseen = set()
    for axis in (axis for plot in page.axes for axis in (plot.xaxis, plot.yaxis)):
        low, high = sorted(axis.get_view_interval())
        drawn = axis.get_major_ticks(len(axis.get_majorticklocs()))
        inside = [tick for tick in drawn if low <= tick.get_loc() <= high]
        for tick in (*axis.majorTicks, *axis.minorTicks):
            unseen |= set() if tick in inside else {tick.label1, tick.label2}
    return [x for x in page.findobj(Text) if x.get_visible() and x.get_text() and x not in unseen]


def faults_of(results, figure):
    with house_style():
        page = draw(results, figure)
        page.draw_without_rendering()
        boxes = [(text, text.get_window_extent()) for text in shown_texts(page)]
        legends = [legend.get_window_extent() for legend in page.legends]
    assert page.get_figwidth() == figure.chart.width_inches and len(boxes) > 3
    paper, plot = page.bbox.padded(0.5), page.axes[0].bbox
    faults = [
        f"{text.get_text()} is cut"
        for text, box in boxes
        if not (paper.contains(*box.min) and paper.contains(*box.max))
    ]
    faults += [
        f"{a.get_text()} overlaps {b.get_text()}"
        for (a, first), (b, second) in combinations(boxes, 2)
        if first.overlaps(second) and not a.get_rotation() % 90  # a tilted text's box is too large
    ]
    faults += ["the legend is too tall" for box in legends if box.height > page.bbox.height / 3]
    faults += ["the legend hides data" for box in legends if box.overlaps(plot)]
    return [f"{figure.stem}: {fault}" for fault in faults]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return Results(run_here(write_sweep(tmp_path_factory.mktemp("all"), base=EVERYTHING))[1])


def test_every_shipped_figure(results):
    figures, faults = list_figures(*results.layouts), []
    for kind in shipped.FIGURES:
        drawn = [figure for figure in figures if figure.opening == kind.caption]
        # The paper's formula has the longest labels.
        longest = [x for x in drawn if x.chart.fixed.get("receiver") == "unordered_sic"]
        faults += faults_of(results, (longest or drawn)[-1])
    assert not faults, faults


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_long_tick_labels_on_a_narrow_figure(results, scale):
    at = {"receiver": ("capture",), "n": (20,), "rho_db": (20,), "mu": (1,)}
    chart = Chart(("q0_min",), "arrival_rate", (), at, width_inches=2, xscale=scale)
    assert faults_of(results, Figure("narrow", chart)) == []


def test_the_check_sees_a_label_that_does_not_fit(results):
    chart = Chart(("rho0_db",), "n", ("receiver",), xlabel="wide " * 30)
    assert any("is cut" in fault for fault in faults_of(results, Figure("wide", chart)))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "changes",
    [
        {"receivers": "collision", "n": [1, 2], "rho_db": [0, 1], "mu": [1, 2]},
        {"receivers": "ordered_sic", "n": 1, "rho_db": [0, 1], "q0": [0, 1], "i": [0, 10**5]},
        {"n": [1, 10**4], "rho_db": [-50, 100], "mu": [1e-12, 1e12], "q0": [0, 1]},
        {
            "rho_db": [0, 9],
            "mu": [0.01, 0.2, 1, 30],
            "q0": 0,
            "simulation": {"slots": 500, "max_cancellations": [0, 4, "inf"]},
            "backoff": {"$_": 1},
        },
    ],
)
def test_every_figure_that_odd_axes_allow(tmp_path, changes):
    results = Results(run_here(write_sweep(tmp_path, **changes))[1])
    figures = {(x.opening, x.chart.y, x.chart.x): x for x in list_figures(*results.layouts)}
    faults = [fault for figure in figures.values() for fault in faults_of(results, figure)]
    assert not faults, faults
    assert len(figures) > 4
