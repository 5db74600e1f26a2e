"""The corrector of a :class:`Path` through modes: a zero to a few digits, and the room about it."""

from dataclasses import dataclass

import numpy as np

from qnmlib.modes import contour
from qnmlib.modes.routes.base import Route

CIRCLE = np.exp(2j * np.pi * np.arange(10) / 10)


@dataclass
class Tracker:
    """It remembers how much resolution and precision the last zeros took."""

    factor: float = 1
    bits: int = 0
    misses: int = 2  # in a row

    def correct(
        self, route: Route, guess: complex, gap: float, most: float
    ) -> tuple[complex, float] | None:
        """The zero near a guess, on which two resolutions agree, and its distance from the next.

        ``gap`` is that distance as last seen, and it is never taken to be more than ``most``.
        If no zero is near, the step is taken to be too long, unless shorter ones fail too.
        """
        near, room = np.array([guess]), np.array([gap])
        where = near if abs(guess) > gap / 100 else room
        fit = route.with_bits(self.bits).fitted(where, 5)
        level = fit.finer(self.factor)
        for _ in range(6):
            if level is None or (finer := level.finer(1.4)) is None:
                break
            rough = contour.refine(level.log, near, room / 200, room / 40, rounds=4)
            start = rough if abs(rough - guess) < gap / 4 else np.nan * rough
            zero = contour.refine(finer.log, start, room / 200, room / 40, rounds=2)
            if abs(zero - rough) < gap / 1000:
                self.factor, self.bits = max(1, 0.98 * level.size / fit.size), level.bits
                self.misses = 0
                return complex(zero[0]), min(most, _gap(finer, zero, gap / 4))
            if np.isnan(start) and self.misses % 3 != 2:
                break
            level = level.stronger(near + gap / 8)
            if level and level.bits and not fit.bits:  # balls can afford a better variable
                level = fit = level.fitted(where, 5)
        self.misses += 1
        return None


def _gap(route: Route, zero: contour.Points, radius: float) -> float:
    """About the distance to the nearest other zero.

    The fourth derivative of log(F/(w − zero)) is −6 Σ 1/(zero − other)⁴, in which the nearest
    outweighs the rest, and log|F| on a circle shows it.
    """
    circle = route.log(zero[:, None] + radius * CIRCLE)[0].real
    return float(radius / (0.8 * abs(circle @ CIRCLE**4) + 1e-12) ** 0.25)
