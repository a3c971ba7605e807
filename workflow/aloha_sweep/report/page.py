"""`report.html`: one page that needs nothing beside it."""

import base64
import math
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from aloha_sweep.base.files import write_text
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report.catalogue import PAPER_N, PAPER_RHO_DB, Figure, label_of, nearest, spread
from aloha_sweep.report.products import FIGURES, PAGE, twins
from aloha_sweep.report.results import Results, sweep_yaml
from aloha_sweep.report.tables import WHY_NAN

_LONGEST_SWEEP = 50_000  # characters


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "none"
    return f"{value:,.0f}" if 1e4 <= value < 1e8 else f"{value:.5g}"


def _main_table(results: Results, at: dict[str, Any]) -> Table:
    capacity, rows = results.get("ergodic_capacity", **at), []
    names = ("max_sum_rate", "mu_opt", "q0_at_max", "throughput_at_max", "mu0", "rho0_db")
    for receiver in results.axes["receiver"]:
        values = [results.get(name, receiver=receiver, **at) for name in names]
        rows.append([label_of(receiver), *map(_number, values), f"{values[0] / capacity:.1%}"])
    header = ["Receiver", "C (bit/s/Hz)", "μ*", "q0*", "Packets a slot", "μ0", "ρ0 (dB)"]
    caption = f"The optimum for n = {at['n']:,} at {at['rho_db']:g} dB."
    return Table(caption, [*header, "Share of capacity"], rows)


def _across(results: Results, name: str, caption: str, axis: str, at: dict[str, Any]) -> Table:
    """A readable number of rows along `axis`. SIC comes first, where a phone shows it."""
    fixed = {key: value for key, value in at.items() if key != axis}
    values, coordinates = results.get(name, **fixed), results.axes[axis]
    rows = [
        [
            f"{coordinates[k]:,}" if axis == "n" else f"{coordinates[k]:g}",
            *map(_number, values[::-1, k]),
        ]
        for k in spread(range(len(coordinates)), 17)
    ]
    header = ["n" if axis == "n" else "ρ (dB)", *map(label_of, results.axes["receiver"][::-1])]
    return Table(caption, header, rows)


def _tables(results: Results, at: dict[str, Any]) -> list[Table]:
    at_n, at_snr = f"for n = {at['n']:,}.", f"at {at['rho_db']:g} dB."
    wanted = [
        ("rho0_db", "ρ0 in dB: up to this SNR, every node should send in every slot.", "n"),
        ("mu0", f"μ0, the threshold up to which q0 = 1 is best, {at_n}", "rho_db"),
        ("max_sum_rate", f"The largest sum rate C in bit/s/Hz, {at_n}", "rho_db"),
        ("mu_opt", f"The best threshold μ*, {at_n}", "rho_db"),
        ("q0_at_max", f"The best transmission probability q0*, {at_n}", "rho_db"),
    ]
    if len(results.axes["n"]) > 1:
        wanted.append(("max_sum_rate", f"The largest sum rate C in bit/s/Hz, {at_snr}", "n"))
    return [_across(results, *entry, at) for entry in wanted]


def _headline(results: Results, at: dict[str, Any]) -> str:
    rates = dict(zip(results.axes["receiver"], results.get("max_sum_rate", **at), strict=True))
    approximate = {paper for paper, _ in twins(results.axes)}
    best = max((name for name in rates if name not in approximate), key=rates.__getitem__)
    mu, q0 = (results.get(name, receiver=best, **at) for name in ("mu_opt", "q0_at_max"))
    text = (
        f"For n = {at['n']:,} at {at['rho_db']:g} dB, the largest sum rate is {rates[best]:.5g} "
        f"bit/s/Hz ({label_of(best)}), with the threshold μ = {mu:.4g} and q0 = {q0:.4g}."
    )
    if best != "capture" and "capture" in rates:
        text += f" That is {rates[best] / rates['capture']:.2f} times what capture alone gives."
    return text


def _axis_text(values: list[Any]) -> str:
    shown = [value if isinstance(value, str) else f"{value:,.7g}" for value in values]
    if len(shown) <= 6 or isinstance(values[0], str):
        return "; ".join(shown)
    return f"{len(shown):,} values from {shown[0]} to {shown[-1]}"


def write_page(results: Results, figures: list[Figure], folder: Path) -> None:
    aims = {"n": PAPER_N, "rho_db": PAPER_RHO_DB}
    at = {axis: nearest(axis, results.axes[axis], aim) for axis, aim in aims.items()}
    largest = at | {"n": results.axes["n"][-1]}
    pictures = [
        (figure, base64.b64encode((folder / FIGURES / f"{figure.stem}.png").read_bytes()))
        for figure in figures
    ]
    sweep = sweep_yaml(results.cube)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html").render(
        name=results.name,
        headline=_headline(results, at),
        main_tables=[
            _main_table(results, place) for place in ([at, largest][: 1 + (largest != at)])
        ],
        approximate=[r for r in results.axes["receiver"] if receiver_in_cube(r).approximates],
        pictures=pictures,
        simulation=results.simulation and results.simulation.attributes,
        tables=_tables(results, at),
        why_none=WHY_NAN,
        axes={axis: _axis_text(values) for axis, values in results.axes.items()},
        sweep=sweep if len(sweep) < _LONGEST_SWEEP else None,
        cube_file=shlex.quote(f"./{results.cube.path.name}"),
        sweep_file=shlex.quote(f"./{results.name}.yaml"),
        attributes=results.cube.attributes,
    )
    write_text(folder / PAGE, page)
