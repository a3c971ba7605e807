"""Names, symbols and values as readers see them.

A *label* is text for matplotlib: its maths stands between dollar signs, and any other dollar sign
is escaped. `plain` turns a label into Unicode, for a page or a caption.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from aloha_sweep.base.axes import RECEIVER, Axis, NumberSpec
from aloha_sweep.model.nature import EXACT, Method, Nature, OperatingPoint
from aloha_sweep.receivers.registry import SHARED, receiver_in_cube

_LOWERED = str.maketrans("012ilhsa", "₀₁₂ᵢₗₕₛₐ")
_MARKS = {Method.APPROXIMATE: " (approx.)", Method.USERS_FORMULA: " (plug-in)"}
_DOLLAR = re.compile(r"(?<!\\)\$")


def escaped(text: str) -> str:
    """A user's text as a label, in which matplotlib must find no maths."""
    return text.replace("$", r"\$")


def text_and_maths(label: str) -> list[str]:
    """The parts of a label, of which every second one is maths."""
    parts = _DOLLAR.split(label)
    parts = parts if len(parts) % 2 else [label]
    return [part if k % 2 else part.replace(r"\$", "$") for k, part in enumerate(parts)]


def has_maths(label: str) -> bool:
    return len(text_and_maths(label)) > 1


def tex(symbol: str) -> str:
    """A word as a subscript, as in p_min, is lowered whole."""
    return re.sub(r"_([a-z]{2,})", r"_{\\mathrm{\1}}", symbol)


def symbol_label(of: NumberSpec) -> str:
    """Its symbol as a label. A group's name, as in "ρ (near)", stays text."""
    symbol, bracket, group = of.symbol.partition(" (")
    return f"${tex(symbol)}$" + escaped(bracket + group)


def _plain_maths(maths: str) -> str:
    maths = re.sub(r"_{\\mathrm{(\w+)}}", r"_\1", maths)
    maths = re.sub(r"_([012ilhsa])(?![a-z])", lambda found: found[1].translate(_LOWERED), maths)
    return maths.replace("^", "")


def plain(label: str) -> str:
    """A label of ours in Unicode."""
    return "".join(_plain_maths(x) if k % 2 else x for k, x in enumerate(text_and_maths(label)))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(names: Sequence[str]) -> str:
    """Such as "a, b and c", without repeats."""
    *first, last = dict.fromkeys(names or [""])
    return f"{', '.join(first)} and {last}" if first else last


def short_name(of: NumberSpec) -> str:
    return of.label or of.long_name


def full_name(of: NumberSpec) -> str:
    """For a title or a sentence: "throughput under backoff", where an axis says "throughput"."""
    if not of.label or of.label not in of.long_name or "," in of.long_name:
        return short_name(of)
    name = of.long_name.removeprefix("simulated ")
    return re.sub(r"\bmu0?\b|\bq0\b", lambda x: x[0].replace("mu", "μ").replace("0", "₀"), name)


def capital_name(of: NumberSpec) -> str:
    """To start a label or a sentence. A user's identifier keeps its spelling."""
    name = short_name(of)
    return capital(name) if of.label or " " in name or of is RECEIVER else name


def heading(of: NumberSpec) -> str:
    """The label of an axis, such as "Mean received SNR $ρ$ (dB)"."""
    symbol, units = f" {symbol_label(of)}", f" ({escaped(of.units)})"
    has_symbol = symbol.endswith("$") and bool(of.symbol)  # a group's name would be said twice
    return escaped(capital_name(of)) + symbol * has_symbol + units * (of.units != "1")


def receiver_name(name: str) -> str:
    """The paper's formula and its exact twin are one receiver, and `mark` tells them apart."""
    return receiver_in_cube(name).label


def mark(name: str | None, nature: Nature = EXACT, beside: Iterable[str] = ()) -> str:
    """What follows a name where this receiver's numbers of this nature are not exact.

    If its exact twin is `beside` it, the paper's formula never has the same mark as that twin.
    """
    receiver = receiver_in_cube(name or SHARED.name)
    if receiver.approximates and receiver.approximates in beside:
        if nature.is_approximate:
            return " (approx., Li–Dai rᵢ)"
        if nature.point is OperatingPoint.FORMULAS_OPTIMUM:
            return " (at approx. optimum)"
    return _MARKS.get(nature.under(receiver).method, "")


def receiver_label(name: str, nature: Nature = EXACT, beside: Iterable[str] = ()) -> str:
    return receiver_name(name) + mark(name, nature, beside)


def assumptions(nature: Nature) -> str:
    """For a caption, which will stand in another paper than Li and Dai's."""
    return "; ".join(nature.assumptions).replace("the paper's", "Li and Dai's").replace("r_i", "rᵢ")


def number(value: float, digits: int = 4) -> str:
    if math.isinf(value):
        return "−" * (value < 0) + "∞"
    is_whole = abs(value) < 1e9 and value == int(value)
    return (f"{int(value):,}" if is_whole else f"{value:.{digits}g}").replace("-", "−", value < 0)


def is_name(value: Any) -> bool:
    return not isinstance(value, int | float)


def setting(axis: NumberSpec, value: Any, digits: int = 4) -> str:
    """A label such as "$n$ = 20". A name stands alone."""
    if is_name(value):
        return escaped(receiver_name(value) if axis is RECEIVER else str(value))
    name = symbol_label(axis) if axis.symbol else escaped(axis.name)
    return f"{name} = {number(value, digits)}" + " dB" * (axis.units == "dB")


def fixed_setting(axis: NumberSpec, value: Any) -> str:
    """As `setting`, among those of other axes. There a name needs its axis: "group = near"."""
    needs_axis = is_name(value) and axis is not RECEIVER
    return f"{escaped(axis.name)} = " * needs_axis + setting(axis, value)


def settings(at: Mapping[str, Any], axis_of: Callable[[str], Axis]) -> str:
    """Such as "n = 20 and ρ = 0 dB", in plain text."""
    return plain(listed([fixed_setting(axis_of(name), value) for name, value in at.items()]))


def digits_to_tell_apart(values: Any) -> int:
    numbers = {value for value in values if not is_name(value)}
    return next(
        (k for k in range(4, 12) if len({number(x, k) for x in numbers}) == len(numbers)), 12
    )
