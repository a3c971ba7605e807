"""An intact cube always opens, and never shows another's values."""

import fcntl
import os
import pickle
import shutil
import subprocess
import sys

import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.base import bundle
from tests.support.running import REPOSITORY, run_here, write_sweep

RELEASED = [
    REPOSITORY / f"tests/fixtures/release_1/results/{x}/cube.nc" for x in ("small", "large")
]


def python(program, *paths):
    environment = {k: v for k, v in os.environ.items() if k != "HDF5_USE_FILE_LOCKING"}
    command = [sys.executable, "-c", f"import sys, xarray, aloha_sweep\n{program}", *paths]
    subprocess.run(command, check=True, env=environment, timeout=200)


def test_a_lazy_variable_keeps_its_values_when_the_sweep_is_run_again(tmp_path):
    sweep = {"receivers": "capture", "n": 5, "rho_db": 10}
    _, results = run_here(write_sweep(tmp_path, base=sweep))
    with aloha.open_cube(results) as cube:
        rate, sent = cube.max_sum_rate, pickle.dumps(cube.mu_opt)
    run_here(write_sweep(tmp_path, base=sweep, n=[2, 5]))
    assert rate.sel(n=5).item() == approx(0.80929, abs=5e-6)
    with pytest.raises(ValueError, match="has changed since it was opened"):
        pickle.loads(sent)


def test_a_large_file_that_is_overwritten_in_place_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("aloha_sweep.cubes.snapshot._COPIED_BYTES", 0)
    rate = aloha.open_cube(shutil.copy(RELEASED[0], tmp_path)).max_sum_rate
    shutil.copyfile(RELEASED[1], tmp_path / "cube.nc")
    with pytest.raises(ValueError, match="has changed since it was opened"):
        rate.load()


@pytest.fixture(params=["quick to check", "huge"])
def mapped_cube(request, tmp_path, monkeypatch):
    """The path of a small cube that is opened as a larger one would be."""
    monkeypatch.setattr("aloha_sweep.cubes.snapshot._COPIED_BYTES", 0)
    if request.param == "huge":
        monkeypatch.setattr("aloha_sweep.cubes.snapshot._QUICK_TO_CHECK_BYTES", 0)
        monkeypatch.setattr("aloha_sweep.cubes.snapshot._START_BYTES", 100)
    sweep = {"receivers": "capture", "n": 5, "rho_db": 10}
    return run_here(write_sweep(tmp_path, base=sweep))[1] / "cube.nc"


def test_a_new_date_alone_leaves_an_open_cube_readable(mapped_cube):
    """Snakemake touches a cube that a run has found whole."""
    rate = aloha.open_cube(mapped_cube).max_sum_rate
    sent = pickle.dumps(rate)
    os.utime(mapped_cube, (1e9, 1e9))
    assert rate.item() == pickle.loads(sent).item() == approx(0.80929, abs=5e-6)


def test_one_byte_changed_in_place_is_an_error(mapped_cube):
    rate = aloha.open_cube(mapped_cube).max_sum_rate
    content = bytearray(mapped_cube.read_bytes())
    content[-1] ^= 1
    with mapped_cube.open("rb+") as file:
        file.write(content)
    os.utime(mapped_cube, (1e9, 1e9))
    with pytest.raises(ValueError, match="has changed since it was opened"):
        rate.load()


@pytest.mark.parametrize(
    ("function", "paths"),
    [("xarray.open_dataset", bundle.atlas_cubes()), ("aloha_sweep.open_cube", RELEASED)],
)
def test_opened_twice_and_closed_once(function, paths):
    program = f"""
first, other = sys.argv[1:]
for _ in range(5):
    kept = {function}(first)
    {function}(first).close()
    second = {function}(other)
    assert {function}(first).load().identical(kept) and second.receiver.size
"""
    python(program, *paths)


def test_eight_threads_at_once():
    program = """
from concurrent.futures import ThreadPoolExecutor
def total(path):
    with aloha_sweep.open_cube(path) as cube:
        return float(cube.max_sum_rate.sum())
paths = sys.argv[1:] * 20
assert list(ThreadPoolExecutor(8).map(total, paths)) == [total(x) for x in sys.argv[1:]] * 20
"""
    python(program, *RELEASED, "atlas")


def test_a_locked_file_opens(tmp_path):
    with shutil.copy(RELEASED[0], tmp_path / "locked.nc").open("rb+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        python("assert aloha_sweep.open_cube(sys.argv[1]).load().n.size == 3", file.name)
