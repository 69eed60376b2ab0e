"""How far an estimate is from the true signal."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Array, norm

SUCCESS = 1e-5
"""A noiseless recovery succeeds when its relative error is below this."""


def relative_error(estimate: ArrayLike, truth: ArrayLike) -> float:
    """min over θ of ‖estimate·e^(−jθ) − truth‖ / ‖truth‖.

    Only one global phase (a sign, if real) is forgiven, never a scale. Against an all-zero truth the
    error is 0 for an all-zero estimate and infinite otherwise.
    """
    x = checks.vector("truth", truth)
    z = checks.vector("estimate", estimate, x.size, "as many as the truth has")
    unit = float(np.abs(x).max()) or 1.0
    return aligned_error(z / unit, x / unit)


def align(z: Array, x: Array) -> Array:
    """z turned by the global phase that brings it nearest to x."""
    overlap = np.vdot(z, x)
    return z * (overlap / abs(overlap)) if overlap else z


def aligned_error(z: Array, x: Array) -> float:
    """`relative_error` without the checks.

    It aligns and subtracts, as the closed form with inner products cannot resolve less than 1e-8.
    """
    distance, size = norm(align(z, x) - x), norm(x)
    if size == 0:
        return math.inf if distance else 0.0
    return distance / size
