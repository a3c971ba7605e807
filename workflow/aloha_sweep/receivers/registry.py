"""Finding receivers: the built-in ones, which are the named classes here, and users' own."""

import importlib
import pkgutil
import re
from collections.abc import Iterable, Mapping
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.errors import InputError, unknown
from aloha_sweep.receivers.base import Receiver

# The order of the receivers in released cubes. Any others follow, by name.
_FIRST = (
    "collision",
    "capture",
    "unordered_sic",
    "ordered_sic",
    "unordered_sic_exact",
    "ordered_sic_exact",
)
_DECODES_AT_LEAST_AS_MUCH_AS = {  # in every slot
    "ordered": ("unordered", "capture", "collision"),
    "unordered": ("capture", "collision"),
}


def _built_in() -> dict[str, Receiver]:
    classes: dict[str, type[Receiver]] = {}
    for found in pkgutil.iter_modules([str(Path(__file__).parent)], f"{__package__}."):
        if not found.ispkg and found.name != __name__:
            for value in vars(importlib.import_module(found.name)).values():
                if isinstance(value, type) and issubclass(value, Receiver) and value.name:
                    classes[value.name] = value
    return {name: classes[name]() for name in (*_FIRST, *sorted(classes.keys() - _FIRST))}


class _Named(Receiver):
    """A receiver that is known only by its name in a cube."""

    can_compute = False

    def __init__(self, name: str, label: str) -> None:
        self.name, self.label = name, label


RECEIVERS = _built_in()
SHARED = _Named("shared", "The bounds")  # stands in where a quantity belongs to no receiver
DEFINED: dict[str, dict[str, Receiver]] = {}  # by this process's user, by name and then module


def receiver_in_cube(name: str) -> Receiver:
    """What is known of a receiver from its name alone."""
    if name == SHARED.name:
        return SHARED
    return RECEIVERS.get(name) or _Named(name, name)


def approximation_note(names: Iterable[str]) -> str:
    """What must be said wherever these receivers' formulas are shown."""
    if not (approximate := [x for x in dict.fromkeys(names) if receiver_in_cube(x).approximates]):
        return ""
    true = " and ".join(receiver_in_cube(name).approximates for name in approximate)
    return (
        f"{' and '.join(approximate)}: the paper's formula, which is an approximation. The true "
        f"values come from {true}."
    )


def reversals(rates: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Pairs (better, worse) whose sum rates only an approximation can have put the other way."""
    return [
        (better.name, worse.name)
        for better, worse in permutations(map(receiver_in_cube, rates), 2)
        if (better.approximates or worse.approximates)
        and worse.rule in _DECODES_AT_LEAST_AS_MUCH_AS.get(better.rule, ())
        and np.any(rates[better.name] < rates[worse.name] * (1 - 1e-9))
    ]


def reversal_note(rates: Mapping[str, float]) -> str:
    if not (pairs := [f"{better} is below {worse}" for better, worse in reversals(rates)]):
        return ""
    return f"Here {', and '.join(pairs)}. Only the approximation does that: a real one never is."


def plain_name(name: str) -> str:
    """In any case, and with spaces or dashes for underscores."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def find_receiver(name: Any, among: Mapping[str, Receiver] = RECEIVERS) -> Receiver:
    if isinstance(name, Receiver):
        return name
    if getattr(name, "size", 0) == 1:  # taken out of a cube
        name = name.item()
    if callable(name):
        marks = "@aloha_sweep.receiver, or @aloha_sweep.decoding_rule"
        raise InputError(f"to use {name!r} as a receiver, mark it with {marks}")
    if isinstance(name, str):
        if name in among:
            return among[name]
        for known, receiver in among.items():
            if plain_name(known) == plain_name(name):
                return receiver
        match list(DEFINED.get(name, {}).values()):
            case [only]:
                return only
            case [first, second, *_]:
                clash = f"{first.title} and {second.title} have the same name"
                raise InputError(f"{clash}. Rename one, or pass the receiver itself.")
    raise InputError(unknown("receiver", name, [*among, *DEFINED]))
