import ast
import functools
import subprocess
import sys

import pytest

from aloha_sweep.base.syntax import canonical_text
from tests.support.running import edited_package

ALL = "capture unordered_sic ordered_sic"
SHOW = """
from aloha_sweep.quantities.registry import FAMILIES
from aloha_sweep.model.fingerprints import fingerprint_of
from aloha_sweep.receivers.registry import RECEIVERS
for receiver in ("capture", "unordered_sic", "ordered_sic"):
    for family in ("r", "optimum", "simulated_r"):
        print(receiver, family, fingerprint_of(FAMILIES[family], RECEIVERS[receiver]))
"""


def fingerprints(environment=None):
    output = subprocess.check_output([sys.executable, "-c", SHOW], env=environment, text=True)
    return set(output.splitlines())


unedited_fingerprints = functools.cache(fingerprints)


@pytest.mark.parametrize(
    ("module", "old", "new", "receivers", "families"),
    [
        ("receivers/capture.py", "# log1p keeps", "# A comment: log1p keeps", "", ""),
        ("receivers/capture.py", "The capture model", "Another docstring", "", ""),
        (
            "receivers/capture.py",
            "1.0 - packets",
            "1.5 - packets",
            "capture unordered_sic",
            "r optimum",
        ),
        ("receivers/ordered/stage.py", "_STEP = 0.09", "_STEP = 0.08", "ordered_sic", "r optimum"),
        ("receivers/ordered_sic.py", '"#0072B2"', '"#0072B3"', "", ""),
        ("report/shipped.py", "The throughput against", "Throughput against", "", ""),
        ("network/search.py", "= 0.01", "= 0.02", ALL, "optimum"),
        ("base/axes.py", "(0, 30), baseline=0.0", "(0, 30), baseline=1.0", ALL, "simulated_r"),
        ("base/axes.py", "\nAXES = {", '\nNEW = Axis("new", "a new axis")\nAXES = {', "", ""),
        ("simulation/released/baseline_decoding.py", ">= mus", "> mus", ALL, "simulated_r"),
    ],
)
@pytest.mark.slow
def test_an_edit_changes_just_what_depends_on_it(tmp_path, module, old, new, receivers, families):
    changed = fingerprints(edited_package(tmp_path, module, old, new)) - unedited_fingerprints()
    expected = {(r, f) for r in receivers.split() for f in families.split()}
    assert {tuple(line.split()[:2]) for line in changed} == expected


SOURCE = """
import math
from x import y as z
def f(a: int, /, *b, c=1.5, **d) -> str:
    'A docstring.'
    if a < 0:
        raise ValueError(f"no {a}")
    return f"μ{a:.{c}g}" "!" + str([k async for k in b if k is not None])
"""


def test_source_reads_the_same_with_the_fields_of_a_later_python(monkeypatch):
    before = canonical_text(ast.parse(SOURCE))
    tree = ast.parse(SOURCE)
    for text in [node for node in ast.walk(tree) if isinstance(node, ast.JoinedStr)]:
        text.values.append(ast.Constant(""))  # as Python 3.12 leaves in a nested format
    for kind in {type(node) for node in ast.walk(tree)}:
        monkeypatch.setattr(kind, "_fields", ("is_lazy", *reversed(kind._fields)))
        monkeypatch.setattr(kind, "is_lazy", 0, raising=False)
    assert canonical_text(tree) == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1.5", "1.50001"),
        (" is not ", " is "),
        ("μ", "m"),
        ("g}", "f}"),
        (", /", ""),
        ("async ", ""),
    ],
)
def test_every_part_of_the_source_counts(old, new):
    assert canonical_text(ast.parse(SOURCE.replace(old, new))) != canonical_text(ast.parse(SOURCE))
