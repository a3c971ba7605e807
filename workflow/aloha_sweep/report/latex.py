"""LaTeX: a table as a booktabs tabular, for \\input, and the labels of a figure."""

import itertools
import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np

from aloha_sweep.base.axes import AXES, RECEIVER
from aloha_sweep.base.errors import InputError
from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.model.nature import EXACT, Method
from aloha_sweep.model.variable import UPPER_BOUND
from aloha_sweep.receivers.registry import receiver_in_cube
from aloha_sweep.report import words
from aloha_sweep.report.meaning import described_by_user
from aloha_sweep.report.tidy import Part, Tidy

DIGITS = 5
_MOST_ROWS, _MOST_COLUMNS = 2000, 60
_NOTE_LETTERS = 60  # on a line, so that a note does not widen the table
_ERROR = "_stderr"
_MARKS = {
    Method.APPROXIMATE: (r"$^\dagger$", "Approximation of Li and Dai."),
    Method.USERS_FORMULA: (r"$^\ddagger$", "Plug-in formula."),
}
_SPECIAL = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
    "ᵢ": r"\textsubscript{i}", "–": "--", "…": r"\ldots{}", "−": r"\ensuremath{-}",
    "∞": r"\ensuremath{\infty}", "→": r"\ensuremath{\to}", "×": r"\ensuremath{\times}",
    "≈": r"\ensuremath{\approx}",
    "`": r"\textasciigrave{}", "[": "{[}", "*": "{*}", "-": "-{}",  # after \\, or as ligatures
}  # fmt: skip
_ACCENTS_AND_LIGATURES = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327ßæÆœŒøØłŁ"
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


def can_typeset(label: str) -> bool:
    """Whether LaTeX's basic fonts have every letter of this label."""
    letters = unicodedata.normalize("NFD", "".join(_SPECIAL.get(x) or _greek(x) for x in label))
    return all(x.isascii() or x in _ACCENTS_AND_LIGATURES for x in letters)


def label(given: str) -> str:
    """A figure's label, for matplotlib's `text.usetex`, which takes no bare Greek or symbols."""
    parts = [
        f"${''.join(map(_greek, part))}$" if k % 2 else "\n".join(map(text, part.split("\n")))
        for k, part in enumerate(words.text_and_maths(given))
    ]
    return "".join(parts)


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
        self.tidy, self.marks = tidy, set[Method]()
        self._digits = {dim: words.digits_to_tell_apart(tidy.chosen(dim)) for dim in tidy.labels}
        natures = [meaning.nature or EXACT for meaning in tidy.meanings.values()]
        self._has_both = len({nature.is_simulated for nature in natures}) == 2

    def heading(self, name: str, with_units: bool = True) -> str:
        cube, meaning = self.tidy.cube, self.tidy.meanings.get(name)
        of = (
            meaning.spec
            if meaning
            else described_by_user(cube, name)
            if name not in AXES and name not in cube.axes
            else cube.axis(name)
        )
        shown = of.label or of.long_name
        shown = (
            label(words.symbol_label(of))
            if of.symbol
            else text(words.capital(shown) if name != shown or name == RECEIVER.name else shown)
        )
        is_simulated = bool(meaning and meaning.nature and meaning.nature.is_simulated)
        shown += ", simulated" * (is_simulated and self._has_both and not name.endswith(_ERROR))
        return shown + f" ({text(of.units)})" * (of.units != "1" and with_units)

    def label(self, axis: str, value: Any) -> str:
        if axis != RECEIVER.name:
            return _number(value, self._digits[axis], True)
        method = EXACT.under(receiver_in_cube(value)).method
        is_analysis = any(self.tidy.cube.origin_of(x).file == CUBE_FILE for x in self.tidy.names)
        mark = _MARKS.get(method, ("", ""))[0] * is_analysis
        self.marks |= {method} if mark else set()
        if not is_analysis:
            return text(self.tidy.meanings[self.tidy.names[0]].receiver_label(value))
        return text(words.receiver_name(value)) + mark

    def natures(self) -> list[str]:
        """To follow the labels, whose marks they explain."""
        sharing: dict[str, list[str]] = {}
        for name, meaning in self.tidy.meanings.items():
            if said := meaning.unless_marked(self.tidy.receivers):
                said += ", but from an edited file" * meaning.is_in_doubt
                sharing.setdefault(said, []).append(name)
        notes = []
        for said, names in sharing.items():
            named = [self.heading(x, False) for x in names if not x.endswith(_ERROR)]
            if len(names) == len(self.tidy.names) or not named:
                notes.append(f"{text(words.capital(said))}.")
            else:
                notes.append(f"{', '.join(named)}: {text(said)}.")
        return notes + ["".join(_MARKS[method]) for method in _MARKS if method in self.marks]

    def cells(
        self, name: str, values: np.ndarray, remarks: np.ndarray, bounds: np.ndarray, digits: int
    ) -> list[str]:
        is_error = name.endswith(_ERROR)
        shown = [_number(x, 2 if is_error else digits) for x in values.tolist()]
        for k in np.flatnonzero(remarks):
            if is_error:
                shown[k] = "--"
            elif remarks[k] != UPPER_BOUND:
                shown[k] = text(remarks[k])
            else:
                shown[k] = f"$<{_number(bounds[k], 2).strip('$')}$" if bounds[k] else "none seen"
        return shown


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
    remarks = [found for *_, found in tidy.widened(axis, tidy.remarks)[1]]
    bounded = [name for (name, *_), x in zip(columns, remarks, strict=True) if UPPER_BOUND in x]

    def bound(name: str, part: Part) -> np.ndarray:
        has_bound = name in bounded and name + _ERROR in tidy.cube.dataset
        return tidy.array(name + _ERROR if has_bound else name, part)

    bounds = tidy.widened(axis, bound)[1] if bounded else columns
    for (name, _, values), said_of, (*_, limits) in zip(columns, remarks, bounds, strict=True):
        cells.append(table.cells(name, values, said_of, limits, digits))
    yield from map(_row, zip(*cells, strict=True))
    yield "\\bottomrule\n"
    notes = [", ".join(said) + "."] * bool(said)
    for note in table.natures():
        notes += textwrap.wrap(note, _NOTE_LETTERS, break_long_words=False, break_on_hyphens=False)
    notes += [r"$<$: none was seen, and this is a 95\% upper bound."] * bool(bounded)
    for note in notes:
        yield _row([rf"\multicolumn{{{len(cells)}}}{{l}}{{\footnotesize {note}}}"])
    yield "\\end{tabular}\n"
    if Method.APPROXIMATE in table.marks:
        yield "% True values: the _exact receivers, or simulation: {precision: 0.001}.\n"
