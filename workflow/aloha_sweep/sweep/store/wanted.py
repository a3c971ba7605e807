"""What a sweep asks for: its regions, and the attributes of its files."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from aloha_sweep.base.axes import CHANNEL, SEED, SLOTS
from aloha_sweep.base.version import VERSION
from aloha_sweep.cubes import FORMAT_VERSION
from aloha_sweep.cubes.grid import CHANNEL_FINGERPRINTS, DECLARATIONS, Grid
from aloha_sweep.model.family import CUBE_FILE, Family
from aloha_sweep.model.fingerprints import canonical_receiver, fingerprint_of
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import SHARED
from aloha_sweep.sweep.file.sweep import Sweep
from aloha_sweep.sweep.store.regions import Region


def regions_of(grid: Grid, family: Family, receiver: Receiver, fingerprint: str) -> list[Region]:
    """The regions of one family and receiver. None has a parameter that it does not depend on.

    There is just one region, unless the channels take different parameters.
    """
    axes = {axis.name: grid.coordinates(axis) for axis in family.cell_axes}
    channels: dict[tuple[str, ...], list[Any]] = defaultdict(list)
    names = grid.axes.get(CHANNEL.name, [CHANNEL.baseline])
    for name, coordinate in zip(names, grid.coordinates(CHANNEL), strict=True):
        channels[grid.parameters_of(family, [receiver.name], [name])].append(coordinate)
    return [
        Region(
            family,
            canonical_receiver(family, receiver),
            fingerprint,
            axes
            | ({CHANNEL.name: tuple(alike)} if CHANNEL.name in axes else {})
            | {name: grid.axes[name] for name in parameters},
            seed=grid.settings.get(SEED.name, 0),
            stop=grid.settings[SLOTS.name] if family.counts_slots else 1,
        )
        for parameters, alike in channels.items()
    ]


def regions_by_receiver(sweep: Sweep, grid: Grid) -> Iterator[tuple[str, Region]]:
    for family in grid.families:
        for name in grid.receivers_of(family):
            receiver = sweep.receivers.get(name, SHARED)
            for region in regions_of(grid, family, receiver, fingerprint_of(family, receiver)):
                yield name, region


def wanted_regions(sweep: Sweep) -> list[Region]:
    """Every region that the sweep needs. Cells that two receivers share are listed once."""
    regions = [region for grid in sweep.grids for _, region in regions_by_receiver(sweep, grid)]
    return list({region.key: region for region in regions}.values())


def attributes_of(sweep: Sweep, grid: Grid) -> dict[str, Any]:
    """The file's attributes, which determine all its content.

    They hold no time, path or host, so that a sweep gives the same cube anywhere.
    """
    fingerprints: dict[str, dict[str, str]] = defaultdict(dict)
    for receiver, region in regions_by_receiver(sweep, grid):
        fingerprints[receiver][region.family.name] = region.fingerprint
    content = "analysis" if grid.file == CUBE_FILE else "simulation"
    channels = grid.definitions.get(CHANNEL.name)
    declares = any(each.declared.axes or each.declared.families for each in sweep.grids)
    declarations = json.dumps({each.file: each.record() for each in sweep.grids if declares})
    return {
        "format_version": FORMAT_VERSION,
        "title": f"Slotted Aloha with SIC: {content}",
        "aloha_sweep_version": VERSION,
        "sweep": json.dumps(sweep.as_written()),
        "model_fingerprints": json.dumps(fingerprints),
        **grid.settings,
        **({CHANNEL_FINGERPRINTS: json.dumps(channels)} if channels else {}),
        **({DECLARATIONS: declarations} if declares else {}),
        **({"comment": grid.rough_errors} if grid.rough_errors else {}),
    }
