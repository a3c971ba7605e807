"""A sweep's `variables`: which it asks for, and whether its axes allow them."""

from collections.abc import Collection, Mapping, Sequence

from aloha_sweep.base.axes import PRECISION, RECEIVER
from aloha_sweep.base.errors import InputError
from aloha_sweep.catalogue import Catalogue
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.model.family import CUBE_FILE, Family
from aloha_sweep.quantities.registry import DEFAULT
from aloha_sweep.sweep.file.document import Node


def read_variables(
    node: Node | None, catalogue: Catalogue, optima: Collection[str]
) -> tuple[str, ...]:
    """Read the variables' names, sorted so that their order does not change the cube."""
    if node is None:
        return (DEFAULT,)
    names = set()
    for item in node.as_values("variables"):
        texts = [item.value] if item.value else item.as_text("a variable's name").split(",")
        with item.locating_errors():
            for name in (catalogue.name_of(text).strip() for text in texts):
                if name not in (DEFAULT, *optima) and not catalogue.families_of(name):
                    raise InputError(catalogue.unknown(name, [DEFAULT, *optima]))
                names.add(name)
    return tuple(sorted(names))


def _what_it_lacks(family: Family, grids: Sequence[Grid]) -> str:
    grid = next((grid for grid in grids if grid.file == family.file), None)
    if grid is None:
        return "is simulated, so it needs the key simulation"
    if RECEIVER.name not in grid.axes or not grid.receivers_of(family):
        return "needs a formula for r_i, and a decoding rule has none. Add a receiver that has one"
    family = next(x for x in family.with_needs if x.file == grid.file and not grid.allows(x))
    for axis in (x for x in family.axes if x.name in family.dims and x.name not in grid.axes):
        if axis.sweep_key:
            return f"needs the key {axis.sweep_key}"
        return f"exists only under a backoff whose chances rise, for each {axis.long_name}"
    if family.needs_precision and PRECISION.name not in grid.settings:
        return f"needs the key {PRECISION.name} under simulation"
    return f"needs the key {' or '.join(axis.name for axis in family.needs_one_of)}"


def refuse_unreachable(
    node: Node, name: str, families: Mapping[str, Family], grids: Sequence[Grid]
) -> None:
    """Raise if a variable that was asked for by name would be left out. `families` can hold it."""
    made = {variable.name for grid in grids for f in grid.families for variable in f.variables}
    if name not in made:
        has_analysis = RECEIVER.name in grids[0].axes
        family = min(families.values(), key=lambda x: (x.file == CUBE_FILE) != has_analysis)
        raise node.error(f"{name} {_what_it_lacks(family, grids)}")
