"""A family's variables at a public function's arguments."""

from collections.abc import Callable
from typing import Any

from aloha_sweep.api.arguments import checked_cells
from aloha_sweep.api.results import Values
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import find_receiver


def evaluate_at(
    compute: Callable[[Receiver, Cells], Fields], receiver: str | Receiver, **arguments: Any
) -> dict[str, Values]:
    """Check and broadcast the arguments, call `compute`, and give each result in their shape."""
    found = find_receiver(receiver)
    found.require_analysis()
    cells = checked_cells(found, (), **arguments)
    with ProgressLines():
        fields = at_each_parameter_value(compute, found.with_cache(), cells)
    return {name: cells.shaped(values) for name, values in fields.items()}
