"""Fingerprints of models. A stored cell is reused only if its fingerprint is the current one.

A model is one family for one receiver. Its fingerprint is the hash of its code, so that any edit
makes its cells stale. But `known_models.json` lists the code that has been checked to give a
released model's numbers, and that code keeps the released fingerprint. `make models` renews it.
That check sees only the stored fixtures, so a corrected number is declared in `corrections.py`.
"""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from aloha_sweep.base.code_hash import definitions_hash
from aloha_sweep.model.corrections import marks_of
from aloha_sweep.model.family import Family
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS, SHARED

KNOWN_MODELS = Path(__file__).with_name("known_models.json")


@cache
def _known_models() -> dict[str, dict[str, str]]:
    return json.loads(KNOWN_MODELS.read_bytes())


def model_name(family: Family, receiver: Receiver) -> str:
    """The model's key in `known_models.json`. All plug-ins share one, as they share our code."""
    name = canonical_receiver(family, receiver).name
    return f"{family.model} of {name if name in (*RECEIVERS, SHARED.name) else 'any formula'}"


def hash_of(family: Family, receiver: Receiver) -> str:
    """Hash the functions of the family and its needs, and the receiver's methods they can call."""
    code: list[Any] = [each.compute for each in family.with_needs]
    ours = RECEIVERS.get(canonical_receiver(family, receiver).name, Receiver())
    # A simulation at given parameters reads nothing of a receiver but its rule.
    reads_only_rule = family.by_rule
    if family.per_receiver and not reads_only_rule:
        code.append(type(ours))
    roots = ((each.__module__, each.__name__) for each in code)
    return definitions_hash(*roots, setting=ours.rule if reads_only_rule else "")


def code_identity(family: Family, receiver: Receiver) -> str:
    code, known = hash_of(family, receiver), _known_models().get(model_name(family, receiver))
    return known["fingerprint"] if known and known["code"] == code else code


def fingerprint_of(family: Family, receiver: Receiver) -> str:
    users = [receiver.own_identity, *dict.fromkeys(code.identity for code in family.functions)]
    return "+".join([_our_part(family, receiver), *filter(None, users)])


def _our_part(family: Family, receiver: Receiver) -> str:
    """The part of a fingerprint that identifies our code, as opposed to a user's.

    A search may change its steps, so that of a general optimum covers only the models searched.
    """
    if not family.searched:
        return code_identity(family, receiver) + marks_of(family, receiver)
    models = {each for read in family.searched for each in read.with_needs if not each.functions}
    parts = sorted(_our_part(x, receiver if x.per_receiver else SHARED) for x in models)
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16] + marks_of(family, receiver)


def canonical_receiver(family: Family, receiver: Receiver) -> Receiver:
    """The receiver under which these cells are kept. Receivers with one rule share simulations."""
    twins = (other for other in RECEIVERS.values() if other.rule == receiver.rule)
    return next(twins, receiver) if family.by_rule else receiver
