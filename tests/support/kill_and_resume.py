"""Kill runs at random moments, and check that the same command always ends with the same cubes.

    python -m tests.support.kill_and_resume [KILLS [SEED [ROUTE...]]]

The routes `cluster` and `profile` need a Slurm: put `bash tests/support/with-slurm` in front.
"""

import itertools
import random
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support import running

SWEEP = running.TINY | {
    "n": [5, 300, 20000],
    "rho_db": 10,
    "mu": 0.01,
    "simulation": {"slots": 20_000_000, "n": 5, "receivers": "ordered_sic"},
}
RUN = ["run", "mine.yaml", "--cores", 2, "--no-report"]
ROUTES = {
    "run": (running.COMMAND, RUN),
    "snakemake": (running.SNAKEMAKE, ["results/mine/cube.nc", "--config", "sweep=mine.yaml"]),
    "cluster": (running.COMMAND, [*RUN, "--cluster", "slurm"]),
    "profile": (running.COMMAND, [*RUN, "--profile", "slurm"]),
}
_KILLS_A_RUN = 8  # then it may finish, and the next route gets its turn
SURVIVABLE, FATAL = ("one worker", "one job"), ("the parent", "the client", "everything")


def kill(process, victim):
    """Returns whether there was one to kill."""
    if victim == "one job":
        jobs = subprocess.check_output(["squeue", "-h", "-t", "R", "-o", "%i"], text=True).split()
        return bool(jobs) and not subprocess.call(["scancel", "--full", "--signal=KILL", jobs[0]])
    find = running.workers_in_session if victim == "one worker" else running.living_in_session
    killed = False
    for target in find(process.pid)[: 1 if victim == "one worker" else None]:
        with suppress(psutil.Error):
            is_client = "compute_tiles" in target.cmdline()
            if {"the parent": target.pid == process.pid, "the client": is_client}.get(victim, True):
                target.kill()
                killed = True
    return killed


def check(folder, kills, seed, routes=("run", "snakemake"), report=print):
    """A run is killed again and again, until it finishes. Then the next starts from nothing."""
    chance, results = random.Random(seed), folder / "results" / "mine"
    running.write_sweep(folder, base=SWEEP)
    expected = running.run_here(running.write_sweep(folder / "whole", base=SWEEP))[1]
    for route in itertools.cycle(routes):
        shutil.rmtree(results, ignore_errors=True)
        (program, arguments), started, victims = ROUTES[route], [], []
        choices = [SURVIVABLE[route in ("cluster", "profile")], *FATAL]
        while not started or started[-1].wait():
            # At once, while orphans may still be dying.
            started.append(process := running.start(*arguments, cwd=folder, program=program))
            victim = None
            while (
                kills
                and len(victims) < _KILLS_A_RUN
                and process.poll() is None
                and victim not in FATAL
            ):
                time.sleep(chance.uniform(0.2, 16 if "one job" in choices else 7))
                victim = chance.choice(choices)
                if process.poll() is None and kill(process, victim):
                    kills -= 1
                    victims.append(victim)
                else:
                    victim = None
            if victim not in FATAL:
                errors = process.communicate()[1]
                assert process.returncode == 0, errors
        running.assert_same_results(results, expected)
        for process in started:
            running.wait_until(lambda dead=process.pid: not running.living_in_session(dead), 60)
            process.stderr.close()
        assert not list(results.rglob("*.part"))
        report(f"{route}: the same cubes after killing {', '.join(victims) or 'nothing'}")
        if not kills:
            return


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        kills, seed = [*map(int, sys.argv[1:3]), *(200, 1)[len(sys.argv[1:3]) :]]
        check(Path(scratch), kills, seed, sys.argv[3:] or ("run", "snakemake"))
