"""All that we use of numba beyond its manual. If a release lacks any of it, we do without.

numba has no documented way to give a function another cache, or to leave out reference counting.
Without them a kernel gives the same numbers: it is compiled in every process, and runs slower.
"""

import copy
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

from aloha_sweep.base import kernel_cache


def options_without_reference_counts() -> dict[str, bool]:
    """For `numba.njit`. Counting references to arrays costs more than an innermost loop's work."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            return {"_nrt": False}
    return {}


def use_our_cache(dispatcher: Any, code_hash: str, name: str) -> None:
    """Make `dispatcher` keep its machine code in `kernel_cache`, whose header gives the reason."""
    try:
        from numba.core.compiler import CompileResult
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.serialize import dumps

        cache, compile_kernel = copy.copy(dispatcher._cache), dispatcher.compile
    except (ImportError, AttributeError):
        return

    def file_for(signature: Any, codegen: Any) -> Any:
        target = str(signature), codegen.magic_tuple(), numba.__version__, sys.version
        return kernel_cache.file_for(code_hash, name, target)

    def load(signature: Any, context: Any) -> Any:
        context.refresh()
        stored = kernel_cache.load(file_for(signature, context.codegen()))
        return CompileResult._rebuild(context, *pickle.loads(stored)) if stored else None

    def save(signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:
            kernel_cache.save(file_for(signature, compiled.codegen), dumps(compiled._reduce()))

    def compile_in_turn(*arguments: Any, **options: Any) -> Any:
        # numba's lock comes first, or two threads could each hold one and wait for the other.
        with global_compiler_lock, kernel_cache.one_compiler_at_a_time(code_hash):
            return compile_kernel(*arguments, **options)

    with suppress(AttributeError):
        cache.load_overload, cache.save_overload = _none_on_error(load), _none_on_error(save)
        dispatcher._cache, dispatcher.compile = cache, compile_in_turn


def _none_on_error(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `function` to return None where it would raise. numba takes None for a cache miss."""

    def attempt(*arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return function(*arguments, **options)
        return None

    return attempt
