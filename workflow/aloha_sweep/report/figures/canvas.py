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
from matplotlib.transforms import Bbox

from aloha_sweep.base.errors import InputError
from aloha_sweep.report import words
from aloha_sweep.report.catalogue import Figure
from aloha_sweep.report.figures import extras, style
from aloha_sweep.report.figures.curves import Drawing
from aloha_sweep.report.figures.rate_map import draw_map
from aloha_sweep.report.output import writing_to
from aloha_sweep.report.results import Source

_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_DPI, _PRINT_DPI = 240, 600
_PLOT_INCHES, _PAD_INCHES, _LINE_INCHES = 2.35, 0.04, 0.16  # with its labels; around; of a title
_MOST_COLUMNS = 5


@contextmanager
def _house_style() -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # a user's own settings may ask for LaTeX
        matplotlib.rcParams.update(style.SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _add_legend(page: matplotlib.figure.Figure, drawing: Drawing) -> float:
    """Under the plot, where it hides no data, in as many columns as fit. Returns its height."""
    most = min(len(drawing.legend), _MOST_COLUMNS, int(page.get_figwidth()))
    for columns in range(most, 0, -1):
        legend = drawing.place_legend(page, loc="lower center", ncols=columns, borderaxespad=0)
        box = legend.get_window_extent()
        if columns == 1 or box.width <= page.bbox.width:
            return float(box.height / page.dpi)
        legend.remove()
    return 0.0


def draw(source: Any, figure: Figure) -> matplotlib.figure.Figure:
    width = figure.chart.width_inches
    page = matplotlib.figure.Figure((width, _PLOT_INCHES), dpi=_DPI)
    FigureCanvasAgg(page)
    drawing = Drawing(page.add_subplot(), source, figure.chart)
    if "rate_map" in figure.extras:
        draw_map(drawing, source)
    else:
        steps = []
        for name in figure.extras:
            next(step := getattr(extras, name)(drawing, source))
            steps.append(step)
        drawing.draw()
        for step in steps:
            next(step, None)
    below = _add_legend(page, drawing)
    page.set_figheight(height := below + _PLOT_INCHES + 0.15 * max(width - 3.5, 0))
    for _ in range(2):  # a new size may bring other ticks
        page.tight_layout(pad=0.4, rect=(0, below / height, 1, 1))
    page.set_layout_engine(None)  # with "none", each file would be drawn twice
    return page


def _title_lines(source: Source, figure: Figure) -> list[str]:
    parts = [words.setting(source.axis(name), x) for name, x in figure.chart.fixed.items()]
    pairs = zip(parts, figure.chart.fixed.values(), strict=True)
    # A line breaks between settings only.
    text = ", ".join(
        (style.text(x) if words.is_name(v) else x).replace(" ", "\0") for x, v in pairs
    )
    return [
        line.replace("\0", " ")
        for line in textwrap.wrap(text, int(19 * figure.chart.width_inches), break_long_words=False)
    ]


def format_of(path: Path) -> str:
    if (kind := path.suffix[1:].lower()) not in _UNDATED:
        raise InputError(f"{path}: a figure's name must end in .pdf, .svg or .png")
    return kind


def save(source: Source, figure: Figure, paths: list[Path]) -> None:
    """A PNG is for a screen, and says its setting. In a paper, the caption does."""
    with _house_style():
        page = draw(source, figure)
        for path in sorted(paths, key=lambda path: format_of(path) == "png"):
            options: dict[str, Any] = {"metadata": _UNDATED[format_of(path)], "dpi": _PRINT_DPI}
            if format_of(path) == "png":
                lines, (width, height) = _title_lines(source, figure), page.get_size_inches()
                page.text(0.5, 1, "\n".join(lines), ha="center", va="bottom")
                top = height + _PAD_INCHES + _LINE_INCHES * len(lines)
                options |= {"dpi": _DPI, "bbox_inches": Bbox.from_extents(0, 0, width, top)}
            with writing_to(path) as stream:
                page.savefig(stream, format=format_of(path), **options)
