import numpy as np
import pytest

import aloha_sweep as aloha
from aloha_sweep.pipeline.outputs import survey
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.report.figures.canvas import draw
from aloha_sweep.report.making import make
from aloha_sweep.report.results import Results
from aloha_sweep.sweep.file.loading import find_sweep, load_sweep
from tests.support.running import run_here, write_sweep


def test_the_paper_sweep_has_all_21_panels():
    sweep = load_sweep(find_sweep("paper"))
    figures = list_figures(sweep.analysis.axes, sweep.simulation.axes)
    panels = "2 3 4a 4b 5a 5b 6 7 8a 8b 9a 9b 10a 10b 10c 11a 11b 12a 12b 13a 13b"
    assert sorted(f.in_paper for f in figures if f.in_paper) == sorted(panels.split())


def test_a_figure_draws_the_model_and_the_simulation(tmp_path):
    q0 = [0.1, 0.5, 1]
    _, folder = run_here(write_sweep(tmp_path, q0=q0, simulation={"slots": 500, "q0": 0.5}))
    results = Results(folder)
    figure = next(f for f in list_figures(results.axes) if f.name == "throughput_vs_q0")
    plot = draw(results, figure).axes[0]
    drawn = dict(zip(*plot.get_legend_handles_labels()[::-1], strict=True))
    at = {"n": 5, "rho_db": 10, "mu": 0.3}
    np.testing.assert_allclose(
        drawn["Ordered SIC"].get_ydata(), aloha.throughput("ordered_sic", q0=q0, **at)
    )
    simulated = aloha.simulate("capture", q0=0.5, slots=500, **at).throughput
    assert list(drawn["Capture, simulated"][0].get_ydata()) == [simulated]
    assert "packets/slot" in plot.get_ylabel()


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
            "simulation": {"slots": 500},
            "backoff": {"$_": 1},
        },
    ],
)
def test_every_figure_that_odd_axes_allow_can_be_drawn(tmp_path, changes):
    results = Results(run_here(write_sweep(tmp_path, **changes))[1])
    figures = list_figures(results.axes)
    for figure in figures:
        drawing = draw(results, figure)
        drawing.canvas.draw()
        assert drawing.axes[0].lines or drawing.axes[0].collections
    assert len(figures) > 5


def test_figures_are_redrawn_or_removed_only_when_they_must_be(tmp_path):
    def redraw(**changes):
        folder = run_here(write_sweep(tmp_path, **changes))[1]
        make(Results(folder), folder, survey(load_sweep(tmp_path / "mine.yaml"), folder).outdated)
        return {path.name: path.stat().st_mtime_ns for path in folder.glob("figures/*")}

    first = redraw(i=[0, 1])
    assert len(first) == 2 and redraw(i=[0, 1]) == first
    assert redraw(i=[0, 2]).keys() == first.keys() and redraw(i=[0, 2]) != first
    (tmp_path / "results/mine/figures/my own.png").touch()
    assert list(redraw()) == ["my own.png"]
