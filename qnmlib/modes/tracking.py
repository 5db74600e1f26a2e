"""The corrector of a :class:`Path` through modes: a zero to a few digits, and the room about it."""

from dataclasses import dataclass

import numpy as np

from qnmlib.modes import contour
from qnmlib.modes.region import Points
from qnmlib.modes.routes.base import Route

CIRCLE = np.exp(2j * np.pi * np.arange(10) / 10)
DIGITS = 5  # that the coarser resolution is planned to have
FINER = 1.4  # the ratio of the two resolutions
RELAXED = 0.98  # after each success the resolution falls by this, in case less will do again
ATTEMPTS = 6  # at one point, each with more resolution or precision
PATIENCE = 3  # of so many misses in a row, the last is blamed on the resolution

# Lengths, as parts of the gap between the zero and the next.
RADIUS, GOAL = 1 / 200, 1 / 40  # of the circle that gives F′, and a step that needs no other
NEAR = 1 / 4  # a zero must lie this near the guess; the gap is measured on such a circle
FLAT = 0.1  # but F′ needs a circle on which the smooth factor of F changes by no more than this
AGREED = 1 / 1000  # the two resolutions must agree this well


@dataclass
class Tracker:
    """It remembers how much resolution and precision the last zeros took."""

    factor: float = 1
    bits: int = 0
    growth: float = 0  # |d log F/dw| near the last zero, leaving that zero out
    misses: int = PATIENCE - 1  # in a row

    def correct(
        self, route: Route, guess: complex, gap: float, most: float
    ) -> tuple[complex, float] | None:
        """The zero near a guess, on which two resolutions agree, and its distance from the next.

        ``gap`` is that distance as last seen, and it is never taken to be more than ``most``.
        If no zero is near, the step is taken to be too long, unless shorter ones fail too.
        """
        near, room = np.array([guess]), np.array([gap])
        where = near if abs(guess) > gap / 100 else room  # no plan can be made for w = 0
        fit = route.with_bits(self.bits).fitted(where, DIGITS)
        level, radius = fit.finer(self.factor), RADIUS * room
        radius /= max(1, radius[0] * self.growth / FLAT)
        for _ in range(ATTEMPTS):
            if level is None or (finer := level.finer(FINER)) is None:
                break
            rough = contour.refine(level.log, near, radius, GOAL * room, rounds=4)
            if abs(rough - guess) < NEAR * gap:
                zero, distance, growth = _surveyed(finer, rough, radius, room)
                if abs(zero - rough) < AGREED * gap:
                    self.factor, self.bits = max(1, RELAXED * level.size / fit.size), level.bits
                    self.misses, self.growth = 0, growth
                    return zero, min(most, distance)
            elif (self.misses + 1) % PATIENCE:
                break
            level = level.stronger(near + NEAR / 2 * gap)
            if level and level.bits and not fit.bits:  # balls can afford a better variable
                level = fit = level.fitted(where, DIGITS)
        self.misses += 1
        return None


def _surveyed(
    route: Route, rough: Points, small: Points, gap: Points
) -> tuple[complex, float, float]:
    """The zero that is all but known, about its distance from the nearest other, and F's growth.

    The fourth derivative of log(F/(w − zero)) is −6 Σ 1/(zero − other)⁴, in which the nearest
    outweighs the rest, and log|F| on a circle shows it. One call of F serves for both.
    """
    radius, circle = NEAR * abs(gap[0]), np.empty((1, len(CIRCLE)), dtype=complex)

    def log(w: Points) -> Points:
        both = route.log(np.hstack([w, rough[:, None] + radius * CIRCLE]))
        circle[:] = both[:, w.shape[1] :]
        return both[:, : w.shape[1]]

    (zero,) = contour.refine(log, rough, small, GOAL * gap, rounds=1)
    first, fourth = (2 * k * abs((circle.real * CIRCLE**k).mean()) for k in (1, 4))
    return complex(zero), radius / (fourth + 1e-12) ** 0.25, first / radius
