"""The terms in which `report.shipped` describes a figure. The other modules here draw it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from aloha_sweep.base.axes import Limits
from aloha_sweep.receivers.base import Receiver

# Reads a variable or an axis, by its name, along some curves of one receiver. The last dimension
# runs along a curve. The values are NaN if the cube lacks that name, and 1 on an axis of names.
CurveReader = Callable[[str], np.ndarray]


class Steps(NamedTuple):
    """What a curve does between each pair of neighbouring cells."""

    jumps: np.ndarray  # true where no line may join them
    corner_x: Any = np.nan  # a point that the line from the left cell reaches first, if any
    corner_y: Any = np.nan


@dataclass(frozen=True)
class Extra:
    """Something that a figure does beyond drawing its curves."""

    @property
    def reads(self) -> tuple[str, ...]:
        """The other variables that it needs. A sweep that lacks one does without this extra."""
        return ()

    @property
    def is_essential(self) -> bool:
        """Whether there is no such figure without this extra."""
        return False

    @property
    def needs_one_by_axis(self) -> bool:
        """Whether it leaves no room for the curves of an axis that a sweep adds."""
        return False


class WithoutZeros(Extra):
    """Leaves out the range of x in which every curve is flat at zero."""


class LimitsOfScenarios(Extra):
    """Adds a level line at the limit as n grows, for each simulated optimum that ends at q0 = 1."""


class TimesN(Extra):
    """Multiplies the curves by n, which is the x axis."""


@dataclass(frozen=True)
class _OfVariable(Extra):
    variable: str

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.variable,)


@dataclass(frozen=True)
class Reference(_OfVariable):
    """Adds another variable as a thin line to compare with."""

    label: str
    colour: str = "#777777"


class UpperBound(Reference):
    """Adds a broad line that no curve can pass. That comparison is the point of the figure."""

    @property
    def is_essential(self) -> bool:
        return True


class MarksOnXAxis(_OfVariable):
    """Marks each receiver's value of a variable that has the units of x."""


class CurvesAround(_OfVariable):
    """Draws a few curves, for values of the `by` axis on both sides of this variable's value."""

    @property
    def needs_one_by_axis(self) -> bool:
        return True


@dataclass(frozen=True)
class BestOfSimulated(Extra):
    """Marks the simulated value of `axis` at which the simulated `objective` is largest."""

    objective: str
    axis: str


@dataclass(frozen=True)
class Peaks(Extra):
    """Leads each curve through its peaks, and puts a star on the first of them."""

    points: tuple[tuple[str, str], ...]  # the variables that hold the x and y of each peak

    @property
    def reads(self) -> tuple[str, ...]:
        return self.points[0]


@dataclass(frozen=True)
class LimitInN(Extra):
    """Adds a level line at each receiver's limit as n grows. The limit is NaN if it is unknown."""

    limit: Callable[[Receiver, CurveReader], float]

    def __repr__(self) -> str:
        return f"LimitInN({self.limit.__name__})"  # the same in every run, for the figure's stamp


@dataclass(frozen=True)
class ColourMap(Extra):
    """Draws a map over `by` and x in the place of curves, with two variables traced on it."""

    dashed: str
    dotted: str

    @property
    def reads(self) -> tuple[str, ...]:
        return self.dashed, self.dotted

    @property
    def needs_one_by_axis(self) -> bool:
        return True

    @property
    def is_essential(self) -> bool:
        return True


@dataclass(frozen=True)
class Panel:
    """One of the paper's own figures."""

    receivers: tuple[str, ...]  # with a curve each; none if it fixes the receiver
    has_markers: bool = False
    ranges: Mapping[str, Limits] = field(default_factory=dict)  # drawn whole, even where flat


@dataclass(frozen=True)
class ShippedFigure:
    """A figure that every report has, if the sweep has its variables and varies its x."""

    name: str  # the start of its files' names
    variables: str  # with spaces between them
    x: str
    caption: str
    # The parameters to aim for, each with the number of the paper's figure that has them.
    aims: Sequence[tuple[dict[str, Any], str]]
    extras: tuple[Extra, ...] = ()
    by: str = "receiver"
    needs_mu0: bool = False
    title: str = ""  # in the report, if "<variable> against <x>" would not do
    leads: bool = False  # whether it answers its section's question, and so is shown first

    @property
    def y(self) -> tuple[str, ...]:
        return tuple(self.variables.split())
