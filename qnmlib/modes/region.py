"""The part of the w-plane in which modes are sought."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, arb, ctx
from numpy.typing import NDArray

from qnmlib.equation import Equation

Points = NDArray[np.complex128]


class Unresolved(Exception):
    """The present resolution or precision is not enough, at least near these points."""

    def __init__(self, points: Points) -> None:
        super().__init__()
        self.points = points


class Exhausted(Exception):
    """A search has done all the work that it is allowed."""


@dataclass(frozen=True)
class Box:
    """A rectangle, less what lies left of the wedge Re w = −margin − slant·|Im w|.

    The wedge holds the imaginary axis, with its modes, and keeps out the turned branch cut.
    """

    left: float
    right: float
    bottom: float
    top: float
    margin: float
    slant: float

    def _wedge(self, y: NDArray[np.float64]) -> NDArray[np.float64]:
        return -self.margin - self.slant * abs(y)

    def holds(self, w: Points) -> NDArray[np.bool_]:
        """Which of these points lie inside."""
        across = (w.real > np.maximum(self.left, self._wedge(w.imag))) & (w.real < self.right)
        return across & (w.imag > self.bottom) & (w.imag < self.top)

    def outline(self) -> Points:
        """The corners, anticlockwise, with the first repeated."""
        sides = []
        for x in (self.right, self.left):
            kink = max(0, (-x - self.margin) / self.slant)
            inner = [y for y in (-kink, 0, kink) if x < 0 and self.bottom < y < self.top]
            heights = np.array([self.bottom, *inner, self.top])
            sides.append(np.maximum(x, self._wedge(heights)) + 1j * heights)
        return np.concatenate([sides[0], sides[1][::-1], sides[0][:1]])

    def bounds(self) -> tuple[complex, complex]:
        """The lower left and upper right corners of the smallest rectangle around it."""
        return complex(self.outline().real.min(), self.bottom), complex(self.right, self.top)

    def halves(self, share: float) -> tuple[Box, Box]:
        """The two sides of a cut across the longer way, of which the first has this share."""
        low, high = self.bounds()
        size, cut = high - low, low + share * (high - low)
        if size.real > size.imag:
            return replace(self, right=cut.real), replace(self, left=cut.real)
        return replace(self, top=cut.imag), replace(self, bottom=cut.imag)


def spacing(equation: Equation, of_event_horizon: bool = False) -> float:
    """The least surface gravity κ r_h of the horizons, which is about the step between overtones.

    At a horizon the unwanted solution goes as (distance)^(−s/κr_h), and α₁/α₂' gives that power.
    """
    gravities = []
    with ctx.workprec(128):
        both = equation.far_end == "de Sitter" and not of_event_horizon
        for end in (0, 1) if both else (equation.horizon,):
            h = arb(2) ** -50 * (1 - 2 * end)
            slope = equation.at(acb(end + h))[0][2] / h
            gravities.append(float(abs(slope / equation.at(acb(end))[1][1])))
    return min(gravities)


def first_box(equation: Equation, count: int, step: float) -> Box:
    """A box that should hold the ``count`` least damped modes, if ``step`` is their spacing.

    A wave far above the potential's peak is hardly reflected, so it cannot ring for long; and as
    the wave operator is self-adjoint, a growing mode is a bound state, with w² above the least V.
    """
    margin = 0 if equation.far_end == "flat" else 0.1237 * step  # w = 0 is a branch point, or not
    depth, peak, well = step * (count + 0.237), 1.0, 1.0 + float(equation.special or 0)
    if (barrier := equation.barrier) is not None:
        points = 24 if equation.exact else 96
        angles = np.pi * (np.arange(points) + 0.5) / points
        x = np.sin(angles / 2) ** 2
        V = _sampled(barrier.potential, x)
        peak, well = np.sqrt(np.nanmax(abs(V))), np.sqrt(max(0, -np.nanmin(V)))
        if equation.far_end == "anti-de Sitter":
            # V grows without bound. The first modes are the lowest that fit before the boundary.
            outer = x > 1 / 3
            dx = np.sin(angles[outer]) * np.pi / (2 * points)
            level = np.pi / (dx / np.sqrt(_sampled(barrier.speed_squared, x[outer]))).sum()
            lowest = np.sqrt(abs(V[outer]).min()) + count * level
            peak = min(lowest, np.sqrt(abs(V[x < 2 / 3]).max()))
            step, depth = min(step, level), min(depth, level * (count + 0.237))
    right, top = 1.5 * peak + step + depth / 4, 1.2 * well + 0.317 * step
    return Box(-np.inf, float(right), -float(depth), float(top), min(margin, 0.1237 * step), 0)


def _sampled(function: Callable[[acb], acb], x: NDArray[np.float64]) -> NDArray[np.float64]:
    with ctx.workprec(64):
        return np.array([float(function(acb(p)).real) for p in x.tolist()])
