"""The recurrence for Ψ = Σ a_k y^k, where x/(1 − x) = c y/(1 − y), run in balls and in floats."""

import math
from collections.abc import Sequence
from operator import add, mul
from typing import Any

import numpy as np
from flint import acb, acb_poly
from numpy.typing import NDArray

from qnmlib.equation import Alphas
from qnmlib.modes.region import Points
from qnmlib.numerics.banded import forward

POWERS = np.array([-2.0, -1.0, 0.0])  # of k, in a row that is divided by k²


def bands(alphas: Alphas, c: acb) -> list[list[list[acb]]]:
    """The recurrence Σ_j (q₀ + q₁k + q₂k²) a_(k − j) = 0, as ``[row][j][q]``.

    Each row of ``alphas``, three polynomials in x, gives a row of the result.
    """
    degree = max(
        p.degree() - less for row in alphas for p, less in zip(row, (0, 2, 3), strict=True)
    )
    d, cy = acb_poly([1, c - 1]), acb_poly([0, c])  # x = cy/d
    powers = [acb_poly([1])]
    for _ in range(degree + 3):
        powers.append(powers[-1] * d)

    def cleared(p: Any, n: int) -> acb_poly:  # p(x) dⁿ
        total = acb_poly([])
        for i, coefficient in reversed(list(enumerate(p.coeffs()))):
            total = total * cy + powers[n - i] * acb(coefficient)
        return total

    rows = []
    for a0, a1, a2 in alphas:
        second = cleared(a2, degree + 3)
        b0 = cleared(a0, degree).left_shift(1) * (c * c)
        b1 = cleared(a1, degree + 2) * c + second * (2 * c - 2)
        b2 = second * d
        by_j = ((j, b0[j], b1[j], b2[j + 1]) for j in range(degree + 4))
        # With m = k − j, the coefficient of a_m is u + vm + wm(m − 1).
        rows.append([[u - j * (v - (j + 1) * w), v - (2 * j + 1) * w, w] for j, u, v, w in by_j])
    while all(b.is_zero() for row in rows for b in row[-1]):
        rows = [row[:-1] for row in rows]
    return rows


def in_balls(band: Sequence[Sequence[acb]], terms: int) -> tuple[list[acb], acb]:
    """a₀ = 1, …, a_N, and the product of the pivots, whose zeros give them poles in w."""
    rows = [[q / band[0][2] for q in row] for row in reversed(band)]
    # Each entry is a quadratic in k, so two additions take it to the next row.
    entry = [q0 + q1 + q2 for q0, q1, q2 in rows]
    slope = [q1 + 3 * q2 for _, q1, q2 in rows]
    curve = [2 * q2 for _, _, q2 in rows]
    width = len(band) - 1
    a, pivots = [acb(0)] * (width - 1) + [acb(1)], acb(1)
    for k in range(1, terms + 1):
        a.append(-sum(map(mul, entry, a[-width:])) / entry[-1])
        pivots = pivots * entry[-1] / (k * k)
        entry, slope = list(map(add, entry, slope)), list(map(add, slope, curve))
    return a[width - 1 :], pivots


def in_floats(
    table: NDArray[np.complex128], weights: NDArray[Any], terms: int, summed: bool = False
) -> Points:
    """Run many recurrences at once: ``table[row]`` times ``weights[row]``.

    The result is the logarithm of a_N, or of both Σ a_k and Σ k a_k, each times the pivots.
    The recurrences are stacked into one banded system, each headed by its starting values. That is
    solved in runs of k, which are short enough for nothing to overflow, and rescaled between.
    """
    width, points = table.shape[1] - 1, weights.shape[1]
    q = table[:, ::-1].transpose(0, 2, 1)  # [row][power of k][place in the band]
    last, sums = np.eye(1, width, width - 1), np.eye(1, 2)
    modulus, phase = -terms * math.log(table[0, 0, 2].real), 0.0
    done, run = 0, max(32, min(1024, 150_000 // (points * (width + 1))))
    while done < terms:
        k = np.arange(done + 1.0, min(done + run, terms) + 1)
        rows = np.zeros((len(q), width + len(k), width + 1), dtype=complex)
        rows[0, :width, -1] = 1
        rows[:, width:] = k[:, None] ** POWERS @ q
        band = (weights.T @ rows.reshape(len(q), -1)).reshape(points, -1, width + 1)
        a = np.zeros(band.shape[:2], dtype=complex)
        a[:, :width] = last
        forward(band, a)
        kept = a[:, -width:]
        if summed:
            kept = np.hstack([kept, sums + a[:, width:] @ k[:, None] ** (0, 1)])
        size, pivots = abs(kept).max(axis=1), band[:, :, -1].prod(axis=1)
        growth = np.log([size, abs(pivots)])
        if abs(growth).max() < 600:
            kept, done = kept / size[:, None], done + len(k)
            last, sums = kept[:, :width], kept[:, width:]
            modulus, phase = modulus + growth[0] + growth[1], phase + np.angle(pivots)
        elif len(k) > 8:
            run = len(k) // 3
        elif points > 1:  # one that is not finite spoils those below it
            halves = np.array_split(weights, 2, axis=1)
            return np.hstack([in_floats(table, half, terms, summed) for half in halves])
        else:
            return np.full((2, 1) if summed else 1, np.nan, dtype=complex)
    result = sums.T if summed else last[:, -1]
    return modulus + np.log(abs(result)) + 1j * (phase + np.angle(result))
