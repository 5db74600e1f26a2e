"""The separation constant A(c) of the angular Teukolsky equation, where c = aω.

S exp(−c cos θ) is expanded in the spin-weighted spherical harmonics k = …, l − 1, l, l + 1, …,
which makes the equation a tridiagonal matrix with rational entries. Unlike a power series, that
loses no digits at large l. The same code runs on balls and on arrays of floats.
"""

from typing import Any, NamedTuple

import numpy as np
from flint import acb, fmpq

from qnmlib.modes.region import Points


class Harmonics(NamedTuple):
    """The matrix with the diagonal A + c² − E + cH, and with c²P for the product of neighbours."""

    E: list[int]
    H: list[fmpq]
    P: list[fmpq]  # P[i] links i − 1 and i

    @classmethod
    def about(cls, s: int, l: int, m: int, c: float, digits: float) -> "Harmonics":
        """Enough harmonics on either side of l for A to have these digits, up to |c|."""
        reach, lost = 1, 0.0
        while lost < digits + 2:  # each further one adds about (c/2j)² times the last one's share
            lost += 2 * np.log10(reach / (c + 1e-3))
            reach += 1
        ks = range(max(abs(s), abs(m), l - reach), l + reach + 1)
        return cls(
            [k * (k + 1) - s * (s + 1) for k in ks],
            [fmpq(2 * m * s * s, k * (k + 1) or 1) for k in ks],
            [
                fmpq(4 * (k * k - m * m) * (k * k - s * s) ** 2, k * k * (1 - 4 * k * k) or 1)
                for k in ks
            ],
        )

    def constants(self, c: complex) -> Points:
        """Every A at which the matrix is singular, in floats."""
        E, H, P = (np.array(column, dtype=float) for column in self)
        link = c * np.sqrt(P[1:] + 0j)
        return np.linalg.eigvals(np.diag(E - c * H - c * c) + np.diag(link, 1) + np.diag(link, -1))

    def constant(self, c: Any, A: Any, steps: int) -> Any:
        """A guess at A after steps of Newton's method on the determinant."""
        ball, cc = isinstance(c, acb), c * c
        diagonal = [
            cc - E + c * (H if ball else float(H)) for E, H in zip(self.E, self.H, strict=True)
        ]
        links = [cc * (P if ball else float(P)) for P in self.P]
        for _ in range(steps):
            before, now, slope_before, slope = 0, 1, 0, 0
            for entry, link in zip(diagonal, links, strict=True):
                d = A + entry
                slope_before, slope = slope, d * slope + now - link * slope_before
                before, now = now, d * now - link * before
            A = (A - now.mid() / slope.mid()).mid() if ball else A - now / slope  # type: ignore[attr-defined]
        return A
