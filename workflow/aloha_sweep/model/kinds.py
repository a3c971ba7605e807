"""What a variable and a family are. `families` declares them."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from aloha_sweep.base.axes import BACKOFF, MU, PRECISION, RECEIVER, Axis, Coordinates, Quantity
from aloha_sweep.base.cells import Fields
from aloha_sweep.base.units import coordinate
from aloha_sweep.receivers.registry import Receiver
from aloha_sweep.simulation.counts import COUNTS, estimate
from aloha_sweep.simulation.runs import run_slots

CUBE_FILE, SIMULATION_FILE = "cube.nc", "simulation.nc"
_LAST_BITS = 1e-14  # a true 0.25 may come out as 0.25000000000000006


@dataclass(frozen=True)
class Variable(Quantity):
    # Where it may be NaN because it does not exist, given arrays of coordinates.
    absent: Callable[[Receiver, Fields], Any] = lambda receiver, at: False
    is_signed: bool = False
    twin: str = ""  # the analysis's variable that it is the true value of, if named otherwise
    tolerance: float = 1e-9  # relative: by so much, another machine's value may differ

    def agrees(self, stored: np.ndarray, computed: np.ndarray) -> bool:
        if self.whole:
            return np.array_equal(stored, computed)
        # Machines differ in the last digits, but none gives only a few: that is rounding.
        differs = ~np.isclose(stored, computed, rtol=_LAST_BITS, atol=0)
        others = stored[differs & np.isfinite(stored)][:100].tolist()
        if others and all(x == coordinate(x) for x in others):
            return False
        # A value that passes through zero has no relative digits there.
        floor = self.tolerance if self.is_signed else 1e-290
        return np.allclose(stored, computed, rtol=self.tolerance, atol=floor, equal_nan=True)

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
        )


@dataclass(frozen=True, eq=False)
class Family:
    """Variables that are computed together, on the same cells."""

    name: str
    axes: tuple[Axis, ...]
    stored: tuple[Variable, ...]  # what is computed for each cell
    code: str  # the module in `cells` that has a function of the family's name
    seconds: Callable[[Receiver, Coordinates, int], float]  # of one core, given the slots
    # A tile is cut along these first. Families that name the same ones share tiles, and so r_i.
    cut_along: tuple[Axis, ...] = ()
    row: Axis | None = None  # cells along it share their draws, so it is cut last
    # Pairs that must be equal, from its variables and coordinates. They expose an edited value.
    relations: Callable[[Fields], list[tuple[Any, Any]]] = lambda _: []

    file = CUBE_FILE
    counts_slots = False  # whether its values are sums over slots
    by_rule = False  # whether receivers with one decoding rule share its cells
    needs_setting = ""

    @property
    def dims(self) -> tuple[str, ...]:
        """Those that it has in any file. `Grid.dims` adds the ones that a sweep names."""
        return tuple(axis.name for axis in self.axes if axis.baseline is None)

    @property
    def cell_axes(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in self.axes if axis is not RECEIVER)

    @property
    def per_receiver(self) -> bool:
        return RECEIVER in self.axes

    @property
    def variables(self) -> tuple[Variable, ...]:
        """All that it puts in its file."""
        return self.stored

    @property
    def module_name(self) -> str:
        return f"aloha_sweep.model.cells.{self.code}"

    @cached_property
    def evaluate(self) -> Callable[..., Fields]:
        """(curves, cells) -> fields by name. A simulation also takes its draws."""
        return getattr(importlib.import_module(self.module_name), self.name)

    def batch_slots(self, at: Fields) -> np.ndarray:
        """The length of a simulation's independent runs."""
        return np.vectorize(run_slots)(at[BACKOFF.name]) if BACKOFF in self.axes else np.array(1)

    def derive(self, of: Receiver, stored: Fields, at: Fields, slots: int, analysis: Any) -> Fields:
        """The variables that follow from the stored ones. `analysis` looks up one of the cube's."""
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _declared, (self.name,)


def _declared(name: str) -> Family:
    return importlib.import_module("aloha_sweep.model.families").FAMILIES[name]


@dataclass(frozen=True, eq=False)
class Counted(Family):
    """A simulation that is kept as counts, which add up over slots."""

    estimates: Mapping[str, Variable] = field(default_factory=dict)  # by their names in `estimate`
    threshold: Variable | None = None  # the analysis's mu, for a family without that axis
    by_rule: bool = True

    file = SIMULATION_FILE
    counts_slots = True

    @cached_property
    def _estimated(self) -> dict[str, Variable]:
        return {
            kind: replace(variable, long_name=f"simulated {variable.long_name}")
            for kind, variable in self.estimates.items()
        }

    @property
    def variables(self) -> tuple[Variable, ...]:
        pairs = (v for variable in self._estimated.values() for v in (variable, variable.stderr))
        return (*pairs, *self.stored)

    def derive(self, of: Receiver, stored: Fields, at: Fields, slots: int, analysis: Any) -> Fields:
        if self.threshold:
            cells = importlib.import_module(self.module_name)
            mu = cells.simulated_mu(of, at["n"], at["rho_db"], analysis(self.threshold))
        else:
            mu = at[MU.name]
        found = estimate(np.stack(list(stored.values()), axis=-1), slots, self.batch_slots(at), mu)
        return {
            name: values
            for kind, variable in self.estimates.items()
            for name, values in zip((variable.name, variable.stderr.name), found[kind], strict=True)
        }


class Searched(Family):
    """A simulation that decides its own slots, given a precision. The last variable counts them."""

    file, by_rule, needs_setting = SIMULATION_FILE, True, PRECISION.name


def counts_of(name: str) -> tuple[Variable, ...]:
    return tuple(Variable(f"count_{name}_{c}", text, whole=True) for c, text in COUNTS.items())
