"""Numba's compiler, as simq uses it.

Compiled code may use functions and constants from this package alone, since the cache notices no
other edit. Call a kernel with one signature only: each further one is compiled afresh.
"""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

from simq.kernels.cache import KernelCache
from simq.kernels.inlining import register

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F, **options: bool) -> F:
    """Compile a function that Python calls: cached on disk, and free of the interpreter lock."""
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if is_jitted(compiled):  # it is not under NUMBA_DISABLE_JIT
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def bare_kernel(function: F) -> F:
    """A kernel that allocates no array, and so does without Numba's reference counting."""
    return kernel(function, _nrt=False, no_cfunc_wrapper=True)


def inline(function: F) -> F:
    """Compile a function that only kernels call, to be inlined into them.

    It may not allocate or return arrays. That spares it Numba's reference counting, which
    otherwise costs more than the body of a short function.
    """
    register(function, lambda *types: function)
    return function


def only_with(feature: str, otherwise: Any = None) -> Callable[[F], F]:
    """As `inline`, for a step that few models need. Its first argument is a `by_reference`.

    Where that tuple's field `feature` is None, the step just returns `otherwise`, or calls it if
    it is a function. Numba knows so from the types, and so the step takes no time, neither to run
    nor to compile.
    """
    plain = otherwise if callable(otherwise) else lambda *arguments: otherwise

    def decorate(step: F) -> F:
        @wraps(step)
        def uncompiled(state: Any, *arguments: Any) -> Any:
            return (plain if getattr(state, feature) is None else step)(state, *arguments)

        def choose(state: Any, *types: Any) -> Any:
            return otherwise if state.fields[feature] == numba.types.none else step

        register(uncompiled, choose)
        return cast(F, uncompiled)

    return decorate


class _Announcer(event.Listener):
    """Explains, once, why a first run takes seconds."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("simq."):
            self.said = True
            logging.getLogger("simq").info(
                "compiling; this takes up to half a minute, the first time only"
            )

    def on_end(self, ended: Any) -> None:
        return


event.register("numba:compile", _Announcer())
