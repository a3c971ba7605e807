"""The shipped sweeps on two cores, beside what `--dry-run` expects."""

import tempfile
from pathlib import Path

from aloha_sweep.base import bundle
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.sweep.file.loading import load_sweep
from aloha_sweep.sweep.plan.planning import make_plan
from aloha_sweep.sweep.store.library import Library
from tests.benchmarks.measure import report
from tests.benchmarks.memory import run_and_watch
from tests.support.running import record


def run():
    for path in sorted(bundle.SWEEPS.glob("[!a]*.yaml")):  # without the atlases, which take long
        with tempfile.TemporaryDirectory() as scratch:
            sweep, nothing = load_sweep(path), Library(Path(scratch))
            figures = len(list_figures(*sweep.layouts, sweep.figures))
            expected = make_plan(sweep, nothing).forecast(figures).seconds(2)
            largest, together = run_and_watch(path, scratch)
            took = record(Path(scratch, "results", path.stem))["seconds"]
        detail = f"{took:.0f} s / {expected:.0f} s; "
        detail += f"{largest >> 20} MiB in one process, {together >> 20} in all"
        yield report(
            f"{path.name}: time taken / estimate", took / expected, detail, at_least=0.5, at_most=2
        )
