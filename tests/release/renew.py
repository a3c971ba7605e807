"""Record which of today's code gives a released model's numbers: `make models`.

Every release's sweeps are computed afresh. A model whose stored values all come out again keeps the
fingerprint of the latest release that has it. Any other is left out, and so gets a new identity.
Cells that a declared correction reaches may differ: they are not reused, whatever is recorded here.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from aloha_sweep.cubes.cube import Cube
from aloha_sweep.model.corrections import corrections_since, without_marks
from aloha_sweep.model.fingerprints import KNOWN_MODELS, hash_of, model_name
from aloha_sweep.quantities.registry import FAMILIES
from aloha_sweep.sweep.file.reader import load_sweep
from aloha_sweep.sweep.store.cube_regions import cube_regions
from tests.release.answers import RELEASES, call, python_answers
from tests.release.compare import agree, differences
from tests.support.running import run_here


def _comes_out_again(released, fresh):
    region, is_kept = released.region, np.ones(released.region.shape, bool)
    for correction in corrections_since(region.family, region.receiver, region.fingerprint):
        if not correction.is_of_estimates:
            is_kept &= ~np.asarray(correction.cells(region.receiver, region.arrays()))
    everything = [np.arange(size) for size in region.shape]
    rows = zip(region.family.stored, fresh.read(everything), released.read(everything), strict=True)
    return all(agree(variable.name, now[is_kept], then[is_kept]) for variable, now, then in rows)


def verdicts(sweep, scratch):
    """Each stored model, with its fingerprint if today's code gives its values."""
    copy = shutil.copytree(sweep.parent, scratch) / sweep.name
    results = run_here(copy)[1]
    # A cube only describes the families that its sweep made, so their code is taken from the sweep.
    families = {x.name: x for grid in load_sweep(copy).grids for x in grid.families}
    for file in results.glob("*.nc"):
        fresh = {stored.region.key: stored for stored in cube_regions(Cube(file))}
        for released in cube_regions(Cube(sweep.parents[1] / "results" / sweep.stem / file.name)):
            region, family = released.region, families[released.region.family.name]
            if family.searched or not (family.has_tiles or family.name in FAMILIES):
                continue  # what is stored for these depends only on the other models
            ours = without_marks(region.fingerprint).partition("+")[0]  # the rest is a plug-in's
            is_same = _comes_out_again(released, fresh[region.key])
            model = model_name(family, region.receiver), hash_of(family, region.receiver)
            yield model, ours if is_same else None


def renew():
    """Returns the models whose code has changed, and those of them whose numbers have."""
    fingerprints, before = {}, json.loads(KNOWN_MODELS.read_bytes())
    for release in RELEASES:
        checked = {}
        for (function, arguments), answer in python_answers(release):
            if differences(call(function, arguments), answer, function, function == "max_sum_rate"):
                sys.exit(f"{function}({arguments}) no longer gives the answer of {release.name}")
        for sweep in sorted(release.glob("sweeps/*.yaml")):
            with tempfile.TemporaryDirectory() as scratch:
                for model, fingerprint in verdicts(sweep, Path(scratch, "sweeps")):
                    checked[model] = checked.get(model, fingerprint) and fingerprint
        fingerprints |= checked
    entries = sorted(
        f' "{name}": ' + json.dumps({"code": code, "fingerprint": kept})
        for (name, code), kept in fingerprints.items()
        if kept
    )
    KNOWN_MODELS.write_text("{\n" + ",\n".join(entries) + "\n}\n")
    edited = sorted(name for name, code in fingerprints if code != before.get(name, {}).get("code"))
    return edited, sorted(name for (name, _), kept in fingerprints.items() if not kept)


if __name__ == "__main__":
    edited, changed = renew()
    if edited:
        print("The code of these models has changed:", *edited, sep="\n  ")
        print(
            "The fixtures hold few cells. If the change corrects any other number, declare that in "
            "model/corrections.py, or users' stored cells will go on being reused."
        )
    if changed:
        sys.exit(f"These give other numbers, and will be recomputed: {', '.join(changed)}")
    print("Every released model gives its stored numbers.")
