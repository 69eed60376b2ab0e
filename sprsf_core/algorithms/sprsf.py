"""SPRSF: thresholded gradient descent on a smoothed amplitude loss.

    g(z, μ) = (1/m)·Σᵢ (√(|uᵢ|² + μ²) − qᵢ)²,   u = Az

Algorithm 1 of Pinilla, Bacca and Arguello. The smoothing μ shrinks whenever the gradient has become
small beside it, so the loss sharpens as the iterate approaches the signal.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, abs2, norm
from ..operators import Operator
from ..starts import begin, weighted_correlation
from ..task import Step, Task
from .base import Algorithm, Parameter
from .sprsf_shortcuts import Shortcuts


def misfit(q: Array, u: Array, mu: float | Array) -> Array:
    """u − q·u/√(|u|² + μ²); the floor guards u = 0 once μ² underflows."""
    share = abs2(u)
    share += mu * mu + 1e-300
    np.divide(q, np.sqrt(share, share), share)
    return u * np.subtract(1.0, share, share)


def gradient(A: Operator, q: Array, u: Array, mu: float) -> Array:
    """∂g(z, μ) = (2/m)·Aᴴ(u − q·u/√(|u|² + μ²))."""
    return A.adjoint(misfit(q, u, mu) * (2 / A.m))


def sprsf(task: Task, tau: float, gamma: float, gamma1: float, mu0: float) -> Iterator[Step]:
    A, q, mu = task.A, task.q, mu0
    typical = norm(q) / math.sqrt(A.m)
    shortcuts, factor = Shortcuts(task), 2 / A.m
    z, support = begin(task, weighted_correlation)
    u = A.forward(z, support)
    r = misfit(q, u, mu)
    product: Array | None  # Aᴴr, or None while it has not been needed
    product = A.adjoint(r)
    yield Step(z, u, mu, factor * norm(product))
    while True:
        z, support = shortcuts.step(z, support, r, tau * factor) or task.threshold(
            z - tau * factor * (A.adjoint(r) if product is None else product)
        )
        u = A.forward(z, support)
        r = misfit(q, u, mu)
        product = None if shortcuts.settled else A.adjoint(r)
        size = factor * (shortcuts.product_norm(r, gamma * mu / factor) if product is None else norm(product))
        shrink = size < gamma * mu
        if shrink:
            mu *= gamma1
            r, product = misfit(q, u, mu), None
        # While μ dwarfs the measurements, z is pulled to 0 and the residual is flat for no bad reason.
        yield Step(z, u, mu, size, searching=shrink and mu > 0.1 * typical)


SPRSF = Algorithm(
    name="sprsf",
    label="SPRSF",
    summary="Thresholded gradient steps on an amplitude loss whose smoothing μ shrinks as it goes.",
    citation="Pinilla, Bacca, Arguello: SPRSF: Sparse Phase Retrieval via Smoothing Function",
    run=sprsf,
    origin="paper",
    smoothed=True,
    parameters={
        "tau": Parameter(0.3, "Step size τ", "How far each gradient step goes.", (0.05, 1.0, 0.05)),
        "gamma": Parameter(
            0.9, "Shrink trigger γ", "μ shrinks when the gradient's norm is below γ·μ.", (0.05, 0.99, 0.01)
        ),
        "gamma1": Parameter(
            0.5, "Shrink factor γ₁", "Each shrink multiplies μ by this.", (0.05, 0.95, 0.05), below=1
        ),
        "mu0": Parameter(
            30.0, "First smoothing μ₀", "How rounded the loss is at the start.", (0.5, 100.0, 0.5)
        ),
    },
)
