"""The route to Kerr's modes: the radial determinant at w = 2Mω, with A from the angular one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from qnmlib.black_holes.kerr import RADIAL, Kerr, radial
from qnmlib.equation import Alphas
from qnmlib.modes.kerr.spheroidal import Harmonics
from qnmlib.modes.region import Points
from qnmlib.modes.routes.determinant import Determinant


@dataclass(frozen=True, kw_only=True)
class Teukolsky(Determinant):
    """F for black holes that differ only in spin, each near one mode.

    In floats, row i of an array of w belongs to hole i. Balls serve for a single hole.
    """

    holes: Sequence[Kerr]
    near: Points  # each hole's w, roughly
    A: Points  # and its separation constant there, which says what branch of A(c) is meant

    def only(self, i: int) -> Teukolsky:
        """The route for one of the holes."""
        one = slice(i, i + 1)
        return replace(self, holes=self.holes[one], near=self.near[one], A=self.A[one])

    @property
    def rows(self) -> Alphas:
        return RADIAL

    @cached_property
    def _spins(self) -> tuple[Any, Any]:
        squares = np.array([float(1 - hole.spin**2) for hole in self.holes])
        return np.array([float(hole.spin) for hole in self.holes]), np.sqrt(squares)

    @cached_property
    def _harmonics(self) -> Harmonics:
        """As many as the precision can use; and more as the size grows, to show their error."""
        hole, c = self.holes[0], abs(self._spins[0] * self.near).max() / 2
        digits = max(self.bits, 53) * 0.3 + math.log2(1 + self.size) / 2
        return Harmonics.about(hole.s, hole.l, hole.m, c, digits)

    def fitted(self, w: Points, digits: float) -> Teukolsky:
        a, b = self._spins
        power = abs(w).max() + (abs(w - self.holes[0].m * a) / b).max()
        return self.planned(np.array([-1 + 0j]), -2j * b * w, power, digits, True)

    def constants(self, w: complex) -> Points:
        """The separation constants of l and its neighbours, for a single hole."""
        return self._harmonics.constants(self._spins[0][0] * w / 2)

    def constant(self, w: Any) -> Any:
        """A at a ball, or at an array."""
        if isinstance(w, acb):
            steps = 2 + ctx.prec.bit_length() - 4
            return self._harmonics.constant(w * self.holes[0].spin / 2, acb(self.A[0]), steps)
        return self._harmonics.constant((self._spins[0] * w.T).T / 2, (self.A + 0 * w.T).T, 3)

    def weights(self, w: Any) -> Sequence[Any]:
        hole = self.holes[0]
        a: Any
        b: Any
        if isinstance(w, acb):
            a, b = acb(arb(hole.spin)), hole.b
        else:
            a, b = (np.expand_dims(column, tuple(range(1, w.ndim))) for column in self._spins)
        return radial(hole.s, hole.m, a, b, w, self.constant(w))
