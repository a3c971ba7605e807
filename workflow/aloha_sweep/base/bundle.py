"""Where the shipped workflow, sweeps, profiles and atlas are: in the wheel, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
SWEEPS = ROOT / "sweeps"
EXAMPLES = ROOT / "examples"
PROFILES = ROOT / "workflow" / "profiles"
ATLAS = ROOT / "results" / "precomputed"


def atlas_cubes() -> list[Path]:
    return sorted(ATLAS.glob("*.nc"))
