"""The separation constant A(c) of the angular Teukolsky equation, where c = aω.

S exp(−c cos θ) is expanded in the spin-weighted spherical harmonics k = …, l − 1, l, l + 1, …,
which makes the equation a tridiagonal matrix with rational entries. Unlike a power series, that
loses no digits at large l.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.modes.region import Points
from qnmlib.numerics.banded import forward, system

MAX_STEPS = 16  # of Newton's method, which doubles the digits at each
LAST_STEP = 2e-8  # the next would be about its square, and lost in the rounding of floats


def multipoles(s: int, l: int, m: int, c: float, digits: float) -> range:
    """Enough harmonics on either side of l for A to have these digits, up to |c|."""
    reach, lost = 1, 0.0
    while lost < digits + 2:  # each further one adds about (c/2j)² times the last one's share
        lost += 2 * math.log10(reach / (c + 1e-3))
        reach += 1
    return range(max(abs(s), abs(m), l - reach), l + reach + 1)


@dataclass(frozen=True)
class Tridiagonal:
    """The matrix with the diagonal A + c² − E + cH, and with c²P for the product of neighbours."""

    s: int
    m: int
    ks: range

    @cached_property
    def _exact(self) -> list[tuple[int, fmpq, fmpq]]:
        """E, H and P for each k. P links k − 1 and k."""
        s, m = self.s, self.m
        return [
            (
                k * (k + 1) - s * (s + 1),
                fmpq(2 * m * s * s, k * (k + 1) or 1),
                fmpq(4 * (k * k - m * m) * (k * k - s * s) ** 2, k * k * (1 - 4 * k * k) or 1),
            )
            for k in self.ks
        ]

    @cached_property
    def _floats(self) -> NDArray[np.float64]:
        return np.array(self._exact, dtype=float).T

    def constants(self, c: complex) -> Points:
        """Every A at which the matrix is singular."""
        E, H, P = self._floats
        link = c * np.sqrt(P[1:] + 0j)
        return np.linalg.eigvals(np.diag(E - c * H - c * c) + np.diag(link, 1) + np.diag(link, -1))

    def in_floats(self, c: Points, A: Points) -> Points:
        """The constant near each guess, by Newton's method on the determinant.

        The leading minors obey D_k = d_k D_(k − 1) − c²P_k D_(k − 2), and their slopes the same
        with D_(k − 1) added. Each row is divided by about |d_k|, so that nothing overflows.
        """
        (E, H, P), c = self._floats, c[:, None]
        diagonal = c * (c + H) - E
        scale = 1 / (1 + abs(diagonal[0] + A[0]) + abs(c[0]))
        band, rows = system(len(c), len(E), 2)
        rows[:, 1:, 2], rows[:, :, 0] = c * c * (P[1:] * scale[1:] * scale[:-1]), 1
        for _ in range(MAX_STEPS):
            rows[:, :, 1] = (diagonal + A[:, None]) * -scale
            minors, slopes = np.zeros((2, *band.shape[:2]), dtype=complex)
            minors[:, 1] = 1
            slopes[:, 2:] = forward(band, minors)[:, 1:-1] * scale
            step = minors[:, -1] / forward(band, slopes)[:, -1]
            A = A - step
            if not abs(step).max() > LAST_STEP:
                break
        return A

    def in_balls(self, c: acb, A: acb) -> acb:
        """The same at the working precision."""
        cc = c * c
        rows = [(cc - E + c * H, cc * P) for E, H, P in self._exact]
        for _ in range(MAX_STEPS):
            before, now, slope_before, slope = acb(0), acb(1), acb(0), acb(0)
            for entry, link in rows:
                d = A + entry
                slope_before, slope = slope, d * slope + now - link * slope_before
                before, now = now, d * now - link * before
            step = now.mid() / slope.mid()
            A = (A - step).mid()
            if not abs(step) > arb(2) ** (-ctx.prec // 2 - 4):
                break
        return A
