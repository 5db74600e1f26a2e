"""The route through appendix A's determinant, for a static black hole."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, fmpq_poly

from qnmlib.equation import Alphas, Equation, X
from qnmlib.modes import contour
from qnmlib.modes.region import Box, Exhausted, Points
from qnmlib.modes.routes.determinant import Determinant
from qnmlib.modes.routes.gauge import FAR, Gauge, gauge_of

MAX_WORK = 1e9  # the terms of one search, in floats or their like: a minute or two


@dataclass(frozen=True, kw_only=True)
class Recurrence(Determinant):
    """The route through the determinant for a static black hole."""

    equation: Equation
    singular: Points  # x/(1 − x) at the other singular points
    speed: float  # where space is flat, the unwanted solution is exp(2·speed·s/(1 − x)); else 0
    gauge: Gauge | None = None

    @classmethod
    def of(cls, equation: Equation) -> Recurrence:
        """The recurrence of an equation with polynomial coefficients."""
        alphas = equation.about_horizon("")
        rest = alphas[0][2] // (X * (1 - X) ** (1 if equation.far_end.endswith("Sitter") else 2))
        singular, speed = _singular_points(rest), abs(float(alphas[1][1](1) / rest(1))) / 2
        if equation.far_end == "de Sitter" and abs(singular).max() > FAR:
            speed /= abs(singular).max()
        elif equation.far_end != "flat":
            speed = 0
        if (gauge := gauge_of(equation)) is not None:
            singular = np.append(singular, float(gauge.pole / (1 - gauge.pole)))
        return cls(equation=equation, singular=singular, speed=speed, gauge=gauge)

    @property
    def rows(self) -> Alphas:
        alphas = self.equation.about_horizon("")
        return self.gauge.applied(alphas, X) if self.gauge else alphas

    def weights(self, w: Any) -> Sequence[Any]:
        return w**0, w * -1j, -w * w

    @property
    def slant(self) -> float:
        return cmath.phase(self.c) / 4 if self.equation.far_end == "flat" else 0.1

    def fitted(self, w: Points, digits: float) -> Recurrence:
        z, power = -2j * self.speed * w, 2 * abs(w).max()
        if self.equation.far_end == "flat":
            return self.planned(self.singular, z, power, digits, trust=False)
        plans = [self.planned(self.singular, 0 * z, power, digits, trust=False)]
        if (self.speed * w.real).min() * abs(self.singular).max() > digits:
            # So many wavelengths lie before the cosmological horizon that space is as good as flat.
            near = self.singular[abs(self.singular) < FAR]
            plans.append(self.planned(near, z, power, digits, trust=True))
        return min(plans, key=lambda plan: plan.size)

    def count(self, box: Box) -> int:
        key = self.c, self.size, self.bits, box  # a search comes back to the finer of two counts
        if key not in self.known:
            self.known[key] = contour.count(self._metered, box)
        return self.known[key]

    def locate(self, box: Box, expected: int, scale: float) -> Points:
        return contour.locate(self._metered, box, expected, scale)

    def _metered(self, w: Points) -> Points:
        """log F, until a search has done so much work that it had better end."""
        work = self.size * np.isfinite(w).sum() * (1 + self.bits / 8)
        self.known["work"] = self.known.get("work", 0) + work
        if self.known["work"] > MAX_WORK:
            raise Exhausted
        return self.log(w)

    def psi(self, w: acb) -> Callable[[acb], acb]:
        psi = super().psi(w)
        if (gauge := self.gauge) is not None:
            return lambda x: psi(x) * gauge.factor(x, w)
        return (lambda x: psi(1 - x)) if self.equation.horizon else psi


def _singular_points(polynomial: fmpq_poly) -> Points:
    """x/(1 − x) at the zeros of a polynomial, and at x = ∞."""
    distinct = polynomial // polynomial.gcd(polynomial.derivative())
    largest = max(abs(c) for c in distinct.coeffs())
    x = np.roots([float(c / largest) for c in reversed(distinct.coeffs())])
    return np.append(x / (1 - x), -1).astype(complex)
