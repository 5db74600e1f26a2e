"""The angular Teukolsky equation: its separation constant A(c) and its solution S(θ), at c = aω.

Both come from the matrix of cos θ between the spin-weighted spherical harmonics
ₛY_km(θ, 0) = (−1)^s √((2k + 1)/4π) d^k_(m,−s)(θ), with Wigner's d. That matrix is tridiagonal, with

    ⟨k|cos θ|k⟩ = −ms/k(k + 1),      ⟨k − 1|cos θ|k⟩² = (k² − m²)(k² − s²)/k²(4k² − 1).

In this basis the equation for S is the eigenvalue problem of k(k + 1) − s(s + 1) + 2cs cos θ −
c² cos²θ. The equation for S exp(−c cos θ) has the same eigenvalues, and is tridiagonal, so that its
determinant obeys a three-term recurrence. Unlike a power series, it loses no digits at large l.

Sources: Cook and Zalutskiy, Phys. Rev. D 90, 124021 (2014), for the first form; Fackerell and
Crossman, J. Math. Phys. 18, 1849 (1977), for the second.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from flint import acb, arb, ctx, fmpq

from qnmlib.numerics.arrays import Points, Reals
from qnmlib.numerics.banded import forward, system
from qnmlib.zeros.iteration import newton


def multipoles(s: int, l: int, m: int, c: float, digits: float) -> range:
    """Return enough values of k on either side of l for A to have these digits, up to |c|."""
    reach, reached = 1, 0.0
    while reached < digits:  # the j-th neighbour contributes at most (c/j)² times the one before
        reached += 2 * math.log10(reach / (c + 1e-3))
        reach += 1
    return range(max(abs(s), abs(m), l - reach), l + reach + 1)


@lru_cache(maxsize=256)
def angular_operator(s: int, m: int, ks: range) -> AngularOperator:
    """Return the operator for these multipoles, whose matrix elements are computed only once."""
    return AngularOperator(s, m, ks)


class AngularOperator:
    """The angular equation, truncated to the spherical harmonics of the multipoles ``ks``.

    The tridiagonal form has the diagonal A + c² − E + cH, and c²P is the product of the two
    elements that join k − 1 and k.
    """

    def __init__(self, s: int, m: int, ks: range) -> None:
        self.s, self.m, self.ks = s, m, ks
        diagonal = [fmpq(-m * s, k * (k + 1) or 1) for k in ks]
        squares = [
            fmpq((k * k - m * m) * (k * k - s * s), k * k * (4 * k * k - 1) or 1) for k in ks
        ]
        self.cosines = list(zip(diagonal, squares, strict=True))
        self._diagonal = np.array(diagonal, dtype=float)
        self._off_diagonal = np.sqrt(np.array(squares[1:], dtype=float))
        self._exact = [
            (k * (k + 1) - s * (s + 1), -2 * s * cosine, -4 * (k * k - s * s) * square)
            for k, cosine, square in zip(ks, diagonal, squares, strict=True)
        ]
        self._E, self._H, self._P = np.array(self._exact, dtype=float).T

    def eigenvalues(self, c: complex) -> Points:
        """Return every separation constant of the truncated equation."""
        joins = c * np.sqrt(self._P[1:] + 0j)
        return np.linalg.eigvals(tridiagonal(self._E - c * self._H - c * c, joins))

    def eigenvalue_in_floats(self, c: Points, guess: Points) -> Points:
        """Return the separation constant near each guess, by Newton's method on the determinant.

        The leading minors obey D_k = d_k D_(k−1) − c²P_k D_(k−2), and their derivatives obey the
        same with D_(k−1) added. Each row is divided by about |d_k|, so that nothing overflows.
        """
        c = c[:, None]
        diagonal = c * (c + self._H) - self._E
        scale = 1 / (1 + abs(diagonal[0] + guess[0]) + abs(c[0]))
        band, rows = system(len(c), len(self.ks), 2)
        rows[:, :, 0] = 1
        rows[:, 1:, 2] = c * c * (self._P[1:] * scale[1:] * scale[:-1])

        def correction(A: Points) -> Points:
            rows[:, :, 1] = (diagonal + A[:, None]) * -scale
            minors, derivatives = np.zeros((2, *band.shape[:2]), dtype=complex)
            minors[:, 1] = 1
            derivatives[:, 2:] = forward(band, minors)[:, 1:-1] * scale
            return minors[:, -1] / forward(band, derivatives)[:, -1]

        return newton(correction, guess, 2e-8)  # the next step would be lost in rounding

    def eigenvalue_in_balls(self, c: acb, guess: acb) -> acb:
        """Do the same at the working precision."""
        rows = [(c * c - E + c * H, c * c * P) for E, H, P in self._exact]

        def correction(A: acb) -> acb:
            previous, minor, previous_derivative, derivative = acb(0), acb(1), acb(0), acb(0)
            for entry, join in rows:
                d = A + entry
                following = d * derivative + minor - join * previous_derivative
                previous_derivative, derivative = derivative, following
                previous, minor = minor, d * minor - join * previous
            return minor.mid() / derivative.mid()

        return newton(correction, guess, arb(2) ** (-ctx.prec // 2 - 4))

    def eigenvector(self, c: complex, A: complex) -> Points:
        """Return the unit vector of the coefficients of S, for every multipole but the last."""
        cosine = tridiagonal(self._diagonal, self._off_diagonal)
        operator = np.diag(self._E) + 2 * c * self.s * cosine - c * c * cosine @ cosine
        constants, vectors = np.linalg.eig(operator[:-1, :-1])  # the last row of cos²θ is truncated
        return vectors[:, abs(constants - A).argmin()]

    def harmonic(self, coefficients: Points, theta: Reals) -> Points:
        """Sum the spherical harmonics by their recurrence. ``ks`` must start at the lowest."""
        s, m, k = self.s, self.m, self.ks[0]
        p, q, x = abs(m + s), abs(m - s), np.cos(theta)
        norm = (-1) ** max(m, -s) * math.sqrt((2 * k + 1) / (4 * math.pi) * math.comb(p + q, p))
        lower, Y = 0 * x, norm * np.sin(theta / 2) ** p * np.cos(theta / 2) ** q
        total, joins = np.zeros(x.shape, dtype=complex), np.append(0, self._off_diagonal)
        for i, coefficient in enumerate(coefficients):
            total += coefficient * Y
            lower, Y = Y, ((x - self._diagonal[i]) * Y - joins[i] * lower) / joins[i + 1]
        return total


def tridiagonal(diagonal: np.ndarray, off_diagonal: np.ndarray) -> np.ndarray:
    return np.diag(diagonal) + np.diag(off_diagonal, 1) + np.diag(off_diagonal, -1)
