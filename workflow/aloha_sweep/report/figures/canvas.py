"""Drawing one figure, and saving it as PNG and PDF."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.figure
from matplotlib.backends.backend_agg import FigureCanvasAgg

from aloha_sweep.base.files import replacing
from aloha_sweep.report.catalogue import Figure
from aloha_sweep.report.figures import curves, one_receiver, style
from aloha_sweep.report.results import Results

_WIDTH_INCHES, _DPI = 6.0, 160


def draw(results: Results, figure: Figure) -> matplotlib.figure.Figure:
    page = matplotlib.figure.Figure(dpi=_DPI)
    FigureCanvasAgg(page)
    plot = page.add_subplot(title=figure.setting)
    module = curves if hasattr(curves, figure.drawing) else one_receiver
    getattr(module, figure.drawing)(plot, results, figure)
    plot.title.set_parse_math(False)
    # Under the plot, a legend hides no data. Fixed margins are far quicker than a layout engine.
    handles, labels = plot.get_legend_handles_labels()
    columns = 3 if max(map(len, labels), default=0) <= 21 else 2
    below = 0.68 + 0.19 * -(-len(labels) // columns)
    height = below + 3.55
    page.set_size_inches(_WIDTH_INCHES, height)
    page.subplots_adjust(left=0.125, right=0.97, bottom=below / height, top=1 - 0.32 / height)
    for text in page.legend(handles, labels, loc="lower center", ncols=columns).get_texts():
        text.set_parse_math(False)  # a backoff's name is text, even with $ in it
    return page


def save(results: Results, figure: Figure, paths: list[Path]) -> None:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # a user's own settings may ask for LaTeX
        matplotlib.rcParams.update(style.SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        page = draw(results, figure)
        for path in paths:
            undated: Any = {"metadata": {"CreationDate": None}} if path.suffix == ".pdf" else {}
            with replacing(path) as draft:
                page.savefig(draft, format=path.suffix[1:], **undated)
