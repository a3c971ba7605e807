"""Fingerprints: stored cells are reused only if theirs is today's.

A model is one family for one receiver. Its fingerprint is the hash of its code, so that any edit
makes its cells stale. But `known_models.json` lists the code that has been checked to give a
released model's numbers, and that code keeps the released fingerprint. `make models` renews it.
"""

import json
from functools import cache
from pathlib import Path

from aloha_sweep.base.code_hash import code_hash
from aloha_sweep.model.kinds import Family
from aloha_sweep.receivers.registry import RECEIVERS, Receiver

KNOWN_MODELS = Path(__file__).with_name("known_models.json")


@cache
def _known_models() -> dict[str, dict[str, str]]:
    return json.loads(KNOWN_MODELS.read_bytes())


def model_name(family: Family, receiver: Receiver) -> str:
    """All plug-ins share the code around them."""
    return f"{family.name} of {'any formula' if receiver.is_formula else receiver.name}"


def hash_of(family: Family, receiver: Receiver) -> str:
    if family.by_rule or not family.per_receiver or receiver.is_formula:
        return code_hash(family.module_name)
    return code_hash(family.module_name, receiver.module_name)


def code_identity(family: Family, receiver: Receiver) -> str:
    code, known = hash_of(family, receiver), _known_models().get(model_name(family, receiver))
    return known["fingerprint"] if known and known["code"] == code else code


def fingerprint_of(family: Family, receiver: Receiver) -> str:
    ours = code_identity(family, receiver)
    return f"{ours}+{receiver.formula.digest[:16]}" if receiver.formula else ours


def canonical_receiver(family: Family, receiver: Receiver) -> Receiver:
    """The receiver under which these cells are kept: twins with one rule share a simulation."""
    twins = (other for other in RECEIVERS.values() if other.rule == receiver.rule)
    return next(twins, receiver) if family.by_rule else receiver
