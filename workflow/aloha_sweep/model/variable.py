"""What a variable is: one result, with its units and the meaning of its missing values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aloha_sweep.base.axes import NumberSpec
from aloha_sweep.base.cells import Fields
from aloha_sweep.base.units import coordinate
from aloha_sweep.model.nature import Nature
from aloha_sweep.receivers.base import Receiver

NO_FORMULA = "no formula, or nothing sent"  # why an analysis of groups may have no value
UPPER_BOUND = "none seen, so the standard error holds a 95% upper bound"
_LAST_BITS = 1e-14  # a true 0.25 may come out as 0.25000000000000006


def nowhere(receiver: Receiver, at: Fields) -> bool:
    return False


def anywhere(receiver: Receiver, at: Fields) -> bool:
    return True


@dataclass(frozen=True)
class Variable(NumberSpec):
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
