"""Figures that look at one receiver."""

import math

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes

from aloha_sweep.report.catalogue import Figure, nearest, spread
from aloha_sweep.report.figures import style
from aloha_sweep.report.results import Results

_MAP_POINTS = 400  # on each axis; more than a page can show


def slopes(plot: Axes, results: Results, figure: Figure) -> None:
    q0, mus = results.axes["q0"], results.axes["mu"]
    mu0 = results.get("mu0", **figure.at)
    if math.isfinite(mu0) and len(mus) > len(style.DASHES):
        mus = sorted({nearest("mu", mus, mu0 * factor) for factor in (0.4, 1, 1.7, 4, 9)})
    for mu, dashes in zip(spread(mus, len(style.DASHES)), style.DASHES, strict=False):
        y = results.get(figure.variable, mu=mu, **figure.at)
        side = "≈" if math.isclose(mu, mu0, rel_tol=1e-3) else "<" if mu < mu0 else ">"
        label = f"μ = {mu:.4g}" + (f" {side} μ0" if math.isfinite(mu0) else "")
        style.line(plot, q0, y, figure.at["receiver"], linestyle=dashes, label=label)
    plot.axhline(0, color="black", linewidth=0.6)
    style.label_axes(plot, "q0", figure.variable, q0)


def backoff(plot: Axes, results: Results, figure: Figure) -> None:
    mu, receiver = results.axes["mu"], figure.at["receiver"]
    names = spread(results.axes["backoff"], len(style.DASHES))
    for name, dashes, marker in zip(names, style.DASHES, style.MARKERS, strict=False):
        y = results.get(figure.variable, backoff=name, **figure.at)
        shown = name if len(name) <= 24 else name[:23] + "…"
        style.line(plot, mu, y, receiver, linestyle=dashes, label=f"Fixed point: {shown}")
        if found := results.simulated(figure.variable, "mu", backoff=name, **figure.at):
            style.markers(plot, found, receiver, marker=marker, label=f"Simulated: {shown}")
    best = results.get("max_throughput", **figure.at)
    style.guide(plot, mu, best, "#999999", "No backoff, best q0")
    style.label_axes(plot, "mu", figure.variable, mu)


def sum_rate_map(plot: Axes, results: Results, figure: Figure) -> None:
    axes = results.axes
    kept = [spread(range(len(axes[axis])), _MAP_POINTS) for axis in ("rho_db", "mu")]
    fixed = {axis: [axes[axis].index(value)] for axis, value in figure.at.items()}
    rate = results.cube.take("sum_rate", fixed | {"rho_db": kept[0], "mu": kept[1]})[0, 0]
    rho_db, mu = np.take(axes["rho_db"], kept[0]), np.take(axes["mu"], kept[1])
    # Each cell is drawn as it is, with no smoothing between them.
    middles = (rho_db[1:] + rho_db[:-1]) / 2, np.sqrt(mu[1:] * mu[:-1])
    edges = [np.r_[x[0], between, x[-1]] for x, between in zip((rho_db, mu), middles, strict=True)]
    mesh = plot.pcolormesh(*edges, rate.T, cmap="viridis", rasterized=True, vmin=0)
    plot.figure.colorbar(mesh, ax=plot, label=style.label("sum_rate"))
    outline = [patheffects.withStroke(linewidth=3.2, foreground="black")]
    for name, label, look in (("mu0", "μ0", "--"), ("mu_opt", "μ*", ".")):
        y = results.get(name, **figure.at)
        if np.isfinite(y).any():
            colour = "white" if name == "mu0" else "#ff9f80"
            plot.plot(
                axes["rho_db"], y, look, color=colour, ms=4, label=label, path_effects=outline
            )
    plot.set(xlabel=style.label("rho_db"), ylabel=style.label("mu"), yscale="log")
    plot.set(xlim=(rho_db[0], rho_db[-1]), ylim=(mu[0], mu[-1]))
    style.plain_ticks(plot.yaxis, mu[-1] / mu[0])
    plot.grid(False)
