"""What a family is: variables that are computed together. `quantities` declares them."""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from aloha_sweep.base.axes import ARRIVAL_RATE, CHANNEL, PRECISION, RECEIVER, Axis, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.nature import Nature
from aloha_sweep.model.variable import Variable
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.counts import Draws

CUBE_FILE, SIMULATION_FILE = "cube.nc", "simulation.nc"
_CELL_SECONDS = 1e-4  # for a quantity that states no cost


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
        return not isinstance(self, DerivedFamily)

    @property
    def counts_slots(self) -> bool:
        """Whether its values are sums over slots."""
        return False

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

    def add_needed_variables(self, receiver: Receiver, cells: Cells, *draws: Draws) -> Cells:
        """The cells with the variables of `needs` added. Those not yet there are computed."""
        for need in self.needs:
            if need.stored[0].name not in cells:
                cells = cells.replace(**need.all_variables(receiver, cells, *draws))
        return cells

    def evaluate(self, receiver: Receiver, cells: Cells, *draws: Draws) -> Fields:
        """Compute its `stored` variables at these cells."""
        cells = self.add_needed_variables(receiver, cells, *draws)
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
        cells = self.add_needed_variables(receiver, cells, *draws)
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


class DerivedFamily(Family):
    """A family that is arithmetic on others. It is computed as the cube is written, in no tile."""
