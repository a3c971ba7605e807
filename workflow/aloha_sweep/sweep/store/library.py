"""Everything that a sweep may draw on: its own cubes and tiles, and the cubes named for reuse."""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from aloha_sweep.cubes import schema
from aloha_sweep.cubes.reading import CubeFile, DamagedCubeError
from aloha_sweep.sweep.store import tiles
from aloha_sweep.sweep.store.blocks import Block, Box
from aloha_sweep.sweep.store.coverage import Coverage
from aloha_sweep.sweep.store.cube_blocks import cube_blocks

TILES_FOLDER = "tiles"


class Library(ExitStack):
    """Damage to a sweep's own files is noted and worked around. In a reused cube it is an error."""

    def __init__(self, folder: Path, reuse: Sequence[Path]) -> None:
        super().__init__()
        self.notes: list[str] = []
        self.cubes: dict[Path, CubeFile] = {}
        self.damaged: list[Path] = []
        self.outdated: set[str] = set()  # receivers with cells that other code computed
        self._blocks: dict[tuple[str, str, int], list[Block]] = defaultdict(list)
        own = [folder / schema.CUBE_FILE, folder / schema.SIMULATION_FILE]
        own += sorted((folder / TILES_FOLDER).glob("*.nc"))
        self._own = set(own)
        borrowed = [path for path in reuse if path not in {mine.resolve() for mine in own}]
        kept_tiles = sorted((folder / TILES_FOLDER).glob(f"*{tiles.SUFFIX}"))
        for path in dict.fromkeys([*filter(Path.is_file, own), *kept_tiles, *borrowed]):
            try:
                for block in self._open(path):
                    self._blocks[block.box.kind].append(block)
            except (DamagedCubeError, tiles.DamagedTileError) as error:
                self._set_aside(path, error)

    def _open(self, path: Path) -> list[Block]:
        if path.suffix == tiles.SUFFIX:
            return tiles.read_tile(path)
        self.cubes[path] = self.enter_context(CubeFile(path))
        return list(cube_blocks(self.cubes[path]))

    def _set_aside(self, path: Path, error: Exception) -> None:
        if isinstance(error, tiles.DamagedTileError):
            self.notes.append(f"{path}: a damaged tile. Its cells are computed again.")
        elif path in self._own:
            self.notes.append(f"{error}. It is kept under another name, and rebuilt.")
        else:
            raise error
        self.damaged.append(path)
        if path in self.cubes:
            self.cubes.pop(path).close()

    def cover(self, wanted: Sequence[Box]) -> list[Coverage]:
        """The coverage of each box by blocks that are whole, and that today's code would give."""
        while True:
            known = len(self.damaged)
            coverages = [self._cover(box) for box in wanted]
            for block in (block for coverage in coverages for block in coverage.blocks):
                if block.path not in self.damaged:
                    try:
                        block.verify()
                    except (DamagedCubeError, tiles.DamagedTileError) as error:
                        self._set_aside(block.path, error)
            if len(self.damaged) == known:
                return coverages

    def _cover(self, wanted: Box) -> Coverage:
        blocks = [block for block in self._blocks[wanted.kind] if block.path not in self.damaged]
        coverage = Coverage(wanted, [b for b in blocks if b.box.fingerprint == wanted.fingerprint])
        if coverage.missing and any(b.box.fingerprint != wanted.fingerprint for b in blocks):
            with_outdated = Coverage(wanted, blocks)
            if sum(b.cells for b in with_outdated.missing) < sum(b.cells for b in coverage.missing):
                self.outdated.add(wanted.receiver)
        return coverage

    def clear_damaged(self) -> None:
        for path in self.damaged:
            if path.suffix == tiles.SUFFIX:
                path.unlink(missing_ok=True)
            else:
                path.rename(path.with_name(f"{path.name}.damaged-{uuid.uuid4().hex[:6]}"))
