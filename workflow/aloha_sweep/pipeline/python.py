"""Runs from Python, and from users' own workflows."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aloha_sweep.base import bundle

if TYPE_CHECKING:
    import xarray


def run(
    sweep: str | Path | Mapping[str, Any],
    *,
    name: str | None = None,
    variables: str | Sequence[str] | None = None,
    out: str | Path = "results",
    cores: int | None = None,
    reuse: str | Path | Sequence[str | Path] = (),
    scheduler: str | None = None,
    cluster: str | Path | None = None,
    profile: str | Path | None = None,
    report: bool = True,
    progress: bool = True,
) -> "xarray.Dataset":
    """Run a sweep as `aloha-sweep run` does, and return its cube.

    `sweep` is a file, the name of a shipped sweep, or a dict with a file's keys, whose axes may be
    arrays. `variables` replaces its own. The results go to `out`/`name`.
    Bad input raises ValueError, and a run that cannot finish RuntimeError.
    """
    from aloha_sweep.cubes.dataset import open_cube
    from aloha_sweep.pipeline.launch import checked_cores, find_profile, run_request
    from aloha_sweep.pipeline.request import make_request

    request = make_request(sweep, out, reuse, scheduler, cluster, name, variables)
    found = find_profile(profile, request) if profile else None
    run_request(request, checked_cores(cores), found, report, quiet=not progress)
    return open_cube(request.folder)


def snakefile() -> str:
    """The path of the workflow, for a Snakemake `module`."""
    return str(bundle.SNAKEFILE)
