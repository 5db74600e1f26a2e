"""The search for the least damped zeros, and the checks that none is missing or extraneous.

The plane is searched in strips, from the top down, so that what is found is always complete as far
as it goes. The paper's criteria appear in a strict form. All zeros in a strip are counted at two
resolutions, and the counts must agree (III). Every zero down to the last that is wanted must then
converge as the resolution grows (II), on a path or a variable that is fitted to it rather than the
search's own (IV). If one fails, the strip is done again with more terms or more precision.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cmp_to_key

import numpy as np
from flint import acb, arb

from qnmlib.modes import census, polish
from qnmlib.modes.polish import Polished
from qnmlib.modes.problem import ON_AXIS, Problem
from qnmlib.modes.region import Exhausted, Frame, Points, Unresolved
from qnmlib.modes.results import Family
from qnmlib.modes.routes.base import Searchable, Tile
from qnmlib.modes.seeds import Seed, blurs, by_route, is_behind, seeds_of
from qnmlib.waves.legs import NoPath

FIRST_SHARE = 0.5  # of the work that is left, which a route may spend on a strip if it has a rival
THICK, THICK_SHARE = 1.3, 0.7
"""A strip of so many steps may spend so much on its zeros, lest a thinner one be left nothing."""
MAX_THINNED = 3
INNER = 0.7  # a leading mode must lie within this part of the frame's width, or more may lie beyond
NEXT = 1.1  # a margin on the place to which the next mode may have moved
SLACK = 0.02  # of its depth, by which a strip overlaps the next
DEEPER = (1.2, 1.7)  # the least and the most by which a strip multiplies the depth
THINNER = 2.3  # by which a strip that holds far too many zeros is cut
THIN = 0.02  # radians: a sliver so thin holds no mode that is meant by "oscillating"
NEAR_SLIVER = 2.5  # times its angle. If modes come so near, the next may well lie inside it
MAX_RETRIES = 6
MAX_EMPTY = 7  # strips in a row without a mode
ROUGH_DIGITS = 4  # that are enough to see a zero behind the cut
LEAST_DIGITS = 10
"""Never fewer are worked out, so that which modes are listed does not depend on ``digits``."""

Tick = Callable[[int], None]


class OutOfReach(Exception):
    """A limit was met, for this reason.

    Attributes:
        work: Whether more work might pass it.
        digits: Fewer digits, with which it was seen to pass; or 0.
    """

    def __init__(self, reason: str, work: bool = False, digits: int = 0) -> None:
        super().__init__(reason)
        self.work, self.digits = work, digits


class Search:
    """One search.

    Attributes:
        found: Its modes so far, in order, with none missing between them.
        sliver: If one beside the cut was left out: the Im w at which it begins, and its angle.
    """

    def __init__(
        self, problem: Problem, count: int, digits: int, family: Family | None, tick: Tick
    ) -> None:
        self.problem, self.count, self.digits, self.family = problem, count, digits, family
        self.tick, self.budget, self.routes = tick, problem.budget, problem.routes(family=family)
        self.found: list[Polished] = []
        self.sliver: tuple[float, float] | None = None
        self._thinned, self._thorough = 0, False
        self._done: list[tuple[complex, Polished]] = []

    def run(self) -> None:
        """Go down until ``count`` modes are found."""
        try:
            self.frame = self.problem.frame(self.routes[0], self.count, self.family)
            self.still = self.problem.still(self.frame, self.digits)
        except (NoPath, Exhausted) as failure:
            raise OutOfReach(str(failure) or "the work allowed ran out", not str(failure)) from None
        if self.still:
            self.routes = self.routes[-1:]
        line, empty = np.inf, 0
        while True:
            had = len(self.found)
            line = self._strip_by_any_route(line)
            empty = 0 if len(self.found) > had else empty + 1
            if len(self.found) >= self.count:
                return
            if empty > MAX_EMPTY and -line > 10 * self.count * self.frame.step:
                kind = f"{self.family or ''} mode".strip()
                raise OutOfReach(f"there is no further {kind} down to Im w = {line:.3g}")
            self._deepen(line)

    def _deepen(self, line: float) -> None:
        frame, need = self.frame, self.count - len(self.found)
        factor = np.clip((self.count + 1) / (len(self.found) + 1), *DEEPER)
        bottom = max(frame.bottom * factor, frame.bottom - frame.stride)
        need = min(need, int((factor - 1) * len(self.found)) + 2)
        side = max((abs(float(mode.w.real)) for mode in self.found), default=0)
        right = max(frame.right + (frame.bottom - bottom) / 4, (side + need * frame.pace) / INNER)
        top = line - SLACK * line
        self.frame = _wide(replace(frame, top=top, bottom=bottom), right)

    def _strip_by_any_route(self, ceiling: float) -> float:
        """If one route fails, the next is tried; and if the last does, a thinner strip."""
        while True:
            frame, had, is_last = self.frame, len(self.found), len(self.routes) == 1
            thickness = min(frame.top, 0) - frame.bottom
            may_thin = self._thinned < MAX_THINNED and thickness > THICK * frame.step
            share = FIRST_SHARE if not is_last else THICK_SHARE if may_thin else 1
            self.budget.hold(1 - share)
            try:
                return self._strip(self.routes[0](), ceiling)
            except (Exhausted, Unresolved, NoPath, OutOfReach) as failure:
                if not is_last:
                    self.routes, self.frame = self.routes[1:], frame
                elif may_thin and len(self.found) == had and not isinstance(failure, OutOfReach):
                    stride, self._thinned = thickness / THINNER, self._thinned + 1
                    self.frame = replace(frame, bottom=min(frame.top, 0) - stride, stride=stride)
                else:
                    raise _explained(failure, self.frame) from None
            finally:
                self.budget.hold(0)

    def _strip(self, route: Searchable, ceiling: float) -> float:
        """Add the modes of the frame that lie below ``ceiling``, and say how far down that went."""
        troubles: list[Points] = []
        need, may_thin = self.count - len(self.found), True
        while True:
            self.tick(len(self.found))
            frame, top = self.frame, min(self.frame.top, 0)
            counts = [census.counted(tile, troubles) for tile in self._tiles(route)]
            if may_thin and sum(count.zeros for count in counts) > 2 * need + 8:
                self.frame = replace(frame, bottom=top + (frame.bottom - top) / THINNER)
                thinner = sum(census.counted(tile).zeros for tile in self._tiles(route))
                if may_thin := need < thinner and self.frame.bottom < -1e-3 * frame.step:
                    continue
                self.frame = frame
            lots = list(census.located(route, frame, counts, self.still is not None))
            seeds = seeds_of(lots, route, frame)
            zeros = np.array([seed.w for seed in seeds])
            known = np.array([complex(mode.w) for mode in self.found])
            if len(zeros) < need and not self._thorough:
                self._thorough = any(_is_entered(lot.tile, np.append(known, zeros)) for lot in lots)
                if self._thorough:
                    continue
            if short := max((lot.tile.short for lot in lots), default=0):
                self.sliver = (self.sliver or (top, 0))[0], max(short, (self.sliver or (0, 0))[1])
            self.frame = _wider(frame, zeros, need, known)
            if self.frame != frame:
                may_thin = False
                continue
            if len(self.routes) == 1:
                self.budget.hold(0)
            try:
                line = self._leading(seeds, ceiling, frame.bottom * (1 - SLACK / 2))
            except Unresolved as trouble:
                troubles.append(trouble.points)
                if len(troubles) > MAX_RETRIES:
                    raise
                continue
            return line

    def _tiles(self, route: Searchable) -> Sequence[Tile]:
        if self.family != "imaginary":
            tiles = route.tiles(self.frame)
            if self._thorough:
                tiles = [(tile.short > THIN and tile.fuller) or tile for tile in tiles]
            return [census.hollowed(tile) for tile in tiles] if self.still else tiles
        with suppress(NoPath):
            tiles = route.tiles(self.frame)
            if not any(tile.short for tile in tiles):
                return [census.hollowed(tile) for tile in tiles] if self.still else tiles
        raise OutOfReach(f"no path reaches the imaginary axis at Im w = {self.frame.bottom:.3g}")

    def _leading(self, seeds: list[Seed], ceiling: float, floor: float) -> float:
        """Polish the zeros that could be among the first ``count``, and keep those that hold."""
        modes = [self.still] if self.still and ceiling > 0 and self._is_wanted(self.still) else []
        before, left = len(self.found), seeds
        seen = [(float(mode.w.imag), mode) for mode in (*self.found, *modes)]
        need, reach = self.count - before, SLACK / 2 * -self.frame.bottom
        slack = {seed: min(seed.gap / 4, reach) for seed in seeds}  # how far a zero may yet move
        left = [s for s in seeds if floor < s.w.imag + slack[s] and s.w.imag - slack[s] < ceiling]
        left, sharpened = [seed for seed in left if self._may_be_wanted(seed)], False
        while True:
            lows = [s.w.imag - slack[s] for s in left] + [float(m.w.imag) for m in modes]
            line = max(sorted(lows)[-need] if len(lows) >= need else floor, floor)
            batch = [seed for seed in left if seed.w.imag + slack[seed] >= line]
            if not batch:
                break
            if len(batch) + len(modes) > need and not sharpened:
                slack |= {s: min(slack[s], blur) for s, blur in blurs(batch)}
                sharpened = True
                continue
            if doubtful := [seed for seed in batch if self._is_behind(seed)]:
                left = [seed for seed in left if seed not in doubtful]
                continue
            try:
                for seed, mode in self._polished(batch):
                    left.remove(seed)
                    height = float(mode.w.imag)
                    twins = (m for y, m in seen if abs(y - height) < reach)
                    known = any(self._is_same(mode, other) for other in twins)
                    if not known and self._is_before(mode, seed) and self._is_wanted(mode):
                        modes.append(mode)
                        seen.append((height, mode))
                        self.tick(min(before + len(modes), self.count))
            except (OutOfReach, Exhausted, NoPath):
                if len(self.routes) == 1:
                    self._keep(modes, max(seed.w.imag + slack[seed] for seed in left))
                raise
        self._keep(modes, floor)
        return floor

    def _keep(self, modes: list[Polished], floor: float) -> None:
        kept = [mode for mode in modes if mode.w.imag > floor]
        self.found = sorted(self.found + kept, key=cmp_to_key(_order))[: self.count]

    def _polished(self, seeds: list[Seed]) -> Iterator[tuple[Seed, Polished]]:
        fresh = []
        for seed in seeds:  # strips overlap, and may be done again
            known = [mode for w, mode in self._done if abs(w - seed.w) < seed.gap / 1000]
            if len(known) == 1 and sum(other.w == seed.w for other in seeds) == 1:
                yield seed, known[0]
            else:
                fresh.append(seed)
        for lot, w, gaps in by_route(fresh, apart=self.problem.is_nearly_extremal):
            first, *others = self.problem.polishers(self.digits, lot[0].route, w)
            results = polish.each(first, w, gaps, self.digits)
            for i, (seed, mode) in enumerate(zip(lot, results, strict=True)):
                for other in others if mode is None else ():
                    (mode,) = polish.each(other, w[[i]], gaps[[i]], self.digits)
                if mode is None:
                    why = f"the mode near w = {seed.w:.4g} does not settle to {self.digits} digits"
                    fewer = self.digits > LEAST_DIGITS and next(
                        polish.each(first, w[[i]], gaps[[i]], LEAST_DIGITS)
                    )
                    raise OutOfReach(why, digits=LEAST_DIGITS if fewer else 0)
                self._done.append((complex(mode.w), mode))
                yield seed, mode

    def _is_wanted(self, mode: Polished) -> bool:
        kin = self.family is None or self.family == self.problem.family_of(mode)
        return kin and not self.problem.is_false(mode)

    def _may_be_wanted(self, seed: Seed) -> bool:
        """False for a seed that is too near the axis to oscillate, if that is asked of it."""
        if self.family != "oscillating":
            return True
        rough = Polished(acb(2 * seed.w.real, seed.w.imag), arb(seed.gap / 400))
        return self.problem.family_of(rough) == self.family

    def _is_before(self, mode: Polished, seed: Seed) -> bool:
        """Whether a zero lies before every cut, seen from its tile, and is no mirror image."""
        blur = max(float(mode.error), ON_AXIS * abs(w := complex(mode.w)))
        return not is_behind(w, blur, seed.side, seed.route.cuts(), self.frame.mirrored)

    def _is_behind(self, seed: Seed) -> bool:
        """Whether a few digits show that it is not, which saves polishing it."""
        place = seed.side, seed.route.cuts(), self.frame.mirrored
        if is_behind(seed.w, seed.gap / 4, *place):
            return True
        if not (place[1] and is_behind(seed.w, 1e-6 * abs(seed.w), *place)):
            return False
        w = np.array([seed.w])
        route = self.problem.polishers(ROUGH_DIGITS, seed.route, w)[0]
        (rough,) = polish.each(route, w, np.array([seed.gap]), ROUGH_DIGITS)
        return rough is not None and not self._is_before(rough, seed)

    def _is_same(self, one: Polished, other: Polished) -> bool:
        """Whether two zeros are one, a double one, or each other's mirror images."""
        across = abs(one.w.real - other.w.real).mid()
        if self.frame.mirrored:
            across = min(across, abs(one.w.real + other.w.real).mid())
        return bool(abs(acb(across, one.w.imag - other.w.imag)) < one.error + other.error)


def _is_entered(tile: Tile, zeros: Points) -> bool:
    """Whether the modes run into a wide sliver, which a tile leaves out only to save work."""
    is_near = abs(zeros.real) < NEAR_SLIVER * tile.short * -zeros.imag
    return tile.short > THIN and tile.fuller is not None and bool(is_near.any())


def _wide(frame: Frame, right: float) -> Frame:
    if frame.narrow:
        return frame
    return replace(frame, right=right, left=frame.left if frame.mirrored else -right)


def _next_side(frame: Frame, zeros: Points) -> float:
    """How far to the side the next mode may lie, if they march outwards as they do before a wall.

    It is one more of their last step. A step is at most about twice the damping, or the pace.
    """
    outer = zeros[abs(zeros.real).argmax()]
    side, sides = abs(outer.real), abs(zeros.real)
    step = side - sides[sides < side - frame.step / 20].max(initial=0)
    return float(side + max(frame.pace, min(step, 2 * abs(outer.imag))))


def _wider(frame: Frame, zeros: Points, count: int, known: Points) -> Frame:
    """The frame, grown if a leading zero lies so near its side or top that more may lie beyond."""
    zeros = zeros[np.lexsort((abs(zeros.real), -np.round(zeros.imag / frame.step, 6)))]
    # Zeros by the axis may prove to be no modes, so they do not count towards the last that leads.
    leading = zeros[(zeros.real if frame.mirrored else abs(zeros.real)) > 0.01 * abs(zeros)][:count]
    right, top = abs(leading.real).max(initial=0) / INNER, zeros.imag.max(initial=0) / 0.9
    if 0 < len(leading) < count:  # the whole depth counts, so the next must not pass by the side
        right = max(right, NEXT * _next_side(frame, np.append(known, leading)))
    if right > frame.right and not frame.narrow:
        last = min(0, 1.13 * leading[-1].imag) + 0.1 * frame.bottom  # a little below the last
        bottom = max(frame.bottom, last) if len(leading) == count else frame.bottom
        return _wide(replace(frame, bottom=bottom), 1.2 * right)
    return replace(frame, top=1.5 * top) if top > frame.top > 0 else frame


def _order(one: Polished, other: Polished) -> int:
    """By falling Im w, and by rising Re w where the errors leave that open."""
    apart = other.w - one.w
    tie = abs(apart.imag) < one.error + other.error
    return 1 if (apart.real < 0 if tie else apart.imag > 0) else -1


def _explained(failure: Exception, frame: Frame) -> OutOfReach:
    if isinstance(failure, OutOfReach):
        return failure
    where = f"down to Im w = {frame.bottom:.3g}"
    if isinstance(failure, Exhausted):
        return OutOfReach(f"the work allowed ran out in the search {where}", work=True)
    if isinstance(failure, NoPath):
        return OutOfReach(f"for modes {where}, {failure}")
    assert isinstance(failure, Unresolved)
    if np.ptp(failure.points.real) + np.ptp(failure.points.imag) < 0.1 * frame.size:
        where = f"near w = {failure.points.mean():.3g}"
    return OutOfReach(f"the zeros {where} cannot be counted, as two paths do not agree on them")
