"""Which figures a cube's axes allow, and what each one shows.

A figure fixes the axes that it does not draw, as near as it can to the paper's own parameters.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from aloha_sweep.base.axes import AXES
from aloha_sweep.receivers.registry import RECEIVERS, receiver_in_cube

Axes = Mapping[str, Sequence[Any]]
PAPER_N, PAPER_RHO_DB = 20, 20
_SYMBOLS = {"n": "n = {:,}", "rho_db": "ρ = {:g} dB", "mu": "μ = {:.4g}", "q0": "q0 = {:.4g}"}


@dataclass(frozen=True)
class Figure:
    name: str
    drawing: str  # a function in `figures`
    variable: str
    along: str
    caption: str
    at: Mapping[str, Any]
    in_paper: str = ""  # the paper's figure, where the parameters are the paper's

    @property
    def stem(self) -> str:
        return "_".join(
            [self.name, *(AXES[axis].in_file_names.format(v) for axis, v in self.at.items())]
        )

    @property
    def setting(self) -> str:
        return ", ".join(
            label_of(value) if axis == "receiver" else _SYMBOLS[axis].format(value)
            for axis, value in self.at.items()
        )


def label_of(receiver: str) -> str:
    return receiver_in_cube(receiver).label


def nearest(axis: str, values: Sequence[Any], target: float) -> Any:
    if AXES[axis].log:
        return min(values, key=lambda value: abs(math.log(value / target)))
    return min(values, key=lambda value: abs(value - target))


def spread(values: Sequence[Any], count: int) -> list[Any]:
    """At most `count` of them, evenly by position and with both ends."""
    return sorted({values[round(k * (len(values) - 1) / (count - 1))] for k in range(count)})


def _kind(
    name: str, variable: str, along: str, caption: str, drawing: str = "by_receiver"
) -> Figure:
    return Figure(name, drawing, variable, along, caption, {})


_N, _SNR = {"n": PAPER_N}, {"rho_db": PAPER_RHO_DB}
_BOTH = _N | _SNR
_LOW_SNR = _N | {"rho_db": 0}
_LARGEST_N = {"n": 10**6}
# Each kind, with the parameters to aim for and the number of the paper's figure that has them.
# fmt: off
_KINDS: list[tuple[Figure, list[tuple[dict[str, Any], str]]]] = [
    (_kind("max_sum_rate_vs_snr", "max_sum_rate", "rho_db",
           "The largest sum rate C, over both the threshold μ and the transmission probability."),
     [(_N, "7"), (_LARGEST_N, "")]),
    (_kind("max_sum_rate_vs_n", "max_sum_rate", "n",
           "The largest sum rate as the network grows. Thin lines are the limits for infinite n.",
           "against_n"),
     [(_SNR, ""), ({"rho_db": 0}, "")]),
    (_kind("n_mu_opt_vs_n", "mu_opt", "n",
           "The best threshold times n. It levels off where all nodes should send in every slot.",
           "against_n"),
     [(_SNR, ""), ({"rho_db": 0}, "")]),
    (_kind("n_mu0_vs_n", "mu0", "n",
           "The threshold μ0, up to which q0 = 1 is best, times n.", "against_n"),
     [(_SNR, "")]),
    (_kind("rho0_vs_n", "rho0_db", "n",
           "The SNR ρ0, up to which the largest sum rate has q0 = 1.", "against_n"),
     [({}, "")]),
    (_kind("sum_rate_vs_mu", "sum_rate", "mu",
           "The sum rate at the best q0. Stars are the optimiser's maxima, which no grid limits.",
           "with_optimum"),
     [(_LOW_SNR, "10a"), (_BOTH, "10b"), (_N | {"rho_db": 40}, "10c"), (_LARGEST_N | _SNR, "")]),
    (_kind("sum_rate_map", "sum_rate", "mu",
           "The sum rate at the best q0 over SNR and threshold, with the best threshold μ* and μ0.",
           "sum_rate_map"),
     [({"receiver": name} | _N, "") for name in RECEIVERS]),
    (_kind("mu_opt_vs_snr", "mu_opt", "rho_db",
           "The threshold μ* that gives the largest sum rate. Markers, if any, are the best of the "
           "simulated thresholds, and their bars span those that come close.",
           "with_simulated_best"),
     [(_N, "8a")]),
    (_kind("q0_at_max_vs_snr", "q0_at_max", "rho_db",
           "The transmission probability that gives the largest sum rate. It leaves 1 at ρ0."),
     [(_N, "8b")]),
    (_kind("throughput_at_max_vs_snr", "throughput_at_max", "rho_db",
           "The throughput at the largest sum rate.", "with_bounds"),
     [(_N, "11a")]),
    (_kind("sum_rate_and_capacity_vs_snr", "max_sum_rate", "rho_db",
           "The largest sum rate beside the ergodic sum capacity, which needs coordination.",
           "with_bounds"),
     [(_N, "11b")]),
    (_kind("mu_low_and_high_vs_snr", "mu", "rho_db",
           "The best threshold up to μ0 (low) and from μ0 up (high).", "low_and_high"),
     [(_N, "13a")]),
    (_kind("sum_rate_low_and_high_vs_snr", "sum_rate", "rho_db",
           "The largest sum rate up to μ0 (low, C₂) and from μ0 up (high, C₁). They meet at ρ0.",
           "low_and_high"),
     [(_N, "13b")]),
    (_kind("max_throughput_vs_mu", "max_throughput", "mu", "The throughput at the best q0."),
     [(_BOTH, "6")]),
    (_kind("q0_opt_vs_mu", "q0_opt", "mu",
           "The transmission probability that gives the largest throughput. It leaves 1 at μ0."),
     [(_BOTH, "")]),
    (_kind("throughput_vs_q0", "throughput", "q0",
           "The throughput against the transmission probability."),
     [(_BOTH | {"mu": 0.05}, "9a"), (_BOTH | {"mu": 1}, "9b")]),
    (_kind("throughput_slope_vs_q0", "throughput_slope", "q0",
           "The slope of the throughput, for thresholds around μ0. Only above μ0 does it reach 0.",
           "slopes"),
     [({"receiver": name} | _BOTH, {"ordered_sic": "12a", "unordered_sic": "12b"}.get(name, ""))
      for name in reversed(RECEIVERS) if name != "collision"]),
    (_kind("p_success_vs_mu", "p_success", "mu",
           "The steady-state success probability against the threshold."),
     [(_BOTH | {"q0": 0.5}, "3")]),
    (_kind("p_success_vs_q0", "p_success", "q0",
           "The steady-state success probability against the transmission probability."),
     [(_LOW_SNR | {"mu": 1}, "5a"), (_BOTH | {"mu": 1}, "5b")]),
    (_kind("poisson_throughput_vs_load", "poisson_throughput", "load",
           "The throughput when the number of packets in a slot is Poisson."),
     [(_SNR | {"mu": 1}, "")]),
    (_kind("poisson_loss_vs_load", "poisson_loss", "load",
           "The share of packets lost when the number in a slot is Poisson."),
     [(_SNR | {"mu": 1}, "")]),
    (_kind("r_vs_mu", "r", "mu", "The chance that a packet is decoded in a slot with n packets."),
     [(_BOTH, "2")]),
    (_kind("r_vs_i", "r", "i", "The chance that a packet is decoded when i others share its slot."),
     [({"rho_db": 0, "mu": 1}, "4a"), (_SNR | {"mu": 1}, "4b"), (_SNR | {"mu": 0.15}, "")]),
    (_kind("backoff_throughput_vs_mu", "backoff_throughput", "mu",
           "The throughput under backoff, at the fixed point with the highest success probability.",
           "backoff"),
     [({"receiver": name} | _BOTH, "") for name in RECEIVERS]),
]
# fmt: on


def _allowed(kind: Figure, axes: Axes) -> bool:
    if kind.drawing == "backoff":
        return "backoff" in axes
    needs_mu0 = kind.variable in ("mu0", "rho0_db") or kind.drawing == "low_and_high"
    if needs_mu0 and (set(axes["receiver"]) == {"collision"} or max(axes["n"]) == 1):
        return False
    along = [kind.along, "rho_db"] if kind.drawing == "sum_rate_map" else [kind.along]
    return all(len(axes.get(axis, ())) > 1 for axis in along)


def _placed(
    kind: Figure, aim: dict[str, Any], axes: Axes, simulated: Axes
) -> dict[str, Any] | None:
    at = {}
    for axis, target in aim.items():
        values = axes.get(axis, ())
        if axis == "n" and kind.variable == "r":  # a slot of n packets must be on the i axis
            values = [n for n in values if n - 1 in axes["i"]] or [i + 1 for i in axes["i"]]
        if axis == "n" and kind.drawing == "low_and_high":
            values = [n for n in values if n > 1]
        if not values or (axis == "receiver" and target not in values):
            return None
        if target not in values and aim.get("n") != _LARGEST_N["n"]:
            values = [value for value in simulated.get(axis, ()) if value in values] or values
        at[axis] = target if axis == "receiver" else nearest(axis, values, target)
    return at


def _figures(axes: Axes, simulated: Axes) -> Iterator[Figure]:
    for kind, aims in _KINDS:
        for aim, number in aims if _allowed(kind, axes) else ():
            if (at := _placed(kind, aim, axes, simulated)) is not None:
                yield replace(kind, at=at, in_paper=number if at == aim else "")


def list_figures(axes: Axes, simulated: Axes | None = None) -> list[Figure]:
    figures: dict[str, Figure] = {}
    for figure in _figures(axes, simulated or {}):
        if figure.stem not in figures or figure.in_paper:
            figures[figure.stem] = figure
    return list(figures.values())
