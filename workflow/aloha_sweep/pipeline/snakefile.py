"""What the rules read: the sweep's files, and the run that they belong to.

Under `aloha-sweep run`, and in a batch job, the run has begun. Otherwise it begins once Snakemake
sets out to make one of the files, and ends with Snakemake. Modules get no `onstart` or `onsuccess`.
"""

import atexit
import os
import signal
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.base.wording import RESUME, describe_error
from aloha_sweep.pipeline.lock import follow_owner
from aloha_sweep.pipeline.run import LOGS_FOLDER, TOKEN_VARIABLE, WORK_FOLDER, Run, Workspace
from aloha_sweep.pipeline.slurm_internals import adjust_executor
from aloha_sweep.sweep.plan.forecast import MOST_FIGURE_JOBS
from aloha_sweep.workers.environment import MOST_CORES, collect_garbage_less_often

BEGUN_KEY = "begun"  # its value is the results folder
_CONFIG_KEYS = ("sweep", "name", "out", "reuse", "scheduler", "cluster")
_BATCH_THREADS = 2
_CANCEL_SECONDS = 30  # for Snakemake to cancel its batch jobs
_TOKEN = uuid.uuid4().hex
_runs: dict[Path, Run] = {}


@contextmanager
def _refusing() -> Iterator[None]:
    """Snakemake would wrap an exception in a traceback, or pass over it."""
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
    errors = [f"error: {text}" for text in record["errors"]]
    print(*record["notes"], *errors, closing, sep="\n", file=sys.stderr)


@atexit.register
def _end_runs() -> None:
    while _runs:
        _end(_runs.popitem()[1])


class Pipeline:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._request, self._has_joined = workflow, None, False
        with _refusing():
            self._read(config)
        self.cubes = self.paths(self._outputs.cubes)
        self.tables = self.paths(self._outputs.tables)
        self.figures = self.paths(name for files in self._outputs.figures for name in files)

    def _read(self, config: Mapping[str, Any]) -> None:
        if BEGUN_KEY in config:
            self._named = self._folder = Path(config[BEGUN_KEY])
            self._outputs = Workspace(self._folder).load("outputs")
            if self._workflow.is_main_process:
                self._follow()
                collect_garbage_less_often()
            return
        from aloha_sweep.pipeline.outputs import survey
        from aloha_sweep.pipeline.request import make_request, results_folder

        for key in config.keys() - set(_CONFIG_KEYS):
            raise InputError(unknown("config key", key, _CONFIG_KEYS))
        asked: dict[str, Any] = {"sweep": "paper", "out": "results"}
        asked |= {k: str(v) if isinstance(v, int | float) else v for k, v in config.items()}
        self._named = results_folder(asked["sweep"], asked["out"], asked.get("name"))
        # A module's `prefix` moves its files.
        moved = self._workflow.modifier.path_modifier.replace_prefix(f"{self._named}/")
        self._folder = Path(moved)
        if self._workflow.is_main_process:
            self._request = make_request(**asked)
            self._outputs = survey(self._request.sweep, self._folder)
        else:
            self._outputs = Workspace(self._folder).load("outputs")

    def _follow(self) -> None:
        """On an interrupt, Snakemake cancels its batch jobs."""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        token, me = Workspace(self._folder).token, os.getpid()
        follow_owner(self._folder, token, lambda: os.kill(me, signal.SIGINT), _CANCEL_SECONDS)

    def folder(self, wildcards: object) -> str:
        return str(self._folder)

    def drafts(self, wildcards: object) -> list[str]:
        return [str(self._folder / WORK_FOLDER / name) for name in self._outputs.cubes]

    def step(self, wildcards: object) -> list[str]:
        """With -P, a stray numpy.py in the user's folder is not imported."""
        if not self._workflow.is_main_process:  # a batch job has its executor only by now
            adjust_executor(self._workflow, None)
        return [sys.executable, "-P", "-m", "aloha_sweep.pipeline.steps", str(self._folder)]

    def threads(self, wildcards: object) -> int:
        """Unless a profile sets them. For a batch job, --cores would limit nothing."""
        settings = self._workflow.resource_settings
        is_batch = self._workflow.remote_exec or self._is_batch_executor()
        return _BATCH_THREADS if is_batch else min(settings.cores or 1, MOST_CORES)

    def _is_batch_executor(self) -> bool:
        """A dry run has an executor of its own, but only a batch system has a limit on jobs."""
        plugin, settings = self._workflow.executor_plugin, self._workflow.resource_settings
        if plugin and not self._workflow.dryrun:
            return bool(plugin.common_settings.non_local_exec)
        return bool(settings.nodes) and settings.nodes != settings.cores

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
        settings, outdated = self._workflow.resource_settings, self._outputs.outdated
        count = min(settings.cores or settings.local_cores or 1, MOST_FIGURE_JOBS)
        due = [files for files in self._outputs.figures if outdated.intersection(files)]
        shares = [due[first::count] for first in range(count)]
        shares.append([files for files in self._outputs.figures if files not in due])
        return [self.paths(name for files in share for name in files) for share in shares if share]

    def join(self, wildcards: object) -> list[str]:
        """An input function, and so called just when a target needs this sweep."""
        workflow, outputs = self._workflow, self._outputs
        if workflow.is_main_process and not self._has_joined:
            self._has_joined = True
            forced = [*outputs.outdated, *[f"{WORK_FOLDER}/tiles.pickle"] * outputs.needs_cubes]
            workflow.dag.forcefiles.update(f"{self._folder}/{name}" for name in forced)
            is_real = workflow.executor_plugin and not (workflow.dryrun or workflow.touch)
            if is_real:
                is_ours = Path(workflow.main_snakefile).resolve() == bundle.SNAKEFILE  # no module
                adjust_executor(workflow, self._folder / LOGS_FOLDER / "slurm" if is_ours else None)
            if self._request and is_real:
                if (self._folder / WORK_FOLDER).exists():  # Snakemake has listed what we now clear
                    workflow.iocache.deactivate()
                with _refusing():
                    if earlier := _runs.pop(self._folder.resolve(), None):  # a module used twice
                        earlier.end("finished")
                    _runs[self._folder.resolve()] = Run(
                        self._request, self._folder, outputs, _TOKEN
                    )
                os.environ[TOKEN_VARIABLE] = _TOKEN
        return []
