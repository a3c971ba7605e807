import subprocess
import sys

import pytest

from tests.support.running import edited_package

ALL = "capture unordered_sic ordered_sic"
SHOW = """
from aloha_sweep.model.families import FAMILIES
from aloha_sweep.model.identities import fingerprint_of
from aloha_sweep.receivers.registry import RECEIVERS
for receiver in ("capture", "unordered_sic", "ordered_sic"):
    for family in ("r", "optimum", "simulated_r"):
        print(receiver, family, fingerprint_of(FAMILIES[family], RECEIVERS[receiver]))
"""


def fingerprints(environment=None):
    output = subprocess.check_output([sys.executable, "-c", SHOW], env=environment, text=True)
    return set(output.splitlines())


@pytest.mark.parametrize(
    ("module", "old", "new", "receivers", "families"),
    [
        ("receivers/capture.py", "# log1p keeps", "# A comment: log1p keeps", "", ""),
        ("receivers/capture.py", "The capture model", "Another docstring", "", ""),
        ("receivers/registry.py", "#0072B2", "#0072B3", "", ""),
        (
            "receivers/capture.py",
            "1.0 - packets",
            "1.5 - packets",
            "capture unordered_sic",
            "r optimum",
        ),
        ("receivers/ordered/stage.py", "_STEP = 0.09", "_STEP = 0.08", "ordered_sic", "r optimum"),
        ("network/search.py", "= 0.01", "= 0.02", ALL, "optimum"),
        ("simulation/decoding.py", ">= mus", "> mus", ALL, "simulated_r"),
    ],
)
def test_an_edit_changes_just_what_depends_on_it(tmp_path, module, old, new, receivers, families):
    changed = fingerprints(edited_package(tmp_path, module, old, new)) - fingerprints()
    expected = {(r, f) for r in receivers.split() for f in families.split()}
    assert {tuple(line.split()[:2]) for line in changed} == expected
