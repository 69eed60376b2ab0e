"""A dense matrix as an operator. The matrix is never copied."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array, Indices, abs2
from .base import Operator

_BLOCK_BYTES = 2**18  # a block and its square stay in the level-2 cache together
_SMALL_ENTRIES = 2**16  # this many gathered entries are cheap, whatever share of A they are


def _total(parts: Iterator[Array]) -> Array:
    total = next(parts)
    for part in parts:
        total += part
    return total


class MatrixOperator(Operator):
    """A matrix of any numeric type and layout, with all arithmetic in double precision.

    `forward` (without a support) and `adjoint` also take a stack of vectors, one in each row.
    """

    def __init__(self, A: Any, real_signal: bool = False) -> None:
        self._A = A = checks.numeric("A", A)
        if A.ndim != 2 or A.size == 0:
            raise ValueError(f"A has shape {A.shape}: give a matrix of m rows and n columns, both from 1.")
        self.m, self.n = A.shape
        self.complex_measurements = A.dtype.kind == "c"
        self.complex_signal = self.complex_measurements and not real_signal
        self._dtype = np.dtype(complex if self.complex_measurements else float)
        # BLAS reads such a matrix in place; any other is converted a block at a time.
        self._native = A.dtype == self._dtype and A.flags.forc and A.flags.aligned
        self.scale = self._root_mean_square()
        # The columns of the latest support, as contiguous rows: few change from one step to the next.
        self._held: Array = np.empty((0, self.m), self._dtype)
        self._held_index: Indices = np.empty(0, np.intp)
        self._is_held = np.zeros(self.n, bool)

    def forward(self, z: Array, support: Indices | None = None) -> Array:
        if support is not None and self.can_gather(support.size):
            self._hold(support)
            return z[self._held_index] @ self._held
        z = z / self.scale
        if self._native:
            return z @ self._A.T
        return np.concatenate([z @ block.T for _, block in self._blocks()], axis=-1)

    def adjoint(self, r: Array) -> Array:
        r = r.conj()  # conjugating the vector twice spares a conjugated copy of A
        product = (
            r @ self._A if self._native else _total(r[..., rows] @ block for rows, block in self._blocks())
        )
        return (product.conj() if self.complex_signal else product.real) * (1 / self.scale)

    def can_gather(self, count: int) -> bool:
        """Whether `count` columns are few enough to copy out of A."""
        return 5 * count <= self.n or count * self.m <= _SMALL_ENTRIES

    def columns(self, support: Indices) -> Array:
        """The columns `support`, as a new m × len(support) array."""
        return np.multiply(self._A[:, support], 1 / self.scale, dtype=self._dtype)

    def rows(self, which: slice) -> Array:
        """The rows `which`, as a new array."""
        return np.multiply(self._A[which], 1 / self.scale, dtype=self._dtype)

    def column_sums(self, weights: Array, power: int = 2, centre: Array | None = None) -> Array:
        """Σᵢ weightsᵢ·|Aᵢⱼ − centreⱼ|^power for every column j; `power` is 1 or 2.

        Several rows of weights share one read of A, and give a row of sums each.
        """
        modulus = abs2 if power == 2 else np.abs
        blocks = self._blocks()
        if centre is not None:
            blocks = ((rows, block - centre * self.scale) for rows, block in blocks)
        return _total(weights[..., rows] @ modulus(block) for rows, block in blocks) / self.scale**power

    def column_means(self) -> Array:
        """The mean of every column."""
        return _total(block.sum(axis=0) for _, block in self._blocks()) / (self.m * self.scale)

    def row_norms(self, support: Indices | None = None) -> Array:
        """‖aᵢ‖ for every row, over the columns `support` or over all."""
        if support is not None and self.can_gather(support.size):
            return np.linalg.norm(self.columns(support), axis=1)
        parts = (block if support is None else block[:, support] for _, block in self._blocks())
        return np.sqrt(np.concatenate([np.vecdot(part, part).real for part in parts])) / self.scale

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        """Bands of rows, unscaled, in double precision."""
        height = max(1, _BLOCK_BYTES // (self.n * self._dtype.itemsize))
        for top in range(0, self.m, height):
            rows = slice(top, top + height)
            yield rows, self._A[rows].astype(self._dtype, copy=False)

    def _hold(self, support: Indices) -> None:
        if support.size != self._held_index.size:
            self._held = np.ascontiguousarray(self.columns(support).T)
            self._held_index = support.copy()
        else:
            entering = support[~self._is_held[support]]
            if not entering.size:
                return
            wanted = np.zeros(self.n, bool)
            wanted[support] = True
            free = np.flatnonzero(~wanted[self._held_index])
            self._held[free] = self.columns(entering).T
            self._held_index[free] = entering
        self._is_held[:] = False
        self._is_held[support] = True

    def _root_mean_square(self) -> float:
        """One read of A gives its scale and, as NaN and infinity spread to the sum, checks it too."""
        parts = [self._A.ravel("K")] if self._native else (block for _, block in self._blocks())
        total = sum(float(np.vdot(part, part).real) for part in parts)
        if 1e-280 < total < 1e280:
            return math.sqrt(total / self._A.size)
        peak = 0.0
        for rows, block in self._blocks():
            checks.finite("A", block, rows.start)
            peak = max(peak, np.abs(block).max())
        if peak == 0:
            raise ValueError(
                "A is all zeros, so q says nothing about x: give a matrix with non-zero entries."
            )
        raise ValueError(
            f"A has entries of size {peak:.1e}, which double precision cannot square: "
            "multiply A and q by one factor, to between 1e-130 and 1e130."
        )
