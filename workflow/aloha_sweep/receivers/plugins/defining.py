"""The `receiver` decorator, and running a plug-in file to find those in it."""

import inspect
import sys
import types
import uuid
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.errors import FormulaError, InputError, failure_text
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.plugins.formula import Formula
from aloha_sweep.receivers.plugins.portable import is_users
from aloha_sweep.receivers.registry import DEFINED, RECEIVERS, SHARED, plain_name

_in_file: ContextVar[list[Receiver] | None] = ContextVar("in_file", default=None)


class Plugin(Receiver):
    """A user's formula for r_i."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.name = self.label = formula.name
        self.own_identity = formula.digest[:16]

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.formula.function(*arguments, **keywords)

    @property
    def title(self) -> str:
        return str(self.formula)

    def r(self, i: IntArray, rho: float, mu: float) -> FloatArray:
        return self.formula(i, rho, mu)

    def frozen(self) -> "Plugin":
        return self if self.formula.digest else Plugin(self.formula.frozen())


def receiver(function: Callable[..., Any]) -> Plugin:
    """Make a receiver of `function(i, rho, mu)`, which returns r_i. It takes the function's name.

    `i` is an array of whole numbers, and `rho` and `mu` are linear.
    """
    if not callable(function) or not getattr(function, "__name__", "").isidentifier():
        raise InputError("a receiver needs a function with a name: def my_formula(i, rho, mu)")
    formula = Formula(function)
    if plain_name(formula.name) in (*RECEIVERS, SHARED.name):
        raise FormulaError(f"{formula} has the name of a built-in receiver. Rename it.")
    if inspect.isfunction(function):
        signature = inspect.signature(function)
        try:
            given = signature.bind("i", "rho", "mu").arguments
        except TypeError:
            given = {"i": None}
        if any(given.get(x, x) != x for x in ("i", "rho", "mu")) or "rho_db" in given:
            cause = f"must take (i, rho, mu), with rho linear, and not {signature}"
            raise FormulaError(f"{formula} {cause}")
    made = Plugin(formula)
    if (found := _in_file.get()) is not None:
        found.append(made)
    else:  # defining it again in its own module, as in a notebook, replaces it
        DEFINED.setdefault(made.name, {})[getattr(function, "__module__", "")] = made
    return made


def load_plugin(path: Path) -> list[Receiver]:
    """Run the file afresh, with the modules beside it, and leave none of them imported."""
    source, file, folder = path.read_bytes(), str(path), path.resolve().parent
    module = types.ModuleType(f"aloha_plugin_{uuid.uuid4().hex}")
    module.__file__ = str(path.absolute())

    def neighbours() -> list[str]:
        return [
            name
            for name, found in list(sys.modules.items())
            if is_users(found)
            and name != "__main__"
            and folder.joinpath(*name.split("."))
            in (x := Path(str(found.__file__)), x.parent, x.with_suffix(""))
        ]

    found: list[Receiver] = []
    earlier = {name: sys.modules.pop(name) for name in neighbours()}
    token, search_path, cached = _in_file.set(found), list(sys.path), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    # Python would take a neighbour's old bytecode after an edit within the same second.
    sys.modules[module.__name__], sys.dont_write_bytecode = module, True
    try:
        try:
            exec(compile(source, file, "exec"), vars(module))
        except FormulaError:
            raise
        except (Exception, SystemExit) as error:
            raise FormulaError(f"{file}: {failure_text(error, file)}") from error
        del sys.modules[module.__name__]
        if not found:
            raise FormulaError(f"{file} has no function marked with @aloha_sweep.receiver")
        return [each.frozen() for each in list(found)]
    finally:
        for name in [module.__name__, *neighbours()]:
            sys.modules.pop(name, None)
        sys.modules.update(earlier)
        sys.path[:], sys.dont_write_bytecode = search_path, cached
        _in_file.reset(token)
