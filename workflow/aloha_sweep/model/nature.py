"""What kind of number a variable is. Legends, tables, exports and `query` say so from here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS, SHARED, receiver_in_cube


class Method(Enum):
    """How a number was obtained."""

    EXACT = auto()
    APPROXIMATE = auto()
    USERS_FORMULA = auto()  # as true as that formula is
    SIMULATED = auto()


class OperatingPoint(Enum):
    """The operating point at which a number was obtained."""

    GIVEN = auto()  # the cell's coordinates
    OPTIMUM = auto()  # which its own method found
    FORMULAS_OPTIMUM = auto()  # so it is no maximum


_WORDS = {  # at a given point, and at its own optimum
    Method.EXACT: ("exact", "exact optimum"),
    Method.APPROXIMATE: ("approximation", "approximate optimum"),
    Method.USERS_FORMULA: ("plug-in formula", "optimum of a plug-in formula"),
    Method.SIMULATED: ("simulated", "simulated optimum"),
}
_PAPERS_FORMULA = "the paper's formula for r_i"


@dataclass(frozen=True)
class Nature:
    """What kind of number a variable is: how it was obtained, and at which point.

    A family declares its nature as if the receiver's r_i were exact. `under` gives the nature for
    one receiver, whose r_i may be an approximation or a user's formula.
    """

    method: Method
    point: OperatingPoint = OperatingPoint.GIVEN
    assumptions: tuple[str, ...] = ()  # that make it an approximation

    @property
    def is_simulated(self) -> bool:
        return self.method is Method.SIMULATED

    @property
    def is_approximate(self) -> bool:
        return self.method is Method.APPROXIMATE

    def under(self, receiver: Receiver) -> "Nature":
        if self.is_simulated or receiver is SHARED:
            return self
        if receiver.approximates:
            return Nature(Method.APPROXIMATE, self.point, (*self.assumptions, _PAPERS_FORMULA))
        if receiver.name not in RECEIVERS and not self.is_approximate:
            return replace(self, method=Method.USERS_FORMULA)
        return self

    @property
    def method_words(self) -> str:
        """The words for the method alone, for a line that already names the operating point."""
        return _WORDS[self.method][0]

    @property
    def words(self) -> str:
        if self.point is OperatingPoint.FORMULAS_OPTIMUM:
            return f"{self.method_words} at the formula's optimum"
        return _WORDS[self.method][self.point is OperatingPoint.OPTIMUM]

    @property
    def explained(self) -> str:
        if self.point is OperatingPoint.FORMULAS_OPTIMUM:
            return f"{self.words}, and so no maximum"
        return self.words + f" ({'; '.join(self.assumptions)})" * bool(self.assumptions)

    def for_receivers(self, names: Iterable[str]) -> str:
        """Describe it for these receivers: "exact for capture; approximation (...) for ..."."""
        sharing: dict[str, list[str]] = {}
        for name in dict.fromkeys(names):
            sharing.setdefault(self.under(receiver_in_cube(name)).explained, []).append(name)
        if len(sharing) < 2:
            return next(iter(sharing), self.explained)
        return "; ".join(f"{words} for {', '.join(whose)}" for words, whose in sharing.items())


def approximation(assumption: str) -> Nature:
    return Nature(Method.APPROXIMATE, assumptions=(assumption,))


def nature_of_all(natures: Sequence[Nature]) -> Nature:
    """The nature of a number that is worked out from numbers of these natures."""
    methods, points = {x.method for x in natures}, {x.point for x in natures}
    method = next((x for x in (Method.SIMULATED, Method.APPROXIMATE) if x in methods), Method.EXACT)
    # A function of an optimum's values is no optimum itself.
    point = (
        OperatingPoint.FORMULAS_OPTIMUM
        if OperatingPoint.FORMULAS_OPTIMUM in points
        else OperatingPoint.GIVEN
    )
    return Nature(method, point, tuple(dict.fromkeys(y for x in natures for y in x.assumptions)))


EXACT = Nature(Method.EXACT)
EXACT_OPTIMUM = Nature(Method.EXACT, OperatingPoint.OPTIMUM)
SIMULATED = Nature(Method.SIMULATED)
SIMULATED_OPTIMUM = Nature(Method.SIMULATED, OperatingPoint.OPTIMUM)
AT_FORMULAS_OPTIMUM = Nature(Method.SIMULATED, OperatingPoint.FORMULAS_OPTIMUM)
