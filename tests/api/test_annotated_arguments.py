"""Arguments that say more than their numbers, and Python's paths and keywords."""

import os
from pathlib import Path, PurePath

import matplotlib.figure
import numpy as np
import pandas
import pytest
import xarray

import aloha_sweep as aloha
from aloha_sweep.pipeline.request import make_request
from aloha_sweep.sweep.file.reader import load_sweep
from tests.support.running import TINY, write_sweep

GOOD = {"n": 5, "rho_db": 10, "mu": 0.3, "q0": 0.5}
MASKED = np.ma.masked_equal([0.5, 1.0], 1.0)


class WithUnit(np.ndarray):
    """As astropy's Quantity is."""

    unit = "%"


class WithUnits:
    """As pint's is."""

    def __init__(self, magnitude, units):
        self.magnitude, self.units = magnitude, units

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.magnitude)


def labelled(values, units):
    return xarray.DataArray(values, dims="k", attrs={"units": units})


def plot(**description):
    axes = matplotlib.figure.Figure().add_subplot()
    return aloha.plot("atlas", y="mu0", x="rho_db", receiver="capture", ax=axes, **description)


@pytest.mark.parametrize("value", [MASKED, np.ma.masked, [MASKED, MASKED], (0.5, np.ma.masked)])
def test_a_masked_entry_is_refused_everywhere(value):
    calls = [
        lambda: aloha.throughput("capture", **GOOD | {"mu": value}),
        lambda: aloha.steady_state("capture", n=2, rho_db=0, mu=1, q=value),
        lambda: aloha.simulate("capture", residual=value, **GOOD),
        lambda: aloha.simulate("capture", seed=value, **GOOD),
        lambda: load_sweep(TINY | {"mu": value}),
        lambda: load_sweep(TINY | {"backoff": {"mine": value}}),
        lambda: plot(n=2, rho_db=value),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="masked entries"):
            call()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mu", labelled([3.0], "dB")),
        ("mu", WithUnits([3.0], "decibel")),
        ("rho_db", labelled([10.0], "1")),
        ("rho_db", labelled([10.0], "dBm")),
        ("rho_db", [WithUnits(10.0, "dimensionless")]),
        ("q0", np.array([0.5]).view(WithUnit)),
    ],
)
def test_other_units_are_refused(name, value):
    for call in (lambda x: aloha.throughput("capture", **GOOD | x), lambda x: load_sweep(TINY | x)):
        with pytest.raises(ValueError, match=f"{name} must be .* units are given as"):
            call({name: value})


def test_what_agrees_with_the_bare_numbers_is_taken():
    at = {
        "n": pandas.Series([5], index=["a"]),
        "rho_db": WithUnits([10.0], "decibel"),
        "mu": np.ma.masked_equal([0.3], 1.0),
        "q0": labelled([0.5], "1"),
    }
    assert aloha.throughput("capture", **at) == [aloha.throughput("capture", **GOOD)]


def test_labelled_values_are_never_paired_against_their_labels():
    n, rho_db = pandas.Series({"a": 2, "b": 50}), pandas.Series({"b": 20.0, "a": 0.0})
    for other in (rho_db, rho_db.to_xarray(), rho_db.to_frame().T):
        with pytest.raises(ValueError, match="n and rho_db have different labels"):
            aloha.ergodic_capacity(n=n, rho_db=other)
    expected = aloha.ergodic_capacity(n=[2, 50], rho_db=[0, 20])
    assert (aloha.ergodic_capacity(n=n, rho_db=rho_db.sort_index()) == expected).all()
    crossed = {"n": xarray.Variable("n", [2, 50]), "rho_db": xarray.Variable("snr", [0, 20])}
    assert (aloha.ergodic_capacity(**crossed).diagonal() == expected).all()


def test_paths_are_read_as_a_shell_gives_them(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    sweep = write_sweep(tmp_path / "home")
    request = make_request("~/mine.yaml", out="~/results", reuse=Path("atlas"))
    assert request.folder == tmp_path / "home/results/mine" and len(request.reuse) == 2
    assert make_request(PurePath(sweep)).folder == Path("results/mine")
    assert make_request(Path("paper")).folder == Path("results/paper")
    assert aloha.open_cube(os.fsencode("atlas")).n.size == 44
    plot(n=2, to="~/figure.svg")
    assert (tmp_path / "home/figure.svg").is_file() and not (tmp_path / "~").exists()


def test_plot_takes_the_commands_words(tmp_path):
    for keywords in ({"rho_db": slice(0, 2)}, {"rho_db": "0:2"}, {"select": {"rho_db": "0:2"}}):
        assert plot(n=2, **keywords).lines[0].get_xdata().tolist() == [0, 1, 2]
    assert plot(n=2, rho_db=slice(59, None)).lines[0].get_xdata().tolist() == [59, 60]
    plot(n=2, width="double", to=tmp_path / "wide.svg")
    assert 'width="515.52pt"' in (tmp_path / "wide.svg").read_text()
