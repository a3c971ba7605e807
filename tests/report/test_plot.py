"""Users' own figures: scales, labels, overlays, captions and LaTeX."""

import re
import shutil

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import aloha_sweep as aloha
from aloha_sweep.sweep.file.reader import load_sweep
from tests.support.running import command_here, load, run_here, write_sweep

RATE = {"y": "max_sum_rate", "x": "n", "receiver": "ordered_sic_exact"}
AGES = {"receivers": "capture", "n": 50, "rho_db": 10, "mu": 1, "variables": ["mean_age"]}
AGES |= {
    "q0": [0.001, 0.004, 0.02, 0.1, 0.5, 1],
    "simulation": {"slots": 2000, "q0": [0.004, 0.02]},
}


def plot(cube, ax=None, **description):
    return aloha.plot(cube, ax=ax or Figure().subplots(), **description)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="module")
def ages(tmp_path_factory):
    return run_here(write_sweep(tmp_path_factory.mktemp("ages"), base=AGES))[1]


def test_the_legend_names_curves_and_the_caption_explains_them(ages, tmp_path):
    ax = plot(ages, y="mean_age", x="q0")
    assert legend(ax) == ["Capture", "Simulation"]
    assert "n = 50" in ax.caption and "Bars are one standard error" in ax.caption
    assert ax.containers[0][0].get_linestyle() == "None"
    done = command_here("plot", ages, "--y=mean_age", "--x=q0", "--to", tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        assert image.info["Description"] == ax.caption and ax.caption in done.stdout


def test_scales_suit_the_data(ages):
    ax, age = plot(ages, y="mean_age", x="q0"), load(ages).mean_age
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert age.max() > 1e14 and ax.get_ylim()[1] < 1000 * age.min() and "cut off" in ax.caption
    assert plot("atlas", y="mu_opt", x="rho_db", by="receiver", n=20).get_xscale() == "linear"


def test_scales_limits_and_labels_in_all_three_forms(ages, tmp_path):
    asked = {"xscale": "linear", "yscale": "linear", "xlim": [0, 0.2], "ylim": [0, 900]}
    asked |= {"xlabel": "Access $q$", "ylabel": "Age"}
    ax = plot(ages, y="mean_age", x="q0", to=tmp_path / "python.svg", **asked)
    for key, value in asked.items():
        assert np.array_equal(getattr(ax, f"get_{key}")(), value)
    flags = ["--xscale=linear", "--yscale=linear", "--xlim=0:0.2", "--ylim=0:900", "--ylabel=Age"]
    line = "plot", ages, "--y=mean_age", "--x=q0", *flags, "--xlabel=Access $q$"
    command_here(*line, "--to", tmp_path / "command.svg")
    assert (tmp_path / "command.svg").read_text() == (tmp_path / "python.svg").read_text()
    sweep = write_sweep(tmp_path, base=AGES, figures={"a": {"y": "mean_age", "x": "q0"} | asked})
    appearance = load_sweep(sweep).figures["a"].appearance
    assert appearance == asked | {"xlim": (0, 0.2), "ylim": (0, 900)}


@pytest.mark.parametrize(
    ("description", "cause"),
    [
        ({"xscale": "logg"}, "must be linear or log"),
        ({"xscale": "log"}, "no place for rho_db = -20"),
        ({"ylim": (1, 1)}, "two different"),
        ({"yscale": "log", "ylim": (0, 1)}, "must be positive"),
        ({"x": "rho0_db"}, "different axes"),
        ({"x": "mu_opt", "rho_db": 0}, "leave one axis"),
    ],
)
def test_refusals(description, cause):
    usual = {"y": "max_sum_rate", "x": "rho_db", "by": "receiver", "n": 20}
    with pytest.raises(ValueError, match=cause):
        plot("atlas", **usual | description)


def test_two_calls_on_one_ax_differ_and_are_both_written(tmp_path):
    ax = plot("atlas_exact", rho_db=-10, **RATE)
    ax.axhline(1, label="mine")
    plot("atlas_exact", ax, rho_db=20, to=tmp_path / "both.svg", **RATE)
    assert legend(ax) == ["mine", "Ordered SIC, $ρ$ = −10 dB", "Ordered SIC, $ρ$ = 20 dB"]
    assert ax.lines[0].get_color() != ax.lines[-1].get_color()
    written = (tmp_path / "both.svg").read_text()
    assert all(f"<!-- {name} -->" in written for name in legend(ax))


def test_a_variable_from_xarray_has_only_its_own_label():
    cube = aloha.open_cube("atlas_exact").sel(n=[50]).load()
    cube["per_bit"] = cube.q0_at_max / cube.max_sum_rate
    cube["energy"] = cube.per_bit * 10 ** (cube.rho_db / 10)
    cube["named"] = (1 / cube.max_sum_rate).assign_attrs(long_name="time for a bit")
    cube["both"] = cube.named.assign_attrs(long_name="delay of a bit", units="s")
    labels = {"per_bit": "per_bit", "energy": "energy", "named": "Time for a bit"}
    for name, label in (labels | {"both": "Delay of a bit (s)"}).items():
        assert plot(cube, y=name, x="rho_db", by="receiver").get_ylabel() == label
    alone, doubled = (
        plot(array, y="max_sum_rate", x="rho_db", by="receiver")
        for array in (cube.max_sum_rate, 2 * cube.max_sum_rate)
    )
    assert "bit/s/Hz" in alone.get_ylabel() and "exact" in alone.caption
    assert doubled.get_ylabel() == "max_sum_rate" and "exact" not in doubled.caption


def test_latex_takes_our_labels_and_users_names(tmp_path, require):
    require(shutil.which("latex"), "LaTeX is not installed")
    cube = aloha.open_cube("atlas").sel(n=[20], receiver=["ordered_sic"], rho_db=[-20, 60])
    cube["50% & μ_#"] = cube.mu_opt * 2
    with matplotlib.rc_context({"text.usetex": True}):
        ax = plot(cube, y="50% & μ_#", x="rho_db", by="n")
        ax.set(xticks=[], yticks=[])  # each text is one more run of LaTeX
        ax.figure.savefig(tmp_path / "a.pdf")
    assert ax.xaxis.label.get_usetex() and ax.yaxis.label.get_usetex()
    assert r"\rho" in ax.get_xlabel()


@pytest.mark.parametrize(
    ("receiver", "n", "lefts"),
    [
        ("unordered_sic_exact", 2, [15]),
        ("unordered_sic_exact", 10, [10, 11, 13]),
        ("unordered_sic_exact", 200, [10, 13]),
        ("ordered_sic_exact", 20, [36]),
    ],
)
def test_a_line_breaks_at_every_jump_of_a_true_receiver(receiver, n, lefts):
    """The jumps were found by bisection in the SNR. Each lies in the 1 dB above one of `lefts`."""
    x, y = plot("atlas_exact", y="mu_opt", x="rho_db", receiver=receiver, n=n).lines[0].get_data()
    assert np.floor(x[np.isnan(y)]).tolist() == lefts


def test_one_variable_against_another():
    at = {"receiver": "ordered_sic", "n": 20}
    ax = plot("atlas", y="max_sum_rate", x="mu_opt", **at)
    cube, (x, y) = aloha.open_cube("atlas").sel(at), ax.lines[0].get_data()
    assert x[~np.isnan(x)].tolist() == cube.mu_opt.values.tolist()
    assert y[~np.isnan(x)].tolist() == cube.max_sum_rate.values.tolist()
    (jump,) = np.flatnonzero(np.isnan(x))
    assert x[jump - 1] < 1 < x[jump + 1] and ax.get_xscale() == "log"
    assert "threshold" in ax.get_xlabel() and "as the mean received SNR varies" in ax.caption


def test_a_simulated_variable_along_x_has_its_error_bars(ages):
    markers, _, (across, _) = plot(ages, y="mean_age", x="throughput").containers[0]
    simulated = load(ages, "simulation.nc").squeeze()
    assert markers.get_xdata().tolist() == simulated.throughput.values.tolist()
    widths = [np.ptp(segment[:, 0]) for segment in across.get_segments()]
    assert widths == pytest.approx(2 * simulated.throughput_stderr.values)


def test_names_keep_their_order(tmp_path):
    names = ["N300", "N100", "N1000"]
    formula = "@aloha_sweep.receiver\ndef {}(i, rho, mu):\n    return 0.5**i\n"
    (tmp_path / "p.py").write_text("import aloha_sweep\n" + "".join(map(formula.format, names)))
    changes = {"plugins": "p.py", "receivers": names, "backoff": {"K10": 1, "K2": 0.5}}
    axes = load_sweep(write_sweep(tmp_path, **changes)).analysis.axes
    assert (list(axes["receiver"]), axes["backoff"]) == (names, ("K2", "K10"))
    ax = plot("atlas", y="rho0_db", x="n", by="receiver", receiver=["ordered_sic", "capture"])
    assert [re.sub(" .*", "", name) for name in legend(ax)] == ["Ordered", "Capture"]
