"""Two series, one from each end, joined between: for de Sitter and anti-de Sitter space.

Where the horizon is far smaller or far larger than the other length of the problem, one series
across the whole range needs about as many terms as their ratio. Two need its square root.
F is their Wronskian, which vanishes when one solution is smooth at both ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import acb, acb_poly

from qnmlib.equation import Alphas, reflected
from qnmlib.modes.region import Points
from qnmlib.modes.routes import series
from qnmlib.modes.routes.determinant import MAX_TERMS
from qnmlib.modes.routes.recurrence import Recurrence

JOINTS = 2.0 ** np.arange(-20, 21)  # the choices of x/(1 − x) at which the two meet
SCALES = 2.0 ** np.arange(-40.25, 41, 0.5)  # and of each one's c


@dataclass(frozen=True, kw_only=True)
class Half(Recurrence):
    """The series from one end, in powers of y over its value at the ``joint``."""

    joint: float
    from_far_end: bool

    @property
    def rows(self) -> Alphas:
        return reflected(super().rows) if self.from_far_end else super().rows

    def y(self, x: acb) -> acb:
        """The series' variable, at a distance x from its own end."""
        return x / (x + self.c * (1 - x)) * (acb(self.joint) + self.c) / self.joint

    def _worked_out(self) -> list[list[list[acb]]]:
        y = self.joint / (acb(self.joint) + self.c)
        rows = super()._worked_out()
        return [[[q * y**j for q in band] for j, band in enumerate(row)] for row in rows]

    def logs(self, w: Points, wanted: Any, rounding: float) -> tuple[Points, Points]:
        """The logarithms of Ψ and of dΨ/d log(x/(1 − x)) at the joint, times the pivots."""
        weights = np.array(self.weights(w))[:, wanted]
        value, slope = series.in_floats(self._table(rounding), weights, self.size, summed=True)
        return value, slope + np.log(self.c / (self.joint + self.c))

    def solution(self, w: acb) -> tuple[acb_poly, acb, acb]:
        """Ψ as a polynomial, and the same two numbers, all times the pivots."""
        a, pivots = self._series(w)
        psi = acb_poly([(term * pivots).mid() for term in a])
        return psi, psi(1), psi.derivative()(1) * self.c / (acb(self.joint) + self.c)


@dataclass(frozen=True, kw_only=True)
class Bridge(Recurrence):
    """The route through the Wronskian of two series of ``size`` terms."""

    ends: tuple[Half, Half]
    rate: float  # the logarithm of the ratio of successive terms

    @classmethod
    def beside(cls, one: Recurrence) -> Bridge:
        """The pair that keeps furthest from the singular points of the ``one`` series."""
        rates = []
        for singular, joints in ((one.singular, JOINTS), (1 / one.singular, 1 / JOINTS)):
            radius = abs(singular[:, None] / (singular[:, None] + SCALES)).min(axis=0, initial=1)
            rates.append(np.log(radius * (1 + SCALES / joints[:, None])))  # [joint][c]
        each = np.minimum(rates[0].max(axis=1), rates[1].max(axis=1))
        # The near series loses a digit to every wavelength or so that it spans.
        best = (each * (JOINTS * one.speed <= 5)).argmax()
        common: dict[str, Any] = {
            key: getattr(one, key) for key in ("equation", "singular", "speed", "gauge")
        }
        near, far = (float(SCALES[rate[best].argmax()]) for rate in rates)
        ends = (
            Half(**common, c=near, joint=float(JOINTS[best]), from_far_end=False),
            Half(**common, c=far, joint=float(1 / JOINTS[best]), from_far_end=True),
        )
        return cls(**common, ends=ends, rate=float(each[best]))

    def fitted(self, w: Points, digits: float) -> Bridge:
        return replace(
            self, size=10 + math.ceil(min((2.3 * digits + 8) / self.rate, MAX_TERMS / 3))
        )

    @property
    def _halves(self) -> list[Half]:
        return [replace(end, size=self.size, bits=self.bits) for end in self.ends]

    def _in_floats(self, w: Points, wanted: Any, rounding: float = 0) -> Points:
        (near, near_slope), (far, far_slope) = (h.logs(w, wanted, rounding) for h in self._halves)
        terms = np.array([near + far_slope, near_slope + far])
        largest = terms.real.max(axis=0)
        return largest + np.log(np.exp(terms - largest).sum(axis=0))

    def value(self, w: acb) -> acb:
        (_, near, near_slope), (_, far, far_slope) = (half.solution(w) for half in self._halves)
        return (near * far_slope + near_slope * far).mid()

    def psi(self, w: acb) -> Callable[[acb], acb]:
        inner, outer = self._halves
        (P, near, near_slope), (Q, far, far_slope) = inner.solution(w), outer.solution(w)
        scale = near / far if abs(far) > abs(far_slope) else -near_slope / far_slope

        def psi(x: acb) -> acb:
            factor = self.gauge.factor(x, w) if self.gauge else 1
            if x.real < inner.joint * (1 - x.real):
                return P(inner.y(x).mid()) * factor
            return Q(outer.y(1 - x).mid()) * scale.mid() * factor

        return psi
