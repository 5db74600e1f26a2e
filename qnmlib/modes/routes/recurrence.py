"""The quick route, through appendix A's determinant, for an equation with polynomial α's."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq_poly
from numpy.typing import NDArray

from qnmlib.equation import Alphas, Equation, X
from qnmlib.modes.region import BELOW, Box, Budget, Frame, Points, framed, walled
from qnmlib.modes.routes.base import Tile
from qnmlib.modes.routes.determinant import Determinant

SEARCH_DIGITS = 4
POWERS = 1.1  # a margin on the order of those powers
SLANT = 0.25  # of the turn of the cut: so far does a search reach behind the imaginary axis
FLOAT_WORK, BALL_WORK, CALL_WORK = 0.03, 0.8, 100  # for a term in each band, and for a call


@dataclass(frozen=True, kw_only=True)
class Recurrence(Determinant):
    """The route through the determinant for a static black hole."""

    equation: Equation
    singular: Points  # x/(1 − x) at the other singular points
    speed: float  # where space is flat, the unwanted solution is exp(2·speed·s/(1 − x)); else 0
    budget: Budget = field(default_factory=Budget)

    @classmethod
    def of(cls, equation: Equation, budget: Budget | None = None) -> Recurrence:
        """The recurrence of an equation with polynomial coefficients."""
        alphas = equation.about_horizon("")
        power = 1 if alphas[0][2].derivative()(1) else 2
        rest = alphas[0][2] // (X * (1 - X) ** power)
        flat = equation.far_end in ("flat", "irregular")
        speed = abs(float(alphas[1][1](1) / rest(1))) / 2 if flat else 0
        singular = _singular_points(rest)
        return cls(equation=equation, singular=singular, speed=speed, budget=budget or Budget())

    @staticmethod
    def fits(equation: Equation) -> bool:
        """Whether a user's equation has a horizon and a far end like those of a black hole."""
        if equation.polynomials is None or not equation.exact:
            return False
        (_, a1, a2), (_, b1, b2), (_, c1, c2) = equation.about_horizon("")
        if b2 or c1 or c2 or a2(0) or a2(1) or not a2 % (1 - X) ** 3 or not a2[1] * b1(0) > 0:
            return False
        rest = a2 // (1 - X) ** 2
        falls = not a1(1) and b1(1) * rest(1) < 0 and not a2 % (1 - X) ** 2  # as exp(s/(1 − x))
        return a1(0) / a2[1] > 0 and (equation.far_end == "regular" or falls)

    @property
    def rows(self) -> Alphas:
        return self.equation.about_horizon("")

    def weights(self, w: Any) -> Sequence[Any]:
        s = w * -1j
        return w**0, s, s * s

    def fitted(self, w: Points, digits: float, trust: bool = False) -> Recurrence:
        z, power = -2j * self.speed * w, 2 * abs(w).max()
        plan = self.planned(self.singular, z, power, digits, trust)
        # Between regular points the terms go as powers of k, too, of about this order. Too short a
        # series would then lose a rung of a ladder without a trace.
        regular = not self.speed and self.equation.far_end != "singularity"
        order = POWERS * abs(w).max() / self.gravity + 1e-9 if regular else 0
        for _ in range(2 if order else 0):
            more = order * np.log(1 + plan.size / order) / np.log(10)
            plan = replace(self.planned(self.singular, z, power, digits + more, trust), head=1)
        return plan

    @property
    def work(self) -> float:
        """That of one value in balls."""
        return self.size * (len(self.singular) + 4) * BALL_WORK * (1 + (self.bits / 700) ** 1.6)

    def _run(self, weights: Points, sizes: Sequence[int], rounding: float) -> Points:
        terms = sizes[-1] * (len(self.singular) + 4) * weights.shape[1]
        self.budget.spend(CALL_WORK + FLOAT_WORK * terms * (2 if self.bits else 1))
        return super()._run(weights, sizes, rounding)

    def logs(self, finer: Recurrence, w: Points) -> Points:
        """The longer series passes through the shorter."""
        if self.bits:
            return np.array([self.log(w), finer.log(w)])
        return self._in_floats(w, [self.size, finer.size])

    def value(self, w: acb) -> acb:
        self.budget.spend(CALL_WORK + self.work)
        return super().value(w)

    def psi(self, w: acb) -> Callable[[acb], acb]:
        psi = super().psi(w)
        return (lambda x: psi(1 - x)) if self.equation.horizon else psi

    def cuts(self) -> Sequence[tuple[float, float]]:
        return [(0, 0)] if self.speed else []

    def tiles(self, frame: Frame) -> Sequence[Tile]:
        """In flat space the left edge runs through the branch point, and beside the turned cut."""
        corners = np.array([frame.right + 1j * frame.top, max(0, frame.left) + 1j * frame.bottom])
        level = self.fitted(corners, SEARCH_DIGITS)
        if not self.speed or frame.left > 0:
            return [Tile(frame.box, level)]
        heights = [frame.top, 0, frame.bottom] if frame.top > 0 else [frame.top, frame.bottom]
        edge = (complex(-SLANT * cmath.phase(level.c) * abs(y), y) for y in heights)
        return [Tile(Box((*frame.box.corners[:2], *edge)), level)]

    def frame(self, count: int, off_axis: bool) -> Frame:
        equation, step = self.equation, self.gravity
        depth = step * (count + BELOW)
        if (barrier := equation.barrier) is None:
            return framed(1, 1 + float(equation.special or 0), step, depth, True)
        points = 24 if equation.exact else 96
        angles = np.pi * (np.arange(points) + 0.5) / points
        x = np.sin(angles / 2) ** 2
        V = _sampled(barrier.potential, x)
        height = np.sqrt(abs(V))
        frame = framed(np.fmax.reduce(height), max(0, -np.fmin.reduce(V)) ** 0.5, step, depth, True)
        if equation.far_end != "anti-de Sitter":
            return frame
        outer = x > 1 / 3
        dx = np.sin(angles[outer]) * np.pi / (2 * points)
        level = np.pi / (dx / np.sqrt(_sampled(barrier.speed_squared, x[outer]))).sum()
        return walled(frame, height[x < 2 / 3].max(), height[outer].min(), level, count)

    def gravity_at(self, end: int) -> float:
        """The surface gravity κ r_h of a horizon: about the step between its overtones.

        There the unwanted solution goes as (distance)^(−s/κr_h), and α₁/α₂' gives that power.
        """
        (_, _, a2), (_, a1, _), _ = self.rows
        return abs(float(arb(a2.derivative()(end) / a1(end))))

    @cached_property
    def gravity(self) -> float:
        """The least of them."""
        return min(map(self.gravity_at, (0, 1) if self.equation.far_end == "de Sitter" else (0,)))


def _sampled(function: Callable[[arb], arb], x: NDArray[np.float64]) -> NDArray[np.float64]:
    with ctx.workprec(64):
        return np.array([float(function(arb(p))) for p in x.tolist()])


def _singular_points(polynomial: fmpq_poly) -> Points:
    """x/(1 − x) at the zeros of a polynomial, and at x = ∞."""
    if polynomial.degree() < 1:
        return np.array([-1 + 0j])
    distinct = polynomial // polynomial.gcd(polynomial.derivative())
    largest = max(abs(c) for c in distinct.coeffs())
    x = np.roots([float(c / largest) for c in reversed(distinct.coeffs())])
    return np.append(x / (1 - x), -1).astype(complex)
