import re
import shutil
import subprocess

import matplotlib.figure
import numpy as np
import pytest

import aloha_sweep as aloha
from aloha_sweep.pipeline.outputs import list_outputs
from aloha_sweep.report.build import build_report
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.report.figures.canvas import draw
from aloha_sweep.report.results import Results
from aloha_sweep.sweep.file.reader import find_sweep, load_sweep
from tests.support.running import command_here, load, run_here, write_sweep

SIMULATION = {"slots": 500, "q0": 0.5, "n": 20, "residual": [0, 0.2], "precision": 0.05}
GRID = {"n": [5, 20], "rho_db": [0, 10, 20, 30, 40], "q0": [0.1, 0.5, 1], "i": [2, 19]}
GRID |= {
    "mu": [0.02, 0.0224, 0.05, 0.2, 0.3, 0.5, 1, 1.122, 30, 1e3, 1e4],
    "simulation": SIMULATION,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run_here(write_sweep(tmp_path_factory.mktemp("figures"), **GRID))[1]


def plot(cube, **description):
    return aloha.plot(cube, ax=matplotlib.figure.Figure().add_subplot(), **description)


def artists(axes):
    return dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))


def legend(owner):
    return [text.get_text() for text in owner.get_texts()]


def shipped(folder, stem):
    results = Results(folder)
    return draw(results, next(f for f in list_figures(*results.layouts) if f.stem == stem))


def test_the_paper_sweep_has_all_21_panels():
    figures = list_figures(*load_sweep(find_sweep("paper")).layouts)
    panels = "2 3 4a 4b 5a 5b 6 7 8a 8b 9a 9b 10a 10b 10c 11a 11b 12a 12b 13a 13b"
    assert sorted(f.in_paper for f in figures if f.in_paper) == sorted(panels.split())


@pytest.mark.parametrize("form", ["path", "dataset", "shuffled"])
def test_lines_are_the_cube_and_markers_the_papers_scenario(folder, form):
    cube = {"path": folder, "dataset": aloha.open_cube(folder)}.get(form)
    cube = aloha.open_cube(folder).transpose().isel(q0=[2, 0, 1]) if cube is None else cube
    at = {"n": 20, "rho_db": 10, "mu": 0.3}
    axes = plot(cube, y="throughput", x="q0", by="receiver", **at)
    line = artists(axes)["Ordered SIC (approx.)"]
    assert list(line.get_xdata()) == GRID["q0"]
    np.testing.assert_allclose(
        line.get_ydata(), aloha.throughput("ordered_sic", q0=GRID["q0"], **at)
    )
    expected = aloha.simulate("ordered_sic", q0=0.5, slots=500, **at)
    points, _, (bars,) = artists(axes)["Ordered SIC, simulated"]
    assert list(points.get_ydata()) == [expected.throughput]
    assert np.ptp(bars.get_segments()[0][:, 1]) == pytest.approx(2 * expected.stderr)
    assert "packets/slot" in axes.get_ylabel() and "$q_0$" in axes.get_xlabel()


def test_another_scenario_gets_no_formulas_line(folder):
    at = {"receiver": "ordered_sic", "n": 20, "y": "max_sum_rate", "x": "rho_db"}
    alone = artists(plot(folder, residual=0.2, **at))
    best = load(folder, "simulation.nc").best_sum_rate.sel(receiver="ordered_sic", residual=0.2)
    assert list(alone) == ["simulated"]
    assert list(alone["simulated"][0].get_ydata()) == best.values.ravel().tolist()
    both = artists(plot(folder, by="residual", **at))
    assert set(both) == {"$ε$ = 0", "$ε$ = 0, simulated", "$ε$ = 0.2, simulated"}


def test_no_line_crosses_the_jump_and_the_corner_is_not_cut(folder):
    at = {"receiver": "ordered_sic", "n": 20, "x": "rho_db"}
    for name in ("mu_opt", "q0_at_max", "throughput_at_max"):
        x, y = plot(folder, y=name, **at).lines[0].get_data()
        cells = load(folder)[name].sel(receiver="ordered_sic", n=20)
        assert y[np.isin(x, GRID["rho_db"])].tolist() == cells.values.tolist()
        assert np.isnan(y[-2]) and x[-3] == pytest.approx(36.0433) and np.isnan(y).sum() == 1
    assert np.interp(35, *plot(folder, y="mu_opt", **at).lines[0].get_data()) == pytest.approx(
        0.1166, rel=1e-3
    )
    at_35 = np.interp(35, *plot(folder, y="max_sum_rate", **at).lines[0].get_data())
    assert at_35 == pytest.approx(
        aloha.max_sum_rate("ordered_sic", n=20, rho_db=35).sum_rate, rel=1e-3
    )
    assert np.isfinite(
        plot(folder, y="mu_opt", **at | {"receiver": "capture"}).lines[0].get_ydata()
    ).all()
    along_n = plot(folder, y="mu_opt", x="n", receiver="ordered_sic", rho_db=30).lines[0]
    assert np.isnan(along_n.get_ydata()).tolist() == [False, True, False]


@pytest.mark.parametrize("n", [2, 20, 1000, 10**6])
def test_only_a_jump_breaks_the_line(n):
    # With two nodes, unordered SIC's best threshold jumps by 30% between 11 and 12 dB.
    for receiver, breaks in (("ordered_sic", 1), ("unordered_sic", n == 2), ("capture", 0)):
        line = plot("atlas", y="q0_at_max", x="rho_db", receiver=receiver, n=n).lines[0]
        assert np.isnan(line.get_ydata()).sum() == breaks


def test_shipped_figures_draw_the_truth(folder):
    page = shipped(folder, "sum_rate_vs_mu_n20_20dB")
    curve = artists(page.axes[0])["Ordered SIC (approx.)"].get_xydata().tolist()
    star = [line for line in page.axes[0].lines if line.get_marker() == "*"][-1]
    assert star.get_xydata().tolist()[0] in curve and "A star marks" in page.axes[0].caption
    assert shipped(folder, "r_vs_mu_n20_20dB").axes[0].get_xlim()[1] < 1
    slopes = legend(shipped(folder, "throughput_slope_vs_q0_ordered_sic_n20_20dB").legends[0])
    assert "$μ$ = 1 > $μ_0$ (approx.)" in slopes
    page = shipped(folder, "sum_rate_low_and_high_vs_snr_n20")
    assert {"$C_1$", "$C_2$"} < set(legend(page.legends[0])) and "mark ρ₀" in page.axes[0].caption


def test_a_variable_of_the_users_own_against_names(folder):
    cube = aloha.open_cube(folder).sel(n=20)
    cube["gain $"] = cube.max_sum_rate / cube.max_sum_rate.sel(receiver="capture")
    axes = plot(cube, y="gain $", x="receiver", by="rho_db", rho_db=[0, 20])
    assert axes.lines[1].get_ydata().tolist() == cube["gain $"].sel(rho_db=20).values.tolist()
    axes.figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (
            "--y max_sum_rate --x n --by receiver",
            "rho_db is left open, with 5 values: 0, 10, 20, 30, 40",
        ),
        ("--y best_mu --x rho_db --by receiver", "residual is left open"),
        ("--y max_sumrate --x n", 'Did you mean "max_sum_rate"'),
        ("--y rho0_db --x mu", 'unknown axis "mu"'),
        ("--y rho0_db --x n --by n", "other than x"),
        ("--y mu0 --x n --by receiver --select rho_db=15", "has no rho_db = 15"),
        ("--y rho0_db --x n --by receiver --width wide", "single, double"),
        ("--y rho0_db --x n --by receiver --to a.jpg", "must end in"),
        ("--x n", "needs --y"),
    ],
)
def test_refusals(folder, tmp_path, flags, cause):
    done = command_here("plot", folder, "--to", tmp_path / "a.pdf", *flags.split(), status=2)
    assert cause in done.stderr and not list(tmp_path.iterdir())


def test_files_for_a_journal(folder, tmp_path, require):
    require(shutil.which("pdffonts"), "poppler is not installed")
    flags = "--y", "max_sum_rate", "--x", "n", "--by", "rho_db", "--select", "receiver=capture"
    for name, more in (("a.pdf", ()), ("b.pdf", ("--width", "double")), ("c.svg", ())):
        command_here("plot", folder, *flags, *more, "--to", tmp_path / name)

    def tool(*line):
        return subprocess.check_output(line, cwd=tmp_path, text=True)

    assert re.search(r"size: +252 x", tool("pdfinfo", "a.pdf"))
    assert re.search(r"size: +515.5", tool("pdfinfo", "b.pdf"))
    assert all(
        "TrueType" in x and " yes yes" in x for x in tool("pdffonts", "a.pdf").splitlines()[2:]
    )
    assert "Capture" not in tool("pdftotext", "a.pdf", "-")  # no title
    assert 'width="252pt"' in (tmp_path / "c.svg").read_text()


def test_editing_figures_redraws_only_them(tmp_path):
    def run(**figures):
        sweep = write_sweep(tmp_path, i=[0, 1], figures=figures or None)
        plan, folder = run_here(sweep)
        outdated = list_outputs(checked := load_sweep(sweep), folder).outdated
        build_report(Results(folder), folder, outdated, checked.figures)
        return plan.computed, outdated

    run()
    mine = {"y": "r", "x": "i", "select": {"receiver": "capture"}}
    assert run(mine=mine) == (0, {"figures/mine.pdf", "figures/mine.png", "report.html"})
    command_here("plot", tmp_path / "results/mine")
    assert (tmp_path / "results/mine/figures/mine.pdf").exists() and run(mine=mine) == (0, set())
    assert run() == (0, {"report.html"}) and not list(tmp_path.glob("results/mine/figures/mine.*"))
    for figures in ({"../a": mine}, {"a": mine | {"select": {}}}):
        with pytest.raises(ValueError, match=r"line \d+: .*(cannot name|left open)"):
            run(**figures)


def test_figures_are_redrawn_or_removed_only_when_they_must_be(tmp_path):
    def redraw(**changes):
        folder = run_here(write_sweep(tmp_path, **changes))[1]
        build_report(
            Results(folder),
            folder,
            list_outputs(load_sweep(tmp_path / "mine.yaml"), folder).outdated,
        )
        return {path.name: path.stat().st_mtime_ns for path in folder.glob("figures/*")}

    first = redraw(i=[0, 1])
    assert len(first) == 2 and redraw(i=[0, 1]) == first
    assert redraw(i=[0, 2]).keys() == first.keys() and redraw(i=[0, 2]) != first
    (tmp_path / "results/mine/figures/my own.png").touch()
    assert list(redraw()) == ["my own.png"]


def test_a_figure_against_n_shows_each_scenarios_limit(tmp_path):
    simulation = {"residual": [0, 0.05], "precision": 0.1, "slots": 10}
    keys = {"receivers": "ordered_sic", "n": [100, 1000], "rho_db": 10, "simulation": simulation}
    folder = run_here(write_sweep(tmp_path, base=keys | {"variables": "best_sum_rate"}))[1]
    lines = shipped(folder, "best_sum_rate_vs_n_by_residual").axes[0].lines
    heights = [line.get_ydata() for line in lines if line.get_linewidth() < 0.7]
    assert np.ravel(heights) == pytest.approx([4.834354, 4.834354, 3.670157, 3.670157])
