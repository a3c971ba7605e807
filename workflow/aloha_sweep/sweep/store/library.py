"""Everything that a sweep may draw on: its own cubes and tiles, and the cubes named for reuse."""

import uuid
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from aloha_sweep.base.errors import DamagedError
from aloha_sweep.model.corrections import Correction, corrections_since, without_marks
from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE
from aloha_sweep.receivers.registry import SHARED
from aloha_sweep.sweep.store import tiles
from aloha_sweep.sweep.store.coverage import Coverage
from aloha_sweep.sweep.store.regions import Region, StoredRegion, rectangles


class Library:
    """The stored regions in all those files.

    Damage to one of the sweep's own files is noted and worked around. Damage to a cube that was
    named for reuse is an error.
    """

    def __init__(
        self, folder: Path, reuse: Sequence[Path] = (), passed: Iterable[Hashable] = ()
    ) -> None:
        self.passed = set(passed)  # the regions that an earlier step of this run has checked
        self.files: dict[Path, list[StoredRegion]] = {}
        self.damaged: dict[Path, str] = {}
        self.edited: set[Path] = set()  # in any way, if only by slicing
        self._versions: dict[Path, Hashable] = {}  # of the cubes
        self._foreign_content: dict[Path, str] = {}
        self._refused, self._unchecked = Counter[Path](), Counter[Path]()
        self._vetted: set[StoredRegion] = set()
        self._outdated: set[str] = set()  # receivers with cells that other code computed
        self._corrections: set[Correction] = set()  # those that concern a wanted cell
        kept = folder / tiles.FOLDER
        own = [folder / CUBE_FILE, folder / SIMULATION_FILE, *sorted(kept.glob("earlier-*.nc"))]
        borrowed = [path for path in reuse if path not in {mine.resolve() for mine in own}]
        self._own = dict.fromkeys(
            [*filter(Path.is_file, own), *sorted(kept.glob(f"*{tiles.SUFFIX}"))]
        )
        for path in dict.fromkeys([*self._own, *borrowed]):
            with self._catching_damage(path):
                is_tile = path.suffix == tiles.SUFFIX
                self.files[path] = tiles.read_tile(path) if is_tile else self._read_cube(path)

    def _read_cube(self, path: Path) -> list[StoredRegion]:
        # A first run has no cube to read, and need not wait for xarray.
        from aloha_sweep.cubes.cube import Cube
        from aloha_sweep.sweep.store.cube_regions import cube_regions

        cube = Cube(path)
        self._versions[path] = cube.snapshot.version
        if not cube.is_as_written:
            self.edited.add(path)
            if cube.foreign_content:
                self._foreign_content[path] = cube.foreign_content
        return list(cube_regions(cube))

    @contextmanager
    def _catching_damage(self, path: Path) -> Iterator[None]:
        try:
            yield
        except DamagedError as error:
            if path not in self._own:
                raise
            is_tile = path.suffix == tiles.SUFFIX
            fate = "Its cells are computed again" if is_tile else "It is renamed, and rebuilt"
            self.damaged[path] = f"{error}. {fate}."
            self.files.pop(path, None)

    def vet(self, stored: StoredRegion, wanted: Region | None) -> bool:
        """Check a stored region, and say whether all of it passed.

        If not, keep the parts that did.
        """
        if stored in self._vetted or stored.path not in self.files:
            return stored.path in self.files
        with self._catching_damage(stored.path):
            key = self._versions.get(stored.path), stored.region.key, stored.region.shape
            parts, unchecked = stored.vet(stored, None if key in self.passed else wanted)
            self._vetted.update(parts)
            self._unchecked[stored.path] += unchecked
            if parts == [stored]:
                if wanted and stored.path in self._versions:
                    self.passed.add(key)
                return True
            self._refused[stored.path] += stored.region.cells - sum(x.region.cells for x in parts)
            self.edited.add(stored.path)
            self._replace(stored, parts)
        return False

    def _replace(self, stored: StoredRegion, parts: list[StoredRegion]) -> None:
        index = self.files[stored.path].index(stored)
        self.files[stored.path][index : index + 1] = parts

    def _is_up_to_date(self, stored: StoredRegion, wanted: Region) -> bool:
        """Whether the region has every correction. If not, keep only the parts that were right."""
        region = stored.region
        corrections = corrections_since(wanted.family, region.receiver, region.fingerprint)
        if not corrections:
            return True
        at, is_wrong = region.arrays(), np.zeros(region.shape, bool)
        is_wanted = np.zeros(region.shape, bool)
        is_wanted[np.ix_(*region.positions_within(wanted))] = True
        for correction in corrections:
            reached = np.broadcast_to(correction.cells(region.receiver, at), region.shape)
            if (reached & is_wanted).any():
                self._corrections.add(correction)
            if not correction.is_of_estimates:
                is_wrong |= reached
        current = replace(stored, region=replace(region, fingerprint=wanted.fingerprint))
        parts = [current.part(positions) for positions in rectangles(~is_wrong)]
        self._vetted.update(parts)
        self._replace(stored, parts)
        return False

    def is_proven(self, path: Path) -> bool:
        return not self._unchecked[path]

    def cover(self, wanted: Sequence[Region]) -> list[Coverage]:
        """Cover each wanted region with stored cells that pass their checks and are up to date."""
        while True:
            by_kind = defaultdict(list)
            for stored in (stored for regions in self.files.values() for stored in regions):
                by_kind[stored.region.kind].append(stored)
            coverages = [self._cover(region, by_kind[region.kind]) for region in wanted]
            stand = [
                self.vet(stored, coverage.wanted) and self._is_up_to_date(stored, coverage.wanted)
                for coverage in coverages
                for stored in coverage.sources
            ]
            if all(stand):
                return coverages

    def _cover(self, wanted: Region, candidates: list[StoredRegion]) -> Coverage:
        model = without_marks(wanted.fingerprint)
        current = [x for x in candidates if without_marks(x.region.fingerprint) == model]
        coverage = Coverage(wanted, current)
        has_others = coverage.missing and len(current) < len(candidates)
        if has_others and Coverage(wanted, candidates).missing_cells < coverage.missing_cells:
            self._outdated.add("the bounds" if wanted.receiver is SHARED else wanted.receiver.name)
        return coverage

    @property
    def notes(self) -> list[str]:
        notes = list(self.damaged.values())
        for path, cause in self._foreign_content.items():
            notes.append(f"{path} was edited: {cause}. That part is not reused.")
        for path, cells in (+self._refused).items():
            notes.append(
                f"{path} was edited: {cells:,} cells fail their check, and are not reused."
            )
        for path, cells in (+self._unchecked).items():
            notes.append(f"{path}: {cells:,} reused cells have no checksum, and were spot-checked.")
        for correction in sorted(self._corrections, key=lambda correction: correction.number):
            cure = "The stored cells that this may have changed are computed again"
            if correction.is_of_estimates:
                cure = "The estimates are worked out again from the stored counts"
            notes.append(f"A correction: {correction.fault} {cure}.")
        if self._outdated:
            notes.append(
                f"The model's code has changed for {', '.join(sorted(self._outdated))}: "
                "stored cells with another fingerprint are recomputed."
            )
        return notes

    def clear_damaged(self) -> None:
        for path in self.damaged:
            if path.suffix == tiles.SUFFIX:
                path.unlink(missing_ok=True)
            else:
                path.rename(path.with_name(f"{path.name}.damaged-{uuid.uuid4().hex[:6]}"))
