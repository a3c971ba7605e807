"""Record which of today's code gives a released model's numbers: `make models`.

Every release's sweeps are computed afresh. A model whose stored values all come out again keeps the
fingerprint of the latest release that has it. Any other is left out, and so gets a new identity.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from aloha_sweep.cubes.cube import Cube
from aloha_sweep.model.identities import KNOWN_MODELS, hash_of, model_name
from aloha_sweep.quantities.registry import FAMILIES
from aloha_sweep.receivers.registry import receiver_in_cube
from tests.release.answers import RELEASES, call, python_answers
from tests.release.compare import agree, differences
from tests.support.running import run_here


def verdicts(sweep, scratch):
    """Each stored model, with its fingerprint if today's code gives its values."""
    fresh = run_here(shutil.copytree(sweep.parent, scratch) / sweep.name)[1]
    for file in fresh.glob("*.nc"):
        found, released = Cube(file), Cube(sweep.parents[1] / "results" / sweep.stem / file.name)
        for receiver, fingerprints in released.fingerprints.items():
            for name, fingerprint in fingerprints.items():
                same = all(
                    agree(v.name, *(c.select(v.name, receiver=receiver) for c in (found, released)))
                    for v in FAMILIES[name].stored
                )
                model = FAMILIES[name], receiver_in_cube(receiver)
                ours = fingerprint.partition("+")[0]  # the rest is a plug-in's own
                yield (model_name(*model), hash_of(*model)), ours if same else None


def renew():
    """Returns the models whose numbers have changed."""
    fingerprints = {}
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
    return sorted(name for (name, _), kept in fingerprints.items() if not kept)


if __name__ == "__main__":
    if changed := renew():
        sys.exit(f"These give other numbers, and will be recomputed: {', '.join(changed)}")
    print("Every released model gives its stored numbers.")
