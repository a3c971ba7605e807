"""Figures from Python."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.axes import Axes


def _as_typed(values: Any) -> Any:
    """A slice is a span with both its ends, as in xarray and in `--select rho_db=0:30`."""
    if not isinstance(values, slice) or values.step is not None:
        return values
    low = "-1e300" if values.start is None else values.start
    return f"{low}:{'1e300' if values.stop is None else values.stop}"


def _is_blank(ax: Axes) -> bool:
    page: Any = ax.figure
    has_text = ax.get_title() or ax.texts or page.texts
    return not (ax.has_data() or has_text or page.figure.axes != [ax])


def _write_whole_figure(ax: Axes, path: Path, width_inches: float | None) -> None:
    """As the user has styled it. The file has the width that was asked for, if any was."""
    from aloha_sweep.report.figures import canvas

    page: Any = ax.figure.figure
    captions = [getattr(each, "caption", "") for each in page.axes]
    size, options = page.get_size_inches(), {}
    if width_inches is None:
        options["bbox_inches"] = "tight"
    try:
        page.set_size_inches(size * (width_inches or size[0]) / size[0], forward=False)
        if width_inches and page.get_layout_engine() is None:
            page.tight_layout()
        canvas.write(page, " ".join(filter(None, captions)), path, **options)
    finally:
        page.set_size_inches(size, forward=False)


def plot(
    cube: Any,
    *,
    y: Any,
    x: str,
    by: Any = None,
    ax: Axes | None = None,
    width: float | str | None = None,
    to: str | os.PathLike | None = None,
    select: Mapping[str, Any] | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
    xlim: tuple[float | None, float | None] | None = None,
    ylim: tuple[float | None, float | None] | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    **coordinates: Any,
) -> Axes:
    """Draw a variable against an axis, with a curve for each value of another.

    Lines are analysis, and markers with bars of one standard error are simulation. The legend names
    the curves and marks the approximate ones, and the caption explains the rest.

    Parameters
    ----------
    cube : path, xarray.Dataset or xarray.DataArray
        A sweep's folder, one of its files, "atlas", or what `open_cube` or `open_simulation` gave.
    y : str or list of str
        A variable in either file, or several on the same axes.
    x : str
        One of its axes. Or another variable on the same axes: each curve then runs along the one
        axis that is left with several values.
    by : str or list of str, optional
        One or two axes, with a curve for each of their values.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, new axes from pyplot. If an earlier call drew there, the new
        curves get other looks, and the legend says what differs between the calls.
    width : {"single", "double"} or float, optional
        Of a new figure, or of the file `to`: a journal's column, two, or inches.
    to : path, optional
        Also write the figure for a journal, as ``aloha-sweep plot --to`` does, and print its
        caption to standard error. If `ax` holds anything else, its whole figure is written.
    select : dict, optional
        The same as `coordinates`, as a sweep file has it.
    xscale, yscale : {"linear", "log"}, optional
        By default, whichever suits the data.
    xlim, ylim : pair of float or None, optional
        The ends of the axes. None leaves that end to the data.
    xlabel, ylabel : str, optional
        In the place of our labels, with any maths between dollar signs.
    **coordinates : value, list or slice, optional
        Values on the axes, such as ``n=20``, ``rho_db=[0, 20]`` or ``rho_db=slice(0, 30)``. Every
        axis other than `x` and `by` needs just one.

    Returns
    -------
    matplotlib.axes.Axes
        With its labels and legend, ready for more of your own. Its attribute ``caption`` is a text
        that explains all that `plot` has drawn on it.

    Examples
    --------
    >>> import aloha_sweep
    >>> ax = aloha_sweep.plot("atlas", y="mu_opt", x="rho_db", by="receiver", n=20)
    >>> ax.get_xlabel()
    'Mean received SNR $ρ$ (dB)'
    """
    from aloha_sweep.report.catalogue import Figure
    from aloha_sweep.report.figures import canvas
    from aloha_sweep.report.figures.curves import Drawing
    from aloha_sweep.report.output import output_file
    from aloha_sweep.report.results import Source
    from aloha_sweep.sweep.file.charts import read_chart
    from aloha_sweep.sweep.file.document import from_python

    source = Source.of(cube)
    chosen = {axis: _as_typed(x) for axis, x in {**(select or {}), **coordinates}.items()}
    description = {"y": y, "x": x, "by": by, "select": chosen, "width": width}
    description |= {"xscale": xscale, "yscale": yscale, "xlim": xlim, "ylim": ylim}
    description |= {"xlabel": xlabel, "ylabel": ylabel}
    chart = read_chart(from_python(description, "plot"), *source.layouts)
    path, is_alone = None if to is None else output_file(to), ax is None or _is_blank(ax)
    if path:
        canvas.format_of(path)
    if path and is_alone:
        canvas.save(source, Figure(path.stem, chart), [path])
    legend_options: dict[str, Any] = {}
    if ax is None:
        from matplotlib import pyplot

        size = None if width is None else (chart.width_inches, 0.75 * chart.width_inches)
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        if width is not None and pyplot.rcParams["legend.fontsize"] == "medium":
            legend_options["fontsize"] = "x-small"  # the usual size would fill a journal's column
    (drawing := Drawing(ax, source, chart)).draw()
    drawing.frame.add(drawing.layer(), chart)
    drawing.frame.place_legend(ax, **legend_options)
    if path and not is_alone:
        _write_whole_figure(ax, path, None if width is None else chart.width_inches)
    if path:
        print(drawing.frame.caption, file=sys.stderr)
    return ax
