"""Every family that a file here declares, and which of them a sweep's `variables` ask for."""

import pkgutil
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path

from aloha_sweep.model.family import CUBE_FILE, SIMULATION_FILE, Family, declared_in
from aloha_sweep.model.metrics import Metric, simulated_twin

DEFAULT = "default"  # among `variables`, all that a sweep gets without that key
# The order of the families in released cubes. Any others follow, by name.
_FIRST = (
    *("r", "grid", "peak", "optimum", "rho0", "capacity", "limit", "backoff", "roots", "poisson"),
    *("simulated_r", "simulated_grid", "simulated_peak", "simulated_optimum", "simulated_backoff"),
    "best",
)


def _all_families() -> dict[str, Family]:
    found: dict[str, Family] = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)], f"{__package__}."):
        if module.name != __name__:
            found |= declared_in(module.name)
    simulated = {v.name: f for f in found.values() if f.nature.is_simulated for v in f.variables}
    for family in sorted(found.values(), key=lambda family: len(family.with_needs)):
        if isinstance(family, Metric) and (twin := simulated_twin(family, simulated)):
            found[twin.name] = twin
            simulated |= {variable.name: twin for variable in twin.variables}
    return {name: found[name] for name in (*_FIRST, *sorted(found.keys() - _FIRST))}


FAMILIES = _all_families()
# Keyed by file and name, since a simulation uses the names of the variables that it estimates.
VARIABLES = {(f.file, v.name): v for f in FAMILIES.values() for v in f.variables}
FAMILY_OF = {(f.file, v.name): f for f in FAMILIES.values() for v in f.variables}
NATURES = {key: FAMILY_OF[key].nature_of(variable) for key, variable in VARIABLES.items()}


def families_in(file: str) -> list[Family]:
    return [family for family in FAMILIES.values() if family.file == file]


def simulated_twins(name: str) -> list[str]:
    """The names under which a simulation may hold an analytic variable, the closest match first."""
    return [*(v.name for v in VARIABLES.values() if v.twin == name), name]


def needs_precision(name: str, held: Collection[str]) -> str:
    """The message for a user who wants this optimum in a scenario where none was searched for."""
    searched = [
        x for x in simulated_twins(name)[:-1] if FAMILY_OF[SIMULATION_FILE, x].needs_precision
    ]
    if not searched or searched[0] in held:
        return ""
    return (
        f"Under a scenario, {name} must be found by simulation, and that needs precision. Add one, "
        "such as simulation: {precision: 0.01}, and run the sweep again."
    )


def _having(names: Collection[str], file: str) -> list[Family]:
    return [f for f in families_in(file) if any({v.name, v.twin} & {*names} for v in f.variables)]


@lru_cache(maxsize=64)
def families_for(variables: tuple[str, ...], own: tuple[Family, ...] = ()) -> tuple[Family, ...]:
    """The families of these variables, their simulations, a sweep's `own`, and all their needs."""
    analytic = _having(variables, CUBE_FILE)
    siblings = [variable.name for family in analytic for variable in family.variables]
    asked = [*analytic, *_having([*variables, *siblings], SIMULATION_FILE)]
    if DEFAULT in variables:
        asked += (family for family in FAMILIES.values() if family.by_default)
    # A sweep of version 0.3 must simulate just what it did, and that version only analysed the age.
    simulations = {family for family in asked if family.nature.is_simulated and family.has_tiles}
    if simulations and not simulations.issuperset((age := FAMILIES["simulated_age"]).needs):
        asked = [family for family in asked if family is not age]
    wanted = {each.name: each for family in (*asked, *own) for each in family.with_needs}
    return tuple(FAMILIES.get(name, wanted[name]) for name in FAMILIES | wanted if name in wanted)
