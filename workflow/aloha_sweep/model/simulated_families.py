"""The families that the simulator computes: counts that add up over slots, and searches."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from aloha_sweep.base.axes import MU, Axis, Coordinates
from aloha_sweep.base.cells import Fields
from aloha_sweep.model.family import Family
from aloha_sweep.model.slot_counts import BASELINE_KERNELS
from aloha_sweep.model.variable import Variable
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.counts import COUNTS, Counts
from aloha_sweep.simulation.estimates import estimate
from aloha_sweep.simulation.runs import budget_problem

_THRESHOLDS_IN_A_SEARCH = 20  # on average


@dataclass(frozen=True, eq=False)
class Simulation(Family):
    """A family whose values come from the simulator."""

    row: Axis | None = None  # cells along it share their draws, so a tile is cut along it last
    # The seconds to compile each module of kernels that it runs under the paper's model.
    kernels: Mapping[str, float] = field(default_factory=BASELINE_KERNELS.copy)

    def longest_batch(self, axes: Coordinates) -> int:
        """The most slots that make one independent sample for its errors, at these coordinates."""
        return 1

    def batch_slots(self, at: Fields) -> np.ndarray:
        """The slots in one independent run, at each cell. A span is cut only between runs."""
        return np.array(1)

    def thresholds_sharing_draws(self, axes: Coordinates) -> int:
        """How many thresholds share one set of draws.

        Our rules count them all in one pass, but a user's function is called for each.
        """
        return len(axes[self.row.name]) if self.row else 1

    def budget_problem(self, axes: Coordinates, slots: int) -> str | None:
        """Why this many slots cannot be simulated at some of these coordinates, or None."""
        return None


def _given_mu(receiver: Receiver, at: Fields) -> np.ndarray:
    return at[MU.name]


@dataclass(frozen=True, eq=False)
class CountedSimulation(Simulation):
    """A simulation that is kept as counts, which add up over slots.

    Traffic whose slots are not independent, or that has other counts, overrides the methods.
    """

    estimates: Mapping[str, Variable] = field(default_factory=dict)  # by their names in `estimate`
    verdicts: tuple[Variable, ...] = ()  # what else `estimate` gives: true or false, with no error
    # Gives the mu that it ran at, from the receiver, the coordinates and the variables of `needs`.
    threshold: Callable[[Receiver, Fields], np.ndarray] = _given_mu

    @property
    def counts_slots(self) -> bool:
        return True

    @cached_property
    def _estimated(self) -> dict[str, Variable]:
        return {
            kind: replace(variable, long_name=f"simulated {variable.long_name}")
            for kind, variable in self.estimates.items()
        }

    @property
    def variables(self) -> tuple[Variable, ...]:
        pairs = (v for variable in self._estimated.values() for v in (variable, variable.stderr))
        return (*pairs, *self.verdicts, *self.stored)

    def budget_problem(self, axes: Coordinates, slots: int) -> str | None:
        nodes = axes["n"] if "n" in axes else [others + 1 for others in axes["i"]]
        return budget_problem(max(nodes), slots)

    def estimate(self, counts: Counts, slots: int, at: Fields) -> Mapping[str, Any]:
        """Turn counts into estimates with their standard errors, and verdicts."""
        return estimate(counts, slots, at)

    def estimate_from(self, stored: Fields, slots: int, at: Fields) -> Mapping[str, Any]:
        counts = {name.split("_", 2)[2]: values for name, values in stored.items()}
        return self.estimate(counts, slots, at)

    def derive(self, receiver: Receiver, stored: Fields, at: Fields, slots: int) -> Fields:
        found = self.estimate_from(stored, slots, at | {MU.name: self.threshold(receiver, at)})
        derived = {verdict.name: found[verdict.name] for verdict in self.verdicts}
        for kind, variable in self.estimates.items():
            derived[variable.name], derived[variable.stderr.name] = found[kind]
        return derived


class SimulatedSearch(Simulation):
    """A simulated search, which runs until it has a precision. Its last variable counts slots."""

    def thresholds_sharing_draws(self, axes: Coordinates) -> int:
        return max(len(rates) or _THRESHOLDS_IN_A_SEARCH for rates in axes.get("code_rates", [()]))


def counts_of(name: str, counts: Mapping[str, str] = COUNTS) -> tuple[Variable, ...]:
    return tuple(Variable(f"count_{name}_{c}", text, whole=True) for c, text in counts.items())
