"""What a variable and a family are. The files in `quantities` declare them."""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from aloha_sweep.base.axes import (
    ARRIVAL_RATE,
    CHANNEL,
    MU,
    PRECISION,
    RECEIVER,
    Axis,
    Coordinates,
    Quantity,
)
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import coordinate
from aloha_sweep.model.nature import Nature
from aloha_sweep.model.simulating import BASELINE_KERNELS
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.counts import COUNTS, Counts, Draws
from aloha_sweep.simulation.estimates import estimate
from aloha_sweep.simulation.runs import budget_problem

CUBE_FILE, SIMULATION_FILE = "cube.nc", "simulation.nc"
NO_FORMULA = "no formula, or nothing sent"  # why an analysis of groups may have no value
UPPER_BOUND = "none seen, so the standard error holds a 95% upper bound"
_CELL_SECONDS = 1e-4  # for a quantity that states no cost
_THRESHOLDS_IN_A_SEARCH = 20  # on average
_LAST_BITS = 1e-14  # a true 0.25 may come out as 0.25000000000000006


def nowhere(receiver: Receiver, at: Fields) -> bool:
    return False


def anywhere(receiver: Receiver, at: Fields) -> bool:
    return True


@dataclass(frozen=True)
class Variable(Quantity):
    """The declaration of one result, such as the throughput. It is one array of a cube."""

    # Says where the value may be NaN because it does not exist, given arrays of coordinates.
    absent: Callable[[Receiver, Fields], Any] = nowhere
    if_absent: str = "none"  # what a table writes there
    if_infinite: str = "∞"
    # The reasons why a simulation may give no value. Each holds the name of a verdict, the value of
    # that verdict, and the words for a table. The first reason means that no true value exists.
    absent_when: tuple[tuple[str, int, str], ...] = ()
    is_bound_at_zero: bool = False  # 0 means that none was seen; its error is then an upper bound
    always_log: bool = False  # it is customary to draw it on a log scale
    nature: Nature | None = None  # its nature in the analysis, if that differs from its family's
    is_signed: bool = False
    python_type: type = float  # bool for a verdict and int for a count, however they are stored
    twin: str = ""  # the analytic variable that this one simulates, if their names differ
    tolerance: float = 1e-9  # the relative amount by which another machine's value may differ

    @property
    def remarks(self) -> list[str]:
        """Sentences that say what a NaN, inf or 0 means here, where it is not a plain number."""
        said = [f"NaN where {name} = {x}: {words}" for name, x, words in self.absent_when]
        said += [f"NaN: {self.if_absent}"] * (self.if_absent != Variable.if_absent)
        said += [f"inf: {self.if_infinite}"] * (self.if_infinite != Variable.if_infinite)
        return said + [f"0: {UPPER_BOUND}"] * self.is_bound_at_zero

    def invalid(self, values: np.ndarray, receiver: Receiver, at: Fields) -> np.ndarray:
        """A mask of the values that are NaN or infinite where the model does not allow that."""
        is_absent = np.isnan(values) & self.absent(receiver, at)
        is_unbounded = (np.isinf if self.is_signed else np.isposinf)(values) & self.may_be_infinite
        return ~(np.isfinite(values) | is_absent | is_unbounded)

    def agrees(self, stored: np.ndarray, computed: np.ndarray, receiver: Receiver) -> bool:
        """Whether stored values equal freshly computed ones, as nearly as machines can agree."""
        if self.whole:
            return np.array_equal(stored, computed)
        # Machines differ in the last digits. But values that all have few digits were rounded.
        differs = ~np.isclose(stored, computed, rtol=_LAST_BITS, atol=0)
        others = stored[differs & np.isfinite(stored)][:100].tolist()
        if others and all(x == coordinate(x) for x in others):
            return False
        # A value that passes through zero has no relative digits there.
        tolerance = max(self.tolerance, receiver.tolerance)
        floor = tolerance if self.is_signed else 1e-290
        return np.allclose(stored, computed, rtol=tolerance, atol=floor, equal_nan=True)

    @property
    def stderr(self) -> "Variable":
        long_name = f"standard error of the {self.long_name}"
        return replace(
            self,
            name=f"{self.name}_stderr",
            long_name=long_name,
            label="standard error",
            symbol="",
            twin="",
            is_bound_at_zero=False,
            always_log=False,
        )


def _rough_seconds(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    return _CELL_SECONDS * math.prod(map(len, axes.values()))


def _no_relations(values: Fields) -> list[tuple[Any, Any]]:
    return []


@dataclass(frozen=True, eq=False)
class Family:
    """Variables that are computed together, on the same cells. Only the first five are required.

    A sweep may also make families of its own, such as a user's metric. The name of such a family is
    the name of a model, a space, and whatever tells it from others of that model. Such families are
    pickled whole, so they must hold no lambda.
    """

    name: str
    axes: tuple[Axis, ...]
    stored: tuple[Variable, ...]  # what is computed for each cell
    # (receiver, cells) -> values by name. The cells hold the variables of `needs` beside their
    # coordinates. A simulation also takes its draws. It must be a function of the family's module.
    compute: Callable[..., Any]
    nature: Nature = field(kw_only=True)
    needs: tuple["Family", ...] = ()  # families whose variables it reads; it has all their axes
    # Whether a sweep that names no variables gets it. A new family may say yes only if it has an
    # axis that no released sweep has, so that those sweeps compute just what they did.
    by_default: bool = False
    needs_one_of: tuple[Axis, ...] = ()  # it is left out unless a sweep names one of these axes
    # Gives pairs of values that must be equal, so that an edited value in a cube is noticed.
    relations: Callable[[Fields], list[tuple[Any, Any]]] = _no_relations
    # Estimates its CPU time from the receiver, the axes and the slots, without that of `needs`.
    seconds: Callable[[Receiver, Coordinates, int], float] = _rough_seconds

    @property
    def model(self) -> str:
        """The name under which its code is checked and corrected."""
        return self.name.partition(" ")[0]

    @property
    def file(self) -> str:
        """The file that holds it. Only the simulation's file has the axes of a scenario."""
        return SIMULATION_FILE if self.nature.is_simulated or CHANNEL in self.axes else CUBE_FILE

    @property
    def has_tiles(self) -> bool:
        return not isinstance(self, Derived)

    @property
    def counts_slots(self) -> bool:
        """Whether its values are sums over slots."""
        return isinstance(self, Counted)

    @property
    def by_rule(self) -> bool:
        """Whether receivers with one decoding rule share its cells, since no formula enters."""
        analysed = [each for each in self.with_needs if not each.nature.is_simulated]
        return self.nature.is_simulated and not any(each.per_receiver for each in analysed)

    @property
    def assumes_no_drops(self) -> bool:
        """Whether it analyses queues. That analysis is left out wherever attempts have a limit."""
        return self.file == CUBE_FILE and ARRIVAL_RATE in self.axes

    @property
    def needs_precision(self) -> bool:
        return PRECISION in self.axes

    @property
    def functions(self) -> list[Any]:
        """The users' metrics that decide its values."""
        return [code for need in self.needs for code in need.functions]

    @property
    def own_parameters(self) -> set[str]:
        return {name for code in self.functions for name in code.signature.parameters}

    def with_functions(self, others: Mapping[Any, Any]) -> "Family":
        """A copy in which each of its `functions` is replaced by its entry in `others`."""
        return self

    @property
    def searched(self) -> tuple["Family", ...]:
        """The families over which it searches, if it is a general optimum."""
        return ()

    @property
    def searched_axes(self) -> tuple[str, ...]:
        return ()

    @property
    def dims(self) -> tuple[str, ...]:
        """The dimensions that it always has. `Grid.dims` adds optional ones that a sweep names."""
        return tuple(axis.name for axis in self.axes if axis.baseline is None)

    @property
    def cell_axes(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in self.axes if axis is not RECEIVER)

    @property
    def per_receiver(self) -> bool:
        return RECEIVER in self.axes

    @property
    def variables(self) -> tuple[Variable, ...]:
        """Every variable that it puts in its file, stored or derived."""
        return self.stored

    @property
    def with_needs(self) -> list["Family"]:
        """The families that it needs, directly or not, followed by itself."""
        return [*dict.fromkeys(x for need in self.needs for x in need.with_needs), self]

    @cached_property
    def names_read(self) -> frozenset[str]:
        """The names of its axes, and of the variables of all that it needs."""
        variables = (x.name for need in self.with_needs[:-1] for x in need.variables)
        return frozenset({*(axis.name for axis in self.axes), *variables})

    def nature_of(self, variable: Variable) -> Nature:
        """The variable's nature. In a simulation, even a variable of the analysis is simulated."""
        return self.nature if self.nature.is_simulated else variable.nature or self.nature

    def with_needed(self, receiver: Receiver, cells: Cells, *draws: Draws) -> Cells:
        """The cells with the variables of `needs` added. Those not yet there are computed."""
        for need in self.needs:
            if need.stored[0].name not in cells:
                cells = cells.replace(**need.all_variables(receiver, cells, *draws))
        return cells

    def evaluate(self, receiver: Receiver, cells: Cells, *draws: Draws) -> Fields:
        """Compute its `stored` variables at these cells."""
        cells = self.with_needed(receiver, cells, *draws)
        return at_each_parameter_value(self.compute, receiver, cells, *draws, ours=self.names_read)

    def derive(self, receiver: Receiver, stored: Fields, at: Fields, slots: int) -> Fields:
        """The variables that follow from the stored ones. `at` also holds what it needs."""
        return {}

    def cautions(self, values: Fields) -> list[str]:
        """What a run must tell the user about these values of its variables."""
        return []

    def all_variables(self, receiver: Receiver, cells: Cells, *draws: Draws) -> Fields:
        """Compute its stored variables and those derived from them. An analysis ignores `draws`."""
        if not self.nature.is_simulated:
            return self.evaluate(receiver, cells)
        cells = self.with_needed(receiver, cells, *draws)
        stored = self.evaluate(receiver, cells, *draws)
        slots = draws[0].stop - draws[0].start
        return stored | self.derive(receiver, stored, cells.as_fields(), slots)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Pickle a module's family by name, so that it is the same object in another process."""
        module = self.compute.__module__
        if declared_in(module).get(self.name) is self:
            return _declared, (module, self.name)
        return super().__reduce_ex__(protocol)


def declared_in(module: str) -> dict[str, Family]:
    values = vars(importlib.import_module(module)).values()
    return {x.name: x for x in values if isinstance(x, Family) and x.compute.__module__ == module}


def _declared(module: str, name: str) -> Family:
    return declared_in(module)[name]


class Derived(Family):
    """A family that is arithmetic on others. It is computed as the cube is written, in no tile."""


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
class Counted(Simulation):
    """A simulation that is kept as counts, which add up over slots.

    Traffic whose slots are not independent, or that has other counts, overrides the methods.
    """

    estimates: Mapping[str, Variable] = field(default_factory=dict)  # by their names in `estimate`
    verdicts: tuple[Variable, ...] = ()  # what else `estimate` gives: true or false, with no error
    # Gives the mu that it ran at, from the receiver, the coordinates and the variables of `needs`.
    threshold: Callable[[Receiver, Fields], np.ndarray] = _given_mu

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


class Searched(Simulation):
    """A simulated search, which runs until it has a precision. Its last variable counts slots."""

    def thresholds_sharing_draws(self, axes: Coordinates) -> int:
        return max(len(rates) or _THRESHOLDS_IN_A_SEARCH for rates in axes.get("code_rates", [()]))


def counts_of(name: str, counts: Mapping[str, str] = COUNTS) -> tuple[Variable, ...]:
    return tuple(Variable(f"count_{name}_{c}", text, whole=True) for c, text in counts.items())
