"""What the rules read: the sweep's files, and the run that they belong to.

Under `aloha-sweep run`, and in a batch job, the run has begun. Otherwise it begins once Snakemake
sets out to make one of the files, and ends with Snakemake. Reading the rules writes nothing.
"""

import atexit
import os
import signal
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aloha_sweep.base import bundle
from aloha_sweep.base.environment import (
    MOST_CORES,
    SET_BY_SNAKEMAKE,
    collect_garbage_less_often,
    note_of_users_values,
    set_variables,
)
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.base.wording import RESUME, describe_error
from aloha_sweep.pipeline.lock import follow_owner, is_held_by
from aloha_sweep.pipeline.run import LOGS_FOLDER, TOKEN_VARIABLE, WORK_FOLDER, Run, Workspace
from aloha_sweep.pipeline.slurm_internals import adjust_executor
from aloha_sweep.pipeline.snakemake_internals import Snakemake
from aloha_sweep.sweep.plan.forecast import MOST_FIGURE_JOBS

if TYPE_CHECKING:
    from aloha_sweep.pipeline.outputs import Outputs
    from aloha_sweep.pipeline.request import Request

BEGUN_KEY = "begun"  # its value is the results folder
_CONFIG_KEYS = ("sweep", "name", "out", "reuse", "scheduler", "cluster")
_BATCH_THREADS = 2
_CANCEL_SECONDS = 30  # for Snakemake to cancel its batch jobs
_TOKEN = uuid.uuid4().hex
_runs: dict[Path, Run] = {}


@contextmanager
def _exiting_on_bad_input() -> Iterator[None]:
    """Print bad input as an error and exit. Snakemake would show a traceback, or ignore it."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"error: {describe_error(error)}", file=sys.stderr, flush=True)
        _end_runs()
        os._exit(2)


def _end(run: Run) -> None:
    last = run.last_events()
    kinds = {event["kind"] for event in last.values()}
    if kinds <= {"done"} and ("assemble_cubes" in last or not run.outputs.needs_cubes):
        record, closing = run.end("finished"), f"Results are in {run.request.folder}"
    elif "interrupted" in kinds and "error" not in kinds:
        record, closing = run.end("interrupted"), RESUME
    else:
        record, closing = run.end("failed", "Snakemake stopped early."), RESUME
    warnings = [f"warning: {text}" for text in record["warnings"]]
    errors = [f"error: {text}" for text in record["errors"]]
    print(*record["notes"], *warnings, *errors, closing, sep="\n", file=sys.stderr)


@atexit.register
def _end_runs() -> None:
    while _runs:
        _end(_runs.popitem()[1])


def _outputs_of_live_run(folder: Path) -> "Outputs | None":
    """A batch job must see the files as its run did, even if the sweep has been edited since."""
    space = Workspace(folder)
    with suppress(FileNotFoundError):
        if is_held_by(folder, space.token):
            return space.load("outputs")
    return None


class Pipeline:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._snakemake, self._has_joined = workflow, Snakemake(workflow), False
        self._pending_request: Request | None = (
            None  # what this process is to run, should that be needed
        )
        os.environ.update(note_of_users_values(SET_BY_SNAKEMAKE))
        with _exiting_on_bad_input():
            self._read(config)
        self.cubes = self.paths(self._outputs.cubes)
        self.tables = self.paths(self._outputs.tables)
        self.figures = self.paths(name for files in self._outputs.figures for name in files)

    def _read(self, config: Mapping[str, Any]) -> None:
        if BEGUN_KEY in config:
            self._named = self._folder = Path(config[BEGUN_KEY])
            self._outputs = Workspace(self._folder).load("outputs")
            if self._snakemake.is_main_process:
                self._follow()
                collect_garbage_less_often()
            return
        from aloha_sweep.pipeline.outputs import list_outputs
        from aloha_sweep.pipeline.request import make_request, results_folder

        for key in config.keys() - set(_CONFIG_KEYS):
            raise InputError(unknown("config key", key, _CONFIG_KEYS))
        asked: dict[str, Any] = {"sweep": "paper", "out": "results"}
        asked |= {k: str(v) if isinstance(v, int | float) else v for k, v in config.items()}
        self._named = results_folder(asked["sweep"], asked["out"], asked.get("name"))
        self._folder = self._snakemake.with_module_prefix(self._named)
        is_main = self._snakemake.is_main_process
        if not is_main and (outputs := _outputs_of_live_run(self._folder)):
            self._outputs = outputs
            return
        request = make_request(**asked, folder=self._folder)
        self._outputs = list_outputs(request.sweep, self._folder)
        self._pending_request = request if is_main else None

    def _follow(self) -> None:
        """Interrupt Snakemake when its run ends, so that it cancels its batch jobs."""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        token, me = Workspace(self._folder).token, os.getpid()
        follow_owner(self._folder, token, lambda: os.kill(me, signal.SIGINT), _CANCEL_SECONDS)

    def folder(self, wildcards: object) -> str:
        return str(self._folder)

    def drafts(self, wildcards: object) -> list[str]:
        return [str(self._folder / WORK_FOLDER / name) for name in self._outputs.cubes]

    def step(self, wildcards: object) -> list[str]:
        """The command that runs a step. With -P, a numpy.py in the user's folder is left alone."""
        if not self._snakemake.is_main_process:  # a batch job has its executor only by now
            adjust_executor(self._workflow, None)
        elif self._snakemake.is_starting_jobs:
            self._begin()
        return [sys.executable, "-P", "-m", "aloha_sweep.pipeline.steps", str(self._folder)]

    def threads(self, wildcards: object) -> int:
        """The cores of `compute_tiles`, unless a profile sets them. --cores limits no batch job."""
        if self._snakemake.uses_batch_jobs:
            return _BATCH_THREADS
        return min(self._snakemake.cores or 1, MOST_CORES)

    def path(self, name: str) -> str:
        """Braces in the user's folder are text, and those in `name` are wildcards."""
        return f"{str(self._named).replace('{', '{{').replace('}', '}}')}/{name}"

    def paths(self, names: Iterable[str]) -> list[str]:
        return [self.path(name) for name in names]

    def work(self, name: str) -> str:
        return self.path(f"{WORK_FOLDER}/{name}")

    def log(self, name: str) -> str:
        return self.path(f"{LOGS_FOLDER}/{name}")

    def figure_jobs(self) -> list[list[str]]:
        """The outdated figures in a few shares, and the others, which are left alone, in one."""
        snakemake, outdated = self._snakemake, self._outputs.outdated
        count = min(snakemake.cores or snakemake.local_cores or 1, MOST_FIGURE_JOBS)
        due = [files for files in self._outputs.figures if outdated.intersection(files)]
        shares = [due[first::count] for first in range(count)]
        shares.append([files for files in self._outputs.figures if files not in due])
        return [self.paths(name for files in share for name in files) for share in shares if share]

    def join(self, wildcards: object) -> list[str]:
        """Force the outdated files. Snakemake calls this only when a target needs this sweep."""
        snakemake, outputs = self._snakemake, self._outputs
        if not snakemake.is_main_process or self._has_joined:
            return []
        self._has_joined = True
        forced = [*outputs.outdated, *[f"{WORK_FOLDER}/tiles.pickle"] * outputs.needs_cubes]
        snakemake.force(f"{self._folder}/{name}" for name in forced)
        if not snakemake.will_run_jobs:
            return []
        is_module = snakemake.main_snakefile != bundle.SNAKEFILE
        adjust_executor(self._workflow, None if is_module else self._folder / LOGS_FOLDER / "slurm")
        # What a dead run left must go before Snakemake plans by it. Otherwise a module waits for
        # its first job, and so only reads results that are up to date.
        has_leftovers = (self._folder / WORK_FOLDER).exists()
        may_write = os.access(self._folder, os.W_OK)
        if self._pending_request and (
            outputs.needs_cubes or (may_write and (has_leftovers or not is_module))
        ):
            if has_leftovers:
                snakemake.forget_listed_files()
            self._begin()
        return []

    def _begin(self) -> None:
        request, self._pending_request = self._pending_request, None
        if request is None:
            return
        with _exiting_on_bad_input():
            if earlier := _runs.pop(self._folder.resolve(), None):  # a module used twice
                earlier.end("finished")
            _runs[self._folder.resolve()] = Run(request, self._folder, self._outputs, _TOKEN)
        set_variables({TOKEN_VARIABLE: _TOKEN})
        self._show_progress()

    def _show_progress(self) -> None:
        from aloha_sweep.pipeline.progress import print_while_computing

        run, cores = _runs[self._folder.resolve()], self._snakemake.cores or 1
        arguments = Workspace(run.folder), cores, lambda: _runs.get(run.folder.resolve()) is run
        threading.Thread(target=print_while_computing, args=arguments, daemon=True).start()
