"""Kill a run at random moments, and check that the same command always ends with the same cubes.

python -m tests.support.kill_and_resume [ROUNDS [SEED]]
"""

import random
import shutil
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
VICTIMS = ("the parent", "one worker", "everything")


def kill(process, victim):
    """Returns whom it found to kill."""
    if victim == "one worker":
        running.wait_until(lambda: running.workers_in_session(process.pid) or process.poll() == 0)
        targets = running.workers_in_session(process.pid)[:1]
    else:
        targets = running.living_in_session(process.pid)
        targets = [t for t in targets if victim == "everything" or t.pid == process.pid]
    for target in targets:
        with suppress(psutil.Error):
            target.kill()
    return targets


ROUTES = {
    "run": (running.COMMAND, ["run", "mine.yaml", "--cores", 2, "--no-report"]),
    "snakemake": (running.SNAKEMAKE, ["results/mine/cube.nc", "--config", "sweep=mine.yaml"]),
}


def check(folder, rounds, seed, routes=tuple(ROUTES), report=print):
    chance, results = random.Random(seed), folder / "results" / "mine"
    running.write_sweep(folder, base=SWEEP)
    expected = running.run_here(running.write_sweep(folder / "whole", base=SWEEP))[1]
    seconds = running.record(expected)["seconds"] / 2 + 5
    for index in range(rounds):
        shutil.rmtree(results, ignore_errors=True)
        victim, route = VICTIMS[index % len(VICTIMS)], routes[index // len(VICTIMS) % len(routes)]
        program, arguments = ROUTES[route]
        moment = chance.uniform(0.05, 0.7 if victim == "one worker" else 1) * seconds
        process = running.start(*arguments, cwd=folder, program=program)
        time.sleep(moment)
        killed = kill(process, victim)
        if victim == "one worker":
            errors = process.communicate()[1]
            assert process.returncode == 0, errors
        process.wait()
        again = running.start(*arguments, cwd=folder, program=program)  # while orphans still die
        errors = again.communicate()[1]
        assert again.returncode == 0, errors
        process.stderr.close()
        running.assert_same_results(results, expected)
        running.wait_until(lambda dead=process.pid: not running.living_in_session(dead), 10)
        assert not list(results.rglob("*.part"))
        slots = running.record(results)["slots_simulated"]
        report(f"{route}: {victim} ({len(killed)}) at {moment:.1f} s: {slots:,} slots were left")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        numbers = [*map(int, sys.argv[1:]), 20, 1] if len(sys.argv) != 2 else [int(sys.argv[1]), 1]
        check(Path(scratch), *numbers[:2])
