"""Runs from Python, and from users' own workflows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aloha_sweep.base import bundle
from aloha_sweep.base.progress import ProgressLines

if TYPE_CHECKING:
    import xarray


def run(
    sweep: str | Path | Mapping[str, Any],
    *,
    name: str | float | None = None,
    variables: str | Sequence[str] | None = None,
    out: str | Path = "results",
    cores: int | None = None,
    reuse: str | Path | Sequence[str | Path] = (),
    scheduler: str | None = None,
    cluster: str | Path | None = None,
    profile: str | Path | None = None,
    report: bool = True,
    progress: bool = True,
) -> xarray.Dataset:
    """Run a sweep as ``aloha-sweep run`` does, and return its cube.

    Cells that the results folder already holds are not computed again, so the same call resumes an
    interrupted run. It works in a notebook, and in a script with no main guard.

    Parameters
    ----------
    sweep : str, path or dict
        A sweep file, the name of a shipped sweep such as ``"paper"``, or a dict with a file's keys.
        It needs ``receivers``, ``n`` (1 to 1,000,000 nodes) and ``rho_db`` (-50 to 100 dB). In a
        dict an axis may be an array. docs/sweep-files.md lists every key and its range.
    name : str or number, optional
        The results go to the folder `out`/`name`. By default it is the file's name without its
        suffix, or ``"sweep"`` for a dict.
    variables : str or list of str, optional
        Compute only these, such as ``["throughput"]``, with their families and what those need.
        It replaces the sweep's own key.
    out : str or path, default "results"
        The folder that holds the results of all sweeps.
    cores : int, optional
        How many of this machine's cores to use, from 1 to 4,096. By default, all that its
        container or batch job allows, as far as the memory holds a worker for each.
    reuse : str, path or list of them, optional
        Other cubes or results folders to take cells from, or ``"atlas"``. They are only read.
    scheduler : str, optional
        The address of a running dask scheduler, whose workers then compute.
    cluster : str or path, optional
        A file of dask-jobqueue settings, which starts the workers as batch jobs.
    profile : str or path, optional
        A Snakemake profile's folder, or the shipped ``"slurm"``. Give at most one of `scheduler`,
        `cluster` and `profile`; docs/clusters.md compares them.
    report : bool, default True
        Also write the tables, the figures and ``report.html``.
    progress : bool, default True
        Show the plan, the progress and where the results are.

    Returns
    -------
    xarray.Dataset
        The analysis, as from `open_cube`: an array for each variable, labelled with the sweep's
        axes.

    Raises
    ------
    ValueError
        If the sweep or an argument is bad, or another run is using the same results.
    RuntimeError
        If the run cannot finish. Its finished cells and the earlier cube are kept.

    Warns
    -----
    Warning
        Each warning of your own formulas, channels and rules, once.

    See Also
    --------
    open_simulation : The simulated values, if the sweep has a ``simulation``.
    plot : A figure from the cube.

    Notes
    -----
    Each variable is what the function of that quantity gives. So it is exact for ``collision``,
    ``capture`` and the ``_exact`` receivers, and the paper's approximation for ``ordered_sic`` and
    ``unordered_sic``. Nothing in the returned cube is simulated.

    Examples
    --------
    >>> sweep = {"receivers": "capture", "n": [2, 5], "rho_db": 10}
    >>> cube = run(sweep, name="small", report=False, progress=False)
    >>> cube.max_sum_rate.sel(receiver="capture", rho_db=10).values.round(4)
    array([0.9879, 0.8093])
    """
    from aloha_sweep.cubes.dataset import open_cube
    from aloha_sweep.pipeline.launch import checked_cores, find_profile, run_request
    from aloha_sweep.pipeline.progress import Display
    from aloha_sweep.pipeline.request import make_request

    with ProgressLines() if progress else nullcontext():  # checking a plug-in can take a while
        request = make_request(sweep, out, reuse, scheduler, cluster, name, variables)
    found = find_profile(profile, request) if profile else None
    cores = checked_cores(cores)
    display = Display(report, quiet=not progress, prints_warnings=False)
    try:
        run_request(request, cores, found, display)
    finally:
        for warning in display.warnings:  # at the end, since a filter may turn one into an error
            warning.issue()
    return open_cube(request.folder)


def snakefile() -> str:
    """The path of the workflow, to use it as a ``module`` of your own Snakemake workflow.

    Returns
    -------
    str
        The absolute path of the installed Snakefile.

    See Also
    --------
    run : The same rules, from Python.

    Notes
    -----
    In your Snakefile::

        import aloha_sweep

        module aloha:
            snakefile: aloha_sweep.snakefile()
            config: {"sweep": "mine.yaml"}

        use rule * from aloha as aloha_*

    Your rules can then take ``results/mine/cube.nc``, or any table or figure, as an input. The
    config's keys are ``sweep``, ``name``, ``out``, ``reuse``, ``scheduler`` and ``cluster``, as in
    `run`. The module writes nothing while the results are up to date.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path(snakefile()).name
    'Snakefile'
    """
    return str(bundle.SNAKEFILE)
