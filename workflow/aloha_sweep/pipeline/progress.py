"""Showing a run's progress: a bar on a terminal, and elsewhere a line every few seconds."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from aloha_sweep.base.progress import LINE_SECONDS
from aloha_sweep.base.wording import time_text
from aloha_sweep.pipeline.run import Workspace
from aloha_sweep.plugins.user_warnings import DistinctWarnings, PluginWarning
from aloha_sweep.report.products import PAGE
from aloha_sweep.sweep.plan.forecast import Forecast

_TRUSTED_SECONDS = 60  # of work, after which the pace so far replaces the forecast
_COMPUTING = "Computing"


class _UnbreakableStream:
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


class RunProgress:
    """How far a run has come, from the events that its steps log."""

    def __init__(self, has_report: bool, cores: int = 1) -> None:
        self.has_report, self.cores, self.stage = has_report, cores, "Planning"
        self.total, self.done = 0.0, 0.0  # the tiles' estimated seconds
        self._forecast = Forecast(0, 0, 0, 0, 0)
        self._saved: float | None = None  # when a worker last answered
        self._opened = self._planned = self._last_line = time.monotonic()

    def update(self, event: dict[str, Any]) -> None:
        if event["kind"] == "plan":
            self._forecast = Forecast(*event["forecast"])
            if not self.has_report:
                self._forecast = self._forecast._replace(figures=0)
            self.stage, self.total, self._planned = _COMPUTING, event["cost"], time.monotonic()
        elif event["kind"] == "stage":
            self.stage = event["text"]
        elif event["kind"] == "tile":
            if event["cost"] and not self.done:  # the first pace is worth a line at once
                self._last_line -= LINE_SECONDS
            self._saved = time.monotonic()
            self.done = min(self.done + event["cost"], self.total)

    @property
    def is_computing(self) -> bool:
        return self.stage == _COMPUTING and self.total > 0

    def _seconds_left(self) -> float:
        """From the forecast at first, and more and more from the pace so far."""
        forecast, done = self._forecast, self.done / self.total
        spent = time.monotonic() - self._planned
        if done < 0.01:
            return forecast.seconds(self.cores) - spent
        working = spent - min(forecast.start, 0.9 * spent)
        trust = min(max(4 * done, working / _TRUSTED_SECONDS), 1)
        whole = (1 - trust) * forecast.work / self.cores + trust * working / done
        starting = max(forecast.start - spent, 0) * (1 - trust)
        return starting + (1 - done) * whole + forecast.after_tiles(self.cores)

    def time_left_text(self) -> str:
        if not self.is_computing:
            return ""
        seconds = self._seconds_left()
        if seconds > 0:
            return f"about {time_text(seconds)} left"
        if self._saved is None:
            return "slower than was forecast"
        return f"slower than was forecast, saved {time_text(time.monotonic() - self._saved)} ago"

    def line_if_due(self) -> str:
        """A line is due by the clock, whether or not a tile has ended."""
        if (now := time.monotonic()) - self._last_line < LINE_SECONDS:
            return ""
        self._last_line, spent = now, f"{time_text(now - self._opened)} so far"
        if not self.is_computing:
            return f"{self.stage}: {spent}"
        return f"{self.stage}: {self.done / self.total:.0%}, {spent}, {self.time_left_text()}"


def print_while_computing(space: Workspace, cores: int, is_running: Callable[[], bool]) -> None:
    """For a thread under plain Snakemake, which itself says only that a job has started."""
    progress = RunProgress(has_report=False, cores=cores)
    while is_running():
        with suppress(OSError):  # the run has ended, and has cleared its events
            for event in space.new_events():
                if event["kind"] in ("error", "interrupted"):
                    return
                progress.update(event)
        if progress.is_computing and (line := progress.line_if_due()):
            print(line, file=_UnbreakableStream(sys.stderr))
        time.sleep(0.5)


class Display:
    """All that a run shows under the command or `aloha_sweep.run`."""

    def __init__(self, has_report: bool, quiet: bool, prints_warnings: bool) -> None:
        """Plug-ins' warnings are gathered in `warnings`, whether or not they are printed."""
        self.has_report, self.progress = has_report, RunProgress(has_report)
        self.warnings: list[PluginWarning] = []
        self._distinct, self._prints_warnings = DistinctWarnings(), prints_warnings
        plain: Any = dict.fromkeys(("markup", "highlight", "emoji", "force_jupyter"), False)
        plain["file"] = _UnbreakableStream(sys.stdout)
        self._console = Console(soft_wrap=True, quiet=quiet, **plain)
        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[left]}"),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=quiet or not self._console.is_terminal,
        )
        self._task = self._bar.add_task(self.progress.stage, total=None, left="")

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def show_warnings(self, warnings: Iterable[PluginWarning]) -> None:
        for warning in self._distinct.new_among(warnings):
            self.warnings.append(warning)
            if self._prints_warnings:
                self._console.print(f"warning: {warning}")

    def show(self, events: Iterable[dict[str, Any]]) -> None:
        """Show the new events. The run calls this many times a second, even with none."""
        progress = self.progress
        for event in sorted(events, key=lambda event: event["kind"] not in ("note", "plan")):
            progress.update(event)
            if event["kind"] in ("note", "plan"):
                self._console.print(event["text"])
            elif event["kind"] == "warning":
                self.show_warnings([PluginWarning(*event["warning"])])
            elif event["kind"] == "tile":
                self._print_line_if_due()
        # A bar that is full would stop its clock, although cubes and figures are still to come.
        total, left = progress.total * (1 + 1e-9) or None, progress.time_left_text()
        self._bar.update(
            self._task, description=progress.stage, total=total, completed=progress.done, left=left
        )
        self._print_line_if_due()

    def _print_line_if_due(self) -> None:
        if self._bar.disable and (line := self.progress.line_if_due()):
            self._console.print(line)

    def close_with(self, record: dict[str, Any], folder: Path) -> None:
        slots = f", {record['slots_simulated']:,} slots simulated" * bool(record["slots_simulated"])
        self._console.print(
            f"Done in {time_text(record['seconds'])}: {record['computed']:,} cells computed, "
            f"{record['reused']:,} reused{slots}.\n"
            f"Results are in {folder}" + f"; start with {folder / PAGE}" * self.has_report
        )
