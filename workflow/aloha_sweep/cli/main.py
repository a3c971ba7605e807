"""The `aloha-sweep` command. Each subcommand imports its own code, so that help is instant."""

import io
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from aloha_sweep.base.environment import (
    MOST_CORES,
    collect_garbage_less_often,
    prepare_environment,
)
from aloha_sweep.base.errors import InputError, RunError, meant_by
from aloha_sweep.base.version import VERSION
from aloha_sweep.base.wording import RESUME, describe_error, is_disk_full

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
Cube = Annotated[str, Argument(help="A .nc file, a sweep's results folder, atlas or atlas_exact.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"aloha-sweep {VERSION}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Slotted Aloha with successive interference cancellation, after Li and Dai."""


def _examples(*lines: str) -> str:
    """Click leaves a paragraph that starts with a backspace as it is."""
    return "\n".join(["\b", "Examples:", *(f"  aloha-sweep {line}" for line in lines)])


@app.command(
    epilog=_examples("run paper", "run mine.yaml --dry-run", "run mine.yaml --reuse atlas")
)
def run(
    sweep: Annotated[
        str, Argument(help="A sweep file, or paper, exact, large_n, practical, iot or design.")
    ] = "paper",
    out: Annotated[Path, Option(metavar="DIR", help="Results go to DIR/<name>.")] = Path("results"),
    cores: Annotated[
        int | None,
        Option(min=1, max=MOST_CORES, metavar="N", help="Cores to use. [default: all that fit]"),
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check, and estimate the cost.")] = False,
    reuse: Annotated[
        list[str] | None, Option(metavar="CUBE", help="Take cells from this cube, or from atlas.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use a running dask scheduler.")
    ] = None,
    cluster: Annotated[
        str | None, Option(metavar="FILE", help="Start dask workers as batch jobs.")
    ] = None,
    profile: Annotated[
        str | None, Option(metavar="DIR", help="A Snakemake profile, or the shipped slurm.")
    ] = None,
    report: Annotated[bool, Option(help="Also make the tables, figures and report.")] = True,
) -> None:
    """Compute a sweep's cubes, tables, figures and report."""
    from aloha_sweep.base.progress import ProgressLines
    from aloha_sweep.cli import run as command
    from aloha_sweep.pipeline.launch import find_profile
    from aloha_sweep.pipeline.request import make_request

    with ProgressLines():  # checking a plug-in can take a while
        request = make_request(sweep, out, reuse or [], scheduler, cluster)
    found = find_profile(profile, request) if profile else None
    if dry_run:
        command.dry_run(request, cores)
        return
    try:
        command.run_sweep(request, cores, found, report)
    except KeyboardInterrupt:
        with suppress(OSError):
            print(f"Interrupted. {RESUME}", file=sys.stderr)
        raise typer.Exit(130) from None


def _values(flag: str, meaning: str) -> Any:
    return Option(flag, metavar="X", help=meaning)


@app.command(
    epilog=_examples(
        "query --n 100 --rho-db 20",
        "query --n 20 --rho-db 10 --min-success 0.9 --code-rates 0.25,0.5,1,2",
        "query --n 50 --rho-db 10 --mu 1 --q0 0.05 --arrival-rate 0.006 --receiver capture",
    )
)
def query(
    n: Annotated[list[str], _values("--n", "Number of nodes.")],
    rho_db: Annotated[list[str], _values("--rho-db", "Mean received SNR in dB.")],
    receiver: Annotated[list[str] | None, Option(metavar="NAME", help="[default: all]")] = None,
    mu: Annotated[list[str] | None, _values("--mu", "Also the best q0 at this threshold.")] = None,
    q0: Annotated[list[str] | None, _values("--q0", "Also the throughput at --mu and q0.")] = None,
    arrival_rate: Annotated[
        list[str] | None,
        _values("--arrival-rate", "Also the stable q0 of queues at --mu, and the delay at --q0."),
    ] = None,
    min_success: Annotated[
        list[str] | None, _values("--min-success", "The least success probability allowed.")
    ] = None,
    code_rates: Annotated[
        list[str] | None, _values("--code-rates", "The only code rates allowed, in bit/s/Hz.")
    ] = None,
    cube: Annotated[str | None, Option("--cube", metavar="CUBE", help="[default: atlas]")] = None,
    parameter: Annotated[
        list[str] | None,
        Option(metavar="NAME=X", help="A plug-in's parameter, or a limit, that --cube sweeps."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    simulate: Annotated[bool, Option("--simulate", help="Also simulate the optimum.")] = False,
    precision: Annotated[
        str | None, _values("--precision", "Its relative standard error. [default: 0.001]")
    ] = None,
) -> None:
    """Print the best rate and q0. Flags take lists, such as --n 20,50, and may be repeated."""
    from aloha_sweep.cli import query as command

    flags = {"n": n, "rho_db": rho_db, "mu": mu, "q0": q0, "arrival_rate": arrival_rate}
    flags |= {"min_success": min_success, "code_rates": code_rates}
    flags["precision"] = [precision] if precision else ["0.001"] * simulate
    command.query(receiver or [], flags, parameter or [], cube, as_json)


def _terms(metavar: str, meaning: str, flag: str = "") -> Any:
    return Option(*filter(None, [flag]), metavar=metavar, help=f"{meaning} May be repeated.")


@app.command(
    epilog=_examples(
        "optimize --receiver capture --maximize n --over n --at-least p_success=99% "
        "--rho-db 30 --mu 1 --q0 0.001",
        "optimize --receiver capture --minimize energy_per_bit_db --over rho_db,mu,q0 "
        "--at-least sum_rate_at_q0=1 --n 20",
    )
)
def optimize(
    receiver: Annotated[list[str], _terms("NAME", "One of ours, or a plug-in's.")],
    over: Annotated[list[str], _terms("AXES", "Those to search: mu,q0, or with bounds n=1:100.")],
    maximize: Annotated[str | None, Option(metavar="NAME", help="A variable or an axis,")] = None,
    minimize: Annotated[str | None, Option(metavar="NAME", help="in one of these two.")] = None,
    at_least: Annotated[list[str] | None, _terms("NAME=X", "A variable's lower limit.")] = None,
    at_most: Annotated[list[str] | None, _terms("NAME=X", "A variable's upper limit.")] = None,
    n: Annotated[str | None, _values("--n", "Number of nodes.")] = None,
    rho_db: Annotated[str | None, _values("--rho-db", "Mean received SNR in dB.")] = None,
    mu: Annotated[str | None, _values("--mu", "SINR threshold, linear.")] = None,
    q0: Annotated[str | None, _values("--q0", "Transmission probability.")] = None,
    arrival_rate: Annotated[str | None, _values("--arrival-rate", "At each node.")] = None,
    settings: Annotated[list[str] | None, _terms("AXIS=X", "Any other axis.", "--set")] = None,
    plugin: Annotated[list[str] | None, _terms("FILE", "Your own functions.")] = None,
    parameter: Annotated[list[str] | None, _terms("NAME=X", "A plug-in's parameter.")] = None,
    precision: Annotated[
        str | None, _values("--precision", "Simulate, to this relative standard error.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Of the simulation.")] = 0,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Maximise or minimise any variable over any axes, under limits on any variables."""
    from aloha_sweep.cli import optimize as command

    terms = {"over": over, "at_least": at_least, "at_most": at_most, "set": settings}
    terms |= {"plugin": plugin, "parameter": parameter}
    axes = {"n": n, "rho_db": rho_db, "mu": mu, "q0": q0, "arrival_rate": arrival_rate}
    command.optimize(
        receiver,
        {"maximize": maximize, "minimize": minimize},
        {flag: given or [] for flag, given in terms.items()},
        axes | {"precision": precision},
        seed,
        as_json,
    )


Scale = Annotated[str | None, Option(metavar="KIND", help="linear or log. [default: to suit]")]
Limits = Annotated[str | None, Option(metavar="LOW:HIGH", help="Either end may be left out.")]
Label = Annotated[str | None, Option(metavar="TEXT", help="With any maths between $ signs.")]
Select = Annotated[
    list[str] | None,
    Option(metavar="AXIS=VALUES", help="Such as n=20,100 or rho_db=0:30. May be repeated."),
]


@app.command(
    epilog=_examples(
        "export atlas_exact max_sum_rate mu_opt --select rho_db=20 --to rates.csv",
        "export atlas mu0 --select n=20 --select rho_db=0:10 --columns receiver --to mu0.tex",
    )
)
def export(
    cube: Cube,
    variables: Annotated[list[str], Argument(help="Names that `info` lists.")],
    to: Annotated[str, Option(metavar="FILE", help="A .csv, .tex or .mat file, or - to print.")],
    select: Select = None,
    columns: Annotated[str, Option(metavar="AXIS", help="A column for each of its values.")] = "",
    digits: Annotated[int, Option(min=1, max=17, metavar="N", help="Significant, in LaTeX.")] = 5,
) -> None:
    """Write variables of a cube as CSV at full precision, as a LaTeX table, or for MATLAB."""
    from aloha_sweep.cli import cube_commands

    cube_commands.export(cube, variables, to, select or [], columns, digits)


@app.command(
    epilog=_examples(
        "plot atlas_exact --y max_sum_rate --x n --by receiver --select rho_db=20 --to rate.pdf",
        "plot results/paper",
    )
)
def plot(
    cube: Cube,
    out: Annotated[Path | None, Option(metavar="DIR", help="[default: beside the cube]")] = None,
    y: Annotated[
        list[str] | None, Option("--y", metavar="VARIABLE", help="Draw just this,")
    ] = None,
    x: Annotated[str | None, Option("--x", metavar="AXIS", help="against this axis,")] = None,
    by: Annotated[
        list[str] | None, Option(metavar="AXIS", help="with a curve for each value.")
    ] = None,
    select: Select = None,
    to: Annotated[str | None, Option(metavar="FILE", help="A .pdf, .svg or .png file.")] = None,
    width: Annotated[
        str | None,
        Option(metavar="W", help="single or double column, or inches. [default: single]"),
    ] = None,
    xscale: Scale = None,
    yscale: Scale = None,
    xlim: Limits = None,
    ylim: Limits = None,
    xlabel: Label = None,
    ylabel: Label = None,
) -> None:
    """Draw one figure of your own, or remake the tables, figures and report from a cube."""
    from aloha_sweep.cli import cube_commands

    flags = {"y": y, "x": x, "by": by, "width": width, "xscale": xscale, "yscale": yscale}
    flags |= {"xlim": xlim, "ylim": ylim, "xlabel": xlabel, "ylabel": ylabel}
    if not any([*flags.values(), select, to]):
        cube_commands.plot(cube, out)
    elif out:
        raise InputError("--out is for a whole report. One figure goes --to a file.")
    else:
        cube_commands.plot_one(cube, flags, select or [], to)


@app.command(epilog=_examples("info atlas", "info results/paper --sweep"))
def info(
    cube: Cube,
    sweep: Annotated[bool, Option("--sweep", help="Print a sweep file that gives it.")] = False,
) -> None:
    """Show a cube's axes, variables and origin, or list the sweeps in a results folder."""
    from aloha_sweep.cli import cube_commands, folders

    if not sweep and folders.holds_no_cube(cube):
        folders.list_sweeps(cube)
    else:
        cube_commands.info(cube, sweep)


@app.command(epilog=_examples("clean results"))
def clean(
    results: Annotated[Path, Argument(help="One sweep's folder, or a folder of them.")],
) -> None:
    """Free the tiles whose cells the cubes also hold. No cell is lost."""
    from aloha_sweep.cli import folders

    folders.clean(results)


@app.command(epilog=_examples("init my_study"))
def init(folder: Annotated[Path, Argument(metavar="[DIR]")] = Path()) -> None:
    """Copy the shipped sweeps, example plug-ins and cluster profiles. Nothing is overwritten."""
    from aloha_sweep.cli import folders

    folders.init(folder)


def _refuse_other_names(arguments: list[str]) -> None:
    for flag in (argument.partition("=")[0] for argument in arguments[1:] if argument[:2] == "--"):
        if arguments[0] in ("query", "optimize") and (axis := meant_by(flag[2:])):
            units = " It is in dB." if axis == "rho_db" else ""
            raise InputError(
                f"no such flag: {flag}. Did you mean --{axis.replace('_', '-')}?{units}"
            )


def main() -> None:
    prepare_environment()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may lie outside the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _refuse_other_names(sys.argv[1:])
        app(prog_name="aloha-sweep")
    except (InputError, RunError, OSError) as error:
        with suppress(OSError):
            print(f"error: {describe_error(error)}", file=sys.stderr)
        is_bad_path = isinstance(error, OSError) and not is_disk_full(error)
        sys.exit(2 if isinstance(error, InputError) or is_bad_path else 1)


def start() -> None:
    """`main`, in a process of its own."""
    collect_garbage_less_often()
    main()
