"""Power series in floats or in balls, and the Frobenius solutions of u²y″ = u p(u) y′ + q(u) y.

The coefficients p and q are N × N matrices. The first axis of an array runs over problems that are
solved at once. Substituting y = Σ c_k u^(k + ρ) gives the recurrence

    k (k + gap) c_k = Σ_j (q_j + (k − j + ρ) p_j) c_(k−j),      j = 1, …, k,

where ρ − gap is the other exponent.

Source: Bender and Orszag, Advanced Mathematical Methods for Scientists and Engineers (1978), ch. 3.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, ctx
from numpy.typing import NDArray

Array = NDArray[Any]

LOG_10 = float(np.log(10))
MAX_TERMS = 6000
"""A series that needs more terms, three times as many as 500 digits take, is given up."""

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
    first: Sequence[Array],
    digits: float,
    least: int = 0,
    most: int = MAX_TERMS,
) -> Array:
    """Return c_k and (k + ρ) c_k as ``[problem, k, 2, N, column]``, until they are negligible.

    ``p`` and ``q`` are Taylor coefficients, as ``[problem, j, N, N]``. The series begins with the
    terms ``first``, and runs to k = ``least`` at least. One that does not converge is NaN.
    """
    count, J, N, _ = q.shape
    # The sum over j is one product, of a row of matrices with the column of the earlier terms.
    row = np.stack([q, p], axis=2)[:, :0:-1].transpose(0, 3, 1, 2, 4).reshape(count, N, -1)
    rho, gap = (np.asarray(x, dtype=q.dtype).reshape(-1, 1, 1) for x in (rho, gap))
    c = np.zeros((count, 64 + least, 2, *first[0].shape[-2:]), dtype=q.dtype)
    largest, balls = np.full(count, -np.inf), q.dtype == object
    product = _products if balls and N > 1 else np.matmul
    for k, term in enumerate(first):
        c[:, k, 0], c[:, k, 1] = term, term * (rho + k)
    while (low := k + 1) < most:
        ks = np.arange(low, low + (4 if balls else 8)).astype(q.dtype)  # between two tests
        if low + len(ks) > c.shape[1]:
            c = np.concatenate([c, np.zeros_like(c)], axis=1)
        column = c.reshape(count, -1, c.shape[-1])
        pivots, powers = (x.transpose(2, 0, 1)[..., None] for x in (ks * (ks + gap), ks + rho))
        for k, pivot, power in zip(range(low, MAX_TERMS), pivots, powers, strict=False):
            reach = 2 * N * min(k, J - 1)
            term = product(row[:, :, -reach:], column[:, 2 * N * k - reach : 2 * N * k]) / pivot
            c[:, k, 0] = term = mid(term) if balls else term
            c[:, k, 1] = term * power
        size = log_size(c[:, k - 1 : k + 1, 0]).reshape(count, -1).max(axis=1)
        largest = np.fmax(largest, np.maximum(size, 0))
        if k >= least and not (size > (0 if balls else largest - 3) - 2.3 * digits).any():
            return c[:, : k + 1]
    return c * np.nan


def _products(A: Array, B: Array) -> Array:
    """Return A @ B for stacks of matrices of balls, which FLINT multiplies faster than NumPy."""
    (count, rows, inner), columns = A.shape, B.shape[-1]
    pairs = zip(A.reshape(count, -1).tolist(), B.reshape(count, -1).tolist(), strict=True)
    found = [(acb_mat(rows, inner, a) * acb_mat(inner, columns, b)).entries() for a, b in pairs]
    return np.array(found).reshape(count, rows, columns)


@lru_cache(maxsize=64)
def gauss(n: int, bits: int) -> tuple[Array, acb_mat]:
    """Return the Gauss nodes, and the matrix from values there to Taylor coefficients at t = 0."""
    with ctx.workprec(bits + 2 * n):
        nodes = [acb(arb.legendre_p_root(n, k)).mid() for k in reversed(range(n))]
        whole = acb_poly.from_roots(nodes)
        bases = [whole // acb_poly([-t, 1]) for t in nodes]
        rows = [(b * (1 / b(t).mid())).coeffs() for b, t in zip(bases, nodes, strict=True)]
        return np.array(nodes), acb_mat(rows).mid().transpose()


def transformed(matrix: acb_mat, values: Array, axis: int) -> Array:
    """Apply a matrix along one axis of an array of balls."""
    values = np.moveaxis(values, axis, 0)
    product = matrix * acb_mat(values.reshape(len(values), -1).tolist())
    return np.moveaxis(np.array(product.mid().entries()).reshape(-1, *values.shape[1:]), 0, axis)


def transfer_matrices(q: Array, p: Array, half: Array, digits: float) -> Array:
    """Return the matrices that advance (y, dy/dz) from t = −1 to 1, for y″ = p y′ + q y in t.

    ``q`` and ``p`` are Taylor coefficients at t = 0, as ``[panel, j, N, N]``. ``half`` is dz/dt.
    """
    count, J, N, _ = q.shape  # a solution needs few more terms than the coefficients that it has
    zero, unit = np.full((count, 1, N, N), acb(0)), mid(np.eye(2 * N, dtype=int).astype(object))
    p, q = np.concatenate([zero, p, zero], axis=1), np.concatenate([zero, zero, q], axis=1)
    c = frobenius(p, q, 0, -1, [unit[:N], unit[N:]], digits, most=8 * J + 100)
    even, odd = c[:, ::2].sum(axis=1), c[:, 1::2].sum(axis=1)
    at_right, at_left = even + odd, even - odd
    at_right[:, 1] /= half[:, None, None]
    at_left[:, 1] /= -half[:, None, None]
    transposed = (
        acb_mat(left.T.tolist()).solve(acb_mat(right.T.tolist()), True, "approx").tolist()
        for left, right in np.stack([at_left, at_right], axis=1).reshape(count, 2, 2 * N, -1)
    )
    return np.array(list(transposed)).swapaxes(1, 2)
