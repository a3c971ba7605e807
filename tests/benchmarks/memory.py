"""Peak memory while building a cube of 2 GiB, and one a tenth of that. Needs 5 GiB of disk."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import aloha_sweep as aloha
from tests.benchmarks.measure import report
from tests.support.running import living_in_session, start, write_sweep

GIB = 2**30


def peak_bytes(process):
    """The kernel's own high-water mark, which sampling cannot miss. Only Linux keeps one."""
    if not psutil.LINUX:
        return process.memory_info().rss
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM")), 0)


def run_and_watch(sweep, folder):
    """The largest peak of any process in the run, and the largest sum over them."""
    running, largest, together = start("run", sweep, "--cores", 2, cwd=folder), 0, 0
    while running.poll() is None:
        with suppress(OSError, psutil.Error):
            processes = living_in_session(running.pid)
            largest = max(largest, *map(peak_bytes, processes), 0)
            together = max(together, sum(process.memory_info().rss for process in processes))
        time.sleep(0.25)
    assert running.returncode == 0, running.stderr.read()
    return largest, together


def build(thresholds):
    sweep = {
        "receivers": ["capture", "unordered_sic"],
        "n": [5, 10, 20],
        "rho_db": {"start": 0, "stop": 49, "step": 1},
        "mu": {"start": 0.01, "stop": 10, "num": thresholds, "scale": "log"},
        "q0": {"start": 0.001, "stop": 1, "num": 1000},
    }
    with tempfile.TemporaryDirectory() as scratch:
        peak, _ = run_and_watch(write_sweep(Path(scratch), base=sweep), scratch)
        with aloha.open_cube(Path(scratch, "results", "mine")) as cube:
            return peak, cube.nbytes


def run():
    aloha.max_throughput("capture", n=5, rho_db=0, mu=1)  # compiling takes memory of its own
    (small, _), (large, size) = build(30), build(300)
    assert size >= 2 * GIB
    yield report(
        "largest process, in GiB", large / GIB, f"a cube of {size / GIB:.2f} GiB", at_most=1
    )
    detail = f"{large >> 20} MiB / {small >> 20} MiB"
    yield report("that peak / the peak for a tenth of the cube", large / small, detail, at_most=2)
