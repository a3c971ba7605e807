"""The decorators for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from aloha_sweep.base.code_hash import code_hash
from aloha_sweep.base.numba_internals import options_without_reference_counts, use_our_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath. Even fused multiply-add alone makes the last bits depend on whether a kernel was
# compiled in this process or loaded, and so on which worker gets a tile.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function, **extra_options: bool) -> Function:
    """Compile `function` on first use, and keep the result."""
    dispatcher = numba.njit(**_OPTIONS, **extra_options)(function)
    if dispatcher is not function:  # it is, under NUMBA_DISABLE_JIT
        use_our_cache(dispatcher, code_hash(function.__module__, __name__), function.__qualname__)
    return cast(Function, dispatcher)


def inner_kernel(function: Function) -> Function:
    """A kernel for innermost loops. It may allocate nothing, and so counts no references."""
    return kernel(function, forceinline=True, **options_without_reference_counts())
