"""The branch w(t) of one zero of a family of determinants F(w; t).

The contract of a :class:`Branch` is as follows.

1. The branch, and so its label, is defined by one zero at one value of t.
2. It is continued from there to either side, only as far as it is asked, and in steps of its own
   choosing. Every step is confirmed at two resolutions.
3. Anywhere within its reach it gives an estimate that is good enough to be refined.
4. Where it cannot be continued safely it ends, and says why. What lies before that point holds.
5. Where it coalesces with another zero, at an exceptional point, it is not defined. It may be
   asked to go on all the same, and then records the place.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qnmlib.errors import ConvergenceError
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.zeros.continuation import Continuation, Point, first_point
from qnmlib.zeros.determinant import Determinant
from qnmlib.zeros.failures import Unreachable
from qnmlib.zeros.iteration import ostrowski
from qnmlib.zeros.refinement import TRUST_RADIUS, Estimate

Family = Callable[[float, complex, Point], tuple[Determinant, float] | None]
"""It takes t, a predicted zero, and the last accepted point. It returns F at t, with an upper bound
on the separation of the zero, or None if the step to t must not be taken."""

_CIRCLE = np.exp(2j * np.pi * np.arange(10) / 10)

DIGITS = 5
"""The digits for which the corrector's first resolution is planned."""
AGREEMENT = 1e-3
"""The distance between the zeros of two resolutions, in separations. It is far below the correction
that the step control allows, so that the control does not act on noise."""
MAX_IMPROVEMENTS = 6
"""How often the resolution or the precision is raised at one value of t."""
PATIENCE = 3
"""If so many corrections in a row find no zero, the resolution is blamed instead of the step."""
CLOSE = 0.5
"""A neighbour is close below this fraction of the family's bound on the separation. Further out,
it cannot be told from the smooth factor that normalises F."""
COALESCENT = 1e-5
"""Below this fraction of that bound, two zeros are taken to meet. Floats could hardly part them."""


class _Coalescence(ConvergenceError):
    """The zero has met another."""


class Branch:
    """One zero as a function of t. It starts near w, about ``separation`` from any other zero.

    Attributes:
        crossings: The values of t at which it has gone on past an exceptional point.
    """

    def __init__(
        self, family: Family, t: float, w: complex, separation: float, crosses: bool = False
    ) -> None:
        corrector = _Corrector(family)
        self.start = first_point(partial(corrector, Point(t, w, separation)), t, w)
        corrector.least = COALESCENT * crosses
        self.crossings: list[float] = []
        self._sides = {sign: _Side(replace(corrector), self.start) for sign in (-1, 1)}

    def _side(self, t: float) -> "_Side":
        return self._sides[1 if t >= self.start.t else -1]

    def points(self, t: float) -> list[Point]:
        """Return the accepted steps on the side of t, from the start or the last crossing on."""
        return self._side(t).pieces[-1].points

    def reaches(self, t: float) -> bool:
        return abs(t - self.start.t) <= abs(self.points(t)[-1].t - self.start.t)

    def extend(self, t: float, limit: float | None = None) -> None:
        """Continue the branch to t, or raise the ConvergenceError with which it ends before t.

        If later values will be asked for, ``limit`` is the farthest, and a step may pass t.
        """
        side = self._side(t)
        while not self.reaches(t):
            if side.obstacle:
                raise ConvergenceError(side.obstacle)
            try:
                side.pieces[-1].advance(t, limit)
            except ConvergenceError as error:
                meeting = self.points(t)[-1].t
                if side.corrector.least and side.cross():
                    self.crossings.append(meeting)
                else:
                    side.obstacle = str(error)

    def abandon(self, t: float, reason: str) -> None:
        """End the branch on the side of t, where it has got to."""
        self._side(t).obstacle = reason

    def estimate(self, t: float) -> Estimate:
        """Return the zero at a t that the branch reaches."""
        for piece in self._side(t).pieces:
            if (t - piece.points[0].t) * (piece.points[-1].t - t) >= 0:
                _, w, separation, _ = piece.at(t)
                return Estimate(w, separation)
        raise ConvergenceError("two modes coalesce here, at an exceptional point")

    def bits(self, t: float) -> int:
        """Return the precision that the continuation has needed on the side of t."""
        return self._side(t).corrector.bits


class _Side:
    """The continuation to one side of the start, and the reason why it has ended, if it has."""

    def __init__(self, corrector: "_Corrector", start: Point) -> None:
        self.corrector, self.obstacle = corrector, ""
        self.pieces = [Continuation(self._correct, start)]

    def _correct(self, t: float, prediction: complex) -> tuple[complex, float, complex] | None:
        return self.corrector(self.pieces[-1].points[-1], t, prediction)

    def cross(self) -> bool:
        """Start a new piece beyond the point at which the last one has met another zero.

        The point is mirrored from an earlier step. If the zeros merely cross, the mirror image is
        linear. If they go as ±√t, it is turned by a right angle, and the higher one is taken.
        """
        *earlier, end = self.pieces[-1].points
        apart = [point for point in earlier if point.separation > 10 * end.separation]
        if not apart:
            return False
        before = apart[-1]
        t, arm = 2 * end.t - before.t, before.z - end.z
        turned = max(1j * arm, -1j * arm, key=lambda step: step.real + step.imag)
        for prediction in (end.z - arm, end.z + turned):
            with suppress(_Coalescence):
                if found := replace(self.corrector, misses=0)(before, t, prediction):
                    self.pieces.append(Continuation(self._correct, Point(t, *found)))
                    return True
        return False


@dataclass
class _Corrector:
    """A corrector that remembers the resolution and the precision that the last zero needed.

    Attributes:
        factor: The last resolution, relative to the one that was planned.
        growth: The modulus of the logarithmic derivative of F/(w − w₀) at the last zero w₀.
        misses: The number of failures since the last success.
        least: The fraction of the bound on the separation at which it stops, for a crossing.
    """

    family: Family
    factor: float = 1
    bits: int = 0
    growth: float = 0
    misses: int = PATIENCE - 1
    least: float = 0

    def __call__(
        self, last: Point, t: float, prediction: complex
    ) -> tuple[complex, float, complex] | None:
        if (member := self.family(t, prediction, last)) is None:
            return None
        try:
            found = self._corrected(member[0], prediction, last.separation)
        except Unreachable:
            return None
        if found is None:
            return None
        (zero, separation, crowding), bound = found, member[1]
        if max(separation, last.separation) < self.least * bound:
            raise _Coalescence(f"the branch meets another root at the parameter value {t:.9g}")
        return zero, min(separation, bound), crowding * (separation < CLOSE * bound)

    def _corrected(
        self, determinant: Determinant, prediction: complex, separation: float
    ) -> tuple[complex, float, complex] | None:
        """Return the nearby zero on which two resolutions agree, its separation and crowding."""
        near = np.array([prediction])
        anchor = Estimate(prediction, separation).anchor
        planned = determinant.with_bits(self.bits).adapted(anchor, DIGITS)
        # On the stencil of the derivatives, F must be nearly linear in spite of its growth.
        stencil = np.array([separation / 200 / max(1, separation * self.growth / 20)])
        goal = np.array([separation / 40])

        F = planned.refined(self.factor)
        for _ in range(MAX_IMPROVEMENTS):
            if F is None or (refined := F.refined(1.4)) is None:
                break
            rough = ostrowski(F.log, near, stencil, goal)
            if abs(rough - prediction) < TRUST_RADIUS * separation:
                radius = TRUST_RADIUS * separation
                zero, distance, crowding, growth = _surveyed(refined, rough, stencil, goal, radius)
                if abs(zero - rough) < AGREEMENT * separation:
                    # The resolution decays slowly, in case less of it suffices again.
                    self.factor = max(1, 0.98 * F.resolution / planned.resolution)
                    self.bits, self.growth, self.misses = F.bits, growth, 0
                    return zero, distance, crowding
            elif (self.misses + 1) % PATIENCE:
                break
            F = F.improved(near + TRUST_RADIUS / 2 * separation)
            if F and F.bits and not planned.bits:  # a higher precision allows a better plan
                F = planned = F.adapted(anchor, DIGITS)
        self.misses += 1
        return None


def _surveyed(
    F: Determinant, rough: Points, stencil: Reals, goal: Reals, radius: float
) -> tuple[complex, float, complex, float]:
    """Return the zero beside ``rough``, its separation and crowding, and the growth of F there.

    The fourth derivative of log(F/(w − zero)) is −6 Σ (zero − other)⁻⁴, in which the nearest other
    zero dominates. It is the fourth Fourier coefficient of log|F| on a circle about the zero.
    The third coefficient gives the crowding in the same way.
    """
    on_circle = np.empty((1, len(_CIRCLE)), dtype=complex)

    def log(w: Points) -> Points:  # one call of F serves the stencil and the circle
        both = F.log(np.hstack([w, rough[:, None] + radius * _CIRCLE]))
        on_circle[:] = both[:, w.shape[1] :]
        return both[:, : w.shape[1]]

    (zero,) = ostrowski(log, rough, stencil, goal, steps=1)
    first, third, fourth = (-2 * k * (on_circle.real / _CIRCLE**k).mean() for k in (1, 3, 4))
    separation = float(radius / (abs(fourth) + 1e-12) ** 0.25)
    return (
        complex(zero),
        separation,
        complex(third) * (separation / radius) ** 3,
        abs(first) / radius,
    )
