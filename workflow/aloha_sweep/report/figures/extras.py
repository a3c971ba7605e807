"""What some shipped figures add to their curves. `model.figures` describes each of these."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import patheffects

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.network.large_n import RULES_WITH_A_LIMIT, find_limit, why_no_limit
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import words
from aloha_sweep.report.axis_values import nearest, spread
from aloha_sweep.report.figures import captions, style, ticks
from aloha_sweep.report.figures import descriptions as described
from aloha_sweep.report.figures.curves import Drawing
from aloha_sweep.report.figures.frame import Entry, set_label
from aloha_sweep.report.figures.series import Series, curve_reader
from aloha_sweep.report.results import Results

_INVISIBLE = 0.004  # of the highest value
_AROUND, _ROUND_WITHIN = (0.4, 1, 1.7, 4, 9), 1.2  # factors on the value that the curves surround
_THIN, _BROAD = 0.6, 2.4  # widths of lines, in points
_MAP_POINTS = 400  # on each axis, which is more than a page can show
_MOST_DOTS = 30


def _lines(drawing: Drawing) -> list[Series]:
    return [series for series in drawing.series if not series.is_simulated]


def _symbol(results: Results, name: str) -> str:
    return words.symbol_label(results.spec(name))


def _leave_out_zeros(drawing: Drawing) -> None:
    if lines := [series.y[series.is_cell] for series in _lines(drawing)]:
        heights = np.fmax.reduce(lines)
        seen = np.flatnonzero(heights >= _INVISIBLE * np.nanmax(heights))
        if seen.size > 1:
            drawing.narrow(**{drawing.chart.x: drawing.along[max(seen[0] - 1, 0) : seen[-1] + 2]})


def _multiply_by_n(drawing: Drawing) -> None:
    # The collision receiver's best threshold does not fall with n, and would dwarf the others.
    falling = [x for x in drawing.series if receiver_in_cube(x.receiver or "").has_mu0]
    drawing.series = falling or drawing.series
    for series in drawing.series:
        series.y = series.y * series.x
        series.error = None if series.error is None else series.error * series.x
    y = drawing.y
    drawing.y = replace(y, label=f"{y.label} × nodes", symbol=f"n{y.symbol}")


def _choose_curves_around(drawing: Drawing, results: Results, name: str) -> None:
    (axis,), centre = drawing.chart.by, results.get(name, **drawing.chart.fixed)
    values = results.axes[axis]
    if math.isfinite(centre) and len(values) > len(_AROUND):
        round_values, chosen = [x for x in values if x == float(f"{x:.1g}")] or values, set()
        for aim in (centre * factor for factor in _AROUND):
            value = nearest(axis, round_values, aim)
            is_near = aim != centre and abs(math.log(value / aim)) < math.log(_ROUND_WITHIN)
            chosen.add(value if is_near else nearest(axis, values, aim))
        values = sorted(chosen)
    drawing.narrow(**{axis: spread(values, len(_AROUND))})
    for x in drawing.chart.select[axis] if math.isfinite(centre) else ():
        side = "≈" if math.isclose(x, centre, rel_tol=1e-3) else "<" if x < centre else ">"
        drawing.suffixes[x] = f" {side} {_symbol(results, name)}"
    drawing.plot.axhline(0, color="black", linewidth=_THIN)


def _lead_through_peaks(drawing: Drawing, results: Results, peaks: described.Peaks) -> None:
    """The optimiser's peaks are points of these curves, which the grid steps over."""
    for line in _lines(drawing):
        for names in peaks.points:
            x, y = (results.get(name, **line.at) for name in names)
            if line.x[0] <= x <= line.x[-1] and x not in line.x:
                line.insert(int(np.searchsorted(line.x, x)), x, y)


def _star_peaks(drawing: Drawing, results: Results, peaks: described.Peaks) -> None:
    for line in _lines(drawing):
        x, y = (results.get(name, **line.at) for name in peaks.points[0])
        if line.x[0] <= x <= line.x[-1]:
            colour = drawing.look_of(line).colour
            drawing.plot.plot(x, y, "*", color=colour, markersize=7, zorder=3)
            drawing.sentences.append("A star marks the maximum, which no grid limits.")


def _add_reference(drawing: Drawing, results: Results, reference: described.Reference) -> None:
    name, chart = reference.variable, drawing.chart
    if (y := results.curve(name, chart.x, chart.fixed)) is None:
        return
    x = np.array(results.axes[chart.x])
    kept, width = np.isin(x, drawing.along), _BROAD if reference.is_essential else _THIN
    look: Any = {"color": reference.colour, "linewidth": width}
    drawing.plot.plot(x[kept], y[kept], zorder=1.9, **look)
    mark = results.meaning(name, False).mark(chart.fixed.get(RECEIVER.name))
    drawing.entries.append(Entry(reference.label + mark, look))
    drawing.other_heights.append(y[kept])


def _add_level_line(drawing: Drawing, series: Series, limit: float) -> None:
    ends, colour = np.array(drawing.along)[[0, -1]], drawing.look_of(series).colour
    drawing.plot.plot(ends, [limit] * 2, color=colour, linewidth=_THIN, zorder=1.9)
    drawing.sentences.append("Thin level lines are the limits as n → ∞.")
    drawing.other_heights.append(np.array([limit]))


def _add_limits(drawing: Drawing, results: Results, limits: described.LimitInN) -> None:
    for line in _lines(drawing):
        positions = results.positions(line.variable, drawing.chart.x, line.at, False) or {}
        read = curve_reader(results, positions)
        limit = limits.limit(receiver_in_cube(line.receiver or ""), read)
        if math.isfinite(limit):
            _add_level_line(drawing, line, limit)


def _add_limits_of_scenarios(drawing: Drawing, results: Results) -> None:
    for points in drawing.series:
        rule = receiver_in_cube(points.receiver or "").rule
        q0 = results.curve("best_q0", drawing.chart.x, points.at, True)
        has_limit = rule in RULES_WITH_A_LIMIT and not why_no_limit(points.at)
        if has_limit and q0 is not None and q0[-1] == 1:
            _add_level_line(drawing, points, find_limit(rule, points.at).sum_rate)


def _mark_on_x_axis(drawing: Drawing, results: Results, name: str) -> None:
    on_axis, symbol = drawing.plot.get_xaxis_transform(), words.plain(_symbol(results, name))
    for receiver, look in drawing.looks.items():
        x = results.get(name, **drawing.chart.fixed, receiver=receiver)
        if drawing.along[0] <= x <= drawing.along[-1]:
            drawing.plot.plot(x, 0.018, "^", color=look.colour, markersize=5, transform=on_axis)
            drawing.sentences.append(f"Triangles on the axis mark {symbol}.")


def _mark_best_of_simulated(
    drawing: Drawing, results: Results, best: described.BestOfSimulated
) -> None:
    """This stands in for a simulated optimum, in a sweep that has searched for none."""
    chart, axes, is_drawn = drawing.chart, results.layouts[1].axes, False
    if len(_lines(drawing)) < len(drawing.series) or best.axis not in axes:
        return
    grid = np.array(axes[best.axis])
    for line in _lines(drawing):
        look = drawing.look_of(line)
        for x in axes.get(chart.x, ()):
            at = line.at | {chart.x: x}
            value = results.curve(best.objective, best.axis, at, True)
            error = results.curve(f"{best.objective}_stderr", best.axis, at, True)
            if value is None or error is None:
                continue
            # A bar spans the values within two errors of the best, and one more on each side.
            close = np.flatnonzero(value + 2 * error >= (value - 2 * error).max())
            if close.size and close[0] > 0 and close[-1] < grid.size - 1:  # or it may lie beyond
                y, is_drawn = grid[value.argmax()], True
                bar = [[y - grid[close[0] - 1]], [grid[close[-1] + 1] - y]]
                markers = style.of_markers(look, False)
                drawing.plot.errorbar([x], [y], bar, elinewidth=0.7, **markers)
    if is_drawn:
        drawing.name_simulation(False)
        drawing.sentences.append(
            f"Markers are the best of the simulated values of {results.axis(best.axis).symbol}, "
            "and bars span those that the simulation cannot tell from it."
        )


def draw_curves(drawing: Drawing, results: Results, extras: tuple[described.Extra, ...]) -> None:
    """Draw a chart's curves, with these extras."""
    for extra in extras:
        match extra:
            case described.WithoutZeros():
                _leave_out_zeros(drawing)
            case described.TimesN():
                _multiply_by_n(drawing)
            case described.CurvesAround(variable=name):
                _choose_curves_around(drawing, results, name)
            case described.Peaks():
                _lead_through_peaks(drawing, results, extra)
    drawing.draw()
    for extra in extras:
        match extra:
            case described.Peaks():
                _star_peaks(drawing, results, extra)
            case described.Reference():
                _add_reference(drawing, results, extra)
            case described.LimitInN():
                _add_limits(drawing, results, extra)
            case described.LimitsOfScenarios():
                _add_limits_of_scenarios(drawing, results)
            case described.MarksOnXAxis(variable=name):
                _mark_on_x_axis(drawing, results, name)
            case described.BestOfSimulated():
                _mark_best_of_simulated(drawing, results, extra)


def _cell_edges(values: np.ndarray, is_log: bool) -> np.ndarray:
    middles = np.sqrt(values[1:] * values[:-1]) if is_log else (values[1:] + values[:-1]) / 2
    return np.r_[values[0], middles, values[-1]]


def draw_map(drawing: Drawing, results: Results, traced: described.ColourMap, opening: str) -> None:
    """The chart's `by` runs across the map, and its x runs up it on a log scale."""
    plot, chart, axes = drawing.plot, drawing.chart, results.axes
    (name,), (across,), up, at = chart.y, chart.by, chart.x, chart.fixed
    kept = {axis: spread(range(len(axes[axis])), _MAP_POINTS) for axis in (up, across)}
    fixed = {axis: [axes[axis].index(x)] for axis, x in at.items() if axis in axes}
    values = results.cube.take(name, kept | fixed).reshape([len(x) for x in kept.values()])
    x, y = (np.take(axes[axis], kept[axis]) for axis in (across, up))
    # Each cell is drawn as it is, with no smoothing between them.
    edges = _cell_edges(x, False), _cell_edges(y, True)
    mesh = plot.pcolormesh(*edges, values, cmap="viridis", rasterized=True, vmin=0)
    meaning, receiver = results.meaning(name, False, chart.select), at[RECEIVER.name]
    plot.figure.colorbar(mesh, ax=plot, label=words.heading(drawing.y) + meaning.mark(receiver))
    outline = [patheffects.withStroke(linewidth=2.2, foreground="black")]
    for variable, look in (
        (traced.dashed, {"color": "white", "linestyle": "--"}),
        (traced.dotted, {"color": "#ff9f80", "linestyle": "none", "marker": ".", "markersize": 3}),
    ):
        heights = results.get(variable, **at)
        if ((y[0] <= heights) & (heights <= y[-1])).any():
            options: Any = look | {"path_effects": outline}
            plot.plot(axes[across], heights, markevery=heights.size // _MOST_DOTS + 1, **options)
            drawing.entries.append(Entry(_symbol(results, variable), options))
    drawing.sentences.append(captions.about_analysis(meaning, [receiver], "values"))
    drawing.frame.layers.append(layer := drawing.layer(opening))
    drawing.frame.sentences = layer.sentences
    plot.set(yscale="log", xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    for axis, of in ((plot.xaxis, across), (plot.yaxis, up)):
        set_label(axis.label, words.heading(results.axis(of)))
        ticks.fit(axis)
    plot.grid(False)
