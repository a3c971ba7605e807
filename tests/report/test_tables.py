"""Wide, LaTeX and MATLAB tables."""

import csv
import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat

import aloha_sweep as aloha
from aloha_sweep.report.build import build_report
from aloha_sweep.report.results import Results
from tests.support.running import command_here, load, run_here, write_sweep

NAMES = [r"\input{x}", "[1]", "50% & $_#^~", "=1+1", "é μ <a|b> --"]
PAGE = r"""\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}
\includegraphics{a.pdf}\par\input{names.tex}\par\input{wide.tex}\par\input{tables/rho0.tex}\par
\input{tables/mu0.tex}\end{document}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    backoff = {name: [1, 1 / (k + 2)] for k, name in enumerate(NAMES)}
    changes = {"n": [1, 20, 10**5], "rho_db": [-20, 20], "backoff": backoff}
    return run_here(write_sweep(tmp_path_factory.mktemp("tables"), **changes))[1]


def test_a_wide_csv(folder):
    flags = "--to", "-", "--columns", "rho_db", "--select", "n=20"
    rows = list(csv.reader(command_here("export", folder, "mu0", *flags).stdout.splitlines()))
    assert rows[0] == ["receiver", "n", "rho_db=-20.0", "rho_db=20.0"]
    assert [float(x) for x in rows[2][2:]] == aloha.mu0(
        "ordered_sic", n=20, rho_db=[-20, 20]
    ).tolist()
    both = command_here("export", folder, "mu0", "rho0_db", *flags).stdout.splitlines()
    assert both[0] == "receiver,n,mu0[rho_db=-20.0],mu0[rho_db=20.0],rho0_db"
    named = command_here("export", folder, "backoff_throughput", "--to=-", "--columns=backoff")
    assert "'=1+1" in next(csv.reader(named.stdout.splitlines()))
    assert (
        "unknown axis"
        in command_here("export", folder, "mu0", "--to=-", "--columns=mu", status=2).stderr
    )


def test_a_matlab_file_reads_back(folder, tmp_path):
    names = "backoff_throughput", "rho0_db"
    command_here("export", folder, *names, "--to", tmp_path / "a.mat", "--select", "n=1,20")
    found, cube = loadmat(tmp_path / "a.mat"), load(folder).sel(n=[1, 20])
    for name in names:
        assert tuple(x.item() for x in found[f"{name}_dims"].ravel()) == cube[name].dims
        np.testing.assert_array_equal(found[name], cube[name].values)
    assert [x.item() for x in found["backoff"].ravel()] == cube.backoff.values.tolist()
    assert found["n"].ravel().tolist() == [1.0, 20.0] and "approximation" in found["note"].item()


def test_latex_builds_and_names_stay_text(folder, tmp_path, require):
    require(shutil.which("pdflatex") and shutil.which("pdftotext"), "LaTeX is not installed")
    build_report(
        Results(folder), tmp_path, ["tables/rho0.tex", "tables/mu0.tex", "tables/notes.txt"]
    )
    one = "--select=n=20", "--select=rho_db=20", "--select=receiver=capture"
    command_here("export", folder, "backoff_throughput", *one, "--to", tmp_path / "names.tex")
    command_here(
        "export", folder, "max_sum_rate", "--columns=rho_db", "--to", tmp_path / "wide.tex"
    )
    command_here(
        "plot", folder, "--y=rho0_db", "--x=n", "--by=receiver", "--to", tmp_path / "a.pdf"
    )
    (tmp_path / "page.tex").write_text(PAGE)
    build = ["pdflatex", "-halt-on-error", "-no-shell-escape", "page.tex"]
    subprocess.run(build, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL, capture_output=True)
    text = subprocess.check_output(
        ["pdftotext", "-layout", "page.pdf", "-"], cwd=tmp_path, text=True
    )
    assert all(x in text for x in (r"\input{x}", "[1]", "50% & $", "36.043", "0.12053", "3.0036"))
    assert (
        "Approximation" in text
        and r"$1.0000\times10^{-5}$" in (tmp_path / "tables/mu0.tex").read_text()
    )
    assert "ordered_sic is ranked below capture" in (tmp_path / "tables/notes.txt").read_text()
