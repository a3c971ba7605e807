"""A session's settings that decide a number, and that no function refers to."""

import decimal
import importlib
import sys
from collections.abc import Mapping
from typing import Any

_DECIMAL = ("prec", "rounding", "Emin", "Emax", "clamp")
_MPMATH_CONTEXTS = ("mp", "iv")
_DOUBLE_BITS = 53


def current() -> dict[str, Any]:
    context, mpmath = decimal.getcontext(), sys.modules.get("mpmath")
    bits = {name: getattr(mpmath, name).prec for name in _MPMATH_CONTEXTS} if mpmath else {}
    return {
        "decimal": {name: getattr(context, name) for name in _DECIMAL},
        "traps": sorted(trap.__name__ for trap, is_set in context.traps.items() if is_set),
        "mpmath": {name: x for name, x in bits.items() if x != _DOUBLE_BITS},
        "recursion_limit": sys.getrecursionlimit(),
    }


def that_decide_numbers(settings: Mapping[str, Any]) -> str:
    return repr({name: x for name, x in settings.items() if name != "recursion_limit"})


def restore(settings: Mapping[str, Any]) -> None:
    traps = [getattr(decimal, name) for name in settings["traps"]]
    decimal.setcontext(decimal.Context(**settings["decimal"], traps=traps))
    for name, bits in settings["mpmath"].items():
        getattr(importlib.import_module("mpmath"), name).prec = bits
    sys.setrecursionlimit(max(settings["recursion_limit"], sys.getrecursionlimit()))
