"""What this machine adds to the costs: its own speed, and the kernels still to compile."""

import math
import os
import time
from collections.abc import Callable, Iterable

import numpy as np

from aloha_sweep.base.axes import SCENARIO
from aloha_sweep.base.code_hash import code_hash
from aloha_sweep.base.files import cache_folder
from aloha_sweep.model.simulated_families import Simulation
from aloha_sweep.model.slot_counts import SCENARIO_KERNELS
from aloha_sweep.sweep.store.regions import Region

_TRIAL_SECONDS = 0.0041  # on the machine where the costs were measured
_TRIALS = 9


def _trial(clock: Callable[[], float]) -> float:
    """Time a fixed mix of Python and NumPy work, like that of a tile."""
    start, values = clock(), np.arange(1.0, 4097)
    for _ in range(30):
        math.fsum(math.log1p(k) for k in range(1000))
        np.cumsum(np.sqrt(values)).max()
    return clock() - start


def slowness(clock: Callable[[], float] = time.perf_counter) -> float:
    """How many times slower this machine is than the one on which the costs were measured."""
    return float(np.median([_trial(clock) for _ in range(_TRIALS)])) / _TRIAL_SECONDS


def _kernels(region: Region) -> dict[str, float]:
    found: dict[str, float] = {}
    if isinstance(region.family, Simulation):
        is_varied = any(region.axes.get(axis.name) != (axis.baseline,) for axis in SCENARIO)
        found |= region.family.kernels
        found |= SCENARIO_KERNELS if is_varied else {}
    elif region.family.per_receiver:
        found |= region.receiver.costs.kernels
    for needed in region.still_needed:
        found |= _kernels(needed)
    return found


def compile_seconds(regions: Iterable[Region]) -> float:
    def is_kept(module: str) -> bool:
        folder = cache_folder() / code_hash(f"aloha_sweep.{module}", "aloha_sweep.base.jit")
        return os.path.isdir(folder) and any(folder.glob("*.nbc"))  # noqa: PTH112

    needed = {name: seconds for region in regions for name, seconds in _kernels(region).items()}
    return sum(seconds for module, seconds in needed.items() if not is_kept(module))
