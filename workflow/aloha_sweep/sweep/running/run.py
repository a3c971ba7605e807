"""One run: its request, the folder in which Snakemake works, and what its steps report back.

Every run has a fresh folder, `.runs/<token>` in the results. So Snakemake never meets a stale lock
or a half-written output, and what is reused is decided by content alone. Users' text reaches the
steps in a file there, never on a command line.
"""

import json
import pickle
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from aloha_sweep import __version__
from aloha_sweep.base.errors import InputError
from aloha_sweep.cubes.atomic import remove_unfinished, replacing, write_text
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.running.lock import FolderLock, is_held_by, read_owner
from aloha_sweep.sweep.store.library import TILES_FOLDER

_RUNS_FOLDER = ".runs"


@dataclass(frozen=True)
class Request:
    sweep: Sweep
    reuse: tuple[Path, ...]
    start_folder: Path  # where the user's relative paths start
    scheduler: str | None = None
    cluster: dict[str, Any] | None = None


def results_folder(sweep_path: Path, out: Path) -> Path:
    if not sweep_path.stem.strip("."):
        raise InputError(f"{sweep_path}: the file needs a name, for its results folder")
    return out / sweep_path.stem


class Run:
    def __init__(self, work_folder: Path) -> None:
        self.work_folder = work_folder.absolute()
        self.token, self.folder = self.work_folder.name, self.work_folder.parents[1]
        self.tiles_folder, self.logs_folder = self.folder / TILES_FOLDER, self.folder / "logs"
        self._read_bytes: dict[Path, int] = {}

    @classmethod
    def new(cls, folder: Path) -> "Run":
        return cls(folder / _RUNS_FOLDER / uuid.uuid4().hex[:12])

    @classmethod
    def current(cls, folder: Path) -> "Run":
        return cls(folder / _RUNS_FOLDER / read_owner(folder)["token"])

    @property
    def is_alive(self) -> bool:
        return is_held_by(self.folder, self.token)

    @cached_property
    def request(self) -> Request:
        return self.load("request")

    def save(self, name: str, value: object) -> None:
        with replacing(self.work_folder / f"{name}.pickle") as draft:
            draft.write_bytes(pickle.dumps(value))

    def load(self, name: str) -> Any:
        """Only what this same run saved."""
        return pickle.loads((self.work_folder / f"{name}.pickle").read_bytes())

    def tell(self, step: str, kind: str, **details: Any) -> None:
        """Each step has a file of its own, since appends from several hosts can overlap."""
        with (self.work_folder / f"{step}.events").open("a") as events:
            events.write(json.dumps({"kind": kind, **details}) + "\n")

    def news(self) -> Iterator[dict[str, Any]]:
        """What the steps have told since the last call."""
        for path in sorted(self.work_folder.glob("*.events")):
            with path.open("rb") as events:
                events.seek(self._read_bytes.get(path, 0))
                while (line := events.readline()).endswith(b"\n"):
                    self._read_bytes[path] = events.tell()
                    with suppress(ValueError):  # cut short by a full disk
                        yield json.loads(line)

    def events(self, kind: str) -> list[dict[str, Any]]:
        return [event for event in Run(self.work_folder).news() if event["kind"] == kind]

    def begin(self, request: Request) -> None:
        """Take the results folder, and clear what dead runs left."""
        self._lock = FolderLock(self.folder, self.token)
        self._started = time.time()
        for earlier in self.work_folder.parent.glob("*"):
            if earlier != self.work_folder:
                shutil.rmtree(earlier, ignore_errors=True)
        remove_unfinished(self.folder)
        self.logs_folder.mkdir(exist_ok=True)
        self.save("request", request)
        self._describe("running")

    def end(self, status: str) -> dict[str, Any]:
        try:
            return self._describe(status)
        finally:
            self._lock.release()

    def _describe(self, status: str) -> dict[str, Any]:
        """Write `run.json`."""
        plans, tiles = self.events("plan"), self.events("tile")
        counted = plans if status == "finished" else tiles
        record = {
            "status": status,
            "computed": sum(event["computed"] for event in counted),
            "reused": sum(event["reused"] for event in plans),
            "slots_simulated": sum(event["slots_simulated"] for event in counted),
            "tiles": len(tiles),
            "started": datetime.fromtimestamp(self._started, UTC).isoformat(timespec="seconds"),
            "seconds": round(time.time() - self._started, 2),
            "version": __version__,
            "sweep": str(self.request.sweep.path),
            "notes": [event["text"] for event in self.events("note")],
            "errors": [event["text"] for event in self.events("error")],
        }
        write_text(self.folder / "run.json", json.dumps(record, indent=2) + "\n")
        return record
