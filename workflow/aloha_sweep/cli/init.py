"""`aloha-sweep init`: copies of the shipped sweeps, examples and profiles, to edit."""

from pathlib import Path

from aloha_sweep.base import bundle
from aloha_sweep.base.files import user_path

_FOLDERS = {"sweeps": bundle.SWEEPS, "examples": bundle.EXAMPLES, "profiles": bundle.PROFILES}
_KINDS = ("yaml", "py", "ipynb")


def init(folder: Path) -> None:
    for name, shipped in _FOLDERS.items():
        for source in sorted(x for kind in _KINDS for x in shipped.rglob(f"*.{kind}")):
            copy = user_path(folder) / name / source.relative_to(shipped)
            copy.parent.mkdir(parents=True, exist_ok=True)
            try:
                with copy.open("xb") as stream:
                    stream.write(source.read_bytes())
                print(f"wrote {copy}")
            except FileExistsError:
                print(f"kept  {copy}, which was already there")
