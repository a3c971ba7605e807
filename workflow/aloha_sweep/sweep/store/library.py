"""Everything that a sweep may draw on: its own cubes and tiles, and the cubes named for reuse."""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from aloha_sweep.base.errors import DamagedError
from aloha_sweep.model.kinds import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.sweep.store import tiles
from aloha_sweep.sweep.store.coverage import Coverage
from aloha_sweep.sweep.store.regions import Region, StoredRegion


def _regions_in(path: Path) -> list[StoredRegion]:
    if path.suffix == tiles.SUFFIX:
        return tiles.read_tile(path)
    # A first run has no cube to read, and need not wait for xarray.
    from aloha_sweep.cubes.cube import Cube
    from aloha_sweep.sweep.store.cube_regions import cube_regions

    return list(cube_regions(Cube(path)))


class Library:
    """Damage to a sweep's own files is noted and worked around. In a reused cube it is an error."""

    def __init__(self, folder: Path, reuse: Sequence[Path] = ()) -> None:
        self.notes: list[str] = []
        self.files: dict[Path, list[StoredRegion]] = {}
        self.damaged: list[Path] = []
        self.outdated: set[str] = set()  # receivers with cells that other code computed
        kept = folder / tiles.FOLDER
        own = [folder / CUBE_FILE, folder / SIMULATION_FILE, *sorted(kept.glob("*.nc"))]
        borrowed = [path for path in reuse if path not in {mine.resolve() for mine in own}]
        self._own = [*filter(Path.is_file, own), *sorted(kept.glob(f"*{tiles.SUFFIX}"))]
        for path in dict.fromkeys([*self._own, *borrowed]):
            with self._minding_damage(path):
                self.files[path] = _regions_in(path)

    @contextmanager
    def _minding_damage(self, path: Path) -> Iterator[None]:
        try:
            yield
        except DamagedError as error:
            if path not in self._own:
                raise
            is_tile = path.suffix == tiles.SUFFIX
            fate = "Its cells are computed again" if is_tile else "It is renamed, and rebuilt"
            self.notes.append(f"{error}. {fate}.")
            self.damaged.append(path)
            self.files.pop(path, None)

    def cover(self, wanted: Sequence[Region]) -> list[Coverage]:
        """The coverage of each by what is stored whole, and what today's code would give."""
        while True:
            by_kind, known = defaultdict(list), len(self.damaged)
            for stored in (stored for regions in self.files.values() for stored in regions):
                by_kind[stored.region.kind].append(stored)
            coverages = [self._cover(region, by_kind[region.kind]) for region in wanted]
            for stored in (stored for coverage in coverages for stored in coverage.sources):
                if stored.path in self.files:
                    with self._minding_damage(stored.path):
                        stored.verify()
            if len(self.damaged) == known:
                return coverages

    def _cover(self, wanted: Region, candidates: list[StoredRegion]) -> Coverage:
        current = [
            stored for stored in candidates if stored.region.fingerprint == wanted.fingerprint
        ]
        coverage = Coverage(wanted, current)
        has_others = coverage.missing and len(current) < len(candidates)
        if has_others and Coverage(wanted, candidates).missing_cells < coverage.missing_cells:
            self.outdated.add(wanted.receiver.name)
        return coverage

    def clear_damaged(self) -> None:
        for path in self.damaged:
            if path.suffix == tiles.SUFFIX:
                path.unlink(missing_ok=True)
            else:
                path.rename(path.with_name(f"{path.name}.damaged-{uuid.uuid4().hex[:6]}"))
