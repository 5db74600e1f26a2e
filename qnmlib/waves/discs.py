"""The equation on a circle about a regular singular point, and Frobenius's series there.

The series goes in t. With τ = t^root, the distance from the point is x₁τ(1 − bend)/(1 − bend·τ),
and the values on the circle |t| = 1 give the coefficients. The root is 2 for Dirac's field. A bend
sends a second horizon to t = ∞, so that the series reaches much farther than the gap between them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.formulas.along import CutCrossed
from qnmlib.formulas.tree import nodes
from qnmlib.numerics.taylor import log_size, mid
from qnmlib.waves.legs import NATS, Landscape
from qnmlib.waves.ode import Ode, Sample, polynomial

SHARE, WIDE_SHARE = 0.55, 0.86  # of the radius of convergence in t, at which a series is summed
FLOAT_DIGITS = 21  # to which the samples in floats are planned, so that the last third is noise
MAX_ROOT = 4

Series = tuple[NDArray[Any], NDArray[Any]]
"""The p_j and the q_j, by powers of w, of t²Φ″ = t p Φ′ + qΦ."""


@dataclass(frozen=True)
class Disc:
    """A circle about ``centre``, which passes through the real point ``foot``."""

    ode: Ode
    centre: fmpq
    foot: float
    root: int
    pole: float = np.inf  # the x that is sent to t = ∞
    share: float = SHARE
    seed: float = 0
    known: dict[Any, Series] = field(default_factory=dict, compare=False, init=False)

    @property
    def radius(self) -> float:
        """x at the foot."""
        return float(arb(self.foot) - self.centre) if self.centre else self.foot

    @property
    def bend(self) -> float:
        return self.radius / (self.radius - self.pole) if np.isfinite(self.pole) else 0

    def samples(self, digits: float) -> int:
        """The points that give these digits, with some to spare."""
        return 8 * math.ceil(-digits * NATS / np.log(self.share) / 7.5 + 1)

    def in_floats(self) -> Series:
        if 0 not in self.known:
            count = self.samples(FLOAT_DIGITS)
            x, g = self._places(
                self.radius, np.exp(2j * np.pi * self.root * np.arange(count) / count)
            )
            p, q = self._scaled(
                x, g, self.ode.in_floats(float(arb(self.centre)) + x, 0, 2e-14, self.seed)
            )
            self.known[0] = np.fft.fft(p) / count, np.fft.fft(q, axis=1) / count
        return self.known[0]

    def in_balls(self, digits: float) -> Series:
        def transform(values: NDArray[Any]) -> NDArray[Any]:
            return mid(np.array(acb.dft(values.tolist())) / count)

        if (key := (count := self.samples(digits), ctx.prec)) not in self.known:
            turns = np.array([acb(fmpq(2 * self.root * j, count)).exp_pi_i() for j in range(count)])
            x, g = map(mid, self._places(acb(self.foot) - self.centre, turns))
            with ctx.workprec(2 * ctx.prec + 1024):
                z = mid(x + acb(self.centre))
            p, q = self._scaled(x, g, self.ode.in_balls(z))
            self.known[key] = transform(p), np.apply_along_axis(transform, 1, q)
        return self.known[key]

    def _places(self, radius: Any, tau: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """x, and d log x/d log τ."""
        g = 1 / (1 - tau * self.bend)
        return tau * g / g[0] * radius, g

    def _scaled(self, x: NDArray[Any], g: NDArray[Any], sample: Sample) -> Series:
        dx = x * g * self.root
        return (2 * g - 1) * self.root + sample.P * dx - 1, sample.Q * (dx * dx)[:, None, None]

    def stretch(self, balls: bool) -> Any:
        """dx/dt at the foot."""
        exact = (acb(self.foot) - self.centre) * self.root / (1 - acb(self.bend))
        return exact if balls else self.radius * self.root / (1 - self.bend)

    def growth(self, w: NDArray[Any]) -> float:
        """About the nats by which the terms of a series outgrow its first, by WKB."""
        q = self.in_floats()[1]
        sizes = abs(polynomial(q[:, : (half := q.shape[1] // 2)], w)).max(axis=(2, 3))
        rest = sizes[:, 1:] @ (1 / np.arange(1, half))
        return float((rest / (np.sqrt(sizes[:, 0] + rest) + 1)).max())

    @property
    def is_analytic(self) -> bool:
        """Whether the series has died away before the powers that are really negative ones."""
        try:
            p, q = self.in_floats()
        except CutCrossed:
            return False
        sizes = [abs(p), *abs(q).max(axis=(2, 3))]
        return all(s[-len(p) // 3 :].max() <= 2e-13 * max(s.max(), 1e-3) for s in sizes)


def widest(land: Landscape, ode: Ode, centre: fmpq, sign: int, pole: float | None) -> Disc | None:
    """The largest circle within which the equation is a series, if there is any.

    With a ``pole``, even an infinite one, the circle is a wide one, whose series is long.
    """
    if (root := land.remembered((ode, centre), lambda: _root(ode, centre, sign))) is None:
        return None
    z, (share, place) = float(arb(centre)), (SHARE, np.inf) if pole is None else (WIDE_SHARE, pole)
    x = np.append(land.singular(ode) - z, sign * (land.high - land.low))
    x = np.append(x[np.isfinite(x)], sign * 2 * max(1, abs(z)) if np.isinf(place) else 1e99)
    size = abs(x / (1 - x / place)).min() * share**root
    for tries in range(60 if pole is None else 3):
        foot = z + sign * size / (1 + sign * size / place)
        if (disc := Disc(ode, centre, foot, root, place, share)).is_analytic:
            return disc
        size *= 0.92 if pole is not None else 0.8 if tries < 4 else 0.3
    return None


def _root(ode: Ode, centre: fmpq, sign: int) -> int | None:
    """After how many turns about the point the equation is what it was."""
    if not any(n[0] == "log" or (n[0] == "^" and n[2][1].q > 1) for n in nodes(*ode.trees)):
        return 1
    with ctx.workprec(400):
        for root in range(1, MAX_ROOT + 1):
            turns = np.array([acb(fmpq(j, 6)).exp_pi_i() for j in range(12 * root + 1)])
            _, P, Q = ode.in_balls(mid(turns * (sign * 2.0**-50) + acb(centre)))
            first, last = (np.append(P[j], Q[:, j]) for j in (0, -1))
            if log_size(mid(last - first)).max() < log_size(first).max() - 240:
                return root
    return None
