"""The receivers and channels that a sweep names, with those of its plug-in files."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from aloha_sweep.base.axes import CHANNEL, RECEIVER
from aloha_sweep.base.errors import InputError
from aloha_sweep.catalogue import Catalogue
from aloha_sweep.plugins import functions
from aloha_sweep.plugins.channels import Channel, coordinate_of, find_channel
from aloha_sweep.plugins.freezing import load_file
from aloha_sweep.plugins.registry import as_receiver
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS, find_receiver, plain_name
from aloha_sweep.sweep.file.document import Node


class KnownNames(NamedTuple):
    """The receivers, channels and metrics that a name in the sweep can stand for."""

    receivers: dict[str, Receiver]
    channels: dict[str, Channel]
    metrics: dict[str, functions.UserFunction]


def _add(receiver: Receiver, known: dict[str, Receiver]) -> None:
    for other in known.values():
        if other is not receiver and plain_name(other.name) == plain_name(receiver.name):
            raise InputError(f"{other.title} and {receiver.title} have the same name")
    known[receiver.name] = receiver


def _add_channel(channel: Channel, known: dict[str, Channel]) -> None:
    if (other := known.setdefault(channel.name, channel)) is not channel:
        raise InputError(f"{other.code} and {channel.code} have the same name")


def load_plugins(node: Node | None, folder: Path) -> KnownNames:
    known, loaded = KnownNames(dict(RECEIVERS), {}, {}), set()
    for item in node.as_list() if node else ():
        path = folder / Path(item.as_text("the path of a Python file")).expanduser()
        with item.locating_errors():
            for code in () if path.resolve() in loaded else load_file(path):
                if code.kind == functions.CHANNEL:
                    _add_channel(Channel(code), known.channels)
                elif code.kind == functions.METRIC:
                    Catalogue().refuse_name_of(code)
                    if (other := known.metrics.setdefault(code.name, code)) is not code:
                        raise InputError(f"{other} and {code} have the same name")
                else:
                    _add(as_receiver(code), known.receivers)
        loaded.add(path.resolve())
    return known


def _in_order(chosen: Mapping[str, Receiver]) -> dict[str, Receiver]:
    """Put the built-in receivers first, in their own order, and then the user's as listed."""
    order = [*RECEIVERS, *chosen]
    return {name: chosen[name] for name in sorted(chosen, key=order.index)}


def read_receivers(node: Node, known: Mapping[str, Receiver]) -> dict[str, Receiver]:
    chosen: dict[str, Receiver] = {}
    for item in node.as_values("receivers"):
        names = [item.value] if item.value else item.as_text("a receiver's name").split(",")
        with item.locating_errors():
            for name in names:
                _add(find_receiver(name, known), chosen)
    return _in_order(chosen)


def all_receivers(
    root: Node, entries: Mapping[str, Node], known: KnownNames
) -> dict[str, Receiver]:
    """Every receiver of the sweep. A decoding rule may be named only under `simulation`."""
    key = str(RECEIVER.sweep_key)
    outer, simulation = entries.get(key), entries.get("simulation")
    inner = (simulation.entries or {}).get(key) if simulation else None
    chosen = read_receivers(outer, known.receivers) if outer else {}
    simulated = read_receivers(inner, known.receivers | chosen) if inner else chosen
    for name, receiver in chosen.items():
        if not receiver.has_analysis and not (simulation and name in simulated):
            cure = "Name it under simulation too" if inner else "Add simulation: {slots: 100000}"
            cause = f"{name} is a decoding rule, which only the simulator can run"
            raise entries[key].error(f"{cause}. {cure}.")
    chosen |= {name: each for name, each in simulated.items() if not each.has_analysis}
    if not chosen:
        raise root.error(f'the key "{key}" is missing')
    return _in_order(chosen)


def read_channels(node: Node, known: KnownNames) -> dict[str, str]:
    """The coordinate of each channel by its name, with the built-in channel first."""
    chosen: dict[str, Channel] = {}
    coordinates: dict[str, str] = {}
    for item in node.as_list() if node.text == "" else node.as_values(CHANNEL.name):
        names = [item.value] if item.value else (item.text or "").split(",")
        with item.locating_errors():
            for name in names:
                given = name if item.value else None if item.is_blank else name.strip()
                if channel := find_channel(given, known.channels):
                    _add_channel(channel, chosen)
                else:
                    coordinates[CHANNEL.baseline] = CHANNEL.baseline
    return coordinates | {name: coordinate_of(chosen[name].code) for name in chosen}
