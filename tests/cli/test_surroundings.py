"""Caches, paths and pipes in the states that machines leave them in."""

import os
import resource
import shutil
import subprocess
import sys

import pytest

from tests.support import running
from tests.support.running import command, command_here, load, record, run_here, write_sweep

PROGRAM = """
from aloha_sweep.network import binomial
assert abs(binomial.log_pmf(1, 2, 0.5) + 0.6931471805599453) < 1e-14
print(sum(binomial.log_pmf.stats.cache_hits.values()))
"""


def kernels_loaded(folder, cache="cache", **options):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "TMPDIR": str(folder)}
    line = [sys.executable, "-c", PROGRAM]
    return int(subprocess.check_output(line, env=environment, cwd=folder, **options))


def test_a_damaged_cache_is_mended(tmp_path):
    assert kernels_loaded(tmp_path) == 0
    for damage in (lambda x: b"", lambda x: x[:999] + bytes(99) + x[1098:]):
        for path in tmp_path.rglob("*.nbc"):
            path.write_bytes(damage(path.read_bytes()))
        assert kernels_loaded(tmp_path) == 0
    assert kernels_loaded(tmp_path) == 1


def test_a_cache_that_cannot_be_written(tmp_path):
    def over_quota():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert kernels_loaded(tmp_path, preexec_fn=over_quota) == 0
    (tmp_path / "file").touch()
    assert [kernels_loaded(tmp_path, "file") for _ in range(2)] == [0, 1]


ACCENT = "é" if sys.platform == "darwin" else os.fsdecode(b"\xe9")  # APFS takes only UTF-8
ODD = f"-caf{ACCENT} a\\b {{x}} [y]* #?%41 $z"


def test_odd_paths_for_every_file(tmp_path):
    folder = tmp_path / ODD
    write_sweep(
        folder,
        ODD,
        q0=[0.1, 0.5],
        simulation={"slots": 20_000_000, "q0": 0.1, "receivers": "capture"},
    )
    command("run", f"./{ODD}.yaml", f"--out={ODD}", cwd=folder, errors="replace")
    results = folder / ODD / ODD
    assert (results / "report.html").is_file() and record(results)["tiles"] > 1
    command_here("export", results, "mu0", "--to", folder / f"{ODD}.csv")
    command_here("plot", shutil.copy(results / "cube.nc", folder / f"{ODD}.nc"))
    assert run_here(write_sweep(tmp_path), [folder / f"{ODD}.nc"])[0].computed == 0
    assert (folder / f"{ODD}.csv").is_file()


def test_a_run_outlives_the_reader_of_its_output(tmp_path):
    write_sweep(tmp_path)
    line = [*running.COMMAND, "run", "mine.yaml", "--no-report"]
    run = subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    run.stdout.readline()
    run.stdout.close()
    assert run.wait() == 0 and record(tmp_path / "results/mine")["status"] == "finished"


def test_clean_frees_what_the_cube_holds_and_loses_no_cell(tmp_path):
    wide = {"mu": [0.3, 1, 2], "simulation": {"slots": 200}}
    _, results = run_here(write_sweep(tmp_path, **wide))
    before = load(results)
    assert "freed" in command_here("clean", tmp_path / "results").stdout
    assert not list(results.glob("tiles/*"))

    run_here(write_sweep(tmp_path, mu=[1, 5, 7], simulation={"slots": 100}))
    run_here(write_sweep(tmp_path, mu=[1, 5], simulation={"slots": 100}))
    (results / "tiles/own.txt").touch()
    assert "Kept" in command_here("clean", results).stdout and (results / "tiles/own.txt").exists()
    assert run_here(write_sweep(tmp_path, mu=7, simulation={"slots": 100}))[0].tiles == []
    assert run_here(write_sweep(tmp_path, **wide))[0].tiles == [] and load(results).identical(
        before
    )
    listing = command_here("info", tmp_path / "results").stdout.splitlines()
    assert listing[1].split()[:2] == ["mine", "finished"] and "KiB" in listing[1]


@pytest.mark.parametrize("name", ["clean", "info"])
def test_a_folder_without_results_is_refused(tmp_path, name):
    (tmp_path / "tiles").mkdir()
    assert "no sweep's results" in command_here(name, tmp_path, status=2).stderr
