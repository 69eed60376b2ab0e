"""SPRSF+ on an operator that has no columns to read."""

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import abs2, norm
from ...starts import begin, weighted_correlation
from ...task import Step, Task


def matrix_free(task: Task) -> Iterator[Step]:
    A, q = task.A, task.q
    z, support = begin(task, weighted_correlation)
    while True:
        u = A.forward(z, support)
        mu = 0.8 * norm(np.abs(u) - q) / math.sqrt(A.m)
        g = A.adjoint(u * (1 - q / np.sqrt(abs2(u) + max(mu * mu, 1e-300)))) * (2 / A.m)
        yield Step(z, u, mu, norm(g))
        z, support = task.threshold(z - 0.5 * g)
