"""Compiles numerical kernels once, caches them on disk, and says so while it does."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event


class _FirstCompilation(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("designer."):
            self.announced = True
            print("Compiling numerical kernels for this machine. Later runs reuse them.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


class _Loading(event.Listener):
    depth = 0

    def on_start(self, started: Any) -> None:
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1


_loading = _Loading()
event.register("numba:compile", _FirstCompilation())
event.register("numba:compiler_lock", _loading)


def compiling() -> bool:
    """Whether a kernel is being compiled or loaded, which a time limit should not count."""
    return _loading.depth > 0


def kernel(function: Callable[..., Any]) -> Any:
    """No fast-math, so sums round as written. From a read-only install numba caches in the user's folder."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # No folder at all is writable.
        return numba.njit(nogil=True, error_model="numpy")(function)
