"""Figures from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _as_typed(values: Any) -> Any:
    """A slice is a span with both its ends, as in xarray and in `--select rho_db=0:30`."""
    if not isinstance(values, slice) or values.step is not None:
        return values
    low = "-1e300" if values.start is None else values.start
    return f"{low}:{'1e300' if values.stop is None else values.stop}"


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
    **coordinates: Any,
) -> Axes:
    """Draw a variable against an axis, with a curve for each value of another.

    Lines are analysis, and markers with bars of one standard error are simulation. The legend says
    which values are approximations.

    Parameters
    ----------
    cube : path, xarray.Dataset or xarray.DataArray
        A sweep's folder, one of its files, "atlas", or what `open_cube` or `open_simulation` gave.
    y : str or list of str
        A variable in either file, or several on the same axes.
    x : str
        One of its axes.
    by : str or list of str, optional
        One or two axes, with a curve for each of their values.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, new axes from pyplot.
    width : {"single", "double"} or float, optional
        Of a new figure, or of the file `to`: a journal's column, two, or inches.
    to : path, optional
        Also write the figure for a journal, as ``aloha-sweep plot --to`` does.
    select : dict, optional
        The same as `coordinates`, as a sweep file has it.
    **coordinates : value, list or slice, optional
        Values on the axes, such as ``n=20``, ``rho_db=[0, 20]`` or ``rho_db=slice(0, 30)``. Every
        axis other than `x` and `by` needs just one.

    Returns
    -------
    matplotlib.axes.Axes
        With its labels and legend, ready for more of your own.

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
    chart = read_chart(from_python(description, "plot"), *source.layouts)
    if to is not None:
        path = output_file(to)
        canvas.format_of(path)
        canvas.save(source, Figure(path.stem, chart), [path])
    if ax is None:
        from matplotlib import pyplot

        size = None if width is None else (chart.width_inches, 0.75 * chart.width_inches)
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    earlier = ax.get_legend()
    (drawing := Drawing(ax, source, chart)).draw()
    if earlier:
        entries = zip(earlier.legend_handles, earlier.get_texts(), strict=True)
        drawing.legend[:0] = [(x, text.get_text(), text.get_parse_math()) for x, text in entries]
    if drawing.legend:
        drawing.place_legend(ax)
    return ax
