"""Power series in floats or in balls, and the Frobenius solutions of u²y″ = u p(u) y′ + q(u) y.

The coefficients p and q are N × N matrices. The first axis of an array runs over problems that are
solved at once. Substituting y = Σ c_k u^(k + ρ) gives the recurrence

    k (k + gap) c_k = Σ_j (q_j + (k − j + ρ) p_j) c_(k−j),      j = 1, …, k,

where ρ − gap is the other exponent.

Source: Bender and Orszag, Advanced Mathematical Methods for Scientists and Engineers (1978), ch. 3.
"""

from typing import Any

import numpy as np
from flint import acb, acb_mat, arb
from numpy.typing import NDArray

Array = NDArray[Any]

LOG_10 = float(np.log(10))
MAX_TERMS = 6000
"""A series that needs more terms, three times as many as 500 digits take, is given up."""
TERMS_PER_TEST = 8
"""In floats, a test of convergence costs as much as a few terms."""

_midpoint = np.frompyfunc(acb.mid, 1, 1)
mid = np.frompyfunc(lambda z: acb(z).mid(), 1, 1)
_log_size = np.frompyfunc(lambda z: float(abs(z.mid()).log()) if z.mid() != 0 else -np.inf, 1, 1)


def log_size(values: Array) -> NDArray[np.float64]:
    """Return log|values|, also for balls that are beyond the range of floats."""
    return _log_size(values).astype(float) if values.dtype == object else np.log(abs(values))


def identity(like: Array, size: int, factor: Any = 1) -> Array:
    """Return a multiple of the unit matrix for each entry of an array, in the same arithmetic."""
    unit = np.eye(size) * np.broadcast_to(factor, len(like))[:, None, None] + 0j
    return mid(unit.astype(object)) if like.dtype == object else unit


def polynomial(coefficients: Array, w: Array) -> Array:
    """Return Σ coefficients[j] w^j, with a new first axis for w."""
    w, total = w.reshape(-1, *[1] * (coefficients.ndim - 1)), coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * w + coefficient
    return total


def shifted(coefficients: Array, centre: complex) -> Array:
    """Return the coefficients of the same polynomial in w − centre, by repeated Horner steps."""
    result = coefficients.copy()
    for lowest in range(len(result) - 1):
        for j in range(len(result) - 2, lowest - 1, -1):
            result[j] += centre * result[j + 1]
    return result


def frobenius(
    p: Array,
    q: Array,
    rho: Any,
    gap: Any,
    digits: float,
    least: int = 0,
) -> Array:
    """Return c_k and (k + ρ) c_k as ``[problem, k, 2, N, column]``, until they are negligible.

    ``p`` and ``q`` are Taylor coefficients in balls, as ``[problem, j, N, N]``. The series begins
    with c₀ = 1, and runs to k = ``least`` at least. One that does not converge is NaN.
    """
    count, J, N, _ = q.shape
    # The sum over j is one product, of a row of matrices with the column of the earlier terms.
    row = np.stack([q, p], axis=2)[:, :0:-1].transpose(0, 3, 1, 2, 4).reshape(count, N, -1)
    rho, gap = (np.asarray(x, dtype=object).reshape(-1, 1, 1) for x in (rho, gap))
    c = np.zeros((count, 64 + least, 2, N, N), dtype=object)
    product, negligible = _products if N > 1 else np.matmul, arb(10) ** -digits
    c[:, 0, 0] = identity(q[:, 0, 0, 0], N)
    c[:, 0, 1] = c[:, 0, 0] * rho
    for k in range(1, MAX_TERMS):
        if k == c.shape[1]:
            c = np.concatenate([c, np.zeros_like(c)], axis=1)
        reach, column = 2 * N * min(k, J - 1), c.reshape(count, -1, c.shape[-1])
        term = product(row[:, :, -reach:], column[:, 2 * N * k - reach : 2 * N * k])
        c[:, k, 0] = term = _midpoint(term / (k * (gap + k)))
        c[:, k, 1] = term * (rho + k)
        if k >= least and not any(abs(z) > negligible for z in c[:, k - 1 : k + 1, 0].flat):
            return c[:, : k + 1]
    return c * np.nan


def frobenius_sum(
    p: Array, rows: Array, weights: Array, rho: Any, gap: Any, digits: float, least: int
) -> tuple[Array, Array]:
    """Return Σ c_k and Σ (k + ρ) c_k as ``[w, N, N]``, in floats, for c₀ = 1.

    Here p is a multiple of the unit matrix, and q is the sum of ``rows[i, j, N, N]`` times
    ``weights[i, w]``. The rows are the same for all w, so each term takes one matrix product.
    """
    (_, J, N, _), count = rows.shape, weights.shape[1]
    # As k − j + ρ = (k + ρ) − j, p is one more row, and the first row takes what is left.
    rows = np.concatenate([rows, (p[:, None, None] * np.eye(N))[None]])
    rows[0] -= np.arange(J)[:, None, None] * rows[-1]
    matrix = rows[:, :0:-1].transpose(0, 2, 1, 3).reshape(len(rows) * N, -1)
    rho, gap = rho + np.zeros(count), gap + np.zeros(count)
    c = np.zeros((J - 1 + 128, N, N, count), dtype=complex)  # from k = 1 − J
    c[J - 2] = np.eye(N)[..., None]
    factors = np.empty((TERMS_PER_TEST, len(rows), 1, 1, count), dtype=complex)
    largest, tolerance = np.ones(count), 10.0**-digits / 20
    for low in range(1, MAX_TERMS, TERMS_PER_TEST):
        if low + J + TERMS_PER_TEST > len(c):
            c = np.concatenate([c, np.zeros_like(c)])
        ks, column = np.arange(low, low + TERMS_PER_TEST)[:, None], c.reshape(-1, N * count)
        factors[:, :-1, 0, 0], factors[:, -1, 0, 0] = weights, ks + rho
        factors *= (1 / (ks * (ks + gap)))[:, None, None, None]
        for k, factor in enumerate(factors, low):
            skipped = N * max(J - 1 - k, 0)
            sums = matrix[:, skipped:] @ column[N * (k - 1) + skipped : N * (k + J - 2)]
            np.add.reduce(sums.reshape(-1, N, N, count) * factor, out=c[k + J - 2])
        size = abs(c[k + J - 3 : k + J - 1]).reshape(-1, count).max(axis=0)
        largest = np.fmax(largest, size)
        if k >= least and not (size > tolerance * largest).any():
            terms = c[J - 2 : k + J - 1]
            value = terms.sum(axis=0)
            slope = np.tensordot(np.arange(k + 1), terms, 1) + rho * value
            return value.transpose(2, 0, 1), slope.transpose(2, 0, 1)
    return np.full((count, N, N), np.nan), np.full((count, N, N), np.nan)


def _products(A: Array, B: Array) -> Array:
    """Return A @ B for stacks of matrices of balls, which FLINT multiplies faster than NumPy."""
    (count, rows, inner), columns = A.shape, B.shape[-1]
    pairs = zip(A.reshape(count, -1).tolist(), B.reshape(count, -1).tolist(), strict=True)
    found = [(acb_mat(rows, inner, a) * acb_mat(inner, columns, b)).entries() for a, b in pairs]
    return np.array(found).reshape(count, rows, columns)
