"""The direct route: grow the support where the smoothed gradient points, refit, and drop what is idle.

A column is judged by χ², the fall in the squared misfit that it brings, in units of the misfit's
variance. An idle column has a χ² of about 1 for each real number in an entry of the signal.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, abs2, largest, norm
from .standard import Standardised
from .support_fit import EXACT, SMOOTHING, Fit, fit_of, keep, refit, smoothed_misfit, widen
from .verdict import evidence

_MOST_ROUNDS = 40
_FEW = 16  # a support this small is cheap to grow, however poor its prospects


class Progress(NamedTuple):
    """A fit on the way, with the smoothing and the gradient's norm there."""

    fit: Fit
    mu: float
    gradient_norm: float


class Rest(NamedTuple):
    """Where a pursuit ended. It is `complete` if no unused column explains more than luck would."""

    progress: Progress
    complete: bool


def spectral_start(problem: Standardised) -> Fit:
    """The leading eigenvector of Σᵢ wᵢ·a_{i,S}a_{i,S}ᴴ on the best-scoring columns S, fitted and pruned."""
    support = largest(problem.scores, min(problem.most, math.ceil(0.7 * math.sqrt(problem.m))))
    columns = problem.gather(support)
    values = np.linalg.eigh(problem.on_signal((columns.conj() * problem.contrast) @ columns.T))[1][:, -1]
    peak = values[np.abs(values).argmax()]
    fit = fit_of(problem, support, values * (abs(peak) / peak), columns)
    return _prune(problem, refit(problem, fit, 1, 0), _bold(problem, support.size))


def pursue(problem: Standardised, fit: Fit) -> Generator[Progress, None, Rest]:
    """Grow from `fit` with a low bar for new columns until that stops paying, then settle with a high one."""
    for _ in range(_MOST_ROUNDS):
        if fit.residual <= EXACT:
            break
        progress, gains = survey(problem, fit)
        yield progress
        size, before = fit.support.size, fit.residual
        bar = _bold(problem, size)
        count = min(max(np.count_nonzero(gains > bar), 1), 2 * size + 8, problem.most - size)
        if size > max(problem.capacity, _FEW) and evidence(problem, fit) < 0:
            return Rest(progress, complete=False)  # more entries would only match q by force
        if count > 0:
            fit = widen(problem, fit, largest(gains, count))
        fit = refit(problem, fit, 4 if before > 0.1 else 8, 0.05 if before > 0.1 else 0.3)
        fit = _prune(problem, fit, bar)
        if not fit.residual < before * (0.99 if gains.max() > _luck(problem) else 0.93):
            break
    return settle(problem, fit)


def settle(problem: Standardised, fit: Fit) -> Rest:
    """Drop the entries that may be noise, and fit the others without smoothing, which would bias them."""
    for _ in range(4):
        size = fit.support.size
        fit = _prune(problem, fit, _strict(problem, fit))
        if fit.residual > EXACT:
            fit = refit(problem, fit, 20 if evidence(problem, fit) > 0 else 2, 1e-5, smooth=False)
        if fit.support.size == size:
            break
    progress, gains = survey(problem, fit)
    return Rest(progress, gains.max() <= _luck(problem) + 10)


def survey(problem: Standardised, fit: Fit) -> tuple[Progress, Array]:
    """The gradient at `fit`, and from it the χ² of every column that could enter."""
    mu = SMOOTHING * max(fit.residual, 1e-17)
    misfit = smoothed_misfit(problem.q, fit.u, mu)
    size = norm(misfit) or 1e-17
    if fit.residual <= EXACT:  # the gradient is rounding error, of a norm that is known without a pass
        return Progress(fit, mu, 2 * size * math.sqrt(problem.n) / problem.m), np.zeros(1)
    slope = problem.adjoint(misfit)
    problem.spend(passes=1, entries=30 * problem.n, calls=50)
    gains = abs2(np.minimum(slope, 0) if problem.nonnegative else slope) * (problem.parts / size**2)
    gains[fit.support] = -1
    return Progress(fit, mu, 2 * norm(slope) / problem.m), gains


def _prune(problem: Standardised, fit: Fit, bar: float) -> Fit:
    """Without the entries whose χ² is below `bar`; the largest always stays."""
    energy = abs2(fit.values)
    kept = energy >= min(bar * _variance(problem, fit), energy.max(initial=0))
    return fit if kept.all() else keep(problem, fit, kept)


def _variance(problem: Standardised, fit: Fit) -> float:
    """The variance that the misfit leaves in each real number of the signal."""
    spare = max(problem.m - problem.freedom * fit.support.size, 1)
    return max(fit.residual, 30 * EXACT) ** 2 * problem.parts / spare


def _bold(problem: Standardised, size: int) -> float:
    """The χ² that lets in about one idle column for every two in the support."""
    return 2 * math.log(problem.n / max(size, 4)) + (2 if problem.freedom == 2 else -1)


def _luck(problem: Standardised) -> float:
    """The χ² that the best of n idle columns reaches about one time in twenty-five."""
    return 2 * math.log(problem.n) + (6.5 if problem.freedom == 2 else 3)


def _strict(problem: Standardised, fit: Fit) -> float:
    """The χ² from which an entry more likely belongs to a signal like this fit than not."""
    size = max(fit.support.size, 1)
    typical = 1 / (size * problem.freedom * _variance(problem, fit))
    odds = (problem.n - size + 0.5) / size
    return min(2 * math.log(odds) + problem.freedom * math.log1p(typical), _luck(problem))
