"""Series solutions of u²y″ = u p(u) y′ + q(u) y, and the panels that they give at any precision.

p and q are matrices. Arrays hold floats or python-flint's balls, and one code serves for both.
Their first axis runs over problems that are solved at once.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, ctx
from numpy.typing import NDArray

Array = NDArray[Any]

BLOCK, FLOAT_BLOCK = 4, 8  # terms, between looks at whether the series has died away
MAX_TERMS = 6000

mid = np.frompyfunc(lambda z: acb(z).mid(), 1, 1)
_log_size = np.frompyfunc(lambda z: float(abs(z.mid()).log()) if z.mid() != 0 else -np.inf, 1, 1)


def log_size(values: Array) -> NDArray[np.float64]:
    """log |values|, also of balls that are beyond the range of floats."""
    return _log_size(values).astype(float) if values.dtype == object else np.log(abs(values))


def frobenius(
    p: Array, q: Array, rho: Any, gap: Any, first: Sequence[Array], digits: float, least: int = 0
) -> Array:
    """The c_k of y = Σ c_k u^(k + ρ), as ``[problem, k, N, column]``, until they have died away.

    ``p`` and ``q`` are Taylor coefficients, ``[problem, j, N, N]``, and the other exponent is
    ρ − ``gap``. The series begins with ``first``, and runs to k = ``least`` at least. One that does
    not converge is NaN.
    """
    count, J, N, _ = q.shape
    # Σ_j (q_j + (k − j + ρ) p_j) c_(k−j) is a row of matrices times a column of c's and slopes.
    row = np.stack([q, p], axis=2)[:, :0:-1].transpose(0, 3, 1, 2, 4).reshape(count, N, -1)
    rho, gap = (np.asarray(x, dtype=q.dtype).reshape(-1, 1, 1) for x in (rho, gap))
    c = np.zeros((count, 64 + least, 2, *first[0].shape[-2:]), dtype=q.dtype)
    largest, balls = np.full(count, -np.inf), q.dtype == object
    product = _products if balls and N > 1 else np.matmul
    for k, term in enumerate(first):
        c[:, k, 0], c[:, k, 1] = term, term * (rho + k)
    while (low := k + 1) < MAX_TERMS:
        ks = np.arange(low, low + (BLOCK if balls else FLOAT_BLOCK)).astype(q.dtype)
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
    """A @ B for stacks of matrices of balls, which FLINT multiplies far sooner than NumPy does."""
    (count, rows, inner), columns = A.shape, B.shape[-1]
    pairs = zip(A.reshape(count, -1).tolist(), B.reshape(count, -1).tolist(), strict=True)
    found = [(acb_mat(rows, inner, a) * acb_mat(inner, columns, b)).entries() for a, b in pairs]
    return np.array(found).reshape(count, rows, columns)


@lru_cache(maxsize=64)
def gauss(n: int, bits: int) -> tuple[Array, acb_mat]:
    """Gauss's nodes, and the matrix from values there to the Taylor coefficients at t = 0."""
    with ctx.workprec(bits + 2 * n):
        nodes = [acb(arb.legendre_p_root(n, k)).mid() for k in reversed(range(n))]
        whole = acb_poly.from_roots(nodes)
        bases = [whole // acb_poly([-t, 1]) for t in nodes]
        rows = [(b * (1 / b(t).mid())).coeffs() for b, t in zip(bases, nodes, strict=True)]
        return np.array(nodes), acb_mat(rows).mid().transpose()


def transformed(matrix: acb_mat, values: Array, axis: int) -> Array:
    """A matrix applied along one axis of an array of balls."""
    values = np.moveaxis(values, axis, 0)
    product = matrix * acb_mat(values.reshape(len(values), -1).tolist())
    return np.moveaxis(np.array(product.mid().entries()).reshape(-1, *values.shape[1:]), 0, axis)


def transfers(q: Array, p: Array, digits: float) -> list[acb_mat]:
    """From y and dy/dt at t = −1 to those at 1, on each panel, for y″ = p y′ + q y.

    ``q`` and ``p`` are Taylor coefficients at t = 0, as ``[panel, j, N, N]``.
    """
    count, _, N, _ = q.shape
    zero, unit = np.full((count, 1, N, N), acb(0)), mid(np.eye(2 * N, dtype=int).astype(object))
    p, q = np.concatenate([zero, p, zero], axis=1), np.concatenate([zero, zero, q], axis=1)
    c = frobenius(p, q, 0, -1, [unit[:N], unit[N:]], digits)
    even, odd = c[:, ::2].sum(axis=1), c[:, 1::2].sum(axis=1)
    right = (even + odd).reshape(count, 2 * N, -1)
    left = ((even - odd) * np.array([1, -1], dtype=object)[:, None, None]).reshape(right.shape)
    return [
        acb_mat(a.T.tolist()).solve(acb_mat(b.T.tolist()), True, "approx").transpose()
        for a, b in zip(left, right, strict=True)
    ]
