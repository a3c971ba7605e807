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


def check(folder, rounds, seed, report=print):
    chance, sweep = random.Random(seed), running.write_sweep(folder, base=SWEEP)
    arguments = "run", sweep.name, "--cores", 2
    running.command(*arguments, "--out", "warm", cwd=folder)
    running.command(*arguments, "--out", "whole", cwd=folder)
    expected, results = folder / "whole" / "mine", folder / "results" / "mine"
    seconds = running.record(expected)["seconds"]
    for index in range(rounds):
        shutil.rmtree(results, ignore_errors=True)
        victim = VICTIMS[index % len(VICTIMS)]
        moment = chance.uniform(0.05, 0.7 if victim == "one worker" else 1) * seconds
        process = running.start(*arguments, cwd=folder)
        time.sleep(moment)
        killed = kill(process, victim)
        _, errors = process.communicate()
        assert victim != "one worker" or process.returncode == 0, errors
        running.command(*arguments, cwd=folder)  # at once, while orphans may still be dying
        running.assert_same_results(results, expected)
        assert not running.living_in_session(process.pid)
        assert not list(results.rglob("*.part"))
        slots = running.record(results)["slots_simulated"]
        report(f"{victim} ({len(killed)}) at {moment:.1f} s: same cubes, {slots:,} slots were left")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        numbers = [*map(int, sys.argv[1:]), 20, 1] if len(sys.argv) != 2 else [int(sys.argv[1]), 1]
        check(Path(scratch), *numbers[:2])
