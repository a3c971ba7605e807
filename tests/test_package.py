"""The package as others get it."""

import os
import shutil
import site
import subprocess
import sys
import tomllib

import pytest
import yaml

import aloha_sweep
from tests.installed.lowest_versions import lowest_versions
from tests.support.running import REPOSITORY, record, write_sweep

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
CONDA_NAMES = {"dask-core": "dask", "matplotlib-base": "matplotlib"}


def test_the_conda_environment_agrees_with_pyproject():
    listed = yaml.safe_load((REPOSITORY / "environment.yml").read_text())["dependencies"]
    assert listed[0] == f"python{PROJECT['requires-python']}" and listed[-2:] == [
        "pip",
        {"pip": ["."]},
    ]
    # Snakemake needs immutables, which pip may have to compile.
    assert "immutables" in listed
    pairs = [entry.split(">=") for entry in listed[1:-2] if entry != "immutables"]
    found = [f"{CONDA_NAMES.get(name, name)}=={version}" for name, version in pairs]
    needed = [pin for pin in lowest_versions() if not pin.startswith("snakemake")]
    assert sorted(found) == sorted(needed)
    assert aloha_sweep.__version__ == PROJECT["version"]


def test_the_citation_names_this_version_and_the_paper():
    citation = yaml.safe_load((REPOSITORY / "CITATION.cff").read_text())
    assert (citation["title"], citation["version"]) == (PROJECT["name"], PROJECT["version"])
    readme = " ".join((REPOSITORY / "README.md").read_text().split())
    assert citation["references"][0]["title"] in readme


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout(tmp_path, source, require):
    """Dependencies are borrowed from this environment, so that nothing is downloaded."""
    environment, empty = tmp_path / "environment", tmp_path / "empty"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    if source == "wheel":
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
        subprocess.run(build, cwd=REPOSITORY, check=True)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        require(shutil.which("git") and (REPOSITORY / ".git").exists(), "this is no git checkout")
        requirement = f"git+{REPOSITORY.as_uri()}"
    install = [
        environment / "bin/python",
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run(
        [*install, "--no-build-isolation", "--ignore-installed", requirement], check=True
    )
    assert (packages / "aloha_sweep/bundle/Snakefile").is_file()

    def installed(*arguments):
        clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [environment / "bin/aloha-sweep", *arguments]
        return subprocess.check_output(command, cwd=empty, env=clean, text=True)

    write_sweep(empty)
    installed("run", "mine.yaml", *["--no-report"] * (source == "git"))  # pip built the same wheel
    assert record(empty / "results/mine")["status"] == "finished"
    assert str(packages) in installed("run", "--dry-run")
    assert "atlas" in installed(
        "query", "--receiver", "ordered_sic", "--n", "1000", "--rho-db", "20"
    )
    assert "profiles/slurm/config.yaml" in installed("init")
