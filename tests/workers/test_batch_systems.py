"""Batch systems as their manuals describe them. Stand-ins take the place of their commands."""

import asyncio
import json
import os
import subprocess
import sys
from contextlib import chdir, contextmanager

import pytest
from distributed import Worker

from aloha_sweep.base.errors import InputError, RunError
from aloha_sweep.pipeline.run import clear_leftovers
from aloha_sweep.pipeline.slurm import job_states
from aloha_sweep.workers import jobs as jobs_module
from aloha_sweep.workers.cluster_file import load_cluster
from aloha_sweep.workers.jobs import open_jobs
from aloha_sweep.workers.tls import key_file
from tests.support.running import wait_until

ODD = "a b'c\"d $z `e` $(f);g&%j\\h*é"
COMMANDS = ("sbatch", "squeue", "scancel", "qsub", "qstat", "qdel", "bsub", "bjobs", "bkill")


class Site:
    def __init__(self, folder):
        self.folder, self.home, self.logs = folder, folder / ODD, folder / "results/logs"
        for made in (folder / "bin", self.home, self.logs):
            made.mkdir(parents=True)
        for name in COMMANDS:
            self.answer(name, "")

    def answer(self, name, script):
        path = self.folder / "bin" / name
        path.write_text(f'#!/bin/bash\necho "{name} $*" >>{self.folder}/calls\n{script}\n')
        path.chmod(0o755)

    def calls(self, name):
        lines = (self.folder / "calls").read_text().splitlines()
        return [line.split()[1:] for line in lines if line.startswith(name)]

    def key_files(self):
        files = [path for path in self.folder.rglob("*") if path.is_file()]
        return [path for path in files if b"PRIVATE KEY" in path.read_bytes()]

    @contextmanager
    def jobs(self, kind="slurm", **settings):
        usual = {"kind": kind, "jobs": 1, "cores": 1, "memory": "1GB"}
        (self.folder / "c.yaml").write_text(json.dumps(usual | settings, ensure_ascii=False))
        settings = load_cluster(str(self.folder / "c.yaml"))
        with chdir(self.logs), open_jobs(settings, self.logs) as jobs:
            yield jobs


@pytest.fixture
def site(tmp_path, monkeypatch):
    made = Site(tmp_path)
    monkeypatch.setenv("HOME", str(made.home))
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setattr("tempfile.tempdir", str(made.home))
    monkeypatch.setattr(jobs_module, "_POLL_SECONDS", (0, 0))
    monkeypatch.setattr(jobs_module, "_RESTART_SECONDS", 0)
    return made


def come_and_go(jobs, name):
    async def visit():
        options = {"security": jobs.cluster.security, "protocol": "tls://", "host": "127.0.0.1"}
        quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "nthreads": 1}
        async with Worker(jobs.cluster.scheduler_address, name=name, **options, **quiet):
            pass

    asyncio.run(visit())


def test_a_job_whose_worker_came_and_went_is_replaced_though_it_is_listed(site, monkeypatch):
    monkeypatch.setattr(jobs_module, "_SPARE_BRIEF", 1)
    site.answer("sbatch", "echo Submitted batch job 7")
    site.answer("squeue", "echo '7|RUNNING|None'")
    with site.jobs() as jobs:
        for _ in range(3):
            jobs.maintain(set())
        assert len(site.calls("sbatch")) == 1
        come_and_go(jobs, "job-0")
        jobs.maintain(set())
        assert len(site.calls("sbatch")) == 2 and site.calls("scancel") == [["7"]]
        come_and_go(jobs, "job-1-0")
        with pytest.raises(RunError, match="2 batch jobs in a row ended just after they connected"):
            jobs.maintain(set())


def test_a_job_has_time_to_restart_its_worker(site, monkeypatch):
    monkeypatch.setattr(jobs_module, "_RESTART_SECONDS", 1000)
    site.answer("sbatch", "echo Submitted batch job 7")
    with site.jobs() as jobs:
        jobs.maintain(set())
        come_and_go(jobs, "job-0")
        for workers in ({"job-0"}, set(), set(), set(), {"job-0"}):
            jobs.maintain(workers)
        assert len(site.calls("sbatch")) == 1


@pytest.mark.parametrize(
    ("kind", "settings", "answer", "place", "cancelled"),
    [
        ("slurm", {}, "Submitted batch job 7 on cluster c2", "--clusters=c2", "--clusters=c2 7"),
        ("slurm", {}, "7;c2", "--clusters=c2", "--clusters=c2 7"),
        ("slurm", {}, "You have 500 hours left\nSubmitted batch job 7", "-u", "7"),
        ("pbs", {"queue": "long@two"}, "7.two", "@two", "7.two@two"),
        ("pbs", {}, "Project 500 is charged\n7.one.example", "-u", "7"),
        ("sge", {}, 'Your job 7 ("dask-worker") has been submitted', "-u", "7"),
        ("lsf", {}, "Memory is 500 MB\nJob <7> is submitted to queue <a>.", "-u", "7"),
    ],
)
def test_a_job_is_awaited_and_cancelled_where_it_went(
    site, kind, settings, answer, place, cancelled
):
    submit, listing, cancel = {"slurm": COMMANDS[:3], "lsf": COMMANDS[6:]}.get(kind, COMMANDS[3:6])
    site.answer(submit, f"echo '{answer}'")
    site.answer(listing, f'[[ "$*" = *{place}* ]] && echo "7 me Q"; true')
    with site.jobs(kind, **settings) as jobs:
        for _ in range(5):
            jobs.maintain(set())
    assert len(site.calls(submit)) == 1 and site.calls(cancel) == [cancelled.split()]


@pytest.mark.parametrize(
    ("kind", "submit"), [("slurm", "sbatch"), ("pbs", "qsub"), ("sge", "qsub"), ("lsf", "bsub")]
)
@pytest.mark.parametrize("ending", [">&2; exit 255", "; exit 1", ">&2"])
def test_a_refusal_has_the_batch_systems_reason(site, kind, submit, ending):
    site.answer(submit, f"echo 'No such queue' {ending}")
    with pytest.raises(InputError, match=r"refused: No such queue$"), site.jobs(kind) as jobs:
        jobs.maintain(set())
    assert not site.key_files()


def test_a_refusal_cancels_the_jobs_that_were_accepted(site):
    site.answer("sbatch", "mkdir first 2>/dev/null && echo 7 || { echo over the limit; exit 1; }")
    with pytest.raises(InputError, match="over the limit"), site.jobs(jobs=3) as jobs:
        jobs.maintain(set())
    assert site.calls("scancel") == [["7"]]


@pytest.mark.parametrize(
    "state", ["Eqw 12/23/2026", "Eqw 2026-12-23", "Ehqw 23.12.2026", "EhRqw Dec 23", "Eqw"]
)
def test_grid_engine_says_why_a_job_cannot_start(site, state):
    site.answer("qsub", "echo Your job 7 has been submitted")
    listed, reason = f"7 0.5 dask me {state} 07:48:28", "error reason    1:  cannot chdir"
    site.answer("qstat", f'[ "$1" = -j ] && echo "{reason}" || echo {listed}')
    with pytest.raises(RunError, match="cannot chdir"), site.jobs("sge") as jobs:
        for _ in range(20):
            jobs.maintain(set())


@pytest.mark.parametrize(
    ("kind", "variable", "command"),
    [
        ("slurm", "SQUEUE_PARTITION", "squeue"),
        ("slurm", "SQUEUE_STATES", "squeue"),
        ("slurm", "SCANCEL_ACCOUNT", "scancel"),
        ("slurm", "SBATCH_WAIT", "sbatch"),
        ("pbs", "PBS_QSTAT_EXECONLY", "qstat"),
        ("lsf", "LSB_BJOBS_FORMAT", "bjobs"),
        ("lsf", "BSUB_QUIET", "bsub"),
    ],
)
def test_the_users_preferences_reach_no_batch_command(site, monkeypatch, kind, variable, command):
    monkeypatch.setenv(variable, "1")
    monkeypatch.setenv("SBATCH_ACCOUNT", "mine")
    for name in COMMANDS:
        site.answer(name, f'echo "${variable}|$SBATCH_ACCOUNT" >{site.folder}/{name}; echo 7')
    with site.jobs(kind) as jobs:
        jobs.maintain(set())
    assert (site.folder / command).read_text() == "|mine\n"


def test_the_profiles_jobs_are_listed_whatever_the_users_filter(site, monkeypatch):
    monkeypatch.setenv("SQUEUE_ACCOUNT", "another")
    monkeypatch.setenv("LOGNAME", "another")
    site.answer("squeue", '[[ "$SQUEUE_ACCOUNT $*" = *another* ]] || echo "7|PENDING"')
    assert job_states([]) == {"7": "PENDING"}


def test_a_grid_engine_job_is_awaited_whatever_its_owner_and_the_default_states(site):
    site.answer("qsub", "echo Your job 7 has been submitted")
    site.answer("qstat", '[[ "$*" = *"-s prs"* ]] && echo "7 0.5 dask Eve qw 2026-12-23"; true')
    with site.jobs("sge") as jobs:
        for _ in range(5):
            jobs.maintain(set())
    assert len(site.calls("qsub")) == 1


@pytest.mark.parametrize(("kind", "submit"), [("slurm", "sbatch"), ("lsf", "bsub")])
def test_every_path_in_a_job_script_stays_one_path(site, kind, submit):
    """The job runs at once, with an interpreter that prints its arguments."""
    python, preload = site.home / "python", site.home / "preload.py"
    python.write_text('#!/bin/bash\nprintf "%s\\n" "$@"\n')
    python.chmod(0o755)
    preload.touch()
    site.answer(submit, 'SLURM_JOB_ID=7 LSB_JOBID=7 SCRATCH="/s p" bash "$@"; echo "Job <7>"')
    settings = {"python": str(python), "worker_extra_args": ["--preload", str(preload)]}
    settings |= {"local_directory": f"{site.home}/$SCRATCH/x y", "log_directory": str(site.home)}
    with site.jobs(kind, **settings) as jobs:
        jobs.maintain(set())
        arguments = (site.home / "dask-worker-7.err").read_text().splitlines()
        after = dict(zip(arguments, arguments[1:], strict=False))  # noqa: RUF007
        assert [after["--tls-key"]] == [str(key) for key in site.key_files()]
    assert after["--preload"] == str(preload)
    assert after["--local-directory"] == f"{site.home}//s p/x y"


def test_shell_text_in_the_settings_stays_shell_text(site):
    settings = {"python": "singularity exec image python", "worker_extra_args": "--lifetime 5m"}
    with site.jobs(**settings, local_directory="~/a b") as jobs:
        script = jobs.script("job-0")
    assert "\nsingularity exec image python -m" in script and " --lifetime 5m " in script
    assert " --local-directory ~/'a b' " in script


def test_the_key_is_private_and_goes_with_the_run(site):
    with site.jobs() as jobs:
        (key,) = site.key_files()
        assert key.parent == site.home and key.stat().st_mode & 0o777 == 0o600
    assert jobs and not site.key_files() and not list(site.logs.iterdir())


KILLED_RUN = """
import os, socket, sys
from pathlib import Path
from aloha_sweep.workers.tls import key_file
if sys.argv[3]:
    socket.gethostname = lambda: sys.argv[3]
with key_file("PRIVATE KEY", Path(sys.argv[1]), Path(sys.argv[2])):
    os.kill(os.getpid(), 9)
"""


def test_the_next_run_clears_the_keys_of_dead_runs_alone(site):
    def leave_key(folder, host=""):
        subprocess.run([sys.executable, "-c", KILLED_RUN, folder, site.logs, host])

    other_logs = site.folder / "other/logs"
    other_logs.mkdir(parents=True)
    with key_file("PRIVATE KEY", site.home, site.logs) as living:
        leave_key(site.home, "login2")
        leave_key(site.folder)
        leave_key(site.home)
        assert len(site.key_files()) == 4
        clear_leftovers(other_logs.parent)  # any run knows of this host's in the home folder
        assert len(site.key_files()) == 3
        clear_leftovers(site.logs.parent)
        assert site.key_files() == [living]


def test_an_interrupt_during_a_submission_leaves_no_job(site, monkeypatch):
    site.answer("sbatch", "sleep 0.5; echo Submitted batch job 7")

    def interrupted(self, timeout=None):
        wait_until((site.folder / "calls").exists)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), site.jobs() as jobs, monkeypatch.context() as patch:
        patch.setattr("concurrent.futures.Future.result", interrupted)
        jobs.maintain(set())
    assert site.calls("scancel") == [["7"]]
