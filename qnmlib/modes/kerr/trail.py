"""One zero of Teukolsky's determinant, followed to a few digits as the spin grows from nothing.

The parameter is t = arcsin(a/M), in which a mode is smooth right up to extremality. A zero may
cross the branch cut along the imaginary axis, and come back. Behind it, it is no mode.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from qnmlib.black_holes.kerr import Kerr
from qnmlib.errors import ConvergenceError
from qnmlib.modes import contour
from qnmlib.modes.kerr.teukolsky import Teukolsky
from qnmlib.modes.region import Box, Points
from qnmlib.modes.tracking import Tracker
from qnmlib.numerics.continuation import Path

FIRST_GAP, MOST_GAP = 0.2, 0.4  # in w. Without spin, overtones lie about 0.5 apart
BEHIND = 0.05  # a zero is given up once it is this part of |w| behind the cut
A_MOVE = 1 / 3  # A may move only this part of the way to the constant of another l
PARTED = 0.05  # the t by which the two zeros at the special frequency have gone their ways


class _Gone(Exception):
    """The zero has left for another sheet."""


class Trail:
    """The zero that is at w without spin. It serves spins of one sign, at one field, l and m.

    Attributes:
        lost: Why it can be followed no further, or "".
        gone: Whether it was last seen behind the cut.
    """

    def __init__(self, hole: Kerr, w: complex, gap: float = FIRST_GAP) -> None:
        self._hole, self._start, self._gap = hole, w, gap
        self._constants = {0.0: complex(hole.l * (hole.l + 1) - hole.s * (hole.s + 1))}
        self._tracker = Tracker()
        self._route: Teukolsky | None = None
        self._path: Path | None = None
        self.lost, self.gone = "", False

    def extend(self, t: float) -> float:
        """Follow it as far towards t as it goes, and say how far in |t| it is known."""
        try:
            if self._path is None and not self.lost:
                self._path = Path(self._correct, 0, self._start)
            if self._path and not self.lost and abs(t) > abs(self._path.points[-1].t):
                self._path.to(t)
        except (ConvergenceError, _Gone):
            t, w, _ = self._path.points[-1] if self._path else (0, self._start, 0)
            self.gone = w.real < 0
            why = "meets another mode, or stops being resolved"
            if self.gone:
                why = "has crossed the imaginary axis, and is a mode no more"
            self.lost = f"at a/M = {math.sin(t):.7g}, where Mω = {w / 2:.6g}, it {why}"
        return abs(self._path.points[-1].t) if self._path else -1

    def route(self, holes: Sequence[Kerr]) -> tuple[Teukolsky, Points]:
        """A route near the zero of each hole within reach, and its distance from other zeros."""
        assert self._path is not None
        times = [angle(hole) for hole in holes]
        seeds, gaps = np.array([self._path.between(t) for t in times]).T
        steps = [p.t for p in self._path.points]
        A = np.interp(np.abs(times), np.abs(steps), [self._constants[t] for t in steps])
        route = Teukolsky.of(holes, seeds, A, self._route)
        return replace(route, A=route.constant(seeds), bits=self._tracker.bits), gaps.real

    def _correct(self, t: float, guess: complex) -> tuple[complex, float] | None:
        last_t, last, gap = self._path.points[-1] if self._path else (0, guess, self._gap)
        if last.real < -BEHIND * abs(last):
            raise _Gone
        hole = spun(self._hole, t)
        if abs(hole.spin) == 1:
            return None
        before = self._constants[last_t]
        route = Teukolsky.of([hole], np.array([guess]), np.array([before]), self._route)
        constants = route.constants(guess)
        moves = abs(constants - before)
        nearest, next_nearest = np.argsort(moves)[:2]
        if moves[nearest] > A_MOVE * moves[next_nearest]:
            return None
        self._route = replace(route, A=constants[[nearest]])
        self._constants[t] = complex(constants[nearest])
        return self._tracker.correct(self._route, guess, gap, MOST_GAP)


def angle(hole: Kerr) -> float:
    """t = arcsin(a/M)."""
    return math.asin(float(hole.spin))


def spun(hole: Kerr, t: float) -> Kerr:
    """The same waves at another spin."""
    return replace(hole, spin=fmpq(*math.sin(t).as_integer_ratio()))


def from_the_special_frequency(hole: Kerr, w: complex) -> list[Trail]:
    """The zeros that share the label of the algebraically special frequency, less damped first.

    Without spin there are two: that frequency itself, and one beside it, behind the cut. Spin
    brings both out if ma > 0, and drives the second away if ma < 0.
    """
    depth, half = BEHIND * abs(w), FIRST_GAP
    box = Box.rectangle(-depth, half / 2, w.imag - half, w.imag + half)
    A = np.array([hole.l * (hole.l + 1) - 2], dtype=complex)
    route = Teukolsky.of([spun(hole, 0)], np.array([w]), A, None)
    route = route.fitted(np.array([w - depth]), 8)
    zeros: Points = contour.locate(route.log, box, contour.count(route.log, box), half)
    t = -PARTED if hole.spin < 0 else PARTED
    trails = [Trail(hole, z, min(abs(zeros[0] - zeros[1]), half)) for z in zeros.tolist()]
    trails = [trail for trail in trails if trail.extend(t) >= PARTED or not trail.gone]
    there = [spun(hole, t)]
    return sorted(trails, key=lambda z: math.inf if z.lost else -z.route(there)[0].near[0].imag)
