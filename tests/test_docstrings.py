"""Each public function and result type is a page of the manual, whose example runs."""

import dataclasses
import doctest
import inspect
import re
import shlex

import pytest

import aloha_sweep
from aloha_sweep.api import results
from aloha_sweep.cli.main import app
from aloha_sweep.quantities.queueing import Queueing
from tests.support.running import command_here, without_snakemake

FUNCTIONS = {name: getattr(aloha_sweep, name) for name in aloha_sweep.__all__}
TYPES = {x.__name__: x for x in [*vars(results).values(), Queueing] if dataclasses.is_dataclass(x)}
COMMANDS = [command.callback.__name__ for command in app.registered_commands]


def sections(thing):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    entries = re.findall(r"^\**(\w[\w, ]*) : .+\n +\S", section, re.M)
    return {name for entry in entries for name in entry.split(", ")}


def faults(function):
    found = sections(function)
    yield from (f"no {name}" for name in ("Returns", "Examples") if name not in found)
    parameters = {*inspect.signature(function).parameters}
    for name in parameters ^ described(found.get("Parameters", "")):
        yield f"Parameters and the signature differ in {name}"
    if len(str(inspect.signature(function))) > 50 * max(len(parameters), 2):
        yield "its signature is hard to read"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_sections(name):
    assert list(faults(FUNCTIONS[name])) == []
    assert name == "snakefile" or re.search("exact|approxim|simulat", FUNCTIONS[name].__doc__, re.I)


def test_a_function_without_them_is_caught():
    def bare(n):
        """It returns n."""

    assert len(list(faults(bare))) == 3


@pytest.mark.parametrize("name", TYPES)
def test_a_result_describes_its_fields(name):
    assert described(sections(TYPES[name])["Attributes"]) == {*TYPES[name].__annotations__}
    assert re.search("exact|approxim|simulat", TYPES[name].__doc__, re.I)


@pytest.mark.parametrize("name", FUNCTIONS | TYPES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finder = doctest.DocTestFinder(recurse=False)
    (example,) = finder.find((FUNCTIONS | TYPES)[name], globs=dict(FUNCTIONS))
    with without_snakemake():
        failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_examples_and_those_on_the_atlas_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = command_here(name, "--help").stdout.partition("Examples:")[2]
    examples = re.findall(r"^ +aloha-sweep (.+)", shown, re.M)
    assert examples and all(example.startswith(name) for example in examples)
    for example in examples:
        if name != "run" and "results" not in example:
            command_here(*shlex.split(example))
