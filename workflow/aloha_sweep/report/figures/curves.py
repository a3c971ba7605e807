"""One curve for each receiver."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from aloha_sweep.model.families import VARIABLES
from aloha_sweep.model.kinds import CUBE_FILE
from aloha_sweep.receivers.registry import RECEIVERS, receiver_in_cube
from aloha_sweep.report.catalogue import Figure, label_of
from aloha_sweep.report.figures import style
from aloha_sweep.report.results import Results

_AT_OPTIMUM = ("max_throughput", "sum_rate", "max_sum_rate", "throughput_at_max")


def _simulations(plot: Axes, results: Results, figure: Figure, at: dict[str, Any]) -> None:
    drawn: dict[str, tuple[str, list[np.ndarray]]] = {}
    for receiver in results.axes["receiver"]:
        if found := results.simulated(figure.variable, figure.along, receiver=receiver, **at):
            # Twins share one simulation, unless each runs at its own optimum.
            shared = figure.variable not in _AT_OPTIMUM and receiver in RECEIVERS
            drawn[RECEIVERS[receiver].rule if shared else receiver] = receiver, found
    for receiver, found in drawn.values():
        twin = receiver.removesuffix("_exact")
        both = twin != receiver and twin in drawn
        style.markers(
            plot, found, receiver, label=f"{label_of(receiver if both else twin)}, simulated"
        )


def by_receiver(plot: Axes, results: Results, figure: Figure) -> None:
    at, x = dict(figure.at), results.axes[figure.along]
    if figure.variable == "r" and "n" in at:
        at["i"] = at["n"] - 1
    for receiver in results.axes["receiver"]:
        y = results.get(figure.variable, receiver=receiver, **at)
        style.line(plot, x, y, receiver, label=label_of(receiver))
    _simulations(plot, results, figure, at)
    style.label_axes(plot, figure.along, figure.variable, x)
    if "i" in at:
        plot.set_ylabel("Success probability $r_{n-1}$")
    if VARIABLES[CUBE_FILE, figure.variable].log:
        style.log_y_if_wide(plot)


def with_simulated_best(plot: Axes, results: Results, figure: Figure) -> None:
    """mu*, beside the threshold of the simulation's grid that gave the largest sum rate."""
    by_receiver(plot, results, figure)
    for receiver in results.axes["receiver"]:
        if found := results.simulated("sum_rate", "mu", receiver=receiver, **figure.at):
            mu, rate, error = found
            # A bar spans the thresholds within two errors of the best, and one more on each side.
            close = rate + 2 * error >= (rate - 2 * error).max(axis=1, keepdims=True)
            first, last = close.argmax(axis=1) - 1, mu.size - close[:, ::-1].argmax(axis=1)
            inside = (first >= 0) & (last < mu.size)  # at the grid's end, the best may lie beyond
            if results.simulation and inside.any():
                best = mu[rate.argmax(axis=1)[inside]]
                bars = np.array([best - mu[first[inside]], mu[last[inside]] - best])
                points = [np.array(results.simulation.axes["rho_db"])[inside], best, bars]
                style.markers(plot, points, receiver, label=f"{label_of(receiver)}, simulated")


def with_optimum(plot: Axes, results: Results, figure: Figure) -> None:
    by_receiver(plot, results, figure)
    mu = results.axes["mu"]
    for receiver in results.axes["receiver"]:
        x, y = (results.get(v, receiver=receiver, **figure.at) for v in ("mu_opt", "max_sum_rate"))
        if mu[0] <= x <= mu[-1]:
            plot.plot(x, y, "*", color=style.colour_of(receiver), markersize=9, zorder=3)


def with_bounds(plot: Axes, results: Results, figure: Figure) -> None:
    by_receiver(plot, results, figure)
    x, is_rate = results.axes["rho_db"], figure.variable == "max_sum_rate"
    limit = results.get("collision_limit_sum_rate" if is_rate else "collision_limit_throughput")
    style.guide(plot, x, limit, style.colour_of("collision"), "Collision, n → ∞")
    if is_rate:
        capacity = results.get("ergodic_capacity", **figure.at)
        plot.plot(x, capacity, color="#CC79A7", linewidth=2.5, label="Ergodic sum capacity")
    else:
        style.log_y_if_wide(plot)


def _limits(results: Results, figure: Figure) -> dict[str, float]:
    """What each receiver tends to as n grows."""
    limits = {}
    for name in results.axes["receiver"]:
        large_n = receiver_in_cube(name).large_n
        if figure.variable == "max_sum_rate" and name == "collision":
            limits[name] = results.get("collision_limit_sum_rate", **figure.at)
        elif figure.variable == "rho0_db":
            limits |= {name: large_n["rho0_db"]} if "rho0_db" in large_n else {}
        elif large_n and figure.variable == "mu0":
            limits[name] = large_n["n_mu"]
        elif large_n and figure.at["rho_db"] < results.get("rho0_db", receiver=name)[-1]:
            is_rate = figure.variable == "max_sum_rate"
            limits[name] = large_n["n_mu"] * (large_n["p_success"] / math.log(2) if is_rate else 1)
    return limits


def against_n(plot: Axes, results: Results, figure: Figure) -> None:
    n, variable = results.axes["n"], figure.variable
    scaled = {"mu_opt": "$n$ · best threshold $μ^*$", "mu0": "$n$ · threshold $μ_0$"}.get(variable)
    if scaled or variable == "rho0_db":
        for receiver in results.axes["receiver"]:
            y = results.get(variable, receiver=receiver, **figure.at) * (
                np.array(n) if scaled else 1
            )
            # The collision model's mu* does not depend on n, and would dwarf the others.
            if np.isfinite(y).any() and (
                receiver != "collision" or len(results.axes["receiver"]) == 1
            ):
                style.line(plot, n, y, receiver, label=label_of(receiver))
        style.label_axes(plot, "n", variable, n)
    else:
        by_receiver(plot, results, figure)
    limits = _limits(results, figure)
    for receiver in filter(limits.__contains__, results.axes["receiver"]):
        label = f"{label_of(receiver)}, n → ∞: {limits[receiver]:.4g}"
        style.guide(plot, n, limits[receiver], style.colour_of(receiver), label)
    if scaled:
        plot.set_ylabel(scaled)
        style.log_y_if_wide(plot)


def low_and_high(plot: Axes, results: Results, figure: Figure) -> None:
    x = results.axes["rho_db"]
    for receiver in results.axes["receiver"]:
        for side, dashes in (("low", "solid"), ("high", (0, (3, 1.5)))):
            y = results.get(f"{figure.variable}_{side}", receiver=receiver, **figure.at)
            if np.isfinite(y).any():
                label = f"{label_of(receiver)}, {side}"
                style.line(plot, x, y, receiver, linestyle=dashes, label=label)
        rho0_db = results.get("rho0_db", receiver=receiver, **figure.at)
        if x[0] <= rho0_db <= x[-1]:
            plot.vlines(
                rho0_db,
                0,
                1,
                style.colour_of(receiver),
                ":",
                lw=0.9,
                transform=plot.get_xaxis_transform(),
            )
    plot.plot([], [], ":", color="black", linewidth=0.9, label="ρ0")
    style.label_axes(plot, "rho_db", figure.variable, x)
    if figure.variable == "mu":
        style.log_y_if_wide(plot)
