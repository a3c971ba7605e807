"""What a run was asked to do, checked."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.base.files import user_path
from aloha_sweep.sweep.file.loading import find_reusable, find_sweep, load_sweep
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.workers.cluster_file import Route, load_cluster

Source = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Request:
    sweep: Sweep
    folder: Path  # of the results, as the user would write it
    reuse: tuple[Path, ...]
    route: Route


def results_folder(sweep: Source, out: str | Path, name: str | None = None) -> Path:
    if name is None:
        name = "sweep" if isinstance(sweep, Mapping) else find_sweep(sweep).stem
    if not name.strip(".") or "/" in name:
        raise InputError(f"{quoted(name)} cannot be the name of a results folder")
    return user_path(out) / name


def make_request(
    sweep: Source,
    out: str | Path = "results",
    reuse: str | Path | Sequence[str | Path] = (),
    scheduler: str | None = None,
    cluster: str | Path | None = None,
    name: str | None = None,
    variables: str | Sequence[str] | None = None,
) -> Request:
    if not isinstance(sweep, str | os.PathLike | Mapping):
        raise InputError(f"a sweep is a file, a shipped name or a dict, not {quoted(sweep)}")
    if scheduler and cluster:
        raise InputError("give a scheduler or a cluster, not both")
    checked = load_sweep(sweep if isinstance(sweep, Mapping) else find_sweep(sweep), variables)
    reuse = [reuse] if isinstance(reuse, str | os.PathLike) else reuse or ()
    cubes = [cube for entry in reuse for cube in find_reusable(os.fspath(entry), Path())]
    route = Route(Path.cwd(), scheduler, load_cluster(str(user_path(cluster))) if cluster else None)
    return Request(checked, results_folder(sweep, out, name), (*checked.reuse, *cubes), route)
