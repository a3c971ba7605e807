"""Prints the lowest versions that pyproject.toml declares, as constraints for pip."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"


def lowest_versions():
    """On Linux. A dependency with no minimum is an error."""
    pins = []
    for entry in tomllib.loads(PYPROJECT.read_text())["project"]["dependencies"]:
        needed = Requirement(entry)
        if not needed.marker or needed.marker.evaluate({"sys_platform": "linux"}):
            (lowest,) = (bound.version for bound in needed.specifier if bound.operator == ">=")
            pins.append(f"{needed.name.lower()}=={lowest}")
    return pins


if __name__ == "__main__":
    print(*lowest_versions(), sep="\n")
