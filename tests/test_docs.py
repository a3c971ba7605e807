"""The manual's examples run. `sh` blocks are commands; `text` ones need more than we have."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import aloha_sweep
from aloha_sweep.quantities.registry import FAMILIES
from tests.support.running import REPOSITORY, command_here

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


def write_files(page, folder):
    """Blocks marked with file=NAME."""
    for name, text in re.findall(r"^```\w+ file=(\S+)\n(.*?)^```", page.read_text(), re.S | re.M):
        (folder / name).write_text(text)


@pages_with("python")
def test_python_examples(page, tmp_path):
    write_files(page, tmp_path)
    (tmp_path / "examples.txt").write_text("".join(blocks(page, "python")))
    line = [sys.executable, "-m", "doctest", "-v", "examples.txt"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Trying:" in done.stdout, done.stdout + done.stderr


@pages_with("(?:sh|yaml)")
def test_commands_and_sweep_files(page, tmp_path):
    write_files(page, tmp_path)
    for sweep in blocks(page, "yaml"):
        (tmp_path / "mine.yaml").write_text(sweep)
        assert "is valid" in command_here("run", tmp_path / "mine.yaml", "--dry-run").stdout
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        if re.fullmatch(r"aloha-sweep [\w ,.:=/%-]+", line):  # which needs no shell
            command_here(*line.split()[1:], cwd=tmp_path)
        else:
            subprocess.run(["bash", "-e", "-c", line], cwd=tmp_path, env=environment, check=True)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / target).is_file(), (page, target)
            if anchor:
                assert (
                    f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text().lower()
                )


def test_every_public_name_is_documented():
    python, cubes = ((REPOSITORY / "docs" / name).read_text() for name in ("python.md", "cubes.md"))
    assert [name for name in aloha_sweep.__all__ if f"`{name}(" not in python] == []
    names = [v.name for family in FAMILIES.values() for v in family.variables]
    stems = {re.sub(r"^(count_[a-z]+_).*", r"\1*", name.removesuffix("_stderr")) for name in names}
    assert [name for name in stems if f"`{name}`" not in cubes] == []
