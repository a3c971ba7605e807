"""The figures folder: drawing what is out of date, and removing what no longer applies.

A stamp for each figure says which cubes and which plotting code it came from.
"""

import hashlib
from pathlib import Path

from aloha_sweep.cubes.atomic import write_text
from aloha_sweep.report.catalogue import Figure, list_figures
from aloha_sweep.report.results import Results

FOLDER = "figures"
_FORMATS = ("png", "pdf")


def figures_of(results: Results) -> list[Figure]:
    return list_figures(results.axes, results.simulation.axes if results.simulation else None)


def _stamp(results: Results) -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    for cube in filter(None, (results.cube, results.simulation)):
        status = cube.path.stat()
        digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
    return digest.hexdigest()


def draw_figures(results: Results, folder: Path, share: slice = slice(None)) -> None:
    pictures, stamps = folder / FOLDER, folder / ".drawn"
    figures, stamp = figures_of(results), _stamp(results)
    if not share.start:  # only files that have a stamp are ours to remove
        stems = {figure.stem for figure in figures}
        for stale in [path for path in stamps.glob("[a-z]*") if path.name not in stems]:
            for path in [*(pictures / f"{stale.name}.{kind}" for kind in _FORMATS), stale]:
                path.unlink(missing_ok=True)
    for figure in figures[share]:
        mark = stamps / figure.stem
        files = [mark, *(pictures / f"{figure.stem}.{kind}" for kind in _FORMATS)]
        if not (all(map(Path.is_file, files)) and mark.read_bytes() == stamp.encode()):
            from aloha_sweep.report.figures import canvas  # matplotlib is slow to load

            write_text(mark, "")
            canvas.save(results, figure, pictures)
            write_text(mark, stamp)
