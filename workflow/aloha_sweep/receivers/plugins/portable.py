"""A user's function with all that it refers to: as a description, and as bytes for a worker.

Installed libraries go by name. The user's own modules go by value, so workers need none of them.
"""

import functools
import hashlib
import inspect
import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[2]),
)
_CACHED = type(functools.cache(print))
_SIMPLE = (int, float, complex, str, bytes, range, type(None))


def is_users(module: object) -> bool:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    is_source = isinstance(file, str) and file.endswith(".py")
    return is_source and not str(file).startswith(_INSTALLED) and "site-packages" not in str(file)


def search_too(folder: Path) -> None:
    """For a function that imports its neighbours only when it is called."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED) and not _is_installed(value):  # it would go by name
            return functools.cache, (value.__wrapped__,)
        return super().reducer_override(value)


def dumps(function: Any) -> bytes:
    stream, registered = io.BytesIO(), cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if is_users(module) and module.__name__ == name and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(stream).dump(function)
    return stream.getvalue()


def _is_installed(value: Any) -> bool:
    name = getattr(value, "__module__", None)
    module = sys.modules.get(name) if isinstance(name, str) and name != "__main__" else None
    return module is not None and not is_users(module)


def _names(code: CodeType) -> set[str]:
    inner = [_names(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*inner)


def _parts_of_function(function: FunctionType) -> list[Any]:
    code, names = function.__code__, sorted(_names(function.__code__))
    constants = list(code.co_consts)
    if constants and function.__doc__ and constants[0] == function.__doc__:
        constants[0] = None
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [sys.modules[name] for name in names if is_users(sys.modules.get(name))]
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            used.append(cell.cell_contents)
    defaults = function.__defaults__, function.__kwdefaults__
    return [code.replace(co_consts=tuple(constants)), defaults, used, vars(function)]


def _parts(value: Any) -> Any:
    """What decides how `value` behaves."""
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_varnames, value.co_consts]
    if isinstance(value, dict):
        return [item for item in value.items() if not str(item[0]).startswith("__")]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, ModuleType):
        return [vars(value)] if is_users(value) else [value.__name__]
    if isinstance(value, FunctionType | type) and _is_installed(value):
        return [value.__module__, value.__qualname__]
    if isinstance(value, FunctionType):
        return _parts_of_function(value)
    if isinstance(value, type):
        methods = [item for item in vars(value).items() if inspect.isfunction(item[1])]
        return [value.__bases__, dict(vars(value)), methods]
    for wrapped in ("__wrapped__", "pyfunc", "fget"):
        with suppress(Exception):
            return [getattr(value, wrapped)]
    try:
        state = value.__reduce_ex__(4)
    except (TypeError, ValueError, pickle.PicklingError):
        return [type(value)]
    return [list(part) if isinstance(part, Iterator) else part for part in state]


def describe(value: Any, seen: dict[int, Any] | None = None) -> Iterator[str]:
    """Lines that do not depend on comments, layout, or where the file is."""
    seen = {} if seen is None else seen
    if isinstance(value, bytes):
        yield hashlib.sha256(value).hexdigest()
    elif isinstance(value, _SIMPLE):
        yield repr(value)
    elif isinstance(value, tuple) or id(value) not in seen:
        seen[id(value)] = value  # kept alive, so that its number is not used again
        yield f"{type(value).__name__}("
        for part in value if isinstance(value, list | tuple) else _parts(value):
            yield from describe(part, seen)
        yield ")"
