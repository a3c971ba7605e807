"""What `--dry-run` expects, beside the time taken: by each family, and by the shipped sweeps."""

import math
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from aloha_sweep.base import bundle
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.sweep.file.reader import load_sweep
from aloha_sweep.sweep.plan.machine import slowness
from aloha_sweep.sweep.plan.plan import make_plan
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.wanted import wanted_regions
from tests.benchmarks.kernels import forget_exact_values
from tests.benchmarks.measure import report
from tests.benchmarks.memory import run_and_watch
from tests.support.running import record


def keys_at(receiver, n):
    """A small sweep with every family in it."""
    mu = np.geomspace(0.5 / n, 10, 8).tolist()
    keys = {"receivers": receiver, "n": n, "rho_db": [0, 15, 30], "mu": mu, "i": [n // 2, n - 1]}
    keys |= {"q0": [1 / n, 0.1, 0.5, 1], "load": [1, n / 2], "arrival_rate": 0.2 / n}
    keys |= {"min_success": 0.99, "backoff": {"halving": [1, 0.5, 0.25]}}
    narrowed = {"rho_db": 15, "mu": mu[2:4], "slots": 10**7 // (n + 20), "precision": 0.01}
    return keys | {"simulation": narrowed}


def cpu_seconds(region):
    forget_exact_values()
    start = time.process_time()
    region.evaluate(region.receiver.with_cache())
    return time.process_time() - start


def by_family(receivers=RECEIVERS, sizes=(20, 200, 10**4)):
    """Each family's worst case. Under a tenth of a second, nobody reads an estimate."""
    ratios, scale = defaultdict(list), slowness(time.process_time)
    for receiver in receivers:
        for region in wanted_regions(load_sweep(keys_at(receiver, 300))):  # loads the kernels
            region.take([slice(1)] * len(region.axes)).evaluate(region.receiver)
        for n in sizes:
            for region in wanted_regions(load_sweep(keys_at(receiver, n))):
                took, expected = max(cpu_seconds(region), 0.1), max(scale * region.seconds, 0.1)
                case = f"{receiver} at n = {n:,}: {took:.2f} s / {expected:.2f} s"
                ratios[region.family.name].append((took / expected, case))
    for family, cases in ratios.items():
        ratio, case = max(cases, key=lambda each: abs(math.log(each[0])))
        yield report(f"{family}: time taken / estimate", ratio, case, at_least=0.33, at_most=3)


def run():
    yield from by_family()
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
