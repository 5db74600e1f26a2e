"""Appendix A's determinant for any equation with polynomial coefficients, on a better variable.

Ψ = Σ a_k y^k is smooth at the far end just when a_k dies away, so the modes are the limits of the
zeros of F = a_N, which is the determinant A.9. The variable is given by x/(1 − x) = c y/(1 − y).
The size of c keeps the equation's other singular points outside the unit disc. In flat space its
phase turns the ray to infinity, and with it the branch cut, which leaves the imaginary axis. Then
high overtones converge as quickly as low ones, and no tail is needed.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from operator import mul, sub
from typing import Any, Self

import numpy as np
from flint import acb, acb_poly, ctx

from qnmlib.equation import Alphas
from qnmlib.modes.region import Points
from qnmlib.modes.routes import series

MAX_TERMS = 400_000
MAX_BITS = 1024  # for finding and following zeros, as opposed to polishing them
TURN = 0.45  # the phase of c in flat space
SIZES = 2.0 ** (np.arange(-96, 9) / 8)  # the choices of |c|


@dataclass(frozen=True, kw_only=True)
class Determinant:
    """F cut at ``size`` terms, for an equation that is a sum of fixed rows of α's times weights."""

    c: complex = 1
    size: int = 0
    bits: int = 0
    guard: int = 0  # the bits that the turn of c is expected to cost
    known: dict[Any, Any] = field(default_factory=dict)  # the bands that were worked out

    @property
    def rows(self) -> Alphas:
        """Triples α₀, α₁, α₂ of polynomials in x. Only the first has an α₂."""
        raise NotImplementedError

    def weights(self, w: Any) -> Sequence[Any]:
        """The weight of each row, at a ball or at an array. The first is 1."""
        raise NotImplementedError

    def planned(
        self, singular: Points, z: Points, power: float, digits: float, trust: bool
    ) -> Self:
        """With the c that needs the fewest terms for these digits, and a first try at how many.

        A singular point at y adds an error |y|^(−N). An unwanted solution exp(z/(1 − x)) adds
        exp(−4 Re √(zcN)). Turning c lessens that, and so does |c| > 1, but both cost digits in
        rounding, in proportion to the ``power`` with which Ψ grows at x = ∞.

        Without ``trust``, the second error counts only so far, as it may have a tiny factor.
        """
        flat, power = bool(z.any()), max(power, abs(z).max(), 1)
        turn = flat * (TURN if self.bits else min(TURN, 5 / power))
        c = SIZES[np.log(SIZES) <= (3 if self.bits else 1) / power] * cmath.exp(1j * turn)
        nearest = abs(singular[:, None] / (singular[:, None] + c + 1e-30)).min(axis=0)
        near = (2.3 * digits + 6) / np.log(np.maximum(nearest, 1 + 1e-12))
        far = (2 * digits / (4 * np.sqrt(z[:, None] * c).real.min(axis=0) + 1e-9)) ** 2 * flat
        best = np.hypot(near, far).argmin()
        most = math.inf if trust else 3 * near[best] + 2 * digits**2
        terms = math.hypot(near[best], min(far[best], most)) + 1.5 * abs(z).max()
        size = 10 + math.ceil(min(terms, MAX_TERMS / 3))
        return replace(self, c=complex(c[best]), size=size, guard=int(2 * power * turn))

    def finer(self, factor: float = 1.5) -> Self | None:
        size = math.ceil(self.size * factor)
        return replace(self, size=size) if size <= MAX_TERMS else None

    def with_bits(self, bits: int) -> Self:
        return replace(self, bits=bits)

    def stronger(self, trouble: Points) -> Self | None:
        probes = trouble[:: len(trouble) // 8 + 1] * (1 + 1e-4j)
        sharper = self.with_bits(max(2 * self.bits, 128))
        if not abs(np.exp(self.log(probes) - sharper.log(probes)) - 1).max() < 1e-6:
            return sharper if sharper.bits <= MAX_BITS else None
        return self.finer()

    @property
    def _bands(self) -> list[list[list[acb]]]:
        key = self.c, 128 * ((self.bits + self.guard) // 128 + 2)
        if key not in self.known:
            with ctx.workprec(key[1]):
                self.known[key] = self._worked_out()
        return self.known[key]

    def _worked_out(self) -> list[list[list[acb]]]:
        return series.bands(self.rows, acb(self.c))

    def _table(self, rounding: float) -> Points:
        """The bands in floats, scaled so that each size rounds them in its own way."""
        if self.c not in self.known:
            with ctx.workprec(128):
                unit = 1 / self._bands[0][0][2]
                exact = [q * unit for row in self._bands for band in row for q in band]
                high = list(map(complex, exact))
                low = list(map(complex, map(sub, exact, high)))
            self.known[self.c] = np.array([high, low]).reshape(2, len(self._bands), -1, 3)
        high, low = self.known[self.c]
        return high + (low + math.sin(self.size + rounding) / 100 * high)

    def _in_floats(self, w: Points, wanted: Any, rounding: float = 0) -> Points:
        weights = np.array(self.weights(w))[:, wanted]
        return series.in_floats(self._table(rounding), weights, self.size)

    def _series(self, w: acb) -> tuple[list[acb], acb]:
        with ctx.workprec(ctx.prec + self.guard):
            weights = self.weights(w)
            by_band = (zip(*j, strict=True) for j in zip(*self._bands, strict=True))
            band = [[sum(map(mul, weights, b), acb(0)).mid() for b in j] for j in by_band]
            return series.in_balls(band, self.size)

    def value(self, w: acb) -> acb:
        a, pivots = self._series(w)
        return (a[-1] * pivots).mid()

    def log(self, w: Points) -> Points:
        log, wanted = w.astype(complex), np.isfinite(w)
        if not wanted.any():
            return log
        log[wanted] = self._in_floats(w, wanted)
        if self.bits:  # balls are slow, so they serve only where rounding shows
            noise = abs(np.exp(log[wanted] - self._in_floats(w, wanted, 0.5)) - 1)
            wanted[wanted] = ~(noise < 1e-7)
            with ctx.workprec(self.bits):
                log[wanted] = [complex(self.value(acb(z)).log()) for z in w[wanted].tolist()]
        return log

    def psi(self, w: acb) -> Callable[[acb], acb]:
        polynomial = acb_poly([a.mid() for a in self._series(w)[0]])
        return lambda x: polynomial((x / (x + self.c * (1 - x))).mid())
