"""The recurrence for the Taylor coefficients of Ψ = Σ a_k y^k, where x/(1 − x) = c y/(1 − y).

Substituting the series into an equation with polynomial coefficients gives

    Σ_j (q₀ + q₁k + q₂k²)_j a_(k−j) = 0,

whose term j = 0 is the pivot. The recurrence is run in balls, in floats, or in compensated floats,
which have about six digits more. Many frequencies are stacked into one banded triangular system.

Sources: eq. A.8 of the paper; Ozaki, Ogita, Oishi and Rump, Numer. Algorithms 59, 95 (2012), for
the error-free splitting of products.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial, reduce
from itertools import accumulate, islice, repeat
from operator import add, mul
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, ctx

from qnmlib.equation import Alphas
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.numerics.banded import forward, system, weighted

Band = Sequence[Sequence[acb]]
"""The coefficients q₀, q₁ and q₂ for each j."""

_EXCESS_DEGREES = (0, 2, 3)  # of α₀, α₁ and α₂ over the degree of the equation
_POWERS = np.array([0.0, 1.0, 2.0])  # of k

CACHE_CELLS = 150_000
"""The size of the banded system that is solved in one run, so that it stays in the cache."""
LONGEST_RUN = 1024
"""The most terms between two rescalings. A longer run would usually overflow, and be repeated."""
LARGEST = 1e148
"""The growth allowed in one run. The terms and the pivots both have it, and floats end at 1e308."""
HEAD_BITS = 24
"""Complex products of two numbers with so many bits, and sums of a few, are exact in floats."""


def bands(alphas: Alphas, c: complex) -> list[list[list[acb]]]:
    """Return the coefficients of the recurrence as ``[row][j][q]``, with the first q₂ equal to 1.

    Each row of ``alphas``, three polynomials in x, gives one row of the result.
    """
    degree = max(
        p.degree() - more for row in alphas for p, more in zip(row, _EXCESS_DEGREES, strict=True)
    )
    coefficients = [
        [
            p[i]
            for p, more in zip(row, _EXCESS_DEGREES, strict=True)
            for i in range(degree + more + 1)
        ]
        for row in alphas
    ]
    product = acb_mat(coefficients) * _of_powers(degree, c, ctx.prec) / alphas[0][2][1]
    rows = [[row[j : j + 3] for j in range(0, len(row), 3)] for row in product.tolist()]
    while all(q.is_zero() for row in rows for q in row[-1]):
        rows = [row[:-1] for row in rows]
    return rows


@lru_cache(maxsize=16)
def _of_powers(degree: int, c: complex, bits: int) -> acb_mat:
    """Return what each power of x in α₀, α₁ and α₂ adds to the bands, for any equation."""
    d, cy, zero = acb_poly([1, acb(c) - 1]), acb_poly([0, c]), acb_poly()  # x = cy/d
    rows = []
    for order, more in enumerate(_EXCESS_DEGREES):  # b₂Ψ″ + b₁Ψ′ + b₀Ψ/y = 0, in y
        for i in range(degree + more + 1):
            term = cy**i * d ** (degree + more - i)
            b0, b1, b2 = (
                (term * cy, zero, zero),
                (zero, term, zero),
                (zero, term * (2 - 2 / acb(c)), term * d * (1 / acb(c))),
            )[order]
            q2, rest = b2.right_shift(1), b1 - b2.derivative()
            q0, q1 = b0 - rest.derivative().left_shift(1), rest + q2 - b2.derivative()
            rows.append([q[j] for j in range(degree + 4) for q in (q0, q1, q2)])
    return acb_mat(rows)


def in_balls(band: Band, terms: int) -> tuple[list[acb], acb]:
    """Return a₀ = 1, …, a_N, and the product of the pivots over k², which cancels their poles."""
    (_, slope, unit), *others = band
    width = len(others)
    entries = zip(*(_values(*row) for row in reversed(others)), strict=True)
    a = [acb(0)] * (width - 1) + [acb(1)]
    for pivot in islice(_values(acb(0), -slope, -unit), terms):
        # The radius grows far faster than the error, and would make flint drop digits that hold.
        a.append(reduce(add, map(mul, next(entries), a[-width:])).mid() / pivot)
    return a[width - 1 :], _pivots(band, terms)


def _pivots(band: Band, terms: int) -> acb:
    _, slope, unit = band[0]
    return ((slope / unit).mid() + 1).rising(terms) / arb.fac_ui(terms)


def logs_in_balls(band: Band, lengths: Sequence[int]) -> list[complex]:
    """Return the logarithm of a_N times the pivots, for each of these increasing N."""
    a, _ = in_balls(band, lengths[-1])
    return [complex((a[N] * _pivots(band, N)).mid().log()) for N in lengths]


def _values(q0: acb, q1: acb, q2: acb) -> Iterator[acb]:
    """Yield a quadratic at k = 1, 2, …, by finite differences."""
    return accumulate(accumulate(repeat(2 * q2), initial=q1 + 3 * q2), initial=q0 + q1 + q2)


def in_mixed_precision(band: Band, in_full: int, terms: int) -> acb:
    """Return a_N times the pivots, with only the first ``in_full`` terms in balls.

    Rounding a term moves a zero by the same fraction of the error of truncating the series there.
    The later terms therefore need few digits, and are computed in compensated floats.
    """
    a, pivots = in_balls(band, in_full)
    last = [*[acb(0)] * len(band), *a][1 - len(band) :]
    size = sum(map(abs, last), arb(0)).mid()
    table = as_floats([q for row in band for q in row]).reshape(2, 1, -1, 3)
    start = in_full, as_floats([z / size for z in last])[:, None]
    log = in_floats(table, np.ones((1, 1), dtype=complex), [terms], start)[0, 0]
    return acb(log).exp() * size * pivots if log.real != -np.inf else acb(0)


def as_floats(numbers: Sequence[acb]) -> Points:
    """Return the nearest floats, and below them the remainders."""
    high = list(map(complex, numbers))
    low = [
        x and complex(z.real - x.real, z.imag - x.imag) for z, x in zip(numbers, high, strict=True)
    ]
    return np.array([high, low])


def in_floats(
    table: Points, weights: Points, sizes: Sequence[int], start: tuple[int, Points] | None = None
) -> Points:
    """Run many recurrences at once, each the sum of ``table[0][row]`` times ``weights[row]``.

    The result is the logarithm of a_N times the pivots, as ``[N of the rising sizes, point]``. If
    there is a ``table[1]``, with the next digits, rounding is compensated. ``start`` is a k from
    which to continue, and the last terms up to it, in as many layers as the table has.

    The recurrences are stacked into one banded system, each headed by its starting values. That is
    solved in runs of k, which are short enough for nothing to overflow, and rescaled between.
    """
    layers, width, points = len(table), table.shape[2] - 1, weights.shape[1]
    q = table.swapaxes(2, 3)  # [layer][row][power of k][j]
    solve = partial(_plain, q[0].copy(), weights) if layers == 1 else _Compensated(q, weights)
    done, last = start or (0, np.array([[[1]], [[0]]])[:layers])  # a₀ = 1
    log, unit, found = 0.0, math.log(table[0, 0, 0, 2].real), []
    run = max(32, min(LONGEST_RUN, CACHE_CELLS // (points * (width + 1) * layers**3)))
    while True:
        k = np.arange(done + 1.0, min(done + run, sizes[-1]) + 1)
        a = np.zeros((layers, points, width + len(k)), dtype=complex)
        a[:, :, width - last.shape[2] : width] = last
        pivots = solve(k, a)
        product, size = np.multiply.reduce(pivots), abs(a[0, :, -1]) + abs(a[0, :, -2])
        both = np.concatenate([size, abs(product)])
        if both[both.argmin()] > 1 / LARGEST and both[both.argmax()] < LARGEST:
            for n in (N - done for N in sizes if 0 < N - done <= len(k)):
                F = product if n == len(k) else np.multiply.reduce(pivots[:n])
                found.append(np.log(F * reduce(add, a[:, :, width + n - 1])) + (log - n * unit))
            if (done := done + len(k)) == sizes[-1]:
                return np.array(found)
            exponent = np.frexp(size)[1]  # a power of two rounds nothing
            last = a[:, :, -width:] * 0.5 ** exponent[:, None]
            log = log + np.log(product) + (exponent * math.log(2) - len(k) * unit)
        elif len(k) > 8:  # if so few terms overflow, a frequency is at fault
            run = len(k) // 3
        elif points > 1:  # one that is not finite spoils those that are stacked below it
            halves = np.array_split(weights, 2, axis=1)
            return np.hstack([in_floats(table, half, sizes, start) for half in halves])
        else:
            return np.full((len(sizes), 1), np.nan, dtype=complex)


@lru_cache(maxsize=64)
def _powers_over_square(first: float, count: int) -> Reals:
    return (first + np.arange(count))[:, None] ** (_POWERS - 2)


def _plain(q: Points, weights: Points, k: Reals, a: Points) -> Points:
    """Fill in ``a`` at these k, and return the pivots over k², as ``[k, point]``."""
    width = q.shape[2] - 1
    bands, rows = system(len(q), len(k), width)
    bands[1:, :width, 0] = 0
    rows[:] = (_powers_over_square(k[0], len(k)) @ q.view(float)).view(complex)
    forward(weighted(weights, bands), a[0])
    return rows[:, :, 0].T @ weights


class _Compensated:
    """The same as :func:`_plain`, with one step of iterative refinement.

    The residual is a small difference of large products. Each factor is therefore split into a
    head, whose products and sums are exact, and a remainder, whose rounding error is negligible.
    """

    def __init__(self, q: Points, weights: Points) -> None:
        (q, q_low), w = q.swapaxes(2, 3)[:, :, :, None], weights[:, None, :, None]
        q_head, w_head = _head(q, abs(q), HEAD_BITS), _head(w, abs(w), HEAD_BITS)
        products = q_head * w_head
        heads = _head(products, abs(products).sum(axis=0), 2 * HEAD_BITS)
        rest = products - heads + q_head * (w - w_head) + (q - q_head + q_low) * w
        self.q, self.q_low = heads.sum(axis=0), rest.sum(axis=0)  # [j][point][power of k]

    def __call__(self, k: Reals, a: Points) -> Points:
        powers, size, width = k ** _POWERS[:, None], abs(self.q), len(self.q) - 1
        q_head = _head(self.q, size @ powers[:, -1:], 2 * HEAD_BITS)
        both = np.array([q_head, self.q - q_head + self.q_low])
        rows, rest = (both.reshape(-1, 3) @ powers).reshape(*both.shape[:3], -1)
        band, equations = system(a.shape[1], len(k), width)
        np.add(rows, rest, out=equations.transpose(2, 0, 1))
        forward(band, a[0])
        terms, moduli = (
            [z[:, i : i + len(k)] for i in range(width, -1, -1)] for z in (a[0], abs(a[0]))
        )
        terms_head = _head(whole := np.array(terms), reduce(np.maximum, moduli), HEAD_BITS)
        rows_head = _head(rows, size.sum(axis=0) @ powers, HEAD_BITS)
        rest += np.subtract(rows, rows_head, out=rows)
        rest *= whole
        whole -= terms_head
        rest += np.multiply(rows_head, whole, out=whole)
        a[1, :, width:] = -np.multiply(rows_head, terms_head, out=whole).sum(0) - rest.sum(0)
        forward(band, a[1])
        return (band[:, width:, 0] * (1 / powers[2])).T


def _head(z: Points, size: Any, bits: int) -> Points:
    """Round z to a multiple of the power of two that lies this many bits below ``size``."""
    shift = size * (2.0 ** (53 - bits) * (1 + 1j))
    head = z + shift
    head -= shift
    return head
