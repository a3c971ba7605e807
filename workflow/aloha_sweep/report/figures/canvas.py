"""A figure on a page that is ready for a journal, and its files."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.figure
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.mathtext import MathTextParser
from matplotlib.transforms import Bbox

from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.report import words
from aloha_sweep.report.catalogue import Figure
from aloha_sweep.report.figures import captions, extras, style
from aloha_sweep.report.figures.curves import Drawing
from aloha_sweep.report.figures.descriptions import ColourMap
from aloha_sweep.report.figures.frame import Frame
from aloha_sweep.report.output import writing_to
from aloha_sweep.report.results import Source
from aloha_sweep.sweep.file.charts import Chart

# For each format: the field of its metadata that holds the caption, and the one for the date,
# which is left out so that the same figure is always the same file.
_METADATA = {"pdf": ("Subject", "CreationDate"), "svg": ("Description", "Date")}
_METADATA["png"] = captions.PNG_FIELD, "Creation Time"
_DPI, _PRINT_DPI = 240, 600
_PLOT_INCHES, _PAD_INCHES, _LINE_INCHES = 2.35, 0.04, 0.16  # with its labels; around; of a title
_MOST_COLUMNS = 5
_MOST_LEGEND_SHARE = 0.32  # of the figure's height


@contextmanager
def house_style() -> Iterator[None]:
    """Our own matplotlib settings, in the place of the user's."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(style.SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _refuse_broken_maths(chart: Chart) -> None:
    for key, label in (("xlabel", chart.xlabel), ("ylabel", chart.ylabel)):
        for line in (label or "").splitlines():
            try:
                if words.has_maths(line):
                    MathTextParser("path").parse(line)
            except ValueError:
                cure = r"Write a dollar sign as \$."
                raise InputError(f"{key}: cannot set the maths in {quoted(line)}. {cure}") from None


def _add_legend(page: matplotlib.figure.Figure, frame: Frame) -> float:
    """Under the plot, where it hides no data, in as many columns as fit. Returns its inches."""
    most = min(len(frame.entries), _MOST_COLUMNS, int(page.get_figwidth()))
    for columns in range(most, 0, -1):
        legend: Any = frame.place_legend(page, loc="lower center", ncols=columns, borderaxespad=0)
        box = legend.get_window_extent()
        if columns == 1 or box.width <= page.bbox.width:
            return float(box.height / page.dpi)
        legend.remove()
    return 0.0


def draw(source: Any, figure: Figure) -> matplotlib.figure.Figure:
    """The figure at its printed size. Call it within `house_style`."""
    _refuse_broken_maths(chart := figure.chart)
    page = matplotlib.figure.Figure((chart.width_inches, _PLOT_INCHES), dpi=_DPI)
    FigureCanvasAgg(page)
    drawing = Drawing(plot := page.add_subplot(), source, chart)
    if maps := [extra for extra in figure.extras if isinstance(extra, ColourMap)]:
        extras.draw_map(drawing, source, maps[0], figure.opening)
    else:
        extras.draw_curves(drawing, source, figure.extras)
        drawing.frame.add(drawing.layer(figure.opening), chart)
    legend_inches = _add_legend(page, drawing.frame)
    height = legend_inches + _PLOT_INCHES + 0.15 * max(chart.width_inches - 3.5, 0)
    if any(label.get_rotation() for label in plot.get_xticklabels()):
        height += 0.6
    page.set_figheight(height := max(height, legend_inches / _MOST_LEGEND_SHARE))
    for _ in range(2):  # a new size may bring other ticks
        page.tight_layout(pad=0.4, rect=(0, legend_inches / height, 1, 1))
    page.set_layout_engine(None)  # with "none", each file would be drawn twice
    return page


def _title_lines(source: Source, chart: Chart) -> list[str]:
    # A line breaks between settings only.
    text = ", ".join(x.replace(" ", "\0") for x in captions.settings(source, chart).values())
    lines = textwrap.wrap(text, int(17 * chart.width_inches), break_long_words=False)
    return [line.replace("\0", " ") for line in lines]


def format_of(path: Path) -> str:
    if (kind := path.suffix[1:].lower()) not in _METADATA:
        raise InputError(f"{path}: a figure's name must end in .pdf, .svg or .png")
    return kind


def write(page: Any, caption: str, path: Path, **options: Any) -> None:
    """Write a matplotlib figure with embedded fonts, and with its caption in the metadata."""
    caption_field, date_field = _METADATA[kind := format_of(path)]
    metadata = {caption_field: caption, date_field: None}
    options.setdefault("dpi", _DPI if kind == "png" else _PRINT_DPI)
    with matplotlib.rc_context(style.FILE_SETTINGS), writing_to(path) as stream:
        page.savefig(stream, format=kind, metadata=metadata, **options)


def save(source: Source, figure: Figure, paths: list[Path]) -> str:
    """Draw a figure into these files, and return its caption.

    A PNG is for a screen, so it has its setting as a title. In a paper, the caption says that.
    """
    with house_style():
        page = draw(source, figure)
        caption = Frame.of(page.axes[0]).caption
        for path in sorted(paths, key=lambda path: format_of(path) == "png"):
            if format_of(path) != "png":
                write(page, caption, path)
                continue
            lines, (width, height) = _title_lines(source, figure.chart), page.get_size_inches()
            page.text(0.5, 1, "\n".join(lines), ha="center", va="bottom")
            top = height + _PAD_INCHES + _LINE_INCHES * len(lines)
            write(page, caption, path, bbox_inches=Bbox.from_extents(0, 0, width, top))
    return caption
