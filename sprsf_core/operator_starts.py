"""Starts for operators that have no entries to rank."""

import math

import numpy as np

from .arrays import Array, norm
from .linalg import leading_eigenvector
from .task import Task


def matrix_free_start(task: Task) -> Array:
    """The dense spectral start, at length √mean(q²)."""
    A = task.A
    return leading_eigenvector(A, np.arange(A.n), task.q**2) * (norm(task.q) / math.sqrt(A.m))
