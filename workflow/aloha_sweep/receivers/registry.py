"""The receivers, each declared once. Looking one up loads no numerical code."""

import importlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np

from aloha_sweep.base.axes import Limits, Quantity
from aloha_sweep.base.errors import InputError, unknown

_imported = cache(importlib.import_module)
_BEYOND_EXACT = (
    "For the true optimum there, use simulate_max_sum_rate, query --simulate, or "
    "simulation: {precision: 0.001} in a sweep of the receiver without _exact."
)


@dataclass(frozen=True)
class Look:
    """Okabe and Ito's colours suit colour-blind readers, and dashes tell apart in greyscale."""

    colour: str = "#CC79A7"
    dashes: tuple[float, ...] = ()
    marker: str = "D"


@dataclass(frozen=True, eq=False)
class Receiver:
    name: str  # also the name of its module in this package
    label: str
    rule: str = ""  # how the simulator decodes for it
    look: Look = field(default_factory=Look)
    seconds_per_r: float = 0  # roughly, at N = 20; none for a closed form
    one_pass: bool = False  # r for every N comes at once
    has_mu0: bool = True
    approximates: str = ""  # the receiver that gives the true values
    limits: Mapping[str, Limits] = field(default_factory=dict)  # where tighter than an axis's own
    # Below rho0 and as n grows: the limits of n mu*, of p_A there, and of rho0.
    large_n: Mapping[str, float] = field(default_factory=dict)
    is_formula: bool = False  # a user's own, of which nothing may be assumed
    formula: Any = None  # its code, unless it is known from a cube alone

    @property
    def module_name(self) -> str:
        return f"aloha_sweep.receivers.{self.name}"

    @property
    def model(self) -> Any:
        return _imported(self.module_name)

    @property
    def has_closed_form(self) -> bool:
        return not (self.seconds_per_r or self.is_formula)

    @property
    def is_geometric(self) -> bool:
        return self.rule in ("collision", "capture")

    def require_rule(self) -> None:
        if not self.rule:
            raise InputError(f"{self.name} is a formula, and has no decoding rule to simulate")

    def limits_of(self, axis: Quantity) -> Any:
        return self.limits.get(axis.name, axis.limits)

    def problem(self, axis: Quantity, value: float) -> str | None:
        if axis.name not in self.limits:
            return axis.problem(value)
        message = axis.problem(value, self.limits[axis.name], f" for {self.name}")
        if message and not axis.problem(value) and axis.name != "load":
            return f"{message}. {_BEYOND_EXACT}"
        return message


# A pass costs about n**2 for each mu. A Poisson count of mean 100 passes 199 once in 1e18 slots.
_EXACT = {"n": (1, 200), "i": (0, 199), "rho_db": (-30, 60), "load": (0, 100)}
# min over x of x / (1 - (1 + x) exp(-x)): n mu at the ordered receiver's cliff
_ORDERED_LIMITS = {"n_mu": 3.3509189, "p_success": 1.0}
_CAPTURE_LIMITS = {"n_mu": 1.0, "p_success": 0.36787944117, "rho0_db": 3.01029995664}  # 1/e; 2

# fmt: off
RECEIVERS = {receiver.name: receiver for receiver in (
    Receiver("collision", "Collision", "collision", Look("#777777", (1, 1.2), "x"), has_mu0=False),
    Receiver("capture", "Capture", "capture", Look("#009E73", (5, 1.5, 1, 1.5), "^"),
             large_n=_CAPTURE_LIMITS),
    Receiver("unordered_sic", "Unordered SIC", "unordered", Look("#E69F00", (4, 2), "s"),
             approximates="unordered_sic_exact"),
    Receiver("ordered_sic", "Ordered SIC", "ordered", Look("#0072B2", (), "o"), seconds_per_r=3e-5,
             approximates="ordered_sic_exact", large_n=_ORDERED_LIMITS),
    Receiver("unordered_sic_exact", "Unordered SIC, exact", "unordered",
             Look("#D55E00", (4, 1, 1, 1, 1, 1), "s"), 2e-4, one_pass=True, limits=_EXACT),
    Receiver("ordered_sic_exact", "Ordered SIC, exact", "ordered",
             Look("#000000", (8, 1.5), "o"), 5e-4, one_pass=True, limits=_EXACT),
)}
# fmt: on
_DECODES_AT_LEAST_AS_MUCH_AS = {  # in every slot
    "ordered": ("unordered", "capture", "collision"),
    "unordered": ("capture", "collision"),
}
SHARED = Receiver("shared", "The bounds")  # stands in where a quantity belongs to no receiver
DEFINED: dict[str, dict[str, Receiver]] = {}  # by this process's user, by name and then module


def receiver_in_cube(name: str) -> Receiver:
    """What is known of a receiver from its name alone."""
    if name == SHARED.name:
        return SHARED
    return RECEIVERS.get(name) or Receiver(name, name, is_formula=True)


def approximation_note(names: Iterable[str]) -> str:
    """What must be said wherever these receivers' formulas are shown."""
    if not (approximate := [x for x in dict.fromkeys(names) if receiver_in_cube(x).approximates]):
        return ""
    return (
        f"{' and '.join(approximate)}: the paper's formula, which is an approximation. The true "
        "values come from the _exact receivers (n up to 200), or at any n from query --simulate or "
        "simulation: {precision: 0.001}."
    )


def reversals(rates: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Pairs (better, worse) whose sum rates only an approximation can have put the other way."""
    return [
        (better.name, worse.name)
        for better, worse in permutations(map(receiver_in_cube, rates), 2)
        if (better.approximates or worse.approximates)
        and worse.rule in _DECODES_AT_LEAST_AS_MUCH_AS.get(better.rule, ())
        and np.any(rates[better.name] < rates[worse.name] * (1 - 1e-9))
    ]


def reversal_note(rates: Mapping[str, float]) -> str:
    if not (pairs := [f"{better} is below {worse}" for better, worse in reversals(rates)]):
        return ""
    return f"Here {', and '.join(pairs)}. Only the approximation does that: a real one never is."


def plain_name(name: str) -> str:
    """In any case, and with spaces or dashes for underscores."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def find_receiver(name: Any, among: Mapping[str, Receiver] = RECEIVERS) -> Receiver:
    if isinstance(name, Receiver):
        return name
    if getattr(name, "size", 0) == 1:  # taken out of a cube
        name = name.item()
    if callable(name):
        raise InputError(f"to use {name!r} as a receiver, mark it with @aloha_sweep.receiver")
    if isinstance(name, str):
        if name in among:
            return among[name]
        for known, receiver in among.items():
            if plain_name(known) == plain_name(name):
                return receiver
        match list(DEFINED.get(name, {}).values()):
            case [only]:
                return only
            case [first, second, *_]:
                clash = f"{first.formula} and {second.formula} have the same name"
                raise InputError(f"{clash}. Rename one, or pass the receiver itself.")
    raise InputError(unknown("receiver", name, [*among, *DEFINED]))
