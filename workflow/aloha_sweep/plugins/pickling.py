"""A function as it stands in a session, with all that it refers to, as bytes.

What libraries define is pickled by name, and the user's own modules by value. The settings of the
session that can change a number, such as the precision of `decimal`, are recorded beside it.
"""

import decimal
import dis
import functools
import importlib
import io
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from aloha_sweep.plugins.paths import is_users_module, source_of
from aloha_sweep.plugins.program import Mentions

CACHED = type(functools.cache(print))
_IMPORT_MACHINERY = ("__builtins__", "__cached__", "__loader__", "__spec__", "__path__")
_IMPORTING_BY_NAME = {"import_module", "__import__"}
_DECIMAL = ("prec", "rounding", "Emin", "Emax", "clamp")
_MPMATH_CONTEXTS, _DOUBLE_BITS = ("mp", "iv"), 53


class Pickled(NamedTuple):
    content: bytes  # of the function, and the modules that it imports when it is called
    modules: dict[str, ModuleType]  # those modules
    mentions: Mentions
    code_files: frozenset[str]
    module_files: frozenset[str]


def is_installed(value: Any) -> bool:
    """Whether a function or class says that it comes from a library."""
    name = getattr(value, "__module__", None)
    module = sys.modules.get(name) if isinstance(name, str) and name != "__main__" else None
    return bool(getattr(module, "__spec__", None)) and not is_users_module(module)


class LibraryNames:
    """Where libraries keep their objects. Some, such as `mpmath.exp`, cannot be copied."""

    def __init__(self) -> None:
        self._by_package: dict[str, dict[int, tuple[str, str]]] = {}

    def _in(self, package: str) -> dict[int, tuple[str, str]]:
        if package not in self._by_package:
            names = [x for x in list(sys.modules) if x.partition(".")[0] == package]
            self._by_package[package] = {
                id(value): (name, attribute)
                for name in sorted(names, key=lambda x: (len(x), x), reverse=True)
                for attribute, value in list(getattr(sys.modules[name], "__dict__", {}).items())
            }
        return self._by_package[package]

    def of(self, value: Any) -> tuple[str, str] | None:
        owners = [value] if callable(value) else []
        for owner in filter(is_installed, [*owners, type(value)]):
            if found := self._in(owner.__module__.partition(".")[0]).get(id(value)):
                return None if found[0] == "builtins" else found
        return None


def _library_object(module: str, attribute: str) -> Any:
    return getattr(importlib.import_module(module), attribute)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**options)(function)


def _code_in_file(file: bytes, build: Callable[..., CodeType], parts: tuple[Any, ...]) -> CodeType:
    """cloudpickle drops the name of the file, which a warning needs."""
    return build(*parts).replace(co_filename=os.fsdecode(file))


def _fill_module(module: ModuleType, namespace: dict[str, Any]) -> None:
    vars(module).update(namespace)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self._names = LibraryNames()
        self.imports, self.strings = set[str](), set[str]()
        self.code_files, self.module_files = set[str](), set[str]()

    def persistent_id(self, value: Any) -> None:
        """Note each string. No other method of a pickler is shown them all."""
        if type(value) is str:
            self.strings.add(value)

    def _note(self, code: CodeType) -> None:
        self.code_files.add(code.co_filename)
        module = ""
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                self.imports.add(module := step.argval)
            elif step.opname == "IMPORT_FROM":
                self.imports.add(f"{module}.{step.argval}")
        if _IMPORTING_BY_NAME.intersection(code.co_names):
            self.imports.update(x for x in code.co_consts if isinstance(x, str))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            self._note(value)
            return _code_in_file, (
                os.fsencode(value.co_filename),
                *self.dispatch_table[CodeType](value),
            )
        if is_users_module(value):
            self.module_files.add(source_of(value))
            namespace = {k: x for k, x in vars(value).items() if k not in _IMPORT_MACHINERY}
            if hasattr(value, "__path__"):
                namespace["__path__"] = list(value.__path__)
            return ModuleType, (value.__name__,), namespace, None, None, _fill_module
        if (name := self._names.of(value)) and value is not _library_object:
            return _library_object, name
        if isinstance(value, CACHED):  # it would go by name, and a new Python has no such name
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def pickled(function: Callable[..., Any]) -> Pickled:
    users = {x: m for x, m in list(sys.modules.items()) if x != "__main__" and is_users_module(m)}
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in users.items():
            if module.__name__ == name and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        late: dict[str, ModuleType] = {}
        while True:  # each module that it imports may import more
            pickler = _Pickler(stream := io.BytesIO())
            pickler.dump((function, late))
            packages = {name.partition(".")[0] for name in pickler.imports}
            found = {x: users[x] for x in sorted(users) if x.partition(".")[0] in packages}
            if found.keys() == late.keys():
                break
            late = found
    mentions = Mentions(frozenset(pickler.imports - {*late}), frozenset(pickler.strings))
    files = frozenset(pickler.code_files), frozenset(pickler.module_files - {""})
    return Pickled(stream.getvalue(), late, mentions, *files)


def session_settings() -> dict[str, Any]:
    context, mpmath = decimal.getcontext(), sys.modules.get("mpmath")
    bits = {name: getattr(mpmath, name).prec for name in _MPMATH_CONTEXTS} if mpmath else {}
    return {
        "decimal": {name: getattr(context, name) for name in _DECIMAL},
        "traps": sorted(trap.__name__ for trap, is_set in context.traps.items() if is_set),
        "mpmath": {name: x for name, x in bits.items() if x != _DOUBLE_BITS},
        "recursion_limit": sys.getrecursionlimit(),
        "numpy": {kind: x for kind, x in np.geterr().items() if x == "raise"},
    }


def settings_in_identity(settings: Mapping[str, Any]) -> str:
    return repr({name: settings[name] for name in ("decimal", "traps", "mpmath")})


def restore_settings(settings: Mapping[str, Any]) -> None:
    traps = [getattr(decimal, name) for name in settings["traps"]]
    decimal.setcontext(decimal.Context(**settings["decimal"], traps=traps))
    for name, bits in settings["mpmath"].items():
        getattr(importlib.import_module("mpmath"), name).prec = bits
    sys.setrecursionlimit(max(settings["recursion_limit"], sys.getrecursionlimit()))
    np.seterr(**settings["numpy"])
