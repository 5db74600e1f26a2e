"""The master equation 2.7 as a linear ODE, where its coefficients are polynomials in x."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq_poly

from qnmlib.equation import Alphas, Equation, X
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.linear import FarField, PolynomialODE
from qnmlib.zeros.regions import BranchCut


class RationalODE(PolynomialODE):
    """The rows are the coefficients of 1, s and s², where s = −iw. The horizon is at x = 0.

    Attributes:
        delay: Where x = 1 is an irregular point, the unwanted solution is exp(2·delay·s/(1 − x)).
    """

    def __init__(self, equation: Equation) -> None:
        self.equation, self._polynomials = equation, equation.about_horizon("the recurrence")
        (_, _, leading), (_, linear, _), _ = self._polynomials
        order_at_one = 1 if leading.derivative()(1) else 2
        self._other_factors = leading // (X * (1 - X) ** order_at_one)
        is_irregular = equation.far_end in ("flat", "irregular")
        self.delay = abs(float(linear(1) / self._other_factors(1))) / 2 if is_irregular else 0

    @staticmethod
    def admits(equation: Equation) -> bool:
        """Return True if a user's equation has the structure of eq. 2.7 for a black hole."""
        if equation.polynomials is None or not equation.exact:
            return False
        (_, a1, a2), (_, b1, b2), (_, c1, c2) = equation.about_horizon("the recurrence")
        if b2 or c1 or c2 or a2(0) or a2(1) or not a2 % (1 - X) ** 3:
            return False
        has_horizon = a2[1] * b1(0) > 0 and a2[1] * a1(0) > 0
        has_double_zero = not a2 % (1 - X) ** 2
        is_outgoing = has_double_zero and not a1(1) and b1(1) * (a2 // (1 - X) ** 2)(1) < 0
        return has_horizon and (equation.far_end == "regular" or is_outgoing)

    @property
    def polynomials(self) -> Alphas:
        return self._polynomials

    def variable(self, x: Any) -> Any:
        return 1 - x if self.equation.horizon else x

    def weights(self, w: Any) -> Sequence[Any]:
        s = w * -1j
        return w**0, s, s * s

    def singular_points(self) -> Points:
        return self._singular_points

    @cached_property
    def _singular_points(self) -> Points:
        p = self._other_factors
        if p.degree() < 1:
            return np.empty(0, dtype=complex)
        square_free = (p // p.gcd(p.derivative())).coeffs()
        largest = max(map(abs, square_free))
        return np.roots([float(c / largest) for c in reversed(square_free)]).astype(complex)

    @property
    def branch_cuts(self) -> Sequence[BranchCut]:
        return [BranchCut(0)] if self.delay else []

    def far_field(self, w: Points) -> FarField:
        modulus = float(abs(w).max())
        # Between regular points, the exponents are about ±iw/κ. The tenth allows for their shift.
        is_regular = not self.delay and self.equation.far_end != "singularity"
        growth = 1.1 * modulus / self.least_surface_gravity if is_regular else 0
        return FarField(-2j * self.delay * w, 2 * modulus, is_excited=False, growth=growth)

    def e_folds_to(self, radius: float) -> float:
        (a0, _, a2), *_ = self._polynomials
        if a0.degree() <= a2.degree() - 2:
            return 0
        x = np.linspace(1j, radius * 1j, 12, dtype=complex)
        slope_squared, V = self.wave_equation(x)
        return float(np.sqrt(abs(V * slope_squared)).mean() * (radius - 1))

    def wave_equation(self, x: Points) -> tuple[Points, Points]:
        """Return (dr*/dx)² and V of the wave equation, if no power of 1 − x was taken out of Φ.

        The first follows from the terms in s and s², and the second from the equation at s = 0.
        """
        powers = np.vander(x, self._in_floats.shape[1], increasing=True)
        a0, a2, b1, c0 = self._in_floats @ powers.T
        slope_squared = (b1 / (2 * a2)) ** 2 - c0 / a2
        return slope_squared, -a0 / a2 / slope_squared

    @cached_property
    def _in_floats(self) -> Reals:
        (a0, _, a2), (_, b1, _), (c0, _, _) = self._polynomials
        length, unit = max(p.length() for p in (a0, a2, b1, c0)), a2[1]
        with ctx.workprec(64):
            return np.array(
                [[float(arb(p[k] / unit)) for k in range(length)] for p in (a0, a2, b1, c0)]
            )

    @cached_property
    def is_repulsive(self) -> bool:
        """Whether Descartes's rule of signs shows that this V is nowhere negative."""
        (a0, _, a2), *_ = self._polynomials
        in_inverse = fmpq_poly(a0.coeffs()[::-1])(1 + X)  # in 1/x − 1, which runs from 0 to ∞
        return all(c * a2[1] <= 0 for c in in_inverse.coeffs())

    def surface_gravity(self, end: int) -> float:
        """Return κ r_h at x = 0 or 1, where the unwanted solution goes as distance^(−s/κ r_h)."""
        (_, _, leading), (_, linear, _), _ = self._polynomials
        return abs(float(arb(leading.derivative()(end) / linear(end))))

    @cached_property
    def least_surface_gravity(self) -> float:
        horizons = (0, 1) if self.equation.far_end == "de Sitter" else (0,)
        return min(map(self.surface_gravity, horizons))
