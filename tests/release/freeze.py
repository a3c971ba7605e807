"""Store what the installed version computes and answers, as the fixtures of a release.

    python -m tests.release.freeze tests/fixtures/release_N

The folder must hold `questions.yaml` and `sweeps/`. Run it with the released commit installed.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import yaml

from tests.release.answers import call, questions, run_command

TOP_UP = 3  # times the slots


def topped_up(sweep_path):
    sweep = yaml.safe_load(sweep_path.read_text())
    sweep["simulation"]["slots"] *= TOP_UP
    return yaml.safe_dump(sweep, sort_keys=False)


def freeze(release, scratch):
    shutil.copytree(release / "sweeps", scratch / "sweeps")
    for plugin in (scratch / "sweeps").glob("*.py"):
        shutil.copy(plugin, scratch)
    for sweep in sorted((scratch / "sweeps").glob("*.yaml")):
        run_command(f"run sweeps/{sweep.name} --no-report", scratch)
        made, kept = scratch / "results" / sweep.stem, release / "results" / sweep.stem
        shutil.copytree(made / "tiles", kept / "tiles")
        for cube in made.glob("*.nc"):
            shutil.copy(cube, kept)
        (scratch / sweep.name).write_text(topped_up(sweep))
        run_command(f"run {sweep.name} --out more --no-report", scratch)
        shutil.copy(scratch / "more" / sweep.stem / "simulation.nc", kept / "topped_up.nc")
    asked = questions(release)
    answers = {
        "python": [call(*entry) for entry in asked["python"]],
        "commands": [run_command(line, scratch) for line in asked["commands"]],
    }
    (release / "answers.json").write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        freeze(Path(sys.argv[1]), Path(folder))
