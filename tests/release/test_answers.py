"""Programs written against a release get its answers."""

import json
import re
import shutil

import numpy as np
import pytest

from tests.release.answers import RELEASES, call, python_answers, questions, run_command
from tests.release.compare import differences
from tests.support.running import command_here

NUMBER = r"-?\d[\d,]*\.?\d*(?:e[-+]\d+)?"


def command_answers(release):
    answers = json.loads((release / "answers.json").read_text())["commands"]
    return zip(questions(release)["commands"], answers, strict=True)


def cases(answers):
    return [
        pytest.param(release, question, answer, id=f"{release.name}-{index}")
        for release in RELEASES
        for index, (question, answer) in enumerate(answers(release))
    ]


@pytest.mark.parametrize(("release", "question", "answer"), cases(python_answers))
def test_functions(release, question, answer):
    function = question[0]
    found = call(*question)
    assert not differences(found, answer, function, function == "max_sum_rate")
    if function == "simulate":
        # Where both outcomes were common, the errors needed no correction.
        share, error = np.array(answer["p_success"]), np.array(answer["p_success_stderr"])
        is_common = np.minimum(share, 1 - share) > 12 * error
        for name in ("stderr", "p_success_stderr"):
            now, then = (np.array(x[name])[is_common] for x in (found, answer))
            np.testing.assert_allclose(now, then, rtol=1e-9)


@pytest.mark.parametrize(("release", "line", "answer"), cases(command_answers))
def test_commands(release, line, answer, tmp_path):
    for folder in ("sweeps", "results"):
        shutil.copytree(release / folder, tmp_path / folder)
    found = run_command(line, tmp_path, command_here)
    printed, released = found["printed"], answer["printed"]
    if "--json" in line:
        assert not differences(json.loads(printed), json.loads(released))
    elif line.endswith(("--to -", "--sweep")):
        assert printed == released
    elif line.startswith("query"):
        assert set(re.findall(NUMBER, released)) <= set(re.findall(NUMBER, printed))
    elif release.name == "release_2" and "own.yaml" in line:
        assert "26 to compute, 158 to reuse" in printed  # a plug-in's, whose identity was unsound
    elif "--dry-run" in line:
        assert re.search(r".* to reuse", released)[0] in printed
    elif line.startswith("info"):
        assert set(re.findall(r"^  \w+", released, re.M)) <= set(
            re.findall(r"^  \w+", printed, re.M)
        )
        assert printed.count("same as installed") == released.count("same as installed")
    else:
        assert printed.split()[0] == released.split()[0]
    assert answer["files"].keys() <= found["files"].keys()
    for name, text in answer["files"].items():
        assert found["files"][name] == text, name
