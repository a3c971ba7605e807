"""Workers and jobs that cannot work, and clocks that cannot be trusted."""

import os
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from aloha_sweep.base.errors import RunError
from aloha_sweep.pipeline import lock
from aloha_sweep.sweep.file.reader import load_sweep
from aloha_sweep.sweep.plan.tiling import Tile
from aloha_sweep.sweep.store.wanted import wanted_regions
from aloha_sweep.workers import health
from aloha_sweep.workers.cluster_file import Route
from aloha_sweep.workers.clusters import open_workers
from aloha_sweep.workers.dispatch import compute_tiles
from aloha_sweep.workers.evaluate import Outcome
from aloha_sweep.workers.tile_writer import TileWriter
from tests.support.clusters import dask_cluster
from tests.support.running import SNAKEMAKE, TINY, command, record, run_here, write_sweep

TILES = [
    Tile((region,), 1) for region in wanted_regions(load_sweep(TINY | {"receivers": "capture"}))
]


def compute(address, folder, events, tiles=TILES, **options):
    writer = TileWriter(folder, lambda kind, **details: events.append(details.get("text", kind)))
    with open_workers(Route(folder, address), 1, folder) as workers:
        compute_tiles(workers, tiles, writer, **options)


def test_paused_workers_give_up_their_tiles_or_end_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(health, "_PAUSED_SECONDS", 2)
    events = []
    with dask_cluster(tmp_path / "x", [["--memory-limit", "40MB"], []]) as (address, _):
        compute(address, tmp_path, events)
        assert events.count("tile") == len(TILES) and "has paused the worker" in events[0]
        with Client(address, set_as_default=False) as client:
            listed = client.scheduler_info()["workers"].items()
            client.retire_workers([x for x, worker in listed if worker["status"] == "running"])
        with pytest.raises(RunError, match="paused for lack of memory"):
            compute(address, tmp_path, events)


def slowly(regions, checkpoints):
    time.sleep(0.2)
    return Outcome()


def test_an_adaptive_cluster_grows_from_nothing(tmp_path):
    options = {"threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, protocol="tcp", host="127.0.0.1", **options) as cluster:
        adaptive, events = cluster.adapt(minimum=0, maximum=6, interval="200ms"), []
        compute(cluster.scheduler_address, tmp_path, events, TILES[:1] * 150, task=slowly)
        assert max(entry["n"] for _, entry in adaptive.log if entry["status"] == "up") >= 5
    assert events.count("tile") == 150


def test_jobs_that_end_before_they_connect_are_replaced_and_then_shown(tmp_path, slurm):
    write_sweep(tmp_path)
    prologue = "['echo no module named python/3.11 >&2', 'exit 1']"
    (tmp_path / "c.yaml").write_text(
        f"{{kind: slurm, jobs: 1, cores: 1, memory: 1GB, job_script_prologue: {prologue}}}"
    )
    done = command("run", "mine.yaml", "--cluster", "c.yaml", cwd=tmp_path, prefix=slurm, status=1)
    assert "3 batch jobs in a row" in done.stderr and "no module named python/3.11" in done.stderr


def test_a_queued_job_is_awaited_visibly(tmp_path, slurm):
    write_sweep(tmp_path)
    (tmp_path / "c.yaml").write_text(
        "{kind: slurm, jobs: 1, cores: 1, memory: 1GB, job_extra_directives: --hold}"
    )
    release_later = """
        "$@" >output & run=$!
        while kill -0 $run && ! grep -q "Waiting for batch jobs" output; do sleep 0.3; done
        scontrol release 1
        wait $run
    """
    arguments = "run", "mine.yaml", "--cluster", "c.yaml", "--no-report"
    command(*arguments, cwd=tmp_path, prefix=[*slurm, "bash", "-c", release_later, "bash"])
    assert (
        "queued or starting (1), with the reason JobHeldUser" in (tmp_path / "output").read_text()
    )


def test_a_job_that_slurm_has_forgotten_is_not_awaited_for_ever(tmp_path, slurm):
    """Plain Snakemake, and a site's profile that sets no threads. It sleeps through the end."""
    write_sweep(tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text(
        "{executor: slurm, jobs: 9, slurm-status-command: squeue, seconds-between-status-checks: 2,"
        " slurm-init-seconds-before-status-checks: 1, slurm-keep-successful-logs: true}"
    )
    script = """
        "$@" & run=$!
        until [ -n "$(squeue --noheader)" ]; do kill -0 $run || exit; sleep 0.1; done
        squeue --noheader --format '%C %m' >asked
        kill -STOP $run
        while [ -n "$(squeue --noheader --states all)" ]; do sleep 0.3; done
        kill -CONT $run
        wait $run
    """
    line = [*slurm, "bash", "-c", script, "bash", *SNAKEMAKE[:-1], "--profile", "site"]
    line += ["--config", "sweep=mine.yaml", "--", "results/mine/cube.nc"]
    subprocess.run(
        line,
        cwd=tmp_path,
        env=os.environ | {"SLURM_SETTING": "MinJobAge=3"},
        check=True,
        timeout=300,
    )
    assert (tmp_path / "asked").read_text().split() == ["2", "2400M"]
    assert list(tmp_path.glob("results/mine/logs/slurm/**/*.log"))


def test_the_lock_compares_no_clock_and_opens_the_locked_file_once(tmp_path, monkeypatch):
    """On SMB a second descriptor could not read it."""
    held, opened = lock.FolderLock(tmp_path, "a"), []
    real_open, now, booted = Path.open, time.time(), psutil.boot_time()
    monkeypatch.setattr(
        Path, "open", lambda path, *x, **y: opened.append(path) or real_open(path, *x, **y)
    )
    monkeypatch.setattr(time, "time", lambda: now + 3600)
    monkeypatch.setattr(psutil, "boot_time", lambda: booted + 3600)
    assert lock.is_held_by(tmp_path, "a") and opened and tmp_path / ".lock" not in opened
    held.release()


def test_files_dated_ahead_by_another_host(tmp_path):
    _, results = run_here(write_sweep(tmp_path, i=[1, 2]))
    for path in [*results.rglob("*"), tmp_path / "mine.yaml"]:
        os.utime(path, (time.time() + 600,) * 2)
    command("run", "mine.yaml", cwd=tmp_path)
    assert record(results)["status"] == "finished" and (results / "report.html").is_file()
