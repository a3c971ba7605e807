"""`aloha-sweep optimize`: one optimisation problem, without a sweep file."""

import json
import math
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aloha_sweep.api.results import Optimized
from aloha_sweep.base.axes import (
    AXES,
    CHANCE,
    CHANNEL,
    CODE_RATE,
    CODE_RATES,
    PRECISION,
    NumberSpec,
)
from aloha_sweep.base.errors import InputError, printable, quoted
from aloha_sweep.base.numbers import parse_number
from aloha_sweep.catalogue import Catalogue
from aloha_sweep.cli.values import name_and_value, with_nulls
from aloha_sweep.optimization.function import solve
from aloha_sweep.optimization.problem import limit_text
from aloha_sweep.plugins.channels import find_channel
from aloha_sweep.receivers.registry import find_receiver
from aloha_sweep.sweep.file.document import Node
from aloha_sweep.sweep.file.receivers import load_plugins

_LISTS = {"q": CHANCE, CODE_RATES.name: CODE_RATE}


def _pairs(flag: str, terms: Sequence[str], example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, text in (name_and_value(flag, term, example) for term in terms):
        if found.setdefault(name.strip(), text) != text:
            raise InputError(f"{flag} gives {name} twice")
    return found


def _number(name: str, text: str, of: NumberSpec | None = None) -> float:
    return float(parse_number(text, of or AXES.get(name, NumberSpec(name, name)), name))


def _over(terms: Sequence[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, equals, text in (x.strip().partition("=") for term in terms for x in term.split(",")):
        if equals and text.count(":") != 1:
            raise InputError(f"--over {quoted(name)}: write its bounds as {name}=LOW:HIGH")
        found[name] = [_number(name, end) for end in text.split(":")] if equals else None
    return found


def _limits(flag: str, terms: Sequence[str], catalogue: Catalogue) -> dict[str, float]:
    found = {}
    for name, text in _pairs(flag, terms, "p_success=0.9").items():
        declared = (x for f in catalogue.families_of(name).values() for x in f.variables)
        variable = next((x for x in declared if x.name == name), None)
        found[name] = _number(name, limit_text(text, variable), variable)
    return found


def _setting(name: str, text: str) -> Any:
    if name in _LISTS:
        return [_number(name, each, _LISTS[name]) for each in text.split(",")]
    return _number(name, text)


def _with_error(value: float, stderr: float) -> str:
    return f"{value:.6g} ± {stderr:.2g}" if stderr > 0 else f"{value:.7g}"


def _lines(name: str, objective: str, best: Optimized, nature: str) -> list[str]:
    if math.isnan(best.value):
        return [f"{name}: nothing is feasible"]
    lines = [f"{name}: {objective} = {_with_error(best.value, best.stderr)}, {nature}"]
    for axis, value in best.at.items():
        lines.append(f"  at {axis} = {value:.6g}" + ", on a bound" * (axis in best.on_bound))
    for variable, value in best.limited.items():
        lines.append(f"  with {variable} = {_with_error(value, best.limited_stderr[variable])}")
    return lines


def optimize(
    receivers: Sequence[str],
    goal: Mapping[str, Any],
    terms: Mapping[str, Sequence[str]],
    axes: Mapping[str, str | None],
    seed: int,
    as_json: bool,
) -> None:
    """`terms` are the flags that may be repeated, and `axes` those that hold one number."""
    files = [Node("--plugin", text=path) for path in terms["plugin"]]
    known = load_plugins(Node("--plugin", items=files), Path())
    catalogue, texts = Catalogue(known.metrics), _pairs("--set", terms["set"], "residual=0.05")
    texts |= {name: text for name, text in axes.items() if text is not None}
    channel = find_channel(texts.pop(CHANNEL.name, None), known.channels)
    fixed = {name: _setting(name, text) for name, text in texts.items()}
    parameters = _pairs("--parameter", terms["parameter"], "gain=2")
    question = {
        "over": _over(terms["over"]),
        "at_least": _limits("--at-least", terms["at_least"], catalogue),
        "at_most": _limits("--at-most", terms["at_most"], catalogue),
        "precision": fixed.pop(PRECISION.name, None),
        "parameters": {name: _number(name, text) for name, text in parameters.items()},
    }
    answers = {}
    for name in (name for names in receivers for name in names.split(",")):
        receiver = find_receiver(name, known.receivers)
        with warnings.catch_warnings(record=True) as said:
            at = fixed | {CHANNEL.name: channel}
            best, nature, cautions = solve(
                receiver, catalogue, **goal, **question, seed=seed, fixed=at
            )
        words = nature.under(receiver).explained
        answers[receiver.name] = with_nulls(vars(best)) | {"nature": words}
        objective = str(goal["maximize"] or goal["minimize"])
        for line in () if as_json else _lines(receiver.name, objective, best, words):
            print(printable(line), flush=True)
        for caution in (*cautions, *(warning.message for warning in said)):
            print(f"{receiver.name}: {caution}", file=sys.stderr)
    if as_json:
        print(json.dumps(answers if len(answers) > 1 else answers.popitem()[1], indent=2))
