"""How numerical kernels are compiled, in one place."""

import hashlib
import inspect
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Not "nnan" or "ninf": with those the compiler may delete the checks that catch a NaN.
_FAST_MATH = {"contract", "arcp", "nsz", "afn"}
OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "fastmath": _FAST_MATH}

_NO_CACHE = "every start will compile for minutes: set NUMBA_CACHE_DIR to a writable folder"


def inlined(function: Function) -> Function:
    """A small function that melts into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A cached entry point that releases the interpreter lock.

    numba notices edits only in the kernel's own file. Naming the cache after the source of all
    that the file imports makes it notice the rest.
    """
    function.__qualname__ += f"_{_digest(function.__module__)}"
    try:
        return cast(Function, numba.njit(cache=True, **OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        warnings.warn(_NO_CACHE, stacklevel=1)
        return cast(Function, numba.njit(**OPTIONS)(function))


@cache
def _digest(name: str) -> str:
    """Of a module's source, and of those that it imports from its own top package."""
    module, top = sys.modules[name], name.partition(".")[0]
    if hasattr(module, "__path__"):  # a package only passes names on
        return ""
    source = inspect.getsource(module)
    imported = set(re.findall(r"^from ([\w.]+) import", source, re.MULTILINE))
    imported |= {value.__name__ for value in vars(module).values() if inspect.ismodule(value)}
    ours = sorted(other for other in imported if other.startswith(f"{top}."))
    return hashlib.sha256("".join([source, *map(_digest, ours)]).encode()).hexdigest()[:12]
