"""Sharing a long read of a matrix between as many threads as BLAS is allowed."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Part = TypeVar("Part")
Value = TypeVar("Value")


def in_threads(function: Callable[[Part], Value], parts: Sequence[Part]) -> list[Value]:
    """`function` of each part, in order. NumPy's elementwise loops would use one core by themselves."""
    workers = min(len(parts), _blas_threads()) if len(parts) > 1 else 1
    if workers == 1:
        return [function(part) for part in parts]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(function, parts))


def _blas_threads() -> int:
    return min((library.num_threads for library in _blas().lib_controllers), default=1)


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
