"""A sweep's `variables`: which it asks for, and whether its axes allow them."""

from collections.abc import Sequence

from aloha_sweep.base.axes import AXES
from aloha_sweep.base.errors import unknown
from aloha_sweep.cubes.grid import Grid
from aloha_sweep.model.kinds import SIMULATION_FILE, Family
from aloha_sweep.quantities.registry import DEFAULT, FAMILY_OF
from aloha_sweep.sweep.file.document import Node


def read_variables(node: Node | None) -> tuple[str, ...]:
    """Sorted, so that their order makes no other cube."""
    if node is None:
        return (DEFAULT,)
    known = [DEFAULT, *dict.fromkeys(name for _, name in FAMILY_OF)]
    names = set()
    for item in node.as_values("variables"):
        for name in map(str.strip, item.as_text("a variable's name").split(",")):
            if name not in known:
                offered = [x for x in known if not x.startswith("count_") and "_stderr" not in x]
                raise item.error(unknown("variable", name, offered))
            names.add(name)
    return tuple(sorted(names))


def _what_it_lacks(family: Family, grids: Sequence[Grid]) -> str:
    grid = next((grid for grid in grids if grid.file == family.file), None)
    if grid is None:
        return "is simulated, so it needs the key simulation"
    under = " under simulation" * (family.file == SIMULATION_FILE)
    for axis in (AXES[name] for name in family.dims if name not in grid.axes):
        if axis.sweep_key:
            return f"needs the key {axis.sweep_key}"
        return f"exists only under a backoff whose chances rise, for each {axis.long_name}"
    if family.needs_setting in ("", *grid.settings):
        return f"needs the key {' or '.join(axis.name for axis in family.needs_one_of)}"
    return f"needs the key {family.needs_setting}{under}"


def refuse_unreachable(node: Node, variables: Sequence[str], grids: Sequence[Grid]) -> None:
    """A variable that is asked for by name is never left out in silence."""
    made = {variable.name for grid in grids for f in grid.families for variable in f.variables}
    for name in variables:
        if name != DEFAULT and name not in made:
            family = next(family for (_, other), family in FAMILY_OF.items() if other == name)
            raise node.error(f"{name} {_what_it_lacks(family, grids)}")
