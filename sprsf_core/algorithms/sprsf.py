"""SPRSF: thresholded gradient descent on a smoothed amplitude loss.

    g(z, μ) = (1/m)·Σᵢ (√(|uᵢ|² + μ²) − qᵢ)²,   u = Az

Algorithm 1 of Pinilla, Bacca and Arguello. The smoothing μ shrinks whenever the gradient has become
small beside it, so the loss sharpens as the iterate approaches the signal.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Indices, abs2, norm, scatter
from ..operators import MatrixOperator, Operator
from ..starts import begin, weighted_correlation
from ..task import Step, Task
from .base import Algorithm, Parameter


def misfit(q: Array, u: Array, mu: float | Array) -> Array:
    """u − q·u/√(|u|² + μ²); the floor guards u = 0 once μ² underflows."""
    return u * (1.0 - q / np.sqrt(abs2(u) + (mu * mu + 1e-300)))


def gradient(A: Operator, q: Array, u: Array, mu: float) -> Array:
    """∂g(z, μ) = (2/m)·Aᴴ(u − q·u/√(|u|² + μ²))."""
    return A.adjoint(misfit(q, u, mu) * (2 / A.m))


def sprsf(task: Task, tau: float, gamma: float, gamma1: float, mu0: float) -> Iterator[Step]:
    A, q, mu = task.A, task.q, mu0
    typical = norm(q) / math.sqrt(A.m)
    z, support = begin(task, weighted_correlation)
    u = A.forward(z, support)
    g = gradient(A, q, u, mu)
    yield Step(z, u, mu, norm(g))
    shrink = False
    while True:
        if shrink:  # g belongs to the old μ
            z, support = _step_anew(task, z, support, misfit(q, u, mu), 2 * tau / A.m)
        else:
            z, support = task.threshold(z - tau * g)
        u = A.forward(z, support)
        g = gradient(A, q, u, mu)
        size = norm(g)
        shrink = size < gamma * mu
        if shrink:
            mu *= gamma1
        # While μ dwarfs the measurements, z is pulled to 0 and the residual is flat for no bad reason.
        yield Step(z, u, mu, size, searching=shrink and mu > 0.1 * typical)


def _step_anew(task: Task, z: Array, support: Indices, r: Array, rate: float) -> tuple[Array, Indices]:
    """Hₖ(z − rate·Aᴴr), without a pass over A if the support provably stays as it is.

    An entry off the support gets at most rate·‖column‖·‖r‖, by the Cauchy-Schwarz inequality.
    """
    A = task.A
    if isinstance(A, MatrixOperator) and support.size == task.k and A.can_gather(task.k):
        support, columns = A.held(support)
        slope = (columns @ r.conj()).conj()
        values = task.constrain(z[support] - rate * (slope if A.complex_signal else slope.real))
        reach, smallest = rate * norm(r), np.abs(values).min()
        # The longest column has a norm of at least √m, so the first test can spare the search for it.
        if reach * math.sqrt(A.m) < smallest and reach * A.longest_column < smallest:
            return scatter(values, support, A.n), support
    return task.threshold(z - rate * A.adjoint(r))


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
