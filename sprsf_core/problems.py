"""Seeded random problems."""

import math
from dataclasses import dataclass

import numpy as np

from . import checks
from .arrays import Array, norm, phase, scatter

FIELDS = ("real", "complex")
NONZEROS = ("gaussian", "equal")


@dataclass(frozen=True, eq=False)
class Problem:
    """A matrix `A`, the measured magnitudes `q` and the signal `x` behind them."""

    A: Array
    q: Array
    x: Array


def gaussian_problem(
    n: int = 1000,
    m: int = 1000,
    k: int = 10,
    field: str = "real",
    snr_db: float | None = None,
    seed: int = 0,
    *,
    nonzeros: str = "gaussian",
) -> Problem:
    """Draw q = |Ax| + η with a Gaussian A and a k-sparse x.

    The places, the values, the matrix and the noise each have a random stream of their own. So for
    one seed, a larger m adds rows to the same matrix, a larger k adds entries to the same signal,
    and another SNR rescales the same noise.

    Parameters
    ----------
    n, m, k
        The signal's length, the number of measurements and the number of non-zeros.
    field
        "real": entries of A and non-zeros of x are N(0,1). "complex": entries of A are
        N(0,½)+jN(0,½), non-zeros N(0,1)+jN(0,1).
    snr_db
        20·log₁₀(‖Ax‖/‖η‖) for real white Gaussian η, or None for no noise.
    seed
        Any whole number from 0.
    nonzeros
        "gaussian", or "equal" for non-zeros of modulus 1 with random signs or phases.
    """
    n, m = checks.integer("n", n, 1), checks.integer("m", m, 1)
    k = checks.integer("k", k, 1, n, " (the signal's length n)")
    checks.choice("field", field, FIELDS)
    checks.choice("nonzeros", nonzeros, NONZEROS)
    noiseless = snr_db is None or (isinstance(snr_db, float) and snr_db == math.inf)
    noise_level = 0.0 if noiseless else 10 ** (-checks.number("snr_db", snr_db, -400, 400) / 20)
    streams = np.random.SeedSequence(checks.integer("seed", seed, 0)).spawn(4)
    places, values, matrix, noise = map(np.random.default_rng, streams)

    support = places.permutation(n)[:k]
    entries = _normal(values, (k,), field)
    if nonzeros == "equal":
        entries = phase(entries)
    x = scatter(entries, support, n)

    A = _normal(matrix, (m, n), field)
    if field == "complex":
        A.view(float)[...] *= math.sqrt(0.5)
    q = np.abs(A @ x)
    if not noiseless:
        eta = noise.standard_normal(m)
        q += eta * (noise_level * norm(q) / norm(eta))
    return Problem(A, q, x)


def _normal(rng: np.random.Generator, shape: tuple[int, ...], field: str) -> Array:
    if field == "real":
        return rng.standard_normal(shape)
    return rng.standard_normal((*shape, 2)).view(complex).reshape(shape)
