"""Where `--to` writes, and what other tools read there."""

import os
import shutil
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.io import loadmat

from aloha_sweep.report.output import writing_to
from tests.support.running import COMMAND, command_here, load, run_here, write_sweep

EXPORT = "export", "atlas_exact", "rho0_db", "--to"
PLOT = "plot", "atlas_exact", "--y=rho0_db", "--x=n", "--by=receiver", "--to"
NAMES = ["größe 1", "größe 2", "ρ = 退避", "📡 x"]


@pytest.mark.parametrize(
    ("line", "suffix"), [(EXPORT, "csv"), (EXPORT, "tex"), (EXPORT, "mat"), (PLOT, "svg")]
)
def test_a_link_is_followed_and_the_file_keeps_its_mode(tmp_path, line, suffix):
    link, target = tmp_path / f"link.{suffix}", tmp_path / "target"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to("target")
    command_here(*line, link)
    assert link.is_symlink() and target.stat().st_size > 200
    assert stat.S_IMODE(target.stat().st_mode) == 0o600 and len(list(tmp_path.iterdir())) == 2


def test_dangling_links_hard_links_pipes_and_devices(tmp_path):
    expected = command_here(*EXPORT, "-").stdout
    (tmp_path / "dangling.csv").symlink_to("new.csv")
    (tmp_path / "first.csv").write_text("old" * 10_000)
    os.link(tmp_path / "first.csv", tmp_path / "second.csv")
    for given, written in (("dangling.csv", "new.csv"), ("first.csv", "second.csv")):
        command_here(*EXPORT, tmp_path / given)
        assert (tmp_path / written).read_text() == expected
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_text)
        command_here(*EXPORT, pipe)
    assert received.result() == expected and pipe.is_fifo()


def test_standard_output_by_its_name_and_a_reader_that_leaves(tmp_path):
    with (tmp_path / "log").open("a") as log:
        print("earlier", file=log, flush=True)
        subprocess.run([*COMMAND, *EXPORT, "/dev/stdout"], stdout=log, check=True)
    assert (tmp_path / "log").read_text() == "earlier\n" + command_here(*EXPORT, "-").stdout
    line = [*COMMAND, "export", "atlas", "mu0", "--to", "-"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"rror" not in process.stderr.read()


def test_paths_that_are_refused(tmp_path, monkeypatch):
    assert "folder" in command_here(*EXPORT, f"{tmp_path}/new/", status=2).stderr
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    assert "loop.csv" in command_here(*EXPORT, tmp_path / "loop.csv", status=2).stderr
    (kept := tmp_path / "kept.csv").write_text("old")
    with pytest.raises(ZeroDivisionError), writing_to(kept) as stream:
        stream.write(b"half" * (1 // 0))
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write to any file
    assert "Permission denied" in command_here(*EXPORT, kept, status=2).stderr
    assert kept.read_text() == "old"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    backoff = {name: [1, 1 / (k + 2)] for k, name in enumerate(NAMES)}
    changes = {"receivers": "capture", "n": [2, 3], "backoff": backoff, "load": [1, 2]}
    return run_here(write_sweep(tmp_path_factory.mktemp("mat"), **changes))[1]


def test_no_link_leads_export_into_a_cube(folder, tmp_path):
    (tmp_path / "a.csv").symlink_to(folder / "cube.nc")
    assert "name a CSV file" in command_here(*EXPORT, tmp_path / "a.csv", status=2).stderr


def test_octave_and_scipy_read_the_same_names_and_numbers(folder, tmp_path, require):
    require(shutil.which("octave-cli"), "Octave is not installed")
    command_here("export", folder, "backoff_throughput", "--to", tmp_path / "a.mat")
    script = (
        "load a.mat; printf('%s\\n', backoff{:}, backoff_throughput_dims{5});"
        "printf('%.17g\\n', backoff_throughput(1, 2, 1, 1, :))"
    )
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    lines = subprocess.check_output(
        ["octave-cli", "--norc", "--eval", script], cwd=tmp_path, env=environment, encoding="utf-8"
    ).splitlines()
    cube = load(folder)
    assert lines[:5] == [*cube.backoff.values, "backoff"] and sorted(lines[:4]) == sorted(NAMES)
    assert [*map(float, lines[5:])] == cube.backoff_throughput.sel(n=3).values.ravel().tolist()
    assert [x.item() for x in loadmat(tmp_path / "a.mat")["backoff"].ravel()] == lines[:4]


def test_names_that_matlab_has_a_use_for(folder, tmp_path):
    advice = command_here("export", folder, "poisson_loss", "--to", tmp_path / "a.mat").stderr
    assert "s = load('a.mat')" in advice
    assert loadmat(tmp_path / "a.mat")["load"].ravel().tolist() == [1, 2]
    cube = load(folder)
    cube.assign(end=cube.mu0, mu0_dims=cube.mu0, size=cube.mu0).to_netcdf(own := tmp_path / "a.nc")
    for names, status, words in (
        (["end"], 2, "cannot be a name"),
        (["mu0", "mu0_dims"], 2, "two arrays"),
        (["size"], 0, "own size would be hidden"),
    ):
        done = command_here("export", own, *names, "--to", tmp_path / "b.mat", status=status)
        assert words in done.stderr
    np.testing.assert_array_equal(loadmat(tmp_path / "b.mat")["size"], cube.mu0)
