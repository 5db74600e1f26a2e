"""The spheroidal harmonic S(θ) of a mode, as a sum of spin-weighted spherical harmonics.

The spherical ones are ₛY_km(θ, 0) = (−1)^s √((2k + 1)/4π) d^k_(m,−s)(θ), with Wigner's d. In that
basis cos θ is a tridiagonal matrix, which gives both the angular equation and the harmonics.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qnmlib.errors import InputError
from qnmlib.modes.kerr.spheroidal import multipoles
from qnmlib.numerics.arrays import reals

DIGITS = 32  # of A; the weights that are left out are then below the square root, 1e-16


class _Weights(dict[int, complex]):
    def __missing__(self, l: int) -> complex:
        if isinstance(l, Integral) and l >= 0:  # too small to be listed, or no such harmonic
            return 0j
        raise KeyError(f"mixing is indexed by the multipole number l; got {l!r}")


@dataclass(frozen=True)
class Spheroidal:
    """The solution of the angular equation at c = aω that has the separation constant A."""

    s: int
    l: int
    m: int
    c: complex
    A: complex

    def mirror(self) -> Spheroidal:
        """That of the mode at −ω*."""
        return replace(self, m=-self.m, c=-self.c.conjugate(), A=self.A.conjugate())

    def _cosine(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The multipoles k, from the least, and the matrix of cos θ between their harmonics."""
        s, m = self.s, self.m
        top = multipoles(s, self.l, m, abs(self.c), DIGITS).stop
        k = np.arange(max(abs(s), abs(m)), top + 1.0)
        j = k[1:]
        link = np.sqrt((j * j - m * m) * (j * j - s * s) / (4 * j * j - 1)) / j
        diagonal = -m * s / np.maximum(k * (k + 1), 1)
        return k, np.diag(diagonal) + np.diag(link, 1) + np.diag(link, -1)

    def mixing(self) -> Mapping[int, complex]:
        """The weight of each k. Their squared moduli add to 1, and that of l is positive."""
        (k, cos), s, c = self._cosine(), self.s, self.c
        operator = np.diag(k * (k + 1) - s * (s + 1)) + 2 * c * s * cos - c * c * cos @ cos
        constants, vectors = np.linalg.eig(operator[:-1, :-1])  # the last row lacks a neighbour
        weights, own = vectors[:, abs(constants - self.A).argmin()], self.l - int(k[0])
        weights = weights * np.exp(-1j * np.angle(weights[own]))
        weights[own] = weights[own].real
        return MappingProxyType(_Weights(enumerate(weights.tolist(), int(k[0]))))

    def __call__(self, theta: ArrayLike) -> np.complex128 | NDArray[np.complex128]:
        angles = reals(theta)
        if not ((angles >= 0) & (angles <= math.pi * (1 + 1e-7))).all():  # π as a float32 is above
            raise InputError(f"theta must be from 0 to π, or an array of such; got {theta!r}")
        (k, cos), s, m = self._cosine(), self.s, self.m
        p, q, x = abs(m + s), abs(m - s), np.cos(angles)
        norm = (-1) ** max(m, -s) * math.sqrt((2 * k[0] + 1) / (4 * math.pi) * math.comb(p + q, p))
        before, Y = 0 * x, norm * np.sin(angles / 2) ** p * np.cos(angles / 2) ** q
        total = np.zeros(x.shape, dtype=complex)
        for i, weight in enumerate(self.mixing().values()):
            total += weight * Y
            before, Y = Y, ((x - cos[i, i]) * Y - cos[i, i - 1] * before) / cos[i, i + 1]
        return total[()]
