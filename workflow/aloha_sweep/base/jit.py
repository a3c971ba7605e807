"""The decorators for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from aloha_sweep.base.code_hash import code_hash
from aloha_sweep.base.kernel_cache import KernelCache, one_compiler_at_a_time

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath. Even fused multiply-add alone makes the last bits depend on whether a kernel was
# compiled in this process or loaded, and so on which worker gets a tile.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function, **extra_options: bool) -> Function:
    """Compile `function` on first use, and keep the result."""
    dispatcher = numba.njit(**_OPTIONS, **extra_options)(function)
    if dispatcher is not function:  # it is, under NUMBA_DISABLE_JIT
        code = code_hash(function.__module__, __name__)
        dispatcher._cache = KernelCache(code, function.__qualname__)
        dispatcher.compile = one_compiler_at_a_time(code)(dispatcher.compile)
    return cast(Function, dispatcher)


def inner_kernel(function: Function) -> Function:
    """A kernel for innermost loops. It may allocate nothing, and so counts no references."""
    return kernel(function, _nrt=False, forceinline=True)
