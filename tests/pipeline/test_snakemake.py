"""The workflow under plain Snakemake."""

import re
import subprocess

from tests.plugins.test_formulas import COPY, plug_in
from tests.support import kill_and_resume, running
from tests.support.running import SNAKEMAKE, command, command_here, load, record, write_sweep

CUBE = "results/mine/cube.nc"


def snakemake(*arguments, cwd, status=0, **options):
    """The rules that it ran, or would run."""
    line = [*SNAKEMAKE, *arguments, "--config", "sweep=mine.yaml"]
    done = subprocess.run(line, cwd=cwd, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return set(re.findall(r"rule ([a-z_]+?)(?:_\d)?:", done.stdout + done.stderr)) - {"all"}


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_targets_dry_runs_and_deleted_files(tmp_path):
    write_sweep(tmp_path, i=[1, 2], simulation={"slots": 100})
    results = tmp_path / "results/mine"
    to_the_cube = {"plan_tiles", "compute_tiles", "assemble_cubes", "publish_cubes"}
    assert snakemake("-n", CUBE, cwd=tmp_path) == to_the_cube
    assert not (tmp_path / "results").exists()
    assert snakemake("results/mine/simulation.nc", cwd=tmp_path) == to_the_cube
    assert not (results / "figures").exists() and record(results)["status"] == "finished"
    cube = files(results)[results / "cube.nc"]

    assert snakemake("results/mine/tables/mu0.csv", cwd=tmp_path) == {"write_tables"}
    own = [results / name for name in ("notes.txt", "tables/own.csv", "tiles/own")]
    for path in own:
        path.write_text("mine")
    assert snakemake(cwd=tmp_path) == {"draw_figures", "write_report"}
    before = files(results)
    assert snakemake("-n", cwd=tmp_path) == set() and files(results) == before

    lost = [results / "tables/rho0.csv", next(results.glob("figures/*.pdf"))]
    for path in lost:
        path.unlink()
    assert snakemake(cwd=tmp_path) == {"write_tables", "draw_figures", "write_report"}
    assert all(path.exists() for path in lost) and files(results)[results / "cube.nc"] == cube

    lost[0].unlink()
    command("run", "mine.yaml", cwd=tmp_path)
    assert lost[0].exists() and files(results)[results / "cube.nc"] == cube
    assert [path.read_text() for path in own] == ["mine"] * 3


def test_a_changed_sweep_plug_in_or_model_reruns(tmp_path):
    results = tmp_path / "results/mine"

    def computed(**options):
        assert "publish_cubes" in snakemake(CUBE, cwd=tmp_path, **options)
        return record(results)["computed"]

    def computed_here():
        """Snakemake only says that it would run."""
        assert "publish_cubes" in snakemake("-n", CUBE, cwd=tmp_path)
        return running.run_here(tmp_path / "mine.yaml")[0].computed

    running.run_here(plug_in(tmp_path))
    plug_in(tmp_path, mu=[0.3, 0.4])
    assert computed_here() == 6
    plug_in(tmp_path)
    assert computed_here() == 0 and load(results).mu.size == 1
    plug_in(tmp_path, COPY.replace("return", "return 0.5 *"))
    assert computed() == 5
    edited = running.edited_package(tmp_path / "edited", "receivers/capture.py", "1.0 - ", "1 - ")
    assert computed(env=edited) == 5

    before = (results / "cube.nc").read_bytes()
    plug_in(tmp_path, COPY.replace("return", "return 9 *"))
    snakemake(cwd=tmp_path, status=1)
    assert (results / "cube.nc").read_bytes() == before


MODULES = """
import aloha_sweep

rule mine:
    input: "results/mine/cube.nc", "other/results/inline/cube.nc"
    output: "rates.txt"
    run:
        rates = [round(aloha_sweep.open_cube(x).max_sum_rate.values.flat[0], 5) for x in input]
        open(output[0], "w").write(" ".join(map(str, rates)))

module first:
    snakefile: aloha_sweep.snakefile()
    config: {"sweep": "mine.yaml"}

use rule * from first as first_*

module second:
    snakefile: aloha_sweep.snakefile()
    config: {"sweep": {"receivers": "capture", "n": 2, "rho_db": 10}, "name": "inline"}
    prefix: "other"

use rule * from second as second_*
"""


def test_as_modules_that_feed_the_users_rule(tmp_path):
    write_sweep(tmp_path)
    (tmp_path / "Snakefile").write_text(MODULES)
    line = [*SNAKEMAKE[:3], "--cores", "2"]
    said = subprocess.run(line, cwd=tmp_path, check=True, capture_output=True, text=True).stderr
    assert "Results are in other/results/inline\n" in said
    assert (tmp_path / "rates.txt").read_text() == "0.80929 0.98791"
    assert "Nothing to be done" in subprocess.getoutput(f"cd '{tmp_path}'; {' '.join(line)} -n")
    write_sweep(tmp_path, n=2)
    subprocess.run(line, cwd=tmp_path, check=True)
    assert (tmp_path / "rates.txt").read_text() == "0.98791 0.98791"
    assert not list(tmp_path.rglob("figures"))


READER = """
import aloha_sweep

module aloha:
    snakefile: aloha_sweep.snakefile()
    config: {"sweep": "mine.yaml"}

use rule * from aloha as aloha_*

module unused:
    snakefile: aloha_sweep.snakefile()
    config: {"sweep": "mine.yaml", "name": "unused"}

use rule * from unused as unused_*

rule names:
    input: rules.aloha_publish_cubes.output
    output: "names.txt"
    run:
        open(output[0], "w").write(str(input))
"""


def test_a_module_writes_nothing_until_one_of_its_jobs_starts(tmp_path):
    """Snakemake reads the rules again for a `run:` rule, in a process that has no run."""
    _, results = running.run_here(write_sweep(tmp_path))
    (tmp_path / "Snakefile").write_text(READER)
    line, before = [*SNAKEMAKE[:3], "--cores", "1"], files(results.parent)
    subprocess.run([*line, "names.txt"], cwd=tmp_path, check=True)
    assert (tmp_path / "names.txt").read_text() == CUBE
    assert files(results.parent) == before

    subprocess.run([*line, "results/mine/tables/mu0.csv"], cwd=tmp_path, check=True)
    assert "capture" in (results / "tables/mu0.csv").read_text()
    assert record(results)["computed"] == 0 and not (results / ".owner").exists()


def test_a_second_run_is_refused(tmp_path):
    write_sweep(tmp_path, simulation={"slots": 10**10})
    first = running.start("--config", "sweep=mine.yaml", cwd=tmp_path, program=SNAKEMAKE)
    try:
        running.wait_until(lambda: list(tmp_path.glob("results/mine/tiles/*.tile1")))
        running.slow_down_workers(first.pid)
        snakemake(cwd=tmp_path, status=2)
        assert "another run" in command_here("run", "mine.yaml", cwd=tmp_path, status=2).stderr
        assert first.poll() is None
    finally:
        first.kill()
    first.communicate()
    running.wait_until(lambda: not running.living_in_session(first.pid), 60)


def test_kills_at_random_moments(tmp_path):
    kill_and_resume.check(tmp_path, kills=3, seed=8, routes=["snakemake"])
