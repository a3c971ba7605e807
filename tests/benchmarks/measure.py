"""Timing, and reporting a ratio beside its target."""

import math
import subprocess
import sys
import time

import numpy as np

# For a new process to print. Its ru_maxrss would start at its parent's.
PEAK_MEBIBYTES = 'int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024'


def seconds(function, repeats=5):
    """The best of several, which is least disturbed by other work."""
    best = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        best = min(best, time.perf_counter() - start)
    return best


def in_turns(*functions, rounds=7):
    """The best time of each. They alternate, so that a drift in the machine's speed hits all."""
    times = [[seconds(function, 1) for function in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def report(label, ratio, detail, at_least=None, at_most=None):
    """Returns whether the target, if there is one, was met."""
    met = (at_least or 0) <= ratio <= (at_most or math.inf)
    bounds = [f"{sign} {x:,g}" for sign, x in ((">=", at_least), ("<=", at_most)) if x]
    verdict = f"target {' and '.join(bounds)}: {'met' if met else 'MISSED'}" if bounds else ""
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    print(f"{label:58} {shown:>8}  {verdict:32} ({detail})", flush=True)
    return met


def compare(label, numerator, denominator, **target):
    return report(
        label, numerator / denominator, f"{numerator:.3g} s / {denominator:.3g} s", **target
    )


def growth(script, traffic, n, slots):
    """How the time and memory that `script` prints grow with ten times the nodes, or the slots."""

    def cost(*sizes):
        line = [sys.executable, "-W", "ignore", "-c", script, traffic, *map(str, sizes)]
        return np.array(subprocess.check_output(line).split(), float)

    base = cost(n, slots)
    for label, larger in (("nodes", cost(10 * n, slots)), ("slots", cost(n, 10 * slots))):
        detail = f"{larger[0]:.2g} s / {base[0]:.2g} s; {larger[1]:.0f} MiB / {base[1]:.0f} MiB"
        yield report(f"{traffic}: time at ten times the {label}", larger[0] / base[0], detail)
