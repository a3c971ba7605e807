"""The tables of a sweep."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from aloha_sweep.receivers.registry import approximation_note, receiver_in_cube
from aloha_sweep.report import disagreement
from aloha_sweep.report.axis_values import nearest, spread
from aloha_sweep.report.latex import tex_lines
from aloha_sweep.report.optimum_summary import WHY_NAN, reversal_notes
from aloha_sweep.report.products import DISAGREEMENTS, FOR_LATEX, SHIFTS, tidy_tables, twins
from aloha_sweep.report.results import Results
from aloha_sweep.report.shipped import PAPER_N
from aloha_sweep.report.tidy import Tidy, field

_MOST_ROWS, _FEW_ROWS = 45, 17


def _shift_lines(results: Results, name: str) -> Iterator[str]:
    dims = results.cube.dims(name)
    yield ",".join([*dims, f"{name}_paper", f"{name}_exact", f"{name}_shift"]) + "\n"
    for pair in twins(results.axes):
        paper, exact = (results.get(name, receiver=twin).ravel().tolist() for twin in pair)
        cells = itertools.product(*(results.axes[axis] for axis in dims[1:]))
        for cell, before, after in zip(cells, paper, exact, strict=True):
            yield ",".join(map(field, [pair[0], *cell, before, after, after - before])) + "\n"


def _for_latex(results: Results, name: str) -> Iterator[str]:
    """As many rows as suit a page. `export` gives any others."""
    tidy, axes = Tidy(results.cube, [name]), results.axes
    have_mu0 = [k for k, x in enumerate(axes["receiver"]) if receiver_in_cube(x).has_mu0]
    tidy.positions["receiver"] = np.array(have_mu0 or [0])
    if math.prod(tidy.shape[1:]) > _MOST_ROWS:
        if "rho_db" in tidy.dims and len(axes["rho_db"]) > 1:
            tidy.positions["n"] = np.array([axes["n"].index(nearest("n", axes["n"], PAPER_N))])
        for dim in tidy.dims[1:]:
            if len(tidy.positions[dim]) > _MOST_ROWS:
                tidy.positions[dim] = np.array(spread(range(len(axes[dim])), _FEW_ROWS))
        yield f"% A selection of rows. For others: aloha-sweep export CUBE {name} --select ...\n"
    yield from tex_lines(tidy, "receiver")


def table_lines(results: Results, name: str) -> Iterator[str]:
    tables = {
        file: Tidy(results.view(simulated), names)
        for file, (simulated, names) in tidy_tables(*results.layouts).items()
    }
    if name in tables:
        return tables[name].csv_lines()
    if name in SHIFTS:
        return _shift_lines(results, SHIFTS[name])
    if name in FOR_LATEX:
        return _for_latex(results, FOR_LATEX[name])
    if name == DISAGREEMENTS:
        return disagreement.csv_lines(disagreement.comparisons(results))
    notes = [note for table in tables.values() for note in table.natures()]
    notes += ["nan means that a quantity does not exist.", WHY_NAN]
    notes += [approximation_note(results.axes.get("receiver", ())), *reversal_notes(results)]
    return (f"{note}\n" for note in notes if note)
