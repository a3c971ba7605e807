"""Real schedulers and batch systems for tests."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from tests.support import running

SWEEP = running.TINY | {"simulation": {"slots": 12_000_000, "receivers": "ordered_sic"}}
WITH_SLURM = ["bash", str(running.REPOSITORY / "tests/support/with-slurm")]
# In a script that has started a run as $run.
UNTIL_A_TILE = (
    "while kill -0 $run && ! ls results/mine/tiles/*.tile1; do sleep 0.1; done &>/dev/null"
)


_local_runs = {}


def assert_as_local(folder, sweep=SWEEP):
    if (key := repr(sweep)) not in _local_runs:
        _local_runs[key] = running.run_here(running.write_sweep(folder / "local", base=sweep))[1]
    running.assert_same_results(folder / "results" / "mine", _local_runs[key])


@contextmanager
def dask_cluster(
    folder,
    workers=((),),
    worker_environment=None,
    scheduler_environment=None,
    tls=(),
    python=sys.executable,
):
    """`workers` has the flags of each."""
    folder.mkdir()
    dask, file = [python, "-m", "dask"], folder / "scheduler.json"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", *tls]
    with ExitStack() as stack:

        def launch(log, environment, *arguments):
            output = stack.enter_context((folder / log).open("w"))
            line = [*dask, *arguments, *quiet]
            process = subprocess.Popen(line, cwd=folder, stderr=output, env=environment)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        options = "--port", "0", "--scheduler-file", file
        scheduler = launch("scheduler.log", scheduler_environment, "scheduler", *options)
        running.wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for index, flags in enumerate(workers):
            log, options = f"worker-{index}.log", ("--no-nanny", "--nthreads", "2", *flags)
            launch(log, worker_environment, "worker", address, *options)
            running.wait_until(lambda log=log: "Registered to" in (folder / log).read_text())
        yield address, scheduler
