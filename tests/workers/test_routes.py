"""Every route to a cluster gives the local run's cubes."""

import asyncio
import os
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray
from distributed import Security

from aloha_sweep.base.files import cache_root
from aloha_sweep.pipeline.slurm_internals import adjust_executor
from tests.support import running
from tests.support.clusters import SWEEP, assert_as_local, dask_cluster
from tests.support.running import command, command_here, wait_until, write_sweep

# A scheduler that is named gets the tiles however quick they are.
SMALL = SWEEP | {"simulation": {"slots": 2_000_000, "receivers": "ordered_sic"}}


def test_snakemakes_slurm_executor_with_a_job_that_runs_out_of_time(tmp_path, slurm):
    folder = tmp_path / "a b"
    write_sweep(folder, base=SWEEP)
    # Slurm looks at time limits twice a minute, so the job is held until it does.
    hold_first_job = """
        "$@" & run=$!
        while kill -0 $run && [ -z "$(squeue --noheader --steps --jobs 1)" ]; do sleep 0.1; done
        scancel --full --signal STOP 1
        scontrol update JobId=1 TimeLimit=0:1
        wait $run
    """
    prefix = [*slurm, "bash", "-c", hold_first_job, "bash"]
    command("run", "mine.yaml", "--no-report", "--profile", "slurm", cwd=folder, prefix=prefix)
    log = (folder / "results/mine/logs/snakemake.log").read_text()
    assert "TIMEOUT" in log and log.count("has been submitted with SLURM jobid") == 5
    assert_as_local(folder)


@pytest.mark.parametrize("route", ["--profile", "--cluster"])
def test_odd_paths_reach_slurms_jobs_whole(tmp_path, slurm, route):
    """Those of the interpreter, the home folder and the results."""
    folder = tmp_path / "a b'c\"d $z `e` %j\\f"
    write_sweep(folder)
    (folder / "python").symlink_to(sys.prefix)
    (folder / "site").mkdir()
    profile = running.REPOSITORY / "workflow/profiles/slurm/config.yaml"
    (folder / "site/config.yaml").write_text(
        profile.read_text().replace("tiles=4", "tiles=1").replace("retries: 2", "retries: 0")
    )
    (folder / "c.yaml").write_text("{kind: slurm, jobs: 1, cores: 1, memory: 1GB}")
    python = folder / "python" / Path(sys.executable).relative_to(sys.prefix)
    line = [*slurm, python, *running.COMMAND[1:], "run", "mine.yaml", "--no-report", route]
    line.append("site" if route == "--profile" else "c.yaml")
    environment = os.environ | {"HOME": str(folder), "NUMBA_CACHE_DIR": str(cache_root())}
    subprocess.run(line, cwd=folder, env=environment, check=True, timeout=300)
    plain = folder.rename(tmp_path / "plain")  # xarray cannot open a path with a backslash
    assert_as_local(plain, running.TINY)
    logs = plain / "results/mine/logs"
    assert [*logs.glob("slurm/*.log"), *logs.glob("dask-worker-1.err")]
    assert not list(plain.glob(".*key*"))


def test_the_executor_is_given_sbatchs_reason(tmp_path, slurm):
    write_sweep(tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text(
        "{executor: slurm, jobs: 1, default-resources: {slurm_partition: nope},"
        " slurm-init-seconds-before-status-checks: 1}"
    )
    done = command("run", "mine.yaml", "--profile", "site", cwd=tmp_path, prefix=slurm, status=2)
    assert "refused" in done.stderr and "invalid partition" in done.stderr.lower()


def test_the_executors_jobs_are_looked_for_on_their_own_cluster(tmp_path, monkeypatch):
    """squeue and the executor are stand-ins. As in life, the executor sees no job there."""
    listing = "printf 'CLUSTER: c2\\n1|RUNNING\\n2|COMPLETED\\n3|TIMEOUT\\n'"
    (tmp_path / "squeue").write_text(f'#!/bin/bash\n[[ "$*" = *--clusters=c2* ]] && {listing}\n:')
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    succeeded, failed = [], []

    class Executor:
        next_seconds_between_status_checks = 1
        report_job_success = succeeded.append

        def report_job_error(self, info, msg):
            failed.append(info)

        async def check_active_jobs(self, active):
            for info in active:
                yield info

    async def still_active(jobs):
        return [info async for info in Executor().check_active_jobs(jobs)]

    plugin = SimpleNamespace(name="slurm", executor=Executor)
    adjust_executor(SimpleNamespace(executor_plugin=plugin), None)
    job = SimpleNamespace(name="compute_tiles", resources={"clusters": "c2"}, output=["missing"])
    jobs = [SimpleNamespace(external_jobid=number, job=job) for number in "123"]
    assert [asyncio.run(still_active(jobs)), succeeded, failed] == [[info] for info in jobs]


def test_dask_jobqueue_with_tls_and_a_job_that_ends(tmp_path, slurm):
    write_sweep(tmp_path, base=SWEEP)
    (tmp_path / "cluster.yaml").write_text("{kind: slurm, jobs: 1, cores: 2, memory: 3GB}")
    cancel_first_job = """
        "$@" & run=$!
        while kill -0 $run && ! ls results/mine/tiles/*.tile1; do sleep 0.1; done >/dev/null 2>&1
        scancel 1
        wait $run && squeue --noheader --states=PENDING,RUNNING --format=left-behind
    """
    prefix = [*slurm, "bash", "-c", cancel_first_job, "bash"]
    done = command(
        "run", "mine.yaml", "--no-report", "--cluster", "cluster.yaml", cwd=tmp_path, prefix=prefix
    )
    logs = [
        path.read_text() for path in sorted(tmp_path.glob("results/mine/logs/dask-worker-*.err"))
    ]
    assert len(logs) >= 2 and "tls://127.0.0.1" in logs[1] and "left-behind" not in done.stdout
    assert_as_local(tmp_path)


@pytest.mark.parametrize("route", ["--profile", "--cluster"])
def test_no_batch_job_outlives_a_killed_run(tmp_path, slurm, route):
    write_sweep(tmp_path, simulation={"slots": 10**10})
    kill_and_watch = """
        "$@" & run=$!
        while kill -0 $run && ! ls results/mine/tiles/*.tile1; do sleep 0.1; done >/dev/null 2>&1
        kill -9 $run || exit
        for _ in $(seq 120); do [ -z "$(squeue --noheader)" ] && exit; sleep 1; done
        exit 1
    """
    prefix = [*slurm, "bash", "-c", kill_and_watch, "bash"]
    command("run", "mine.yaml", route, "slurm", cwd=tmp_path, prefix=prefix)
    assert list(tmp_path.glob("results/mine/tiles/*.tile1"))


@pytest.mark.parametrize(("kind", "directive"), [("pbs", "#PBS"), ("sge", "#$"), ("lsf", "#BSUB")])
def test_other_batch_systems_get_a_job_script(tmp_path, monkeypatch, kind, directive):
    """No such system can run here, so a stand-in takes the script and refuses the job."""
    for name in ("qsub", "bsub"):
        (tmp_path / name).write_text(
            f'#!/bin/sh\ncat "$@" >{tmp_path}/job; echo "queue is closed" >&2; exit 1\n'
        )
        (tmp_path / name).chmod(0o755)
    write_sweep(tmp_path)
    (tmp_path / "cluster.yaml").write_text(f"{{kind: {kind}, jobs: 1, cores: 2, memory: 3GB}}")
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    run = command if kind == "pbs" else command_here
    done = run("run", "mine.yaml", "--cluster", "cluster.yaml", cwd=tmp_path, status=2)
    assert "the job was refused: queue is closed" in done.stderr
    assert directive in (tmp_path / "job").read_text()


def test_a_running_scheduler_that_lacks_this_package(tmp_path):
    write_sweep(tmp_path, base=SMALL)
    (tmp_path / "lacking").mkdir()
    (tmp_path / "lacking/aloha_sweep.py").write_text("raise ModuleNotFoundError")
    lacking = os.environ | {"PYTHONPATH": str(tmp_path / "lacking")}
    with dask_cluster(tmp_path / "elsewhere", scheduler_environment=lacking) as (address, _):
        command("run", "mine.yaml", "--no-report", "--scheduler", address, cwd=tmp_path)
    assert_as_local(tmp_path, SMALL)


def test_a_running_scheduler_under_another_python(tmp_path, require):
    python = os.environ.get("ALOHA_SWEEP_OTHER_PYTHON")
    require(python, "set ALOHA_SWEEP_OTHER_PYTHON to another minor Python with our dependencies")
    write_sweep(tmp_path)
    environment = os.environ | {"PYTHONPATH": str(running.REPOSITORY / "workflow")}
    options = {"worker_environment": environment, "python": python}
    with dask_cluster(tmp_path / "elsewhere", **options) as (address, _):
        command("run", "mine.yaml", "--no-report", "--scheduler", address, cwd=tmp_path)
    _, local = running.run_here(write_sweep(tmp_path / "local"))
    xarray.testing.assert_allclose(running.load(tmp_path / "results/mine"), running.load(local))


def test_a_running_scheduler_with_tls(tmp_path):
    security, sweep = Security.temporary(), write_sweep(tmp_path)
    (tmp_path / "cert.pem").write_text(security.tls_ca_file)
    (tmp_path / "key.pem").write_text(security.tls_client_key)
    files = {"ca-file": "cert.pem", "cert": "cert.pem", "key": "key.pem"}
    flags = [f"--tls-{flag}={tmp_path / name}" for flag, name in files.items()]
    settings = zip(("CA_FILE", "CLIENT__CERT", "CLIENT__KEY"), files.values(), strict=True)
    environment = os.environ | {f"DASK_DISTRIBUTED__COMM__TLS__{k}": v for k, v in settings}
    with dask_cluster(tmp_path / "elsewhere", tls=flags) as (address, _):
        assert address.startswith("tls://")
        command_here("run", sweep, "--no-report", "--scheduler", address, cwd=tmp_path, status=2)
        command("run", sweep, "--no-report", "--scheduler", address, cwd=tmp_path, env=environment)
    assert running.record(tmp_path / "results/mine")["computed"] == 12


def test_a_worker_with_another_model_is_refused(tmp_path):
    write_sweep(tmp_path)
    edited = running.edited_package(tmp_path / "edited", "receivers/capture.py", "1.0 - ", "1.5 - ")
    with dask_cluster(tmp_path / "elsewhere", worker_environment=edited) as (address, _):
        done = command_here(
            "run", "mine.yaml", "--no-report", "--scheduler", address, cwd=tmp_path, status=2
        )
    assert "another model fingerprint for capture" in done.stderr
    assert not list(tmp_path.glob("results/mine/tiles/*"))


def test_a_scheduler_that_dies(tmp_path):
    write_sweep(tmp_path, simulation={"slots": 10**10})
    with dask_cluster(tmp_path / "elsewhere") as (address, scheduler):
        run = running.start("run", "mine.yaml", "--scheduler", address, cwd=tmp_path)
        try:
            wait_until(lambda: list(tmp_path.glob("results/mine/tiles/*.tile1")))
            scheduler.kill()
            assert "scheduler was lost" in run.communicate(timeout=200)[1] and run.returncode == 1
        finally:
            run.kill()


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr("aloha_sweep.workers.clusters._CONNECT_SECONDS", 1)
    write_sweep(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = command_here(
            "run", "mine.yaml", "--no-report", "--scheduler", address, cwd=tmp_path, status=2
        )
    assert f"{address}: no dask scheduler answered" in done.stderr


def test_grid_engine(tmp_path, require):
    unpacked = (running.REPOSITORY / ".venv/gridengine").is_dir()
    require(
        unpacked and os.geteuid() == 0, "this needs root, and Grid Engine as .ci/run unpacks it"
    )
    write_sweep(tmp_path, base=SWEEP)
    fails_once = f"'[ -e {tmp_path}/tried ] || {{ touch {tmp_path}/tried; exit 1; }}'"
    (tmp_path / "cluster.yaml").write_text(
        f"{{kind: sge, jobs: 1, cores: 2, memory: 2GB, job_script_prologue: [{fails_once}, "
        f"'echo $NSLOTS >{tmp_path}/slots']}}"
    )
    prefix = ["bash", str(running.REPOSITORY / "tests/support/with-grid-engine")]
    command(
        "run", "mine.yaml", "--no-report", "--cluster=cluster.yaml", cwd=tmp_path, prefix=prefix
    )
    assert (tmp_path / "slots").read_text() == "2\n"
    assert_as_local(tmp_path)
