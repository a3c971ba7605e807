"""The receivers, each declared once. Looking one up loads no numerical code."""

import importlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from aloha_sweep.base.axes import Limits, Quantity
from aloha_sweep.base.errors import InputError, unknown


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

    @property
    def module_name(self) -> str:
        return f"aloha_sweep.receivers.{self.name}"

    @property
    def model(self) -> Any:
        return importlib.import_module(self.module_name)

    def limits_of(self, axis: Quantity) -> Any:
        return self.limits.get(axis.name, axis.limits)

    def problem(self, axis: Quantity, value: float) -> str | None:
        scope = f" for {self.name}" if axis.name in self.limits else ""
        return axis.problem(value, self.limits_of(axis), scope)


# A pass costs about n**2 for each mu.
_EXACT = {"n": (1, 200), "i": (0, 199), "rho_db": (-30, 60)}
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
SHARED = Receiver("shared", "The bounds")  # stands in where a quantity belongs to no receiver


def receiver_in_cube(name: str) -> Receiver:
    """What is known of a receiver from its name alone."""
    return RECEIVERS.get(name) or Receiver(name, name)


def find_receiver(name: object, among: Mapping[str, Receiver] = RECEIVERS) -> Receiver:
    """The receiver called `name`, in any case and with spaces or dashes for underscores."""
    if isinstance(name, str):
        found = among.get(name) or among.get(re.sub(r"[\s_-]+", "_", name.strip().lower()))
        if found:
            return found
    raise InputError(unknown("receiver", name, among))
