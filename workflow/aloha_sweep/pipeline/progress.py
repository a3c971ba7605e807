"""Showing a run's progress: a bar on a terminal, and an occasional line in a log."""

import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from aloha_sweep.base.wording import time_text
from aloha_sweep.plugins.user_warnings import DistinctWarnings, PluginWarning
from aloha_sweep.report.products import PAGE
from aloha_sweep.sweep.plan.forecast import Forecast

_LINE_SECONDS, _TRUSTED_SECONDS = 15, 60


class _Forgiving:
    """A stream that may lose its reader, as under `| head`. That is no reason to lose a run."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text.encode(errors="backslashreplace").decode())
            self._stream.flush()
        except (OSError, AttributeError, ValueError):
            # Or Python would fail at its exit, when it flushes again.
            with (
                suppress(OSError, AttributeError, ValueError),
                Path(os.devnull).open("w") as nowhere,
            ):
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        pass


class Display:
    def __init__(self, has_report: bool, quiet: bool, prints_warnings: bool) -> None:
        """Plug-ins' warnings are gathered in `warnings`, whether or not they are printed."""
        self.warnings: list[PluginWarning] = []
        self._distinct, self._prints_warnings = DistinctWarnings(), prints_warnings
        plain: Any = dict.fromkeys(("markup", "highlight", "emoji", "force_jupyter"), False)
        plain["file"] = _Forgiving(sys.stdout)
        self._console = Console(soft_wrap=True, quiet=quiet, **plain)
        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn()
        self._bar = Progress(
            *columns,
            TextColumn("{task.fields[left]}"),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=quiet or not self._console.is_terminal,
        )
        self._task = self._bar.add_task("Planning", total=None, left="")
        self.cores = 1  # the run sets this once it knows that there is work
        self._total, self._done = 0.0, 0.0
        self._started, self._last_line = time.monotonic(), -float("inf")
        self._forecast, self.has_report = Forecast(0, 0, 0, 0, 0), has_report

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def _seconds_left(self) -> float:
        """From the forecast at first, and more and more from the pace so far."""
        forecast, done = self._forecast, min(self._done / self._total, 1)
        spent = time.monotonic() - self._started
        working = spent - min(forecast.start, 0.9 * spent)
        trust = min(max(4 * done, working / _TRUSTED_SECONDS * (done > 0.01)), 1)
        whole = (1 - trust) * forecast.work / self.cores + trust * working / max(done, 1e-9)
        starting = max(forecast.start - spent, 0) * (1 - trust)
        return starting + (1 - done) * whole + forecast.after_tiles(self.cores)

    def show_warnings(self, warnings: Iterable[PluginWarning]) -> None:
        for warning in self._distinct.new_among(warnings):
            self.warnings.append(warning)
            if self._prints_warnings:
                self._console.print(f"warning: {warning}")

    def show(self, events: Iterable[dict[str, Any]]) -> None:
        for event in sorted(events, key=lambda event: event["kind"] not in ("note", "plan")):
            if event["kind"] == "note":
                self._console.print(event["text"])
            elif event["kind"] == "warning":
                self.show_warnings([PluginWarning(*event["warning"])])
            elif event["kind"] == "plan":
                self._console.print(event["text"])
                self._forecast = Forecast(*event["forecast"])
                if not self.has_report:
                    self._forecast = self._forecast._replace(figures=0)
                self._total, self._started = event["cost"], time.monotonic()
                self._bar.update(self._task, description="Computing", total=self._total or 1)
            elif event["kind"] == "stage":
                self._bar.update(self._task, description=event["text"], left="")
            elif event["kind"] == "tile":
                self._advance(event["cost"])

    def _advance(self, cost: float) -> None:
        self._done += cost
        left = f"about {time_text(self._seconds_left())} left"
        self._bar.update(self._task, completed=self._done, left=left)
        if self._bar.disable and time.monotonic() - self._last_line > _LINE_SECONDS:
            self._last_line = time.monotonic()
            self._console.print(f"Computing: {self._done / self._total:.0%}, {left}")

    def close_with(self, record: dict[str, Any], folder: Path) -> None:
        slots = f", {record['slots_simulated']:,} slots simulated" * bool(record["slots_simulated"])
        self._console.print(
            f"Done in {time_text(record['seconds'])}: {record['computed']:,} cells computed, "
            f"{record['reused']:,} reused{slots}.\n"
            f"Results are in {folder}" + f"; start with {folder / PAGE}" * self.has_report
        )
