"""Calling a kernel again and again, at little cost."""

from collections.abc import Callable
from typing import Any

import numba

WORTHWHILE_CALLS = 50  # finding the compiled code costs about as much as this many look-ups


class Repeated:
    """A kernel whose arguments always have the types that they had before.

    numba would look them up each time, which takes as long as an ant on a small instance.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._compiled: Callable[..., Any] | None = kernel if numba.config.DISABLE_JIT else None
        self._calls = 0

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is not None:
            return self._compiled(*arguments)
        self._calls += 1
        if self._calls == WORTHWHILE_CALLS:
            self._compiled = self._kernel.get_overload(tuple(map(numba.typeof, arguments)))
        return self._kernel(*arguments)
