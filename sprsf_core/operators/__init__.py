"""The one way in which solvers reach A."""

from typing import Any

from .base import Operator
from .matrix import MatrixOperator

__all__ = ["MatrixOperator", "Operator", "as_operator"]


def as_operator(A: Any, real_signal: bool = False) -> Operator:
    """Check what the user gave as A and wrap it, for one run."""
    return MatrixOperator(A, real_signal)
