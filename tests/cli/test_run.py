"""Real runs: the command, Snakemake, and dask workers."""

import os
import resource
import shutil
import signal
import socket
import ssl
import subprocess
import sys

import psutil
import pytest
import xarray

from tests.support import kill_and_resume, running
from tests.support.running import command, command_here, record, run_here, wait_until, write_sweep


def test_a_run_then_nothing_to_do_then_an_extension(tmp_path):
    folder = tmp_path / "dossier d'été {x}"
    write_sweep(folder)
    results = folder / "results" / "mine"
    dry = command_here("run", "mine.yaml", "--dry-run", cwd=folder).stdout
    assert all(words in dry for words in ("12 cells: 12 to compute", "time:", "memory:", "disk:"))
    assert not results.exists()

    output = command("run", "mine.yaml", "--cores", 2, cwd=folder).stdout
    assert "left" in output and "rule" not in output and "results/mine" in output.splitlines()[-1]
    assert "rule compute_tiles" in (results / "logs" / "snakemake.log").read_text()
    assert (record(results)["computed"], record(results)["reused"]) == (12, 0)
    command_here("run", "mine.yaml", cwd=folder)
    assert (record(results)["computed"], record(results)["reused"]) == (0, 12)

    with xarray.open_dataset(results / "cube.nc") as in_a_notebook:
        write_sweep(folder, mu=[0.3, 0.4])
        command("run", "mine.yaml", "--no-report", cwd=folder)
        assert in_a_notebook.r.values.shape == (2, 1, 1, 1)
    assert (record(results)["computed"], record(results)["reused"]) == (6, 12)
    running.assert_same_results(results, run_here(write_sweep(tmp_path, mu=[0.3, 0.4]))[1])
    command_here("run", "mine.yaml", cwd=folder)
    assert (results / "report.html").is_file() and list(results.glob("figures/*.pdf"))


def test_plain_snakemake(tmp_path):
    sweep = write_sweep(tmp_path / "a b")
    snakemake = [sys.executable, "-m", "snakemake", "-s", running.REPOSITORY / "Snakefile"]
    snakemake += ["--cores", "2", "--config", "sweep=a b/mine.yaml"]
    subprocess.run(snakemake, cwd=tmp_path, check=True)
    results = tmp_path / "results" / "mine"
    assert record(results)["status"] == "finished" and (results / "report.html").is_file()
    running.assert_same_results(results, run_here(sweep)[1])
    write_sweep(tmp_path / "a b", n=2.5)
    refused = subprocess.run(snakemake, cwd=tmp_path, capture_output=True, text=True)
    assert refused.returncode == 2 and "line 3: n must be" in refused.stderr


def test_changed_numerical_code_recomputes_its_cells_and_says_so(tmp_path):
    _, results = run_here(write_sweep(tmp_path))
    edit = "receivers/ordered/formula.py", "< 1e-17", "< 1e-18"
    environment = running.edited_package(tmp_path / "edited", *edit)
    assert "other code" in command("info", results, env=environment).stdout
    output = command("run", "mine.yaml", "--no-report", cwd=tmp_path, env=environment).stdout
    assert "code has changed for ordered_sic" in output
    assert (record(results)["computed"], record(results)["reused"]) == (5, 7)


def test_a_failing_cell_fails_the_run_and_the_rest_are_kept(tmp_path):
    write_sweep(tmp_path, receivers="collision", mu=[0.3, 7.25])
    edit = "receivers/collision.py", "return 1.0,", "return 1.0 + 0.0 / (mu - 7.25),"
    environment = running.edited_package(tmp_path / "edited", *edit)
    errors = command("run", "mine.yaml", cwd=tmp_path, env=environment, status=1).stderr
    assert "2 cells failed" in errors and "collision at n=5, rho_db=10.0, mu=7.25" in errors
    assert record(tmp_path / "results/mine")["status"] == "failed"
    assert (
        "2 to compute"
        in command("run", "mine.yaml", "--dry-run", cwd=tmp_path, env=environment).stdout
    )


def refuses_strangers(address):
    """It speaks TLS, and hangs up on a client without the run's certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    with context.wrap_socket(socket.create_connection(address, 60)) as stranger:
        try:
            return stranger.recv(1) == b""
        except (ssl.SSLError, ConnectionError):
            return True


def test_a_second_run_is_refused_and_ctrl_c_keeps_the_tiles(tmp_path):
    write_sweep(tmp_path, simulation={"slots": 10**10})
    results = tmp_path / "results" / "mine"
    strict = os.environ | {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}
    first = running.start("run", "mine.yaml", "--cores", 2, cwd=tmp_path, env=strict)
    try:
        wait_until(lambda: list(results.glob("tiles/*.tile1")))
        running.slow_down_workers(first.pid)
        assert "another run" in command_here("run", "mine.yaml", cwd=tmp_path, status=2).stderr
        workers = running.workers_in_session(first.pid)
        assert [worker.environ()["OPENBLAS_NUM_THREADS"] for worker in workers] == ["1", "1"]
        listening = {
            connection.laddr
            for process in running.living_in_session(first.pid)
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        # The scheduler, and each worker with its nanny.
        assert [address.ip for address in listening] == ["127.0.0.1"] * 5
        assert all(map(refuses_strangers, listening))
    finally:
        os.killpg(first.pid, signal.SIGINT)
    errors = first.communicate()[1]
    assert first.returncode == 130 and "resumes" in errors and "Traceback" not in errors
    wait_until(lambda: not running.living_in_session(first.pid), 20)
    assert record(results)["status"] == "interrupted" and list(results.glob("tiles/*.tile1"))


def test_no_worker_outlives_a_killed_parent(tmp_path):
    write_sweep(tmp_path, simulation={"slots": 10**10})
    parent = running.start("run", "mine.yaml", cwd=tmp_path)
    try:
        wait_until(lambda: list(tmp_path.glob("results/mine/tiles/*.tile1")))
    finally:
        parent.kill()
    parent.communicate()
    wait_until(lambda: not running.living_in_session(parent.pid), 60)


def test_a_worker_lost_while_it_starts(tmp_path):
    write_sweep(tmp_path, base=kill_and_resume.SWEEP)
    run = running.start("run", "mine.yaml", "--no-report", cwd=tmp_path)
    try:
        wait_until(lambda: running.workers_in_session(run.pid))[0].kill()
        errors = run.communicate(timeout=200)[1]
    finally:
        run.kill()
    assert run.returncode == 0, errors


def test_kills_at_random_moments(tmp_path):
    kill_and_resume.check(tmp_path, kills=3, seed=5, routes=["run"])


def test_a_write_that_fails_leaves_the_earlier_cube_whole(tmp_path):
    """A limit on file size stands in for a full disk, since it needs no root."""
    _, results = run_here(write_sweep(tmp_path))
    before, bigger = (
        (results / "cube.nc").read_bytes(),
        {"q0": {"start": 0, "stop": 1, "num": 60_000}},
    )
    write_sweep(tmp_path, **bigger)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    errors = command("run", "mine.yaml", cwd=tmp_path, status=1, preexec_fn=limit).stderr
    assert "disk" in errors and "resumes" in errors
    assert (results / "cube.nc").read_bytes() == before and not list(results.rglob("*.part"))
    command_here("run", "mine.yaml", "--no-report", cwd=tmp_path)
    running.assert_same_results(results, run_here(write_sweep(tmp_path / "fresh", **bigger))[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["papr"], 'Did you mean "paper"'),
        (["mine.yaml", "--reuse", "mine.yaml"], "mine.yaml: damaged, or not a cube"),
        (["mine.yaml", "--profile", "nowhere"], "no such Snakemake profile"),
        (["mine.yaml", "--cluster", "mine.yaml"], 'the key "kind" is missing'),
        (["mine.yaml", "--out", "mine.yaml"], "Not a directory"),
        (["mine.yaml", "--cores", "0"], "--cores"),
    ],
)
def test_bad_arguments(tmp_path, arguments, message):
    write_sweep(tmp_path)
    assert message in command_here("run", *arguments, cwd=tmp_path, status=2).stderr


def test_a_foreign_file_in_the_results_is_not_overwritten(tmp_path):
    write_sweep(tmp_path)
    (tmp_path / "results/mine").mkdir(parents=True)
    xarray.Dataset({"rain": 1}).to_netcdf(tmp_path / "rain.nc")
    cube = shutil.copy(tmp_path / "rain.nc", tmp_path / "results/mine/cube.nc")
    refused = command_here("run", "mine.yaml", cwd=tmp_path, status=2)
    assert "not an aloha-sweep cube" in refused.stderr
    assert cube.read_bytes() == (tmp_path / "rain.nc").read_bytes()
