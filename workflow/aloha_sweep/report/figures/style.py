"""One look for every figure. Lines are analysis, and markers with error bars are simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullLocator

# Okabe and Ito's colours suit colour-blind readers, and the dashes tell them apart in greyscale.
_RECEIVERS: dict[str, tuple[str, Any, str]] = {
    "collision": ("#777777", (0, (1, 1.2)), "x"),
    "capture": ("#009E73", (0, (5, 1.5, 1, 1.5)), "^"),
    "unordered_sic": ("#E69F00", (0, (4, 2)), "s"),
    "ordered_sic": ("#0072B2", "solid", "o"),
    "unordered_sic_exact": ("#D55E00", (0, (4, 1, 1, 1, 1, 1)), "s"),
    "ordered_sic_exact": ("#000000", (0, (8, 1.5)), "o"),
}
_OTHER = ("#CC79A7", "solid", "D")
DASHES = ["solid", (0, (4, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (8, 1.5))]
MARKERS = "os^Dv"
_FEW_POINTS = 10

SETTINGS: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.7,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,
}
_RATE, _PACKETS = "(bit/s/Hz)", "(packets/slot)"
LABELS = {
    "n": "Number of nodes $n$",
    "rho_db": "Mean received SNR $ρ$ (dB)",
    "mu": "SINR threshold $μ$ (linear)",
    "q0": "Transmission probability $q_0$",
    "i": "Other packets in the slot $i$",
    "r": "Success probability $r_i$",
    "p_success": "Success probability $p_A$",
    "throughput": f"Throughput {_PACKETS}",
    "throughput_slope": f"d(throughput) / d$q_0$ {_PACKETS}",
    "max_throughput": f"Maximum throughput {_PACKETS}",
    "q0_opt": "Best transmission probability $q_0^*$",
    "sum_rate": f"Sum rate {_RATE}",
    "max_sum_rate": f"Maximum sum rate $C$ {_RATE}",
    "mu_opt": "Best SINR threshold $μ^*$ (linear)",
    "q0_at_max": "Best transmission probability at $μ^*$",
    "throughput_at_max": f"Throughput at $μ^*$ {_PACKETS}",
    "rho0_db": "SNR threshold $ρ_0$ (dB)",
    "backoff_throughput": f"Throughput {_PACKETS}",
}


def colour_of(receiver: str) -> str:
    return _RECEIVERS.get(receiver, _OTHER)[0]


def line(plot: Axes, x: Sequence[Any], y: np.ndarray, receiver: str, **options: Any) -> None:
    colour, dashes, _ = _RECEIVERS.get(receiver, _OTHER)
    marker = "." if len(x) < _FEW_POINTS else None  # show where a coarse curve is really known
    plot.plot(x, y, **{"color": colour, "linestyle": dashes, "marker": marker, **options})


def markers(plot: Axes, found: list[np.ndarray], receiver: str, **options: Any) -> None:
    colour, _, marker = _RECEIVERS.get(receiver, _OTHER)
    x, y, error = (values[..., :: len(found[0]) // 40 + 1] for values in found)
    look = {"color": colour, "marker": marker, "markersize": 4.5, "markerfacecolor": "none"}
    plot.errorbar(x, y, error, **{**look, "linestyle": "none", "elinewidth": 0.8, **options})


def guide(plot: Axes, x: Sequence[Any], y: Any, colour: str, label: str) -> None:
    """A bound or a limit."""
    plot.plot(x, np.broadcast_to(y, len(x)), color=colour, linewidth=0.8, label=label, zorder=1.9)


def plain_ticks(axis: Axis, ratio: float) -> None:
    """On a short log axis, powers of ten alone say too little."""
    axis.set_minor_locator(NullLocator())
    if ratio < 300:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")


def label_axes(plot: Axes, along: str, variable: str, x: Sequence[Any]) -> None:
    plot.set(xlabel=LABELS[along], ylabel=LABELS.get(variable, ""))
    if along in ("mu", "n") and x[-1] >= 8 * x[0]:
        plot.set_xscale("log")
        plain_ticks(plot.xaxis, x[-1] / x[0])
    elif along == "i" and x[-1] > 400:
        plot.set_xscale("symlog", linthresh=1)
        plot.set_xlim(left=x[0])
    elif along in ("n", "i"):
        plot.locator_params(axis="x", integer=True)
    plot.margins(x=0.015)


def log_y_if_wide(plot: Axes) -> None:
    values = np.concatenate([np.asarray(curve.get_ydata(), float) for curve in plot.lines])
    values = values[np.isfinite(values)]
    if values.size and values.min() > 0 and values.max() > 30 * values.min():
        plot.set_yscale("log")
        plain_ticks(plot.yaxis, values.max() / values.min())
