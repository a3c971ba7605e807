"""A hash of a function from a notebook or script, and of all that it refers to.

Its pickle cannot be hashed instead, since that differs from one process to the next.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from aloha_sweep.plugins.paths import is_users_module
from aloha_sweep.plugins.pickling import CACHED, LibraryNames, is_installed

_SIMPLE = (bool, int, float, complex, str, range, type(None), type(...))
# Of a module, class or function: where it was defined, and what Python keeps for itself.
_NOT_BEHAVIOUR = frozenset(
    """__builtins__ __cached__ __dict__ __doc__ __file__ __firstlineno__ __loader__ __module__
    __path__ __slotnames__ __spec__ __warningregistry__ __weakref__ _abc_impl""".split()  # noqa: SIM905
)
# A function that calls another plug-in has our classes in its hash. They keep the modules under
# which version 0.3 hashed them, wherever they are defined or imported now.
_RELEASED_MODULES = {
    "FormulaReceiver": "aloha_sweep.plugins.marking",
    "RuleReceiver": "aloha_sweep.plugins.marking",
    "UserFunction": "aloha_sweep.plugins.trials",
    "Channel": "aloha_sweep.sweep.file.rows",
}


def _names(code: CodeType) -> set[str]:
    inner = [_names(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*inner)


def _namespace(value: Any) -> list[Any]:
    return [item for item in vars(value).items() if item[0] not in _NOT_BEHAVIOUR]


def _parts_of_function(function: FunctionType) -> list[Any]:
    code, names = function.__code__, sorted(_names(function.__code__))
    used = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            used.append((name, cell.cell_contents))
    return [code, function.__defaults__, function.__kwdefaults__, used, _namespace(function)]


def _parts(value: Any) -> list[Any]:
    """What decides how `value` behaves."""
    if isinstance(value, CodeType):
        layout = value.co_argcount, value.co_kwonlyargcount, value.co_exceptiontable
        return [value.co_code, value.co_names, value.co_varnames, value.co_consts, layout]
    if type(value) in (list, tuple):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if isinstance(value, ModuleType):
        return _namespace(value) if is_users_module(value) else [value.__name__]
    if isinstance(value, FunctionType):
        return _parts_of_function(value)
    if isinstance(value, type):
        return [value.__qualname__] if is_installed(value) else [value.__bases__, _namespace(value)]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, CACHED | staticmethod | classmethod):
        return [value.__wrapped__]
    if isinstance(value, np.vectorize):
        return [value.pyfunc, value.otypes, value.excluded, value.signature]
    if hasattr(value, "py_func"):  # numba's, whose pickle has a random name
        return [value.py_func, getattr(value, "targetoptions", None)]
    try:
        state = value.__reduce_ex__(4)
    except Exception:  # only cloudpickle knows how
        return (
            list(value.items()) if hasattr(value, "items") else [getattr(value, "__dict__", None)]
        )
    parts = [state] if isinstance(state, str) else state
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _lines(root: Any, names: LibraryNames) -> Iterator[str]:
    pending = [root]
    seen: dict[int, tuple[int, Any]] = {}  # kept alive, so that no id is used again
    while pending:
        value = pending.pop()
        if type(value) is bytes:
            yield hashlib.sha256(value).hexdigest()
        elif type(value) in _SIMPLE:
            yield hex(value) if type(value) is int else repr(value)
        elif id(value) in seen:
            yield f"again {seen[id(value)][0]}"
        elif name := names.of(value):
            module, attribute = name
            if module.startswith("aloha_sweep."):
                module = _RELEASED_MODULES.get(attribute, module)
            yield f"{module}.{attribute}"
        elif type(value) in (set, frozenset):  # whose order differs between processes
            members = (repr(x) if type(x) in _SIMPLE else _digest(x, names) for x in value)
            yield f"set {sorted(members)}"
        else:
            if type(value) is not tuple:  # Python shares equal ones, or not, as it likes
                seen[id(value)] = len(seen), value
            pending += (parts := _parts(value))
            yield f"{type(value).__name__} of {len(parts)}"


def _digest(value: Any, names: LibraryNames) -> str:
    return hashlib.sha256("\n".join(_lines(value, names)).encode(errors="replace")).hexdigest()


def state_digest(value: Any) -> str:
    """Hash a value. Comments, layout and the place where its code was written do not matter."""
    return _digest(value, LibraryNames())
