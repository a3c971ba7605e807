"""The results folder during a run: what its steps share, and the record that it leaves."""

import json
import os
import pickle
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aloha_sweep.base.files import remove_unfinished, replacing, write_text
from aloha_sweep.base.version import VERSION
from aloha_sweep.pipeline.lock import FolderLock, read_owner
from aloha_sweep.workers.tls import clear_keys

if TYPE_CHECKING:
    from aloha_sweep.pipeline.outputs import Outputs
    from aloha_sweep.pipeline.request import Request

WORK_FOLDER, LOGS_FOLDER, RECORD = ".work", "logs", "run.json"
TOKEN_VARIABLE = "ALOHA_SWEEP_RUN"  # so that a dead run's step cannot join the next


def clear_leftovers(folder: Path) -> None:
    """Clear what runs have left. Only the holder of the folder's lock may call this."""
    # Snakemake deletes a cube just before its draft takes its place. Finish that move.
    for draft in (folder / WORK_FOLDER).glob("*.nc"):
        if not (folder / draft.name).exists():
            draft.rename(folder / draft.name)
    shutil.rmtree(folder / WORK_FOLDER, ignore_errors=True)
    remove_unfinished(folder)
    clear_keys(folder / LOGS_FOLDER)


class Workspace:
    """The files through which the steps of one run get their work, and report on it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.work_folder, self.logs_folder = folder / WORK_FOLDER, folder / LOGS_FOLDER
        self._read_bytes: dict[Path, int] = {}

    @property
    def token(self) -> str:
        return os.environ.get(TOKEN_VARIABLE) or read_owner(self.folder).get("token", "")

    def save(self, name: str, value: object) -> None:
        with replacing(self.work_folder / f"{name}.pickle") as draft:
            draft.write_bytes(pickle.dumps(value))

    def load(self, name: str) -> Any:
        """Load what this same run saved. No earlier run's pickle is ever read."""
        return pickle.loads((self.work_folder / f"{name}.pickle").read_bytes())

    def log_event(self, step: str, kind: str, **details: Any) -> None:
        """Each step has a file of its own, since appends from several hosts can overlap."""
        with (self.work_folder / f"{step}.events").open("a") as events:
            events.write(json.dumps({"step": step, "kind": kind, **details}) + "\n")

    def new_events(self) -> Iterator[dict[str, Any]]:
        """The events that were logged since the last call."""
        for path in sorted(self.work_folder.glob("*.events")):
            with path.open("rb") as events:
                events.seek(self._read_bytes.get(path, 0))
                while (line := events.readline()).endswith(b"\n"):
                    self._read_bytes[path] = events.tell()
                    with suppress(ValueError):  # cut short by a full disk
                        yield json.loads(line)

    def events(self, kind: str) -> list[dict[str, Any]]:
        return [event for event in Workspace(self.folder).new_events() if event["kind"] == kind]

    def last_events(self) -> dict[str, dict[str, Any]]:
        """How each step ended, if it has. One that was tried again counts by its last try."""
        return {event["step"]: event for event in Workspace(self.folder).new_events()}


class Run(Workspace):
    """A run that holds the results folder's lock, from its creation until `end`."""

    def __init__(self, request: "Request", folder: Path, outputs: "Outputs", token: str) -> None:
        self.lock = FolderLock(folder, token)
        super().__init__(folder.absolute())
        self.request, self.outputs = request, outputs
        self._started, self._start_seconds = datetime.now(UTC), time.monotonic()
        try:
            clear_leftovers(self.folder)
            self.logs_folder.mkdir(exist_ok=True)
            self.save("request", request)
            self.save("outputs", outputs)
            self._write_record("running")
        except BaseException:
            self.lock.release()
            raise

    def errors(self) -> list[dict[str, Any]]:
        return [event for event in self.last_events().values() if event["kind"] == "error"]

    def end(self, status: str, error: str = "") -> dict[str, Any]:
        """Write the record and free the folder. `error` is a failure that no step has reported."""
        try:
            if status == "finished":
                from aloha_sweep.report.stored_sweep import remember_charts  # no step need load it

                remember_charts(self.folder, self.request.sweep.figures)
            return self._write_record(status, error)
        finally:
            clear_leftovers(self.folder)
            self.lock.release()

    def _write_record(self, status: str, error: str = "") -> dict[str, Any]:
        from aloha_sweep.plugins.user_warnings import DistinctWarnings, PluginWarning

        plans, tiles, sweep = self.events("plan"), self.events("tile"), self.request.sweep
        counted = plans if status == "finished" else tiles
        errors = [event["text"] for event in self.errors()]
        from_workers = [PluginWarning(*event["warning"]) for event in self.events("warning")]
        warnings = DistinctWarnings().new_among([*self.request.warnings, *from_workers])
        unplanned = 0 if self.outputs.needs_cubes else sweep.analysis.cells
        record = {
            "status": status,
            "computed": sum(event["computed"] for event in counted),
            "reused": plans[-1]["reused"] if plans else unplanned,
            "slots_simulated": sum(event["slots_simulated"] for event in counted)
            + sum(event["slots_searched"] for event in tiles),
            "tiles": len({event["number"] for event in tiles}),
            "started": self._started.isoformat(timespec="seconds"),
            "seconds": round(time.monotonic() - self._start_seconds, 2),
            "version": VERSION,
            "sweep": sweep.source,
            "notes": [*sweep.remarks, *(event["text"] for event in self.events("note"))],
            "warnings": list(map(str, warnings)),
            "errors": errors or ([error] if error else []),
        }
        write_text(self.folder / RECORD, json.dumps(record, indent=2) + "\n")
        return record
