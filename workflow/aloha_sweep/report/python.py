"""Figures from Python."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    cube: Any, *, y: Any, x: str, by: Any = None, ax: "Axes | None" = None, **select: Any
) -> "Axes":
    """Draw the variable `y` against the axis `x`, with a curve for each value of the axis `by`.

    `cube` is a path or an xarray dataset. Keywords choose values on the axes, such as n=20 or
    rho_db=[0, 20], and every other axis needs just one. Simulated values get markers and error
    bars. Returns the axes, which are new ones from pyplot unless `ax` is given.
    """
    from aloha_sweep.report.figures.curves import Drawing
    from aloha_sweep.report.results import Source
    from aloha_sweep.sweep.file.charts import read_chart
    from aloha_sweep.sweep.file.document import from_python

    source = Source.of(cube)
    chart = read_chart(
        from_python({"y": y, "x": x, "by": by, "select": select}, "plot"), *source.layouts
    )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    earlier = ax.get_legend()
    (drawing := Drawing(ax, source, chart)).draw()
    if earlier:
        entries = zip(earlier.legend_handles, earlier.get_texts(), strict=True)
        drawing.legend[:0] = [(x, text.get_text(), text.get_parse_math()) for x, text in entries]
    if drawing.legend:
        drawing.place_legend(ax)
    return ax
