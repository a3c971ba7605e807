"""The model's parameters, each declared once.

Sweep keys, argument checks, coordinates, selections and labels all read these declarations. The
limits are wider than any real use, and input outside them is refused. A sweep can add axes of its
own, such as a plug-in's parameters; `Grid.axis` finds both kinds.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

Coordinates = Mapping[str, Sequence[Any]]  # the values on each axis, by its name
Limits = tuple[float, float]

RATE, PACKETS = "bit/s/Hz", "packets/slot"
MAX_BACKOFF_PHASES, MAX_CODE_RATES = 64, 1000
_MAX_ROOTS = 5
_DEFAULT_I_COUNT = 200


@dataclass(frozen=True)
class NumberSpec:
    """A number's name, units and allowed range. Axes and variables both build on it."""

    name: str
    long_name: str
    units: str = "1"
    symbol: str = ""  # with _ and ^ as in TeX
    label: str = ""  # for a figure's axis, where the long name is too long
    log: bool = False  # drawn on a log scale when its values are far apart
    whole: bool = False
    limits: Limits | None = None
    may_be_infinite: bool = False

    def problem(self, value: float, limits: Limits | None = None, scope: str = "") -> str | None:
        """Why this value is not allowed, or None. `scope` tells the user where `limits` apply."""
        low, high = limits or self.limits or (value, value)
        if value == math.inf and self.may_be_infinite:
            return None
        if low <= value <= high and (not self.whole or value == int(value)):
            return None
        wanted = f"from {low:g} to {high:g}"
        if self.whole:
            wanted = f"a whole number from {low:,} to {high:,}"
        wanted += ", or inf" * self.may_be_infinite
        shown = f"{value:.15g}" if abs(value) < 1e300 or isinstance(value, float) else "that large"
        return f"{self.name} must be {wanted}{scope}, not {shown}"


def _no_values(_: Coordinates) -> Sequence[Any]:
    return ()


@dataclass(frozen=True)
class Axis(NumberSpec):
    """Something that a sweep can vary. An axis without `limits` holds names, not numbers."""

    key: str | None = ""  # in a sweep file, if not its name; None if no sweep can set it
    required: bool = False
    # Gives its values from the other axes, if the sweep has none. An empty axis is left out.
    default: Callable[[Coordinates], Sequence[Any]] = _no_values
    # For an axis of names: each stands for a list of these numbers, and that list decides a cell.
    defined_by: NumberSpec | None = None
    in_file_names: str = "{}"
    # An axis with a baseline is optional: where a sweep does not name it, cells have this value.
    baseline: Any = None
    excludes: str = ""  # an axis that must keep its baseline value, if this one does not

    @property
    def sweep_key(self) -> str | None:
        return self.name if self.key == "" else self.key

    @property
    def dtype(self) -> type:
        if self.limits is None:
            return object
        return int if self.whole and not self.may_be_infinite else float


def parameter_axis(name: str, whole: bool = False) -> Axis:
    """The axis of a keyword-only argument of a user's function."""
    limits = (-(10**15), 10**15) if whole else (-1e300, 1e300)
    return Axis(
        name,
        name,
        whole=whole,
        limits=limits,
        may_be_infinite=not whole,
        in_file_names=name + "{:.6g}",
    )


def _default_i(axes: Coordinates) -> list[int]:
    nodes = axes.get("n", ())
    return sorted({*range(min(max(nodes, default=0), _DEFAULT_I_COUNT)), *(n - 1 for n in nodes)})


def _roots_if_chances_rise(axes: Coordinates) -> range:
    rises = any(b > a for chances in axes.get("backoff", ()) for a, b in pairwise(chances))
    return range(_MAX_ROOTS if rises else 0)


CHANCE = NumberSpec("q", "transmission probability in one phase of a backoff", limits=(1e-30, 1))
CODE_RATE = NumberSpec("code_rates", "code rate", RATE, limits=(2e-12, 39))  # those of mu's limits
SLOTS = NumberSpec("slots", "slots simulated", whole=True, limits=(1, 10**12))
SEED = NumberSpec("seed", "seed of the simulation", whole=True, limits=(0, 2**63 - 1))

# fmt: off
RECEIVER = Axis("receiver", "receiver", key="receivers", required=True)
N = Axis("n", "number of nodes", symbol="n", log=True, whole=True, limits=(1, 10**6),
         required=True, in_file_names="n{}")
RHO_DB = Axis("rho_db", "mean received SNR", "dB", "ρ", limits=(-50, 100), required=True,
              in_file_names="{:g}dB")
MU = Axis("mu", "SINR threshold, linear", symbol="μ", label="SINR threshold", log=True,
          limits=(1e-12, 1e12), in_file_names="mu{:.4g}")
Q0 = Axis("q0", "transmission probability", symbol="q_0", limits=(0, 1), in_file_names="q{:.4g}")
LOAD = Axis("load", "offered load", PACKETS, "G", limits=(0, 1e6), in_file_names="G{:.4g}")
ARRIVAL_RATE = Axis("arrival_rate", "arrival rate at each node", PACKETS, "λ_a", "arrival rate",
                    limits=(0, 1), in_file_names="a{:.4g}")
MAX_ATTEMPTS = Axis("max_attempts", "most attempts before a packet is dropped", symbol="A",
                    label="limit on attempts", whole=True, limits=(1, 10**6), may_be_infinite=True,
                    baseline=math.inf, in_file_names="A{:g}")
DEADLINE = Axis("deadline", "deadline, from a packet's arrival", "slots", "d", "deadline",
                whole=True, limits=(1, 10**12), in_file_names="d{}")
OTHERS = Axis("i", "number of other packets in the slot", symbol="i",
              label="other packets in the slot", whole=True, limits=(0, 10**6 - 1),
              default=_default_i)
BACKOFF = Axis("backoff", "backoff scheme", defined_by=CHANCE)
ROOT = Axis("root", "fixed point, from the highest success probability down", whole=True,
            limits=(0, _MAX_ROOTS - 1), key=None, default=_roots_if_chances_rise)

# Constraints on an optimum. An empty list of code rates allows any.
MIN_SUCCESS = Axis("min_success", "least success probability allowed", symbol="p_min",
                   label="required success probability", limits=(0, 1), baseline=0.0,
                   in_file_names="p{:.6g}")
CODE_RATES = Axis("code_rates", "code rates allowed", defined_by=CODE_RATE, baseline=())
CONSTRAINTS = (MIN_SUCCESS, CODE_RATES)

# The scenario: the simulator's departures from the paper's model.
CHANNEL = Axis("channel", "built-in or user's own channel", label="channel", baseline="built_in")
SCENARIO = (
    Axis("residual", "share of its power that a cancelled packet keeps", symbol="ε",
         label="residual interference", limits=(0, 1), baseline=0.0),
    Axis("max_cancellations", "most packets cancelled in a slot", symbol="L",
         label="limit on cancellations", whole=True, limits=(0, 10**6), may_be_infinite=True,
         baseline=math.inf),
    Axis("nakagami_m", "Nakagami fading parameter", symbol="m", log=True, limits=(0.5, 1e6),
         may_be_infinite=True, baseline=1.0),
    Axis("rician_k", "Rician factor, linear", symbol="K", label="Rician factor", limits=(0, 1e6),
         baseline=0.0, excludes="nakagami_m"),
    Axis("shadowing_db", "standard deviation of the shadowing", "dB", "σ_s", "shadowing",
         limits=(0, 30), baseline=0.0),
    Axis("path_loss_exponent", "path loss exponent, in a disc", symbol="β",
         label="path loss exponent", limits=(0, 10), baseline=0.0),
    Axis("antennas", "receive antennas", symbol="M", whole=True, limits=(1, 64), baseline=1),
    CHANNEL,
)
# The precision is a setting, and never a dimension. But it decides a cell as a coordinate does.
PRECISION = Axis("precision", "relative standard error", limits=(1e-5, 0.1), key=None,
                 baseline=1e-3)
# fmt: on

AXES = {
    axis.name: axis
    for axes in (
        (RECEIVER, N, RHO_DB, MU, Q0, LOAD, ARRIVAL_RATE, OTHERS, BACKOFF, ROOT),
        (*CONSTRAINTS, *SCENARIO, PRECISION, MAX_ATTEMPTS, DEADLINE),
    )
    for axis in axes
}


# No parameter or variable of a user's may have one of these names.
RESERVED_NAMES = frozenset({*AXES, "group", "receivers", "rho", SEED.name, SLOTS.name})


def fading_conflict(values: Coordinates) -> str | None:
    """Why some combination of these values cannot be simulated, or None if all can."""
    varied = {x.name for x in SCENARIO if any(v != x.baseline for v in values.get(x.name, ()))}
    for axis in SCENARIO:
        if axis.name in varied and axis.excludes in varied:
            return f"{axis.name} and {axis.excludes} are two laws of fading. Vary one at a time."
    return None
