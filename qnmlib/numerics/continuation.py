"""Following one root as a parameter changes: the closing trick of section VI, with step control."""

from bisect import bisect_left
from collections.abc import Callable
from math import prod
from typing import NamedTuple

from qnmlib.errors import ConvergenceError

# Limits on one step, as parts of the distance from the nearest other root.
MOST_MISS = 0.05  # of the root from where it was expected, which grows as the step's cube
MOST_MOVE = 0.5  # of the root
MOST_CHANGE = 0.5  # of that distance itself
STAYED = 0.005  # a move so short that the distance may change as it likes

AIM, MOST_GROWTH = (
    0.8,
    2,
)  # the next step is this part of the limit, and at most this many last ones
FIRST_STEP, LEAST_STEP = 1 / 16, 1e-11  # as parts of the whole way
MAX_STEPS = 20_000

Corrector = Callable[[float, complex], tuple[complex, float] | None]
"""From t and a guess to the nearest root and its distance from the next, or None on failure."""


class Point(NamedTuple):
    """A root z at the parameter t, and its distance from the nearest other root."""

    t: float
    z: complex
    gap: float


class Path:
    """The branch z(t) through a given root.

    A jump to another branch needs another root nearby. So a step stands only if the root lands
    near where the last three points aim, has moved less than half its distance from other roots,
    and that distance has not changed much. Otherwise the step is halved.

    Attributes:
        points: Every step taken so far.
    """

    def __init__(self, correct: Corrector, t: float, z: complex) -> None:
        found = correct(t, z)
        if found is None:
            raise ConvergenceError(f"there is no simple root near {z:.6g} from which to start")
        self.correct = correct
        self.points = [Point(t, *found)]
        self._step = 0.0

    def to(self, t: float) -> complex:
        """Follow the branch to t. If it is lost, the path stays where it was last sure."""
        distance = abs(t - self.points[-1].t)
        step = self._step or distance * FIRST_STEP
        for _ in range(MAX_STEPS):
            last = self.points[-1]
            if last.t == t:
                self._step = step
                return last.z
            remaining = abs(t - last.t)
            step = step if remaining > 1.01 * step else remaining
            target = t if step == remaining else last.t + step * (1 if t > last.t else -1)
            strain = self._try(target)
            if strain > 1 and (step < LEAST_STEP * distance or step < 1e-14 * abs(t)):
                break
            step *= 0.5 if strain > 1 else min(MOST_GROWTH, AIM / (strain + 1e-9))
        last = self.points[-1]
        raise ConvergenceError(
            f"the branch cannot be followed past the parameter value {last.t:.9g}, where it is at "
            f"{last.z:.6g}: it meets another root, or stops being resolved"
        )

    def aim(self, t: float) -> complex:
        """Where the last three points expect the root at t."""
        return _through(self.points[:-4:-1], t)

    def _try(self, t: float) -> float:
        """Take a step if it is safe. Returns its length, as a part of the longest that is."""
        guess, last = self.aim(t), self.points[-1]
        if abs(guess - last.z) > MOST_MOVE * last.gap or (found := self.correct(t, guess)) is None:
            return 2.0
        z, gap = found
        room = min(gap, last.gap)
        miss, move = abs(z - guess) / room, abs(z - last.z) / room
        # The gap is an estimate, which may jump; that is let pass if the root has all but stayed.
        change = min(abs(gap - last.gap) / room / MOST_CHANGE, move / STAYED)
        strain = max((miss / MOST_MISS) ** (1 / 3), move / MOST_MOVE, change)
        if not strain <= 1:
            return 2.0
        self.points.append(Point(t, z, gap))
        return strain

    def between(self, t: float) -> tuple[complex, float]:
        """The root and its gap, interpolated, at a t within a path that has never turned back."""
        first = self.points[0].t
        i = bisect_left(self.points, abs(t - first), key=lambda p: abs(p.t - first))
        about = self.points[max(0, min(i - 2, len(self.points) - 4)) :][:4]
        return _through(sorted(about, key=lambda p: abs(p.t - t)), t), self.points[i].gap


def _through(points: list[Point], t: float) -> complex:
    """Lagrange's polynomial at t, leaving out points that nearly coincide with an earlier one."""
    known: list[Point] = []
    for p in points:
        if all(abs(p.t - q.t) > 1e-3 * abs(t - known[0].t) for q in known):
            known.append(p)
    return sum(p.z * prod((t - q.t) / (p.t - q.t) for q in known if q is not p) for p in known)
