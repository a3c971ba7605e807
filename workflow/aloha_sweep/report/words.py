"""Names, symbols and values as readers see them: with TeX between dollars, or as plain text."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from aloha_sweep.base.axes import AXES, RECEIVER, Axis, Quantity
from aloha_sweep.model.nature import EXACT, SIMULATED, Method, Nature
from aloha_sweep.quantities.registry import VARIABLES
from aloha_sweep.receivers.registry import receiver_in_cube

_LOWERED = str.maketrans("012ilhsa", "₀₁₂ᵢₗₕₛₐ")
_MARKS = {Method.APPROXIMATE: " (approx.)", Method.USERS_FORMULA: " (plug-in)"}


def quantity_of(name: str, file: str, attributes: Mapping[str, Any] | None = None) -> Quantity:
    """As declared, or else from the attributes that a user gave it."""
    given = attributes or {}
    own = Quantity(name, str(given.get("long_name") or name), str(given.get("units") or "1"))
    return AXES.get(name) or VARIABLES.get((file, name), own)


def edited(declared: Quantity, attributes: Mapping[str, Any]) -> Quantity:
    """For values that a user changed. Only the attributes that they changed too still hold."""
    long_name, units = (str(attributes.get(key, "")) for key in ("long_name", "units"))
    if long_name in ("", declared.long_name):
        long_name = f"{declared.label or declared.long_name}, edited"
    return Quantity(
        declared.name, long_name, "1" if units in ("", declared.units) else units, log=declared.log
    )


def tex(symbol: str) -> str:
    """A word as a subscript, as in p_min, is lowered whole."""
    return re.sub(r"_([a-z]{2,})", r"_{\\mathrm{\1}}", symbol)


def plain(text: str) -> str:
    """Our own TeX in Unicode, for a page."""
    text = re.sub(r"_{\\mathrm{(\w+)}}", r"_\1", text)
    text = re.sub(r"_([012ilhsa])(?![a-z])", lambda found: found[1].translate(_LOWERED), text)
    return text.replace("$", "").replace("^", "")


def heading(of: Quantity, escape: Any = str) -> str:
    words = of.label or of.long_name
    words = escape(capital(words) if of.label or " " in words else words)
    return (
        words
        + f" ${tex(of.symbol)}$" * bool(of.symbol)
        + f" ({escape(of.units)})" * (of.units != "1")
    )


def receiver_name(name: str, nature: Nature = EXACT) -> str:
    """A receiver is called exact only beside exact numbers."""
    label = receiver_in_cube(name).label
    return label.replace(", exact", ", true rᵢ") if nature.method is not Method.EXACT else label


def receiver_label(name: str, nature: Nature = EXACT) -> str:
    """With a mark if this kind of number is not exact for it."""
    return receiver_name(name, nature) + _MARKS.get(nature.under(receiver_in_cube(name)).method, "")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def number(value: float, digits: int = 4) -> str:
    if value == math.inf:
        return "∞"
    is_whole = abs(value) < 1e9 and value == int(value)
    return (f"{int(value):,}" if is_whole else f"{value:.{digits}g}").replace("-", "−", value < 0)


def is_name(value: Any) -> bool:
    return not isinstance(value, int | float)


def setting(axis: Quantity, value: Any, digits: int = 4) -> str:
    """Such as "$n$ = 20". A name stands alone, and is a user's own text."""
    if is_name(value):
        return receiver_name(value, SIMULATED) if axis is RECEIVER else str(value)
    name = f"${tex(axis.symbol)}$" if axis.symbol else axis.name.replace("$", "")
    return f"{name} = {number(value, digits)}" + " dB" * (axis.units == "dB")


def settings(at: Mapping[str, Any], axis_of: Callable[[str], Axis]) -> str:
    """Such as "n = 20, ρ = 0 dB", in plain text."""
    found = [(axis_of(name), value) for name, value in at.items()]
    return ", ".join(
        plain(setting(axis, x)) if axis.symbol else setting(axis, x) for axis, x in found
    )


def digits_to_tell_apart(values: Any) -> int:
    numbers = {value for value in values if not is_name(value)}
    return next(
        (k for k in range(4, 12) if len({number(x, k) for x in numbers}) == len(numbers)), 12
    )
