"""A user's channel: how it is found by its name, and how a cell names it."""

from collections.abc import Mapping
from typing import Any

from aloha_sweep.base.axes import CHANNEL
from aloha_sweep.base.errors import FormulaError, InputError, unknown
from aloha_sweep.plugins.functions import UserFunction


class Channel:
    """What `channel` makes of a function. It can still be called as that function."""

    def __init__(self, code: UserFunction) -> None:
        if code.name == CHANNEL.baseline:
            raise FormulaError(f"{code} has the name of the built-in channel. Rename it.")
        self.code, self.name = code, code.name

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.code.function(*arguments, **keywords)

    def __repr__(self) -> str:
        return f"<channel {self.name}>"


class ChannelCoordinate(str):
    """A channel's identity, as its coordinate in a cube. In memory it also holds the function."""

    code: UserFunction

    def with_parameters(self, values: Mapping[str, float]) -> "ChannelCoordinate":
        return coordinate_of(self.code.with_parameters(values))


def coordinate_of(code: UserFunction) -> ChannelCoordinate:
    made = ChannelCoordinate(code.identity or code.name)
    made.code = code
    return made


_defined: dict[str, dict[str, Channel]] = {}  # in this process, by name and then module


def define_channel(code: UserFunction) -> Channel:
    """Register a channel. A later one of the same name and module replaces it, as in notebooks."""
    made = Channel(code)
    _defined.setdefault(code.name, {})[getattr(code.function, "__module__", "")] = made
    return made


def find_channel(given: Any, from_files: Mapping[str, Channel] | None = None) -> Channel | None:
    """The channel with this name, or None for the built-in one. `from_files` are a sweep's own."""
    if given is None or isinstance(given, Channel):
        return given
    if getattr(given, "size", 0) == 1:  # taken out of a cube
        given = given.item()
    if callable(given):
        raise InputError(f"to use {given!r} as a channel, mark it with @aloha_sweep.channel")
    known = {name: [*found.values()] for name, found in _defined.items()}
    known |= {name: [channel] for name, channel in (from_files or {}).items()}
    if isinstance(given, str) and given == CHANNEL.baseline:
        return None
    if not isinstance(given, str) or given not in known:
        raise InputError(unknown("channel", given, [CHANNEL.baseline, *known]))
    first, *others = known[given]
    if others:
        clash = f"{first.code} and {others[0].code} have the same name"
        raise InputError(f"{clash}. Rename one, or pass the channel itself.")
    return first
