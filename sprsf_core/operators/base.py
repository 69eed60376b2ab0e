"""What a solver may ask of A."""

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Array, Indices


class Operator(ABC):
    """A linear map, divided by `scale` so that its entries have mean square 1.

    An instance serves one run: it may keep scratch space.

    Attributes
    ----------
    m, n
        The numbers of measurements and of unknowns.
    scale
        The root mean square of the entries of the user's A.
    complex_measurements
        Whether Az is complex.
    complex_signal
        Whether z is. If Az is complex and z is not, `adjoint` returns Re(Aᴴr), which is the adjoint
        for real signals.
    """

    m: int
    n: int
    scale: float
    complex_measurements: bool
    complex_signal: bool

    @property
    def signal_dtype(self) -> type:
        return complex if self.complex_signal else float

    @abstractmethod
    def forward(self, z: Array, support: Indices | None = None) -> Array:
        """Az. `support`, if given, holds every place where z is not zero."""

    @abstractmethod
    def adjoint(self, r: Array) -> Array:
        """Aᴴr."""

    def flat(self) -> Array:
        """The z that stands for a uniform object."""
        return np.ones(self.n, self.signal_dtype)
