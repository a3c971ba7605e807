"""Progress lines for a long call of a public function.

They go to the logger `aloha_sweep.progress`, which Python prints unless the user silences it. The
work itself calls `report_if_due`, so a quick call pays for no thread.
"""

import logging
import time
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from typing import TypeVar

from aloha_sweep.base.wording import time_text

LINE_SECONDS = 7.0  # so that lines are under ten seconds apart, with a step of work between checks
T = TypeVar("T")


class ProgressLines:
    """A context that logs its progress. If contexts are nested, only the outermost one logs."""

    points, slots = "", 0

    def __enter__(self) -> None:
        self._started = self._last_line = time.monotonic()
        self._token = _current.set(_current.get() or self)

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)

    def report_if_due(self) -> None:
        if (now := time.monotonic()) - self._last_line >= LINE_SECONDS:
            self._last_line = now
            slots = f", {self.slots:,} slots simulated" * bool(self.slots)
            line = f"aloha_sweep: working for {time_text(now - self._started)}{self.points}{slots}"
            logging.getLogger("aloha_sweep.progress").warning(line)


_current: ContextVar[ProgressLines | None] = ContextVar("progress_lines", default=None)


def report_if_due(slots: int = 0) -> None:
    """Log a line if one is due. Long work calls this every second or two, with its new slots."""
    if lines := _current.get():
        lines.slots += slots
        lines.report_if_due()


def with_progress(points: Collection[T]) -> Iterator[T]:
    """Yield the points of a loop. Progress lines say how far the outermost such loop has come."""
    lines = _current.get()
    if lines is None or lines.points:
        yield from points
        return
    try:
        for number, point in enumerate(points, start=1):
            lines.points = f", at point {number:,} of {len(points):,}"
            lines.report_if_due()
            yield point
    finally:
        lines.points = ""
