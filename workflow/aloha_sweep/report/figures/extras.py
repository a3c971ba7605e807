"""What some shipped figures add to their description.

Each is a generator: what precedes its `yield` happens before the curves are drawn.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report.figures import style
from aloha_sweep.report.figures.curves import Drawing
from aloha_sweep.report.figures.series import Series
from aloha_sweep.report.results import Results
from aloha_sweep.report.typical import nearest, spread

Steps = Iterator[None]
_INVISIBLE = 0.004  # of the highest value
_AROUND_MU0, _ROUND_WITHIN = (0.4, 1, 1.7, 4, 9), 1.2
_THIN = 0.6
_ABOVE_THE_LEAST = 300


def _lines(drawing: Drawing) -> list[Series]:
    return [series for series in drawing.series if not series.is_simulated]


def _guide(drawing: Drawing, y: Any, colour: str, label: str = "", width: float = _THIN) -> None:
    """A bound or a limit, over the range that is drawn."""
    x = np.array(drawing.source.layouts[0].axes[drawing.chart.x])
    kept = np.isin(x, drawing.chart.select.get(drawing.chart.x, x))
    look: Any = {"color": colour, "linewidth": width}
    drawing.plot.plot(x[kept], np.broadcast_to(y, x.size)[kept], zorder=1.9, **look)
    if label:
        drawing.note(label, **look)


def without_zeros(drawing: Drawing, results: Results) -> Steps:
    if lines := [series.y for series in _lines(drawing)]:
        heights, x = np.nanmax(lines, axis=0), results.axes[drawing.chart.x]
        seen = np.flatnonzero(heights >= _INVISIBLE * np.nanmax(heights))
        if seen.size > 1:
            drawing.narrow(**{drawing.chart.x: x[max(seen[0] - 1, 0) : seen[-1] + 2]})
    yield


def near_the_least(drawing: Drawing, results: Results) -> Steps:
    """A delay or an age can grow so far that no minimum would show."""
    yield
    lows = [x.y[np.isfinite(x.y)].min() for x in drawing.series if np.isfinite(x.y).any()]
    if lows and drawing.plot.get_ylim()[1] > (top := _ABOVE_THE_LEAST * max(lows)):
        drawing.plot.set_ylim(0.7 * min(lows), top)
        style.plain_ticks(drawing.plot.yaxis, top / min(lows))


def through_maxima(drawing: Drawing, results: Results) -> Steps:
    """The optimiser's peaks are points of these curves, which the grid steps over."""
    stars, names = (
        [],
        [("mu_opt", "max_sum_rate"), ("mu_low", "sum_rate_low"), ("mu_high", "sum_rate_high")],
    )
    for line in _lines(drawing):
        at = drawing.chart.fixed | {"receiver": line.key[0]}
        for index, (mu, rate) in enumerate([results.get(x, **at) for x in pair] for pair in names):
            if line.x[0] <= mu <= line.x[-1]:
                stars += [(mu, rate, drawing.looks[line.key[0]].colour)] * (index == 0)
                if mu not in line.x:
                    place = np.searchsorted(line.x, mu)
                    line.x, line.y = np.insert(line.x, place, mu), np.insert(line.y, place, rate)
                    line.is_cell = None
    yield
    look: Any = {"marker": "*", "markersize": 7, "linestyle": "none"}
    for mu, rate, colour in stars:
        drawing.plot.plot(mu, rate, color=colour, zorder=3, **look)
    if stars:
        drawing.note("Maximum $C$, at $μ^*$", **look)


def times_n(drawing: Drawing, results: Results) -> Steps:
    # The collision model's mu* does not depend on n, and would dwarf the others.
    drawing.series = [x for x in drawing.series if x.key != ("collision",)] or drawing.series
    for series in drawing.series:
        series.y = series.y * series.x
    drawing.y = replace(
        drawing.y, label=f"{drawing.y.label} × nodes", symbol=f"n{drawing.y.symbol}"
    )
    yield


def limits_in_n(drawing: Drawing, results: Results) -> Steps:
    yield
    (variable,), at, limits = drawing.chart.y, drawing.chart.fixed, dict[str, float]()
    for name in results.axes["receiver"]:
        large_n = receiver_in_cube(name).large_n
        if variable == "max_sum_rate" and name == "collision":
            found = results.curve("collision_limit_sum_rate", "n", at)
            limits |= {} if found is None else {name: found[0]}
        elif variable == "rho0_db":
            limits |= {name: large_n["rho0_db"]} if "rho0_db" in large_n else {}
        elif large_n and variable == "mu0":
            limits[name] = large_n["n_mu"]
        elif large_n and at["rho_db"] < results.get("rho0_db", **at, receiver=name)[-1]:
            is_rate = variable == "max_sum_rate"
            limits[name] = large_n["n_mu"] * (large_n["p_success"] / math.log(2) if is_rate else 1)
    for name, limit in limits.items():
        _guide(drawing, limit, drawing.looks[name].colour)
    if limits:
        drawing.note("Limit as $n$ → ∞", linewidth=_THIN)


def collision_limit(drawing: Drawing, results: Results) -> Steps:
    yield
    name = "sum_rate" if drawing.chart.y == ("max_sum_rate",) else "throughput"
    if (limit := results.curve(f"collision_limit_{name}", "rho_db", {})) is not None:
        width = _THIN if "collision" in drawing.receivers else 2 * _THIN
        colour = receiver_in_cube("collision").look.colour
        _guide(drawing, limit, colour, "Collision, $n$ → ∞", width)


def capacity(drawing: Drawing, results: Results) -> Steps:
    yield
    bound = results.get("ergodic_capacity", **drawing.chart.fixed)
    _guide(drawing, bound, "#bbbbbb", "Ergodic sum capacity", width=2.4)


def rho0(drawing: Drawing, results: Results) -> Steps:
    yield
    x, look = results.axes["rho_db"], dict[str, Any](marker="^", markersize=5, linestyle="none")
    found = results.get("rho0_db", **drawing.chart.fixed)
    inside = [
        pair
        for pair in zip(results.axes["receiver"], found, strict=True)
        if x[0] <= pair[1] <= x[-1] and pair[0] in drawing.receivers
    ]
    for name, rho0_db in inside:
        colour, on_axis = drawing.looks[name].colour, drawing.plot.get_xaxis_transform()
        drawing.plot.plot(rho0_db, 0.018, color=colour, transform=on_axis, **look)
    if inside:
        drawing.note("$ρ_0$", **look)


def around_mu0(drawing: Drawing, results: Results) -> Steps:
    mus, mu0 = results.axes["mu"], results.get("mu0", **drawing.chart.fixed)
    if math.isfinite(mu0) and len(mus) > len(_AROUND_MU0):
        rounded, chosen = [mu for mu in mus if mu == float(f"{mu:.1g}")] or mus, set()
        for aim in (mu0 * factor for factor in _AROUND_MU0):
            mu = nearest("mu", rounded, aim)
            is_near = aim != mu0 and abs(math.log(mu / aim)) < math.log(_ROUND_WITHIN)
            chosen.add(mu if is_near else nearest("mu", mus, aim))
        mus = sorted(chosen)
    drawing.narrow(mu=spread(mus, len(_AROUND_MU0)))
    for mu in drawing.chart.select["mu"] if math.isfinite(mu0) else ():
        side = "≈" if math.isclose(mu, mu0, rel_tol=1e-3) else "<" if mu < mu0 else ">"
        drawing.suffixes[mu] = f" {side} $μ_0$"
    yield
    drawing.plot.axhline(0, color="black", linewidth=_THIN)


def without_backoff(drawing: Drawing, results: Results) -> Steps:
    yield
    if (best := results.curve("max_throughput", "mu", drawing.chart.fixed)) is not None:
        _guide(drawing, best, "#999999", "No backoff, best $q_0$")


def best_of_the_simulated(drawing: Drawing, results: Results) -> Steps:
    """Without a simulated optimum: the best threshold of the simulation's grid."""
    yield
    axes, look = results.layouts[1].axes, None
    for name in () if len(_lines(drawing)) < len(drawing.series) else results.axes["receiver"]:
        for rho_db in axes.get("rho_db", ()) if "mu" in axes else ():
            at, mu = (
                drawing.chart.fixed | {"receiver": name, "rho_db": rho_db},
                np.array(axes["mu"]),
            )
            rate, error = (
                results.curve(x, "mu", at, True) for x in ("sum_rate", "sum_rate_stderr")
            )
            if rate is None or error is None:
                continue
            # A bar spans the thresholds within two errors of the best, and one more on each side.
            close = np.flatnonzero(rate + 2 * error >= (rate - 2 * error).max())
            if close.size and close[0] > 0 and close[-1] < mu.size - 1:  # or it may lie beyond
                best, look = mu[rate.argmax()], style.of_markers(drawing.looks[name], False)
                bar = [[best - mu[close[0] - 1]], [mu[close[-1] + 1] - best]]
                drawing.plot.errorbar([rho_db], [best], bar, elinewidth=0.7, **look)
    if look:
        drawing.note("Best of the simulated $μ$", **look | {"color": "black", "marker": "o"})
