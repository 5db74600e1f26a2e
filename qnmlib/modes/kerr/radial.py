"""Teukolsky's radial function R: the smooth part Ψ, times Leaver's factors for the two ends."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from flint import acb, arb, ctx
from numpy.typing import ArrayLike

from qnmlib.black_holes.kerr import Kerr
from qnmlib.errors import InputError
from qnmlib.modes.kerr.teukolsky import Teukolsky
from qnmlib.modes.polish import secant
from qnmlib.modes.results import Values
from qnmlib.numerics.arrays import reals
from qnmlib.numerics.null_vectors import settled

DIGITS = 14  # of ω, for which the first series is planned. At x = 1, Ψ has half as many
AGREED = 1e-8  # two series must agree to this part of the largest |log Ψ|
ATTEMPTS = 10  # each with a series half as long again
BITS, GROWTH = 128, 6  # the N-th term magnifies an error in w by less than GROWTH·√|wN| bits
WIDTH, BEND = 1e-12, 1e-3  # of the secant, which moves w to the zero of each series


@dataclass(frozen=True)
class Radial:
    """The solution of the radial equation for the mode at w = 2Mω, with the constant A."""

    hole: Kerr
    w: complex
    A: complex
    special: bool = False

    def psi(self, x: ArrayLike) -> Values:
        """Ψ at x."""
        return np.exp(self._log(x))

    def _log(self, x: ArrayLike) -> Values:
        """log Ψ, from ever longer series until two agree, as Ψ may span many powers of ten."""
        if self.special:
            raise InputError(
                "the algebraically special mode has no wave function here: "
                "at its frequency, regularity at the horizon does not single out one solution"
            )
        with np.errstate(all="ignore"):
            return settled(x, islice(self._attempts(), ATTEMPTS), within=AGREED)

    def _attempts(self) -> Iterator[Callable[[Sequence[float]], list[complex]]]:
        route = Teukolsky.of([self.hole], np.array([self.w]), np.array([self.A]), None)
        level: Teukolsky | None = route.with_bits(BITS).fitted(route.near, DIGITS)
        while level is not None:
            growth = int(GROWTH * math.sqrt(abs(self.w) * level.size))
            yield partial(self._summed, level.with_bits(BITS + growth))
            level = level.finer()

    def _summed(self, level: Teukolsky, points: Sequence[float]) -> list[complex]:
        with ctx.workprec(level.bits):
            w, goal = acb(self.w), arb(2) ** (-2 * level.bits // 3)
            zero = secant(level.value, w, arb(WIDTH), goal, BEND)
            psi = level.psi(w if zero is None else zero)
            return [complex(psi(acb(x)).mid().log()) for x in points]

    def __call__(self, r: ArrayLike) -> Values:
        """R at Boyer and Lindquist's r. Its factors take r in units of M."""
        hole, omega = self.hole, self.w / 2
        s, a, b = hole.s, float(hole.spin), math.sqrt(float(1 - hole.spin**2))
        radii = reals(r) / float(hole.mass)
        outer, inner = radii - (1 + b), radii - (1 - b)
        if not ((outer > 0) & (outer < np.inf)).all():
            raise InputError(
                f"r must be a finite number beyond the horizon at {hole.radius:.12g}, or an array "
                f"of such; got {r!r}"
            )
        sigma, x = (2 * omega * (1 + b) - hole.m * a) / (2 * b), outer / inner
        exponent = 1j * omega * radii - (s + 1j * sigma) * np.log(x)
        exponent = exponent + (2j * omega - 1 - 2 * s) * np.log(inner)
        with np.errstate(all="ignore"):
            R = np.exp(exponent + self._log(x))
        if not np.isfinite(R).all():
            raise InputError(
                "a damped wave grows without bound towards both ends, and at "
                f"r = {reals(r)[~np.isfinite(R)][0]:.12g} it is too large for a float"
            )
        return R
