"""A table as a booktabs tabular, for \\input."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.base.errors import InputError
from aloha_sweep.model.kinds import CUBE_FILE
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import words
from aloha_sweep.report.tidy import Tidy

DIGITS = 5
_MOST_ROWS, _MOST_COLUMNS = 2000, 60
_SPECIAL = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}", "[": "{[}", "*": "{*}", "-": "-{}",  # after \\, or as ligatures
}  # fmt: skip
_AS_LATIN = "ΑΒΕΖΗΙΚΜΝΟΡΤΧο"  # TeX has no command for these


def _greek(letter: str) -> str:
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if not found or letter in _AS_LATIN:
        return letter.translate(str.maketrans(_AS_LATIN, "ABEZHIKMNOPTXo"))
    name = found[2].replace("LAMDA", "LAMBDA").lower()
    return rf"\ensuremath{{\{name if found[1] == 'SMALL' else name.title()}}}"


def text(given: Any) -> str:
    """A user's text stays text."""
    return "".join(_SPECIAL.get(x) or _greek(x) if x.isprintable() else " " for x in str(given))


def _number(value: Any, digits: int, is_coordinate: bool = False) -> str:
    if words.is_name(value):
        return text(value)
    if not math.isfinite(value):
        return "--" if math.isnan(value) else r"$-\infty$" if value < 0 else r"$\infty$"
    if (
        isinstance(value, int)
        or value == 0
        or (is_coordinate and value % 1 == 0 and abs(value) < 1e7)
    ):
        shown = f"{int(value):,}".replace(",", r"\,") if abs(value) >= 1e4 else str(int(value))
    else:
        shown = f"{value:.{digits}g}" if is_coordinate else f"{value:#.{digits}g}"
        mantissa, _, exponent = shown.partition("e")
        shown = mantissa.rstrip(".") + (rf"\times10^{{{int(exponent)}}}" if exponent else "")
    return f"${shown}$" if "-" in shown or "^" in shown else shown


class _Table:
    def __init__(self, tidy: Tidy) -> None:
        self.tidy, self.is_analysis = tidy, CUBE_FILE in map(tidy.cube.file_of, tidy.names)
        self.has_approximation = False
        self._digits = {dim: words.digits_to_tell_apart(tidy.chosen(dim)) for dim in tidy.labels}

    def heading(self, name: str, with_units: bool = True) -> str:
        cube = self.tidy.cube
        of = words.quantity_of(name, cube.file_of(name), cube.dataset[name].attrs)
        shown = of.label or of.long_name
        shown = (
            f"${''.join(map(_greek, of.symbol))}$"
            if of.symbol
            else text(
                shown[0].upper() + shown[1:] if name != shown or name == RECEIVER.name else shown
            )
        )
        return shown + f" ({text(of.units)})" * (of.units != "1" and with_units)

    def label(self, axis: str, value: Any) -> str:
        if axis != RECEIVER.name:
            return _number(value, self._digits[axis], True)
        is_marked = self.is_analysis and bool(receiver_in_cube(value).approximates)
        self.has_approximation |= is_marked
        return text(words.receiver_label(value, False)) + r"$^\dagger$" * is_marked


def _row(cells: Any) -> str:
    return " & ".join(cells) + " \\\\\n"


def _stacked(label: str) -> str:
    """A receiver's name on several lines, so that the table fits a column."""
    lines = re.split(r"(?<=,) |(?<=rdered) ", label)
    return rf"\shortstack[r]{{{(chr(92) * 2).join(lines)}}}" if len(lines) > 1 else label


def tex_lines(tidy: Tidy, axis: str = "", digits: int = DIGITS) -> Iterator[str]:
    """`axis` goes across the table. What is the same in every row is said once, at its foot."""
    if math.prod(len(x) for dim, x in tidy.positions.items() if dim != axis) > _MOST_ROWS:
        raise InputError(f"a LaTeX table takes up to {_MOST_ROWS:,} rows. Narrow it with --select.")
    table, (labels, columns) = _Table(tidy), tidy.widened(axis)
    if len(columns) > _MOST_COLUMNS:
        raise InputError(
            f"a LaTeX table takes up to {_MOST_COLUMNS} columns. Narrow it with --select."
        )
    constant = [dim for dim in labels if len(tidy.positions[dim]) == 1]
    constant = constant[: len(labels) - 1] if len(constant) == len(labels) else constant
    said = [
        table.label(dim, labels[dim][0])
        if words.is_name(labels[dim][0])
        else f"{table.heading(dim, False)} = {table.label(dim, labels[dim][0])}"
        + " dB" * dim.endswith("_db")
        for dim in constant
    ]
    labels = {dim: values for dim, values in labels.items() if dim not in constant}
    kinds = "".join("l" if words.is_name(values[0]) else "r" for values in labels.values())
    yield "% Made by aloha-sweep. It needs \\usepackage{booktabs}.\n"
    yield f"\\begin{{tabular}}{{{kinds}{'r' * len(columns)}}}\n\\toprule\n"
    if axis:
        spans, rules, first = [], "", len(labels) + 1
        for name, group in itertools.groupby(columns, lambda column: column[0]):
            found = [label for _, label, _ in group]
            across = (
                "" if found[0] is None or words.is_name(found[0]) else f", by {table.heading(axis)}"
            )
            spans.append(rf"\multicolumn{{{len(found)}}}{{c}}{{{table.heading(name)}{across}}}")
            rules, first = (
                rules + rf"\cmidrule(lr){{{first}-{first + len(found) - 1}}}",
                first + len(found),
            )
        yield _row([""] * len(labels) + spans) + rules + "\n"
    names = [
        table.heading(name) if not axis else "" if x is None else table.label(axis, x)
        for name, x, _ in columns
    ]
    yield (
        _row([*map(table.heading, labels), *map(_stacked if axis == RECEIVER.name else str, names)])
        + "\\midrule\n"
    )
    cells = [[table.label(dim, value) for value in values] for dim, values in labels.items()]
    for name, _, values in columns:
        cells.append(
            [_number(x, 2 if name.endswith("_stderr") else digits) for x in values.tolist()]
        )
    yield from map(_row, zip(*cells, strict=True))
    yield "\\bottomrule\n"
    notes = [", ".join(said) + "."] * bool(said)
    notes += [r"$^\dagger$Approximation of Li and Dai."] * table.has_approximation
    for note in notes:
        yield _row([rf"\multicolumn{{{len(cells)}}}{{l}}{{\footnotesize {note}}}"])
    yield "\\end{tabular}\n"
    if table.has_approximation:
        yield "% True values: the _exact receivers, or simulation: {precision: 0.001}.\n"
