"""All that we use of Snakemake's `workflow` object, which its manual leaves out.

No plain behaviour could stand in for these, so pyproject.toml bounds Snakemake's version.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any


class Snakemake:
    """The Snakemake process that is reading our rules."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    @property
    def is_main_process(self) -> bool:
        """The rules are read again by each batch job, and by each of a user's `run:` rules."""
        return bool(self._workflow.is_main_process)

    @property
    def main_snakefile(self) -> Path:
        return Path(self._workflow.main_snakefile).resolve()

    @property
    def will_run_jobs(self) -> bool:
        """Not in a dry run, --touch, --dag and the like."""
        workflow = self._workflow
        return bool(workflow.executor_plugin) and not (workflow.dryrun or workflow.touch)

    @property
    def is_starting_jobs(self) -> bool:
        """From here on, a job's `params` are read as it starts. Modules get no `onstart`."""
        return self.will_run_jobs and self._workflow.scheduler is not None

    @property
    def cores(self) -> int | None:
        return self._workflow.resource_settings.cores

    @property
    def local_cores(self) -> int | None:
        return self._workflow.resource_settings.local_cores

    @property
    def uses_batch_jobs(self) -> bool:
        """A dry run has an executor of its own, but only a batch system has a limit on jobs."""
        workflow, settings = self._workflow, self._workflow.resource_settings
        if workflow.remote_exec:
            return True
        if workflow.executor_plugin and not workflow.dryrun:
            return bool(workflow.executor_plugin.common_settings.non_local_exec)
        return bool(settings.nodes) and settings.nodes != settings.cores

    def with_module_prefix(self, folder: Path) -> Path:
        """Where a module's `prefix` moves a folder. Ask while the module is being read."""
        return Path(self._workflow.modifier.path_modifier.replace_prefix(f"{folder}/"))

    def force(self, paths: Iterable[str]) -> None:
        """Remake these if a target needs them. It cannot see that imported code has changed."""
        self._workflow.dag.forcefiles.update(paths)

    def forget_listed_files(self) -> None:
        self._workflow.iocache.deactivate()
