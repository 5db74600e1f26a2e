"""A separated radial equation as a wave equation, which need not be rational.

Its Q has the rows of 1, w and w², and a fourth whose weight is the separation constant A(w). In
balls and in a Frobenius series, that weight is evaluated as it stands. The panels of a contour need
a polynomial, and take the Taylor series of A, from its values on a circle.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qnmlib.formulas.exponentials import Tail
from qnmlib.numerics.arrays import Points
from qnmlib.numerics.taylor import polynomial, shifted
from qnmlib.ode.separated import SeparationConstant
from qnmlib.ode.wave import Entry, WaveEquation
from qnmlib.zeros.failures import Unreachable

CONSTANT = Entry(3, 0, 0)
"""The entry of the potential that multiplies A. It is scaled as if A were ω³."""
ROUNDING = 2e-15
"""A Taylor term of A is rounding noise below this fraction of the size of its equation."""
POINTS = 16, 32, 64
"""The numbers of points on the circle that are tried. The last serves to 3/5 of the way to the
nearest branch point of A."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RadialWaveEquation(WaveEquation):
    """The wave equation of one spin, on one branch of A(w).

    Attributes:
        locate: What finds the singular points, if there is a quicker way than from the formulas.
    """

    constant: SeparationConstant
    locate: Callable[[], Points] | None = None
    _series: dict[tuple[complex, float], Points] = field(default_factory=dict)
    reach = 0.03  # the branch points of A are at least of order 1 apart

    def weights(self, w: Any) -> Sequence[Any]:
        return w**0, w, w * w, self.constant(w)

    def weighted(self, rows: NDArray[Any], w: NDArray[Any]) -> NDArray[Any]:
        A = np.array([self.constant(z) for z in w]) if w.dtype == object else self.constant(w)
        return polynomial(rows[:-1], w) + np.multiply.outer(A, rows[-1])

    def expanded(self, rows: Points, centre: complex, span: float) -> Points:
        if (centre, span) not in self._series:
            self._series[centre, span] = self._taylor_series(centre, span)
        total = np.multiply.outer(self._series[centre, span], rows[-1])
        total[: len(rows) - 1] += shifted(rows[:-1], centre)
        return total

    def frozen(self, rows: Points) -> Points:
        return np.array([rows[0] + self.constant.A[0] * rows[-1], *rows[1:-1]])

    def _taylor_series(self, centre: complex, span: float) -> Points:
        """Return the coefficients of A by powers of w − centre, and at least three of them."""
        for n in POINTS:
            A = self.constant(centre + span * np.exp(2j * np.pi * np.arange(n) / n))
            terms = np.fft.fft(A) / n
            matters = ~(abs(terms) < ROUNDING * (1 + abs(A).max() + abs(centre) ** 2))
            if (length := 1 + np.flatnonzero(matters).max(initial=2)) < n - 2:
                return terms[:length] / span ** np.arange(length)
        raise Unreachable("the separation constant has a branch point near these frequencies")

    def without(self, tails: Sequence[Tail]) -> WaveEquation:
        ode = super().without(tails)
        return self if ode is self else replace(self, trees=ode.trees, locate=None)

    @cached_property
    def _singular_points(self) -> Points:
        return self.locate() if self.locate else super()._singular_points
