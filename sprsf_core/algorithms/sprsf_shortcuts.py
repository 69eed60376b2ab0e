"""Passes over A that SPRSF can do without, at no change to its iterates or to any decision about μ."""

import math

import numpy as np

from ..arrays import Array, Indices, norm, scatter
from ..operators import MatrixOperator
from ..task import Task

_LEAST_ENTRIES = 2**18  # a pass over a smaller A takes no longer than the bounds that would spare it
_REMEMBERED = 16  # the most products that are kept
_UNKNOWN = 0.01  # the largest share of r that a norm may be estimated without


class Shortcuts:
    """Once the support has settled, neither the step nor the test of μ needs all of Aᴴr.

    The step needs only the columns of the support. The test needs only ‖Aᴴr‖, and as the error decays,
    each r is very nearly a combination of the last few, whose products are known.
    """

    def __init__(self, task: Task) -> None:
        self._task, A = task, task.A
        self._A = A if isinstance(A, MatrixOperator) and A.m * A.n >= _LEAST_ENTRIES else None
        if self._A is not None and not self._A.can_gather(task.k):
            self._A = None
        self._longest = math.inf if self._A is None else math.sqrt(A.m * self._A.column_powers.max())
        self.settled = False
        # Orthonormal vectors and their products with Aᴴ, as rows of real numbers.
        rows = 0 if self._A is None else _REMEMBERED
        self._vectors = np.empty((rows, A.m * (2 if A.complex_measurements else 1)))
        self._products = np.empty((rows, A.n * (2 if A.complex_signal else 1)))
        self._count = 0

    def step(self, z: Array, support: Indices, r: Array, rate: float) -> tuple[Array, Indices] | None:
        """Hₖ(z − rate·Aᴴr) if its support provably is `support`, and else None.

        An entry off the support gets at most rate·‖column‖·‖r‖, by the Cauchy-Schwarz inequality.
        """
        A, settled, self.settled = self._A, self.settled, False
        if A is None or support.size != self._task.k:
            return None
        reach = rate * self._longest * norm(r)
        support, columns = A.held(support)
        values = z[support]
        if not settled and reach > min(map(abs, values.tolist())):  # the proof is unlikely to work yet
            return None
        slope = columns.dot(r.conj())
        values = self._task.constrain(values - rate * (slope.conj() if A.complex_signal else slope.real))
        self.settled = reach < min(map(abs, values.tolist()))
        return (scatter(values, support, A.n), support) if self.settled else None

    def product_norm(self, r: Array, limit: float) -> float:
        """‖Aᴴr‖ to three or four digits, and always on the right side of `limit`.

        The part of r outside the remembered vectors adds at most ‖A‖_F = √(mn) times its norm. If that
        leaves any doubt, one pass gives its product, and it is remembered too.
        """
        A, flat = self._task.A, r.view(float)
        vectors, products = self._vectors[: self._count], self._products[: self._count]
        shares = vectors.dot(flat)
        rest, product = flat - shares.dot(vectors), shares.dot(products)
        size, known, unknown = norm(product), norm(shares), norm(rest)
        if unknown * math.sqrt(A.m * A.n) < abs(size - limit) and unknown <= _UNKNOWN * known:
            return size
        if self._count == _REMEMBERED:
            self._count, rest, product, unknown = 0, flat, np.zeros_like(product), norm(flat)
        missing = np.ascontiguousarray(A.adjoint(rest.view(r.dtype))).view(float)
        if unknown > 1e-6 * known:  # a smaller rest is mostly rounding error
            self._vectors[self._count], self._products[self._count] = rest / unknown, missing / unknown
            self._count += 1
        return norm(product + missing)
