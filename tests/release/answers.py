"""Asking a release's questions, through the public interface alone."""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray
import yaml

import aloha_sweep
from tests.release.compare import widened

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("release_*"))


def questions(release):
    return yaml.safe_load((release / "questions.yaml").read_text())


def python_answers(release):
    """Each question with its answer, as corrected since."""
    answers = json.loads((release / "answers.json").read_text())["python"]
    for (function, arguments), answer in zip(questions(release)["python"], answers, strict=True):
        if release.name == "release_1" and function == "simulate" and "q" in arguments:
            factor = widened(arguments["slots"] // 250)
            answer = {k: x * factor if k.endswith("stderr") else x for k, x in answer.items()}
        yield (function, arguments), answer


def as_argument(given):
    """A question writes a NumPy array as {array: values}, and adds `dims` for an xarray one."""
    if not isinstance(given, dict) or "array" not in given:
        return given
    values = np.array(given["array"])
    return xarray.DataArray(values, dims=given["dims"]) if "dims" in given else values


def call(function, arguments):
    """The result as JSON holds it: numbers in lists, or those by field."""
    arguments = {name: as_argument(given) for name, given in arguments.items()}
    receiver = [arguments.pop("receiver")] if "receiver" in arguments else []
    result = getattr(aloha_sweep, function)(*receiver, **arguments)
    if dataclasses.is_dataclass(result):
        result = vars(result)
    return _as_json(result)


def _as_json(value):
    if isinstance(value, dict):
        return {name: _as_json(each) for name, each in value.items()}
    return np.asarray(value).tolist()


def _in_a_new_python(*arguments, cwd):
    command = [sys.executable, "-m", "aloha_sweep", *arguments]
    return subprocess.run(command, cwd=cwd, text=True, stdout=subprocess.PIPE, check=True)


def run_command(line, folder, run=_in_a_new_python):
    """What it prints, and the files that it adds: CSV with their text."""
    before = set(folder.rglob("*"))
    printed = run(*line.split(), cwd=folder).stdout
    added = [path.relative_to(folder) for path in sorted(set(folder.rglob("*")) - before)]
    files = {
        str(path): (folder / path).read_text() if path.suffix == ".csv" else ""
        for path in added
        if path.suffix and not any(part.startswith(".") or part == "logs" for part in path.parts)
    }
    return {"printed": printed, "files": files}
