"""What the simulated quantities share: counting slots for each cell, and the cost of that."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import CALL_SECONDS
from aloha_sweep.simulation.counts import COUNTS, Counts, Draws

if TYPE_CHECKING:
    from aloha_sweep.simulation.link import Link
    from aloha_sweep.simulation.traffic.traffic import Traffic

PACKET_SECONDS, _SLOT_SECONDS = 6e-9, 2e-8
_COMPARISON_SECONDS = 2e-10  # one simulated packet against one threshold
_TALLY_COMPARISONS = 5  # adding a slot to the counts costs as much as this many comparisons
_LAW_SLOWDOWN, _ANTENNA_SLOWDOWN = 0.6, 1.5  # for each axis off its baseline, and for each antenna


# Seconds to compile each module's kernels, with those that they call.
BASELINE_KERNELS = {"simulation.released.baseline_slots": 4.0}
SCENARIO_KERNELS = {"simulation.rules.compiled.counting": 10.0}


def named_counts(family: str, counts: Counts) -> Fields:
    """The counts under the names that a file stores them by."""
    return {f"count_{family}_{name}": values for name, values in counts.items()}


def link_groups(
    receiver: Receiver, cells: Cells, names: Sequence[str]
) -> "Iterator[tuple[Link, tuple[Any, ...], IntArray]]":
    """Each distinct link and combination of these coordinates, with the cells that have both."""
    from aloha_sweep.simulation.link import Link

    varied = [axis.name for axis in SCENARIO if axis.name in cells]
    for (rho_db, *values), members in cells.groups("rho_db", *varied, *names):
        # A channel's coordinate carries the user's function.
        scenario = {name: getattr(x, "code", x) for name, x in zip(varied, values, strict=False)}
        yield Link(receiver.rule, rho_db, scenario), tuple(values[len(varied) :]), members


def count_cells(
    receiver: Receiver,
    cells: Cells,
    draws: Draws,
    traffic: "Callable[..., Traffic]",
    arguments: Sequence[str],
    kept: Sequence[str] = tuple(COUNTS),
) -> Counts:
    """The `kept` counts of each cell. `arguments` names the coordinates that `traffic` takes."""
    from aloha_sweep.simulation.engine import count

    counts = cells.fields(*kept, dtype=np.int64)
    for link, values, members in link_groups(receiver, cells, arguments):
        mus, place = np.unique(cells["mu"][members], return_inverse=True)
        found = count(traffic(*values), link, mus, draws)
        for name in kept:
            counts[name][members] = found[name][place]
    return counts


def count_at_q0(receiver: Receiver, cells: Cells, draws: Draws) -> Counts:
    from aloha_sweep.simulation.traffic.memoryless import FixedProbability

    return count_cells(receiver, cells, draws, FixedProbability, ("n", "q0"))


def scenario_slowdown(axes: Coordinates) -> float:
    """The cost of a packet relative to that in the paper's model, summed over the scenarios."""
    varied = [axis for axis in SCENARIO if axis.name in axes]
    scenarios = math.prod(len(axes[axis.name]) for axis in varied)
    laws = sum(np.mean([x != axis.baseline for x in axes[axis.name]]) for axis in varied)
    antennas = np.array(axes.get("antennas", [1]), float)
    filters = ((antennas > 1) * antennas * (_ANTENNA_SLOWDOWN + antennas / 4)).mean()
    return float(scenarios * (1 + _LAW_SLOWDOWN * laws + filters))


def slots_seconds(axes: Coordinates, slots: int, packets: FloatArray, thresholds: int = 1) -> float:
    """The CPU time of one simulation for each SNR and each mean number of `packets` in a slot."""
    comparisons = (packets + _TALLY_COMPARISONS) * thresholds
    slot = _SLOT_SECONDS + packets * PACKET_SECONDS + comparisons * _COMPARISON_SECONDS
    seconds = float(len(axes["rho_db"]) * (slots * slot + CALL_SECONDS).sum())
    return seconds * scenario_slowdown(axes)
