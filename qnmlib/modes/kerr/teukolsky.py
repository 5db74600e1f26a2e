"""The route to Kerr's modes: the radial determinant at w = 2Mω, with A from the angular one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import acb
from numpy.typing import NDArray

from qnmlib.black_holes.kerr import RADIAL, Kerr, radial
from qnmlib.equation import Alphas
from qnmlib.modes.kerr.spheroidal import Tridiagonal, multipoles
from qnmlib.modes.region import Points
from qnmlib.modes.routes.determinant import Determinant
from qnmlib.numerics.arrays import Z

INFINITY = np.array([-1 + 0j])  # x/(1 − x) at r₋, the only other singular point


@dataclass(frozen=True, kw_only=True)
class Teukolsky(Determinant):
    """F for black holes that differ only in spin, each near one mode.

    In floats, row i of an array of w belongs to hole i. Balls serve for a single hole.
    """

    holes: Sequence[Kerr]
    spins: NDArray[np.float64]  # a/M and √(1 − a²/M²) of each hole
    near: Points  # each hole's w, roughly
    A: Points  # and its separation constant there, which says what branch of A(c) is meant

    @classmethod
    def of(
        cls, holes: Sequence[Kerr], near: Points, A: Points, like: Teukolsky | None
    ) -> Teukolsky:
        """The route for these holes. It shares what was worked out for one ``like`` it."""
        spins = np.array([(float(h.spin), math.sqrt(float(1 - h.spin**2))) for h in holes])
        return cls(holes=holes, spins=spins, near=near, A=A, known=like.known if like else {})

    def only(self, which: Sequence[int] | NDArray[np.intp]) -> Teukolsky:
        """The route for some of the holes."""
        holes, k = [self.holes[i] for i in which], np.asarray(which)
        return replace(self, holes=holes, spins=self.spins[k], near=self.near[k], A=self.A[k])

    @property
    def rows(self) -> Alphas:
        return RADIAL

    @cached_property
    def _angular(self) -> Tridiagonal:
        """As large as the precision can use; and larger as the size grows, to show its error."""
        hole, c = self.holes[0], abs(self.spins[:, 0] * self.near).max() / 2
        digits = max(self.bits, 53) * math.log10(2) + math.log2(1 + self.size) / 2
        matrix = Tridiagonal(hole.s, hole.m, multipoles(hole.s, hole.l, hole.m, c, digits))
        return self.known.setdefault(matrix, matrix)

    def fitted(self, w: Points, digits: float) -> Teukolsky:
        a, b = self.spins.T
        power = (abs(w) + abs(w - self.holes[0].m * a) / b).max()
        return self.planned(INFINITY, -2j * b * w, power, digits, trust=True)

    def constants(self, w: complex) -> Points:
        """The separation constants of l and its neighbours, for a single hole."""
        return self._angular.constants(self.spins[0, 0] * w / 2)

    def constant(self, w: Z) -> Z:
        """A at a ball, or at an array."""
        if isinstance(w, acb):
            return self._angular.in_balls(w * self.holes[0].spin / 2, acb(self.A[0]))
        wanted, A = np.isfinite(w), w.astype(complex)
        c, guess = (self.spins[:, 0] / 2 * w.T).T, (self.A + 0 * w.T).T
        A[wanted] = self._angular.in_floats(c[wanted], guess[wanted])
        return A

    def weights(self, w: Z) -> Sequence[Z]:
        hole = self.holes[0]
        if isinstance(w, acb):
            return radial(hole.s, hole.m, acb(hole.spin), acb(hole.b), w, self.constant(w))
        a, b = self.spins.T.reshape(2, -1, *[1] * (w.ndim - 1))
        return radial(hole.s, hole.m, a, b, w, self.constant(w))
