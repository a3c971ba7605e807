"""Before a user's function has its stored cells reused, a few are evaluated again.

No identity catches everything: a function may read the environment, or call a library that has been
upgraded. If the cells differ, the identity gets a new edition, which makes the old cells stale.
"""

import hashlib
import json
import math
import random
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from aloha_sweep.base.errors import InputError
from aloha_sweep.base.files import write_text
from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.plugins.paths import file_digest, path_for_message
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.store import tiles
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.regions import Positions, Region, StoredRegion
from aloha_sweep.sweep.store.spot_checks import wanted_part
from aloha_sweep.sweep.store.wanted import wanted_regions

_SECONDS = 1.0  # for each function, after the first sample
_FIRST_SAMPLE_SECONDS = 20.0  # longer, since a simulated cell is checked whole or not at all
_GROWTH = 16  # the factor by which the samples grow from one round to the next
_READS_SUFFIX = ".reads"


def note_late_reads(folder: Path, identity: str, digests: Mapping[str, str]) -> None:
    """Record, among the tiles, the files that a worker read and the identity does not cover."""
    text = json.dumps(digests, sort_keys=True)
    path = folder / f"{identity}-{hashlib.sha256(text.encode()).hexdigest()[:16]}{_READS_SUFFIX}"
    if not path.exists():
        write_text(path, text)


def _changed_late_read(library: Library, identity: str) -> str:
    folders = {path.parent for path in library.files}
    for folder in folders | {folder / tiles.FOLDER for folder in folders}:
        for note in folder.glob(f"{identity}-*{_READS_SUFFIX}"):
            with suppress(OSError, ValueError):
                for path, digest in json.loads(note.read_bytes()).items():
                    if file_digest(path) != digest:
                        return path
    return ""


def _latest_edition(code: UserFunction, library: Library) -> int:
    stored = (x.region for regions in library.files.values() for x in regions)
    found = {identity for region in stored for identity in region.identities}
    editions = (identity.partition(".") for identity in found)
    return max((int(k) for x, _, k in editions if x == code.identity and k.isdigit()), default=0)


def _edition(code: UserFunction, number: int) -> UserFunction:
    return replace(code, identity=code.identity + f".{number}" * bool(number))


def _sample(region: Region, cells: int, chance: random.Random) -> Positions:
    """Choose a random subgrid of at most `cells` cells, about equally long on each axis."""
    counts = dict[int, int]()
    for done, axis in enumerate(sorted(range(len(region.shape)), key=region.shape.__getitem__)):
        share = (cells / math.prod(counts.values())) ** (1 / (len(region.shape) - done))
        counts[axis] = max(1, min(region.shape[axis], int(share + 1e-9)))
    return [sorted(chance.sample(range(size), counts[k])) for k, size in enumerate(region.shape)]


def _samples(parts: Sequence[StoredRegion]) -> Iterator[StoredRegion]:
    """Yield ever larger samples of each part. The files take turns, with cheap families first."""
    by_file: dict[Path, list[StoredRegion]] = {}
    for part in parts:
        by_file.setdefault(part.path, []).append(part)
    for held in by_file.values():
        held.sort(key=lambda part: part.region.seconds / part.region.cells)
    left = [part for turn in zip_longest(*by_file.values()) for part in turn if part]
    chance, cells = random.Random(0), _GROWTH**2
    while left:
        for part in left:
            few = part.part(_sample(part.region, cells, chance))
            is_cheap = few.region.seconds < _SECONDS / 4
            yield few if is_cheap else few.part([[0]] * len(few.region.shape))
        left = [part for part in left if part.region.cells > cells]
        cells *= _GROWTH


def _differing_cells(code: UserFunction, sweep: Sweep, library: Library) -> Region | None:
    # A simulation at a stored optimum would run again at one that differs in its last digits.
    wanted = [
        region
        for region in wanted_regions(sweep)
        if code.identity in region.identities
        and region.family.has_tiles
        and (region.family.file == CUBE_FILE or region.family.by_rule)
    ]
    parts = [wanted_part(x, c.wanted) for c in library.cover(wanted) for x in c.sources]
    deadline = math.inf
    for sample in _samples([x for x in parts if code.identity in x.region.identities]):
        region = sample.region
        if region.seconds > min(deadline - time.monotonic(), _FIRST_SAMPLE_SECONDS):
            continue
        if not _is_reproduced(sample):
            return region
        deadline = min(deadline, time.monotonic() + _SECONDS)
    return None


def _is_reproduced(stored: StoredRegion) -> bool:
    region = stored.region
    try:
        fresh = region.evaluate(region.receiver.with_cache())
    except (InputError, ArithmeticError):  # the run will come to that fault, and name it
        return False
    old = stored.read([list(range(size)) for size in region.shape])
    rows = zip(region.family.stored, old, fresh, strict=True)
    return all(variable.agrees(before, now, region.receiver) for variable, before, now in rows)


def recheck_functions(sweep: Sweep, folder: Path, reuse: Sequence[Path]) -> Sweep:
    """The sweep, with a new identity for each user's function that no longer gives its cells."""
    if not sweep.functions:
        return sweep
    try:
        library = Library(folder, reuse)
    except InputError:  # a file that is not ours, which stops the run later
        return sweep
    editions = {code: _latest_edition(code, library) for code in sweep.functions}
    latest = {code: _edition(code, number) for code, number in editions.items()}
    remarks, trial = list(sweep.remarks), sweep.with_functions(latest)
    for code, current in latest.items():
        if path := _changed_late_read(library, current.identity):
            cause = f"reads {path_for_message(path)}, which has changed"
        elif region := _differing_cells(current, trial, library):
            cause = f"no longer gives the stored {region}, although its files are the same"
        else:
            continue
        remarks.append(f"{code} {cause}. Its cells are recomputed.")
        latest[code] = _edition(code, editions[code] + 1)
    return replace(sweep.with_functions(latest), remarks=tuple(remarks))
