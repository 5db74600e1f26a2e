"""The general route: F is the Wronskian of the waves that leave through the two ends.

A finer level takes another path, so a zero on which two levels agree depends on neither.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from qnmlib.modes.region import Budget, Frame, Points
from qnmlib.modes.routes import atlas
from qnmlib.modes.routes.base import Tile
from qnmlib.waves.legs import NoPath, Request
from qnmlib.waves.path import Path
from qnmlib.waves.wave import Wave

MAX_DIGITS = 640
MAX_SEARCH_DIGITS = 14
SEARCH_DIGITS = 3
GOLDEN = (5**0.5 - 1) / 2  # successive multiples of it keep as far apart as any can
MOST_AT_ONCE = 200_000  # panels times points, which keeps the arrays in the cache
NOISE = 1e-6  # that log F may have in a search
BEARABLE, HOPELESS = 9.5, 45  # digits lost to rounding, that a search in floats bears; and in balls
MOST_STARTS = 0.25  # of the work in balls. If they are more, the panels may as well be in balls too
MANY = 1500  # panels, past which a search is slow

PLAN_WORK, PANEL_WORK, CALL_WORK = 5000, 200, 1500  # of a path and each panel; and of one call
POINT_WORK, PANEL_POINT_WORK, BALL_WORK = 20, 0.15, 3.0


@dataclass(frozen=True)
class Wronskian:
    """The route for frequencies about some ``points``, along the path of one ``level``."""

    wave: Wave
    budget: Budget = field(default_factory=Budget)
    column: float | None = None  # as of a Request; by default, that of the points
    points: Points = field(default_factory=lambda: np.zeros(1, dtype=complex))
    digits: float = 0
    level: int = 0
    bits: int = 0
    compensated: bool = False  # whether the starts are in balls, as their series lose the most
    hasty: bool = False  # whether to give up a search, rather than go on in balls
    at_rest: bool = False  # whether it is for w = 0 alone

    @property
    def size(self) -> int:
        return round(10 * self.digits**2)

    def fitted(self, w: Points, digits: float) -> Wronskian:
        return replace(self, points=w, digits=digits, level=self.level + 1)

    def finer(self, factor: float = 1.5) -> Wronskian | None:
        digits = self.digits * factor**0.5
        return self.fitted(self.points, digits) if digits < MAX_DIGITS else None

    def with_bits(self, bits: int) -> Wronskian:
        return self if bits == self.bits else replace(self, bits=bits)

    def arithmetics(self) -> list[Wronskian]:
        return [] if self.bits else [self, replace(self, compensated=True)]

    @property
    def is_worth_a_try(self) -> bool:
        return not self.compensated or self.path.work_of_starts < MOST_STARTS * self.path.work

    def stronger(self, trouble: Points) -> Wronskian | None:
        if self.path.loss > HOPELESS:
            raise NoPath("the waves grow by too many orders on the way to where a path can turn")
        probes = trouble[np.argsort(trouble.imag)[:2]] * (1 + 1e-4j)
        if not self.bits and _differ(self._in_floats(probes), self._in_balls(probes), NOISE).any():
            return None if self.hasty else self.with_bits(128)
        return self.finer(2) if self.digits < MAX_SEARCH_DIGITS else None

    @cached_property
    def path(self) -> Path:
        wave, w = self.wave, self.points
        column = np.inf if wave.is_mirrored else float(w.real.mean())
        branches = np.array([c + way * m for c, m in self.cuts() for way in (-1, 1)])
        # Beside a threshold, the wave number is far smaller than w.
        centre = complex(w.mean()) if branches.any() else 0
        span = abs(w - centre).max() + 0.3 * abs(branches - centre).min(initial=abs(w).max())
        request = Request(
            w,
            self.digits,
            column if self.column is None else self.column,
            self.level * GOLDEN % 1,
            centre,
            float(span) if centre else max(1.1 * float(abs(w).max()), 1e-99),
        )
        request = request._replace(detour=wave.detour(request.depth))
        self.budget.spend(PLAN_WORK)
        near, far = ((e.at_rest if self.at_rest else e.leg)(wave.land, request) for e in wave.ends)
        path = Path(wave.land, near, far, request)
        self.budget.spend(PANEL_WORK * path.count * wave.ode.size**2)
        return path

    def _in_floats(self, w: Points) -> Points:
        path = self.path
        each = (POINT_WORK + PANEL_POINT_WORK * path.count * path.overrun) * self.wave.ode.size**2
        each += self.compensated * BALL_WORK * path.work_of_starts
        self.budget.spend(CALL_WORK + 5 * path.count + len(w) * each)
        lots = np.array_split(w, 1 + len(w) * path.count // MOST_AT_ONCE)
        return np.concatenate([path.log(lot, self.compensated) for lot in lots])

    def _in_balls(self, w: Points) -> Points:
        with ctx.workprec(128):
            return np.array([complex(self.value(acb(z)).log()) for z in w.tolist()], dtype=complex)

    def logs(self, finer: Wronskian, w: Points) -> Points:
        return np.array([self.log(w), finer.log(w)])

    def log(self, w: Points) -> Points:
        log, wanted = w.astype(complex), np.isfinite(w)
        if wanted.any():
            log[wanted] = self._in_floats(w[wanted])
        if self.bits and wanted.any():  # balls are slow, so they serve only where rounding shows
            wanted[wanted] = _differ(log[wanted], self._in_floats(w[wanted] * (1 + 1e-14)), NOISE)
            log[wanted] = self._in_balls(w[wanted])
        return log

    @property
    def work(self) -> float:
        """That of one value in balls."""
        return BALL_WORK * self.path.work * (1 + (self.digits / 200) ** 1.6)

    def value(self, w: acb) -> acb:
        times = 1 if "_series" in vars(self.path) else 3  # the first call also samples the path
        self.budget.spend(times * self.work * self.path.overrun)
        return self.path.value(w)

    def cuts(self) -> Sequence[tuple[float, float]]:
        return [(cut.centre, mass) for cut in atlas.cuts(self.wave, 0) for mass in cut.masses]

    def frame(self, count: int, off_axis: bool) -> Frame:
        return atlas.frame(self.wave, count, off_axis)

    def tiles(self, frame: Frame) -> Sequence[Tile]:
        """Each reaches a little behind the cut, if a path can be turned so far."""
        tiles = []
        for choices in atlas.plots(self.wave, frame):
            best, failure = None, None
            for plot in choices:
                route = replace(self, column=plot.column).fitted(plot.points, SEARCH_DIGITS)
                try:
                    strain = max(route.path.loss / BEARABLE, route.path.count / MANY)
                except NoPath as error:
                    failure = error
                    continue
                if best is None or strain < best[0] / 1.2:
                    best = strain, Tile(plot.box, route, plot.cores, plot.short, best and best[1])
                if strain < 1:
                    break
            if best is None:
                raise failure or NoPath()
            tiles.append(best[1])
        return tiles


def _differ(one: Points, other: Points, most: float) -> NDArray[np.bool_]:
    """Where two logarithms are not of the same number."""
    return ~(abs(np.exp(one - other) - 1) < most)
