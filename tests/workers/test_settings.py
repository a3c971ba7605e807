"""Other people's settings, as they reach the job script."""

import os
import re
import subprocess

import dask
import pytest

from aloha_sweep.workers.cluster_file import load_cluster
from aloha_sweep.workers.jobs import open_jobs
from tests.support.running import SNAKEMAKE, write_sweep


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setenv("HOME", str(tmp_path))

    def make(text="", kind="slurm", **site):
        (tmp_path / "c.yaml").write_text(f"kind: {kind}\njobs: 1\ncores: 2\nmemory: 3GiB\n{text}")
        with (
            dask.config.set({f"jobqueue.{kind}.{key}": value for key, value in site.items()}),
            open_jobs(load_cluster(str(tmp_path / "c.yaml")), tmp_path) as jobs,
        ):
            return jobs.script("job-0")

    return make


def test_the_sites_own_settings_are_kept(script):
    site = {"job_script_prologue": ["module load x"], "worker_extra_args": ["--lifetime", "55m"]}
    text = script("job_script_prologue: source y", interface="lo", **site)
    assert re.search("module load x\nsource y\nexport OMP_NUM_THREADS=1", text)
    assert "--lifetime 55m" in text and "--interface lo" in text and "--host" not in text
    assert "tls://" in text and "--tls-key" in text


@pytest.mark.parametrize(
    ("kind", "text", "present", "absent"),
    [
        ("slurm", 'account: "012345"', "-A 012345\n", "None"),
        ("slurm", "account: 0077\nqueue: no", "-p no\n#SBATCH -A 0077\n", "False"),
        ("slurm", "queue: null\naccount: ~\nwalltime:", "-t 00:30:00", "#SBATCH -p"),
        ("slurm", 'queue: "null"\ndeath-timeout: 90', "--death-timeout 90", "None"),
        ("slurm", "security: false", "tcp://", "--tls"),
        ("lsf", 'walltime: "01:30:01"', "#BSUB -W 01:31\n", "01:30"),
        ("lsf", "walltime: 1-02:00:00", "#BSUB -W 26:00\n", "1-02"),
        ("lsf", "walltime: 10:00", "#BSUB -W 10:00\n", "-W 600"),
        ("sge", "", "#$ -pe smp 2\n#$ -l mem_free=1536M\n#$ -S /bin/bash", "None"),
        ("sge", "parallel_environment: omp\nresource_spec: h_vmem=2G", "-pe omp 2", "mem_free"),
    ],
)
def test_a_cluster_file_means_what_it_says(script, kind, text, present, absent):
    made = re.sub(r"export DASK_.*\n", "", script(text, kind))  # ours, in Python's words
    assert present in made and absent not in made


@pytest.mark.parametrize("text", ["security: maybe", "processes: 0", "queue: [a, b]", "quue: a"])
def test_a_bad_setting_is_named(script, text):
    with pytest.raises(ValueError, match=rf"c\.yaml.*{text.split(':')[0]}"):
        script(text)


def test_a_site_profile_without_threads_asks_for_a_small_job(tmp_path):
    write_sweep(tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text("executor: slurm\njobs: 500\n")
    # Without --cores, a real run has no limit on threads, but a dry run has one of 1.
    line = [*SNAKEMAKE[:-1], "-n", "--cores=4096", "--profile=site", "--config", "sweep=mine.yaml"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, env=os.environ)
    job = re.search(r"rule compute_tiles:.*?\n\n", done.stdout + done.stderr, re.DOTALL)[0]
    assert "threads: 2\n" in job and "mem_mb=2400" in job
