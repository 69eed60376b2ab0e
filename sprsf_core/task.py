"""What an algorithm is given, and what it hands back at each step."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, hard_threshold
from .operators import Operator


@dataclass(frozen=True, eq=False)
class Task:
    """A checked problem, scaled so that A's entries have mean square 1. It never holds the truth.

    `k` is the assumed sparsity. If the user gave none, `k_given` is False and `k` is n.
    """

    A: Operator
    q: Array
    k: int
    k_given: bool
    x0: Array | None
    nonnegative: bool
    seed: int
    max_iter: int
    tol: float

    def constrain(self, z: Array) -> Array:
        """z without its negative entries, if the signal is known to have none."""
        return np.maximum(z, 0) if self.nonnegative else z

    def threshold(self, z: Array, k: int | None = None) -> tuple[Array, Indices]:
        """The nearest k-sparse vector that meets the constraint, and its support."""
        return hard_threshold(self.constrain(z), self.k if k is None else k)


class Step(NamedTuple):
    """An iterate `z`, which the algorithm must not change afterwards, and u = Az.

    `searching` tells the loop that a lack of progress means nothing yet: the algorithm is working
    through a schedule or through restarts. An algorithm that has nothing left to try just returns.

    `sound` is the algorithm's own verdict, if it has one. A step that is not sound is never called
    converged, however small its residual; a last step that is sound always is.
    """

    z: Array
    u: Array
    mu: float = math.nan
    gradient_norm: float = math.nan
    restart: bool = False
    searching: bool = False
    sound: bool | None = None
