"""What the simulated quantities share: going through scenarios, and the cost of slots."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.receivers.costs import CALL_SECONDS, values_on
from aloha_sweep.simulation.counts import COUNTS, Draws

PACKET_SECONDS, _SLOT_SECONDS = 6e-9, 2e-8
_COMPARISON_SECONDS = 2e-10  # one simulated packet against one threshold
_TALLY_COMPARISONS = 5  # counting a slot costs as much as these
_LAW_SLOWDOWN, _ANTENNA_SLOWDOWN = 0.6, 1.5  # for each axis that departs, and each antenna


def named(family: str, counts: IntArray) -> Fields:
    return {f"count_{family}_{name}": column for name, column in zip(COUNTS, counts.T, strict=True)}


def scenario_groups(
    cells: Cells, *names: str
) -> Iterator[tuple[tuple[Any, ...], dict[str, Any], IntArray]]:
    """As `Cells.groups`, with each group's scenario."""
    varied = [axis.name for axis in SCENARIO if axis.name in cells]
    for values, members in cells.groups(*names, *varied):
        yield values[: len(names)], dict(zip(varied, values[len(names) :], strict=True)), members


def count_at_q0(rule: str, cells: Cells, draws: Draws) -> IntArray:
    """All mu share their draws."""
    from aloha_sweep.simulation.slots import count_slots

    counts = np.empty((cells.size, len(COUNTS)), np.int64)
    for (n, rho_db, q0), scenario, members in scenario_groups(cells, "n", "rho_db", "q0"):
        mus, row = np.unique(cells["mu"][members], return_inverse=True)
        counts[members] = count_slots(rule, n, rho_db, mus, q0, *draws, scenario)[row]
    return counts


def slowdown(axes: Coordinates) -> float:
    """Of a packet beside the paper's model, summed over the scenarios."""
    varied = [axis for axis in SCENARIO if axis.name in axes]
    scenarios = math.prod(len(axes[axis.name]) for axis in varied)
    laws = sum(np.mean(values_on(axes, axis.name) != axis.baseline) for axis in varied)
    antennas = np.array(axes.get("antennas", [1]), float)
    filters = ((antennas > 1) * antennas * (_ANTENNA_SLOWDOWN + antennas / 4)).mean()
    return float(scenarios * (1 + _LAW_SLOWDOWN * laws + filters))


def slots_seconds(axes: Coordinates, slots: int, packets: FloatArray, thresholds: int = 1) -> float:
    """One simulation for each SNR and each entry of `packets`, the mean number in a slot."""
    comparisons = (packets + _TALLY_COMPARISONS) * thresholds
    slot = _SLOT_SECONDS + packets * PACKET_SECONDS + comparisons * _COMPARISON_SECONDS
    return float(len(axes["rho_db"]) * (slots * slot + CALL_SECONDS).sum()) * slowdown(axes)
