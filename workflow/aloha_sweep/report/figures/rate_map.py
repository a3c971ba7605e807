"""The one figure that is a map, and not curves."""

import numpy as np
from matplotlib import patheffects

from aloha_sweep.report import words
from aloha_sweep.report.figures import style
from aloha_sweep.report.figures.curves import Drawing
from aloha_sweep.report.results import Results
from aloha_sweep.report.typical import spread

_MAP_POINTS = 400  # on each axis; more than a page can show
_MOST_DOTS = 30


def draw_map(drawing: Drawing, results: Results) -> None:
    plot, axes, at = drawing.plot, results.axes, drawing.chart.fixed
    kept = [spread(range(len(axes[axis])), _MAP_POINTS) for axis in ("rho_db", "mu")]
    fixed = {axis: [axes[axis].index(value)] for axis, value in at.items()}
    rate = results.cube.take("sum_rate", fixed | {"rho_db": kept[0], "mu": kept[1]})
    rate = rate.reshape(rate.shape[-2:])
    rho_db, mu = np.take(axes["rho_db"], kept[0]), np.take(axes["mu"], kept[1])
    # Each cell is drawn as it is, with no smoothing between them.
    middles = (rho_db[1:] + rho_db[:-1]) / 2, np.sqrt(mu[1:] * mu[:-1])
    edges = [np.r_[x[0], between, x[-1]] for x, between in zip((rho_db, mu), middles, strict=True)]
    mesh = plot.pcolormesh(*edges, rate.T, cmap="viridis", rasterized=True, vmin=0)
    plot.figure.colorbar(mesh, ax=plot, label=words.heading(drawing.y))
    outline = [patheffects.withStroke(linewidth=2.2, foreground="black")]
    for name, look, colour in (("mu0", "--", "white"), ("mu_opt", ".", "#ff9f80")):
        if np.isfinite(y := results.get(name, **at)).any():
            options = {"color": colour, "ms": 3, "markevery": y.size // _MOST_DOTS + 1}
            (line,) = plot.plot(axes["rho_db"], y, look, path_effects=outline, **options)
            drawing.legend.append((line, f"${drawing.quantity(name).symbol}$", True))
    meaning, blank = (
        results.meaning("sum_rate", False, drawing.chart.select),
        plot.plot([], [], " ")[0],
    )
    drawing.legend.append((blank, meaning.receiver_label(at["receiver"]), False))
    drawing.note(meaning.unless_marked([at["receiver"]]), linestyle="none")
    plot.set(xlabel=words.heading(results.axis("rho_db")), ylabel=words.heading(drawing.x))
    plot.set(yscale="log", xlim=(rho_db[0], rho_db[-1]), ylim=(mu[0], mu[-1]))
    style.plain_ticks(plot.yaxis, mu[-1] / mu[0])
    plot.grid(False)
