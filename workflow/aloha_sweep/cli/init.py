"""`aloha-sweep init`: copies of the shipped sweeps and profiles, to edit."""

from pathlib import Path

from aloha_sweep.base import bundle
from aloha_sweep.base.files import user_path


def init(folder: Path) -> None:
    for name, shipped in (("sweeps", bundle.SWEEPS), ("profiles", bundle.PROFILES)):
        for source in sorted(shipped.rglob("*.yaml")):
            copy = user_path(folder) / name / source.relative_to(shipped)
            copy.parent.mkdir(parents=True, exist_ok=True)
            try:
                with copy.open("xb") as stream:
                    stream.write(source.read_bytes())
                print(f"wrote {copy}")
            except FileExistsError:
                print(f"kept  {copy}, which was already there")
