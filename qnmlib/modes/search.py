"""The search for the least damped modes, from the top of the w-plane downwards, strip by strip.

The search is a loop over a :class:`State`, with this invariant:

    Every wanted mode with Im w > ``complete_to`` is in ``modes``, provided that it lies between
    the sides of the strips, and in no part that is listed as ``excluded``.

It holds at the start, when ``complete_to`` is +∞, and each step preserves it for three reasons.

1. All zeros of the strip are counted by the argument principle at two resolutions, which must
   agree, and exactly that many are located. Each strip overlaps the one before. The first reaches
   above every growing mode, and if the problem is self-adjoint, it must hold as many of those as
   Sturm's theorem gives. Those between the thresholds of a massive field are found beforehand.
2. The zeros are refined in order of decreasing Im w. The line ``complete_to`` is lowered only to
   the highest point that an unrefined zero could reach, and never below the floor of the strip.
   That reach is at least ten times the distance by which refinement has moved any estimate.
3. A zero is discarded only for a stated reason: it lies on another Riemann sheet, or it is a mirror
   image, a duplicate, a spurious zero, or a member of another family than the one requested.

A step that fails changes only how the search continues, so the modes above the line can always be
returned. These are the paper's criteria II to IV of section VI in a strict form: each mode is found
at two resolutions, converges, and does so on another contour or variable than that of the count.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from math import inf
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from qnmlib.modes.evidence import Exclusion, Rectangle
from qnmlib.modes.problem import Factory, Problem, uncertainty
from qnmlib.modes.ranking import Found, by_damping, coincide, next_unresolved, resolved
from qnmlib.modes.results import Family
from qnmlib.modes.strips import THINNEST, Strip
from qnmlib.numerics.arrays import Points
from qnmlib.zeros.determinant import SEARCH_DIGITS, Determinant, Subdomain
from qnmlib.zeros.failures import Failure, OutOfWork, Unconverged, Unreachable, Unresolved
from qnmlib.zeros.finder import Located, count_zeros, estimate_zeros
from qnmlib.zeros.refinement import TRUST_RADIUS, Estimate, Zero, refine, refine_in_floats

LEAST_DIGITS = 10
"""No fewer digits are ever computed, so that the list of modes does not depend on ``digits``."""
FIRST_SHARE = 0.5
"""The fraction of the remaining work that a determinant may spend, if another could follow it."""
THICK_SHARE = 0.75
"""The fraction that the last one may spend on counting, if a thinner strip could follow."""
PROBE_SHARE = 0.1
"""The fraction that may be spent on finding out whether a dense family of modes is imaginary."""
BATCH = 12
"""The most zeros that are refined together. All get the resolution that the deepest needs."""
MAX_RECOUNTS = 6
"""How often a strip is counted again after an estimate has proved to be no zero."""
MAX_EMPTY_STRIPS = 7
"""So many strips in a row without a mode usually span a fourfold depth. The search may then end."""
_CLOSEST = 1e-11  # to w = 0, where a mode that Sturm's theorem demands is sought at last


class Searched(NamedTuple):
    """A strip whose zeros have been located: their number, and the parts that it was cut into."""

    strip: Strip
    zeros: int
    subdomains: Sequence[Subdomain]


@dataclass(frozen=True)
class State:
    """What is known, and what is to be tried next.

    Attributes:
        strip: The strip that is being searched.
        determinants: Those that have not yet failed. The first is in use.
        modes: The wanted modes that have been refined, by decreasing Im w.
        complete_to: The Im w above which none is missing.
        searched: The strips so far, including the present one once it has been counted.
        excluded: The zeros that were discarded, and the parts left out for a reason of the search.
        empty_strips: The number of strips since the last that held a mode.
    """

    strip: Strip
    determinants: Sequence[Factory]
    modes: tuple[Found, ...] = ()
    complete_to: float = inf
    searched: tuple[Searched, ...] = ()
    excluded: tuple[Exclusion, ...] = ()
    empty_strips: int = 0

    def above(self, line: float) -> list[Found]:
        return list(takewhile(lambda mode: mode.w.imag > line, self.modes))

    @property
    def leading(self) -> list[Found]:
        """The modes before which none is missing."""
        return self.above(self.complete_to)


class Obstacle(Failure):
    """The search cannot go on. The message says why.

    Attributes:
        needs_work: Whether a larger budget might overcome it.
        digits: A smaller number of digits with which it was seen to be overcome, or 0.
    """

    def __init__(self, reason: str, needs_work: bool = False, digits: int = 0) -> None:
        super().__init__(reason)
        self.needs_work, self.digits = needs_work, digits


class Miscount(Failure):
    """The search does not find as many growing modes as Sturm's theorem gives."""


@dataclass(frozen=True)
class Search:
    """A request for the ``count`` least damped modes of one family, or of both."""

    problem: Problem
    count: int
    digits: int
    family: Family | None

    def states(self) -> Iterator[State]:
        """Yield each state in turn, until the count is reached or an Obstacle is raised."""
        try:
            state = self._initial_state()
        except Unreachable as failure:
            raise Obstacle(str(failure)) from None
        except Failure as failure:
            raise explained(failure, "at ω = 0 or between the thresholds", 0) from None
        obstacle, line = None, inf
        while True:
            try:
                for state in self._steps(state):  # noqa: B020
                    yield state
                if len(state.leading) < self.count:
                    state = self._descended(state)
                elif wider := self._widened(state):
                    state = wider
                else:
                    return
            except Failure as failure:
                if isinstance(failure, Miscount):  # nothing that it has found can be vouched for
                    yield (state := replace(state, complete_to=inf))
                where = f"down to Im w = {state.strip.bottom:.3g}"
                # A thinner strip that fails without any gain says less than the failure before it.
                if obstacle is None or state.complete_to < line or isinstance(failure, Obstacle):
                    obstacle = explained(failure, where, state.strip.size)
                if (retry := self._recovered(state, failure)) is None:
                    raise obstacle from None
                obstacle = obstacle if retry.determinants == state.determinants else None
                line = state.complete_to
                state = retry

    def _initial_state(self) -> State:
        problem, family, excluded = self.problem, self.family, []
        strip = problem.first_strip(self.count, family)
        if strip.left > 0:  # it avoids a dense family of modes beside the imaginary axis
            if (is_imaginary := self._is_imaginary_beside_axis(strip)) is False:
                strip, family = problem.first_strip(self.count, None), None
            else:
                seen = "its first members are" if is_imaginary else "it is taken to be"
                reason = f"a dense family of modes lies here, and {seen} purely imaginary"
                region = Rectangle(0, strip.left, strip.bottom, 0)
                excluded.append(Exclusion(reason, region, matters=not is_imaginary))
        strip = strip.on_axis() if family == "imaginary" else strip

        modes, left_out = problem.growing_between_thresholds(self.digits)
        if marginal := problem.mode_at_origin(strip, self.digits):
            modes += [marginal] * (not problem.is_spurious(marginal.zero))
            strip = replace(strip, excludes_origin=True, nearest=inf)
        for mode in modes:
            if self.family not in (None, mode.family) and mode.grows:
                reason = f"a growing mode is not of the family {self.family!r}"
                excluded.append(Exclusion(reason, Rectangle.about(mode.w), matters=True))
        wanted = by_damping(mode for mode in modes if self.family in (None, mode.family))

        determinants = problem.determinants(family=family)
        if strip.excludes_origin or strip.nearest < inf:  # only the last has neighbourhoods
            determinants = determinants[-1:]
        return State(strip, determinants, wanted, excluded=(*excluded, *left_out))

    def _is_imaginary_beside_axis(self, strip: Strip) -> bool | None:
        """Look at the first modes that a strip avoids. Return None if that takes too long.

        The mass of a field moves the modes of a cosmological horizon off the axis.
        """
        probe = Search(self.problem, min(self.count, 4) + 1, LEAST_DIGITS, None)
        with suppress(Obstacle), self.problem.budget.limited_to(PROBE_SHARE):
            for state in probe.states():
                avoided = [mode for mode in state.leading if mode.w.real < strip.left]
                if any(mode.family == "oscillating" for mode in avoided):
                    return False
                if sum(mode.w.imag < 0 and not mode.grows for mode in avoided) > 1:
                    break
            return True
        return None

    def _widened(self, state: State) -> State | None:
        """Check a heuristic width again, now that the order of the modes is known."""
        strip, modes = state.strip, _frequencies(state.leading[: self.count])
        above, inside = modes[modes.imag > strip.top], modes[modes.imag <= strip.top]
        wider = strip.enlarged(inside, len(inside), above, 0, in_order=True)
        if wider.right <= strip.right:
            return None
        return replace(state, strip=wider, complete_to=strip.top if strip.top < 0 else inf)

    def _descended(self, state: State) -> State:
        """Move on to the strip below."""
        strip, modes = state.strip, _frequencies(state.leading)
        empty = 0 if len(modes) > len(state.above(strip.top)) else state.empty_strips + 1
        if empty > MAX_EMPTY_STRIPS and -strip.floor > 10 * self.count * strip.spacing:
            kind = f"{self.family or ''} mode".strip()
            raise Obstacle(f"there is no further {kind} down to Im w = {strip.floor:.3g}")
        return replace(state, strip=strip.next(modes, self.count), empty_strips=empty)

    def _recovered(self, state: State, failure: Failure) -> State | None:
        """Try the next determinant, or else a thinner strip, which may lie above the obstacle."""
        if isinstance(failure, Miscount):
            if state.strip.nearest <= _CLOSEST:
                return None
            strip = replace(state.strip, nearest=_CLOSEST, top=2 * state.strip.top)
            return replace(state, strip=strip, determinants=state.determinants[-1:])
        is_finished = state.complete_to <= state.strip.floor
        if len(state.determinants) > 1 and not is_finished:
            return replace(state, determinants=state.determinants[1:])
        if _can_be_thinned(state) and not isinstance(failure, Obstacle):
            thinner = state.strip.thinner()
            return replace(state, strip=replace(thinner, max_thickness=thinner.thickness))
        return None

    def _steps(self, state: State) -> Iterator[State]:
        """Search the strip until it is finished or the count is reached, and yield each state."""
        budget, F, trouble = self.problem.budget, state.determinants[0](), list[Points]()
        with budget.limited_to(FIRST_SHARE if len(state.determinants) > 1 else 1):
            while True:
                is_thick = len(state.determinants) == 1 and _can_be_thinned(state)
                with budget.limited_to(THICK_SHARE if is_thick else 1):
                    state, zeros = self._located(state, F, trouble)
                self._check_growing(state, zeros)
                yield state
                try:
                    for state in self._refined(state, zeros):  # noqa: B020
                        yield state
                    break
                except Unresolved as failure:
                    trouble.append(failure.points)
                    if len(trouble) > MAX_RECOUNTS:
                        raise
        yield (state := self._ranked(state))
        self._check_growing(state, zeros, is_refined=True)

    def _located(
        self, state: State, F: Determinant, trouble: list[Points]
    ) -> tuple[State, list[Located]]:
        """Locate the zeros, and adjust the strip until the wanted ones lie well inside."""
        strip, above = self.problem.bounded(state.strip), _frequencies(state.above(state.strip.top))
        wanted = self.count - len(above)
        counts = count_zeros(F, strip, trouble)
        while sum(zeros for _, zeros in counts) > 2 * wanted + 8:  # locating them all is wasteful
            if (thinner := strip.thinner()).thickness < THINNEST * strip.spacing:
                break
            fewer = count_zeros(F, thinner, trouble)
            if sum(zeros for _, zeros in fewer) <= wanted:
                break
            strip, counts = thinner, fewer
        while True:
            zeros, subdomains = estimate_zeros(F, strip, counts)
            w = np.array([one.w for one, _ in zeros for _ in range(one.multiplicity)], complex)
            wedge = max((subdomain.wedge for subdomain in subdomains), default=0)
            if (enlarged := strip.enlarged(w, wanted, above, wedge)) == strip:
                break
            strip, counts = enlarged, count_zeros(F, enlarged, trouble)

        earlier = tuple(one for one in state.searched if min(one.strip.top, 0) > min(strip.top, 0))
        is_new = w.imag < (earlier[-1].strip.bottom if earlier else inf)
        is_mirror_image = strip.symmetric & (w.real < -0.01 * abs(w))
        searched = Searched(strip, int((is_new & ~is_mirror_image).sum()), subdomains)
        return replace(state, strip=strip, searched=(*earlier, searched)), zeros

    def _check_growing(self, state: State, zeros: list[Located], is_refined: bool = False) -> None:
        """Compare the first strip with Sturm's count. Beside w = 0, only a refined zero decides."""
        nodes, strip = self.problem.nodes, state.strip
        if not (nodes and self.problem.growth.is_self_adjoint and strip.top > 0):
            return
        if self.family == "oscillating":
            return
        growing = [mode for mode in state.modes if mode.grows]
        possible = sum(mode.origin.estimate.multiplicity for mode in growing if mode.origin)
        for located in (located for located in zeros if not _is_known(located, state.modes)):
            w, separation, multiplicity, _ = located.estimate
            is_pending = not (is_refined and state.complete_to < 0)
            possible += multiplicity * (is_pending and w.imag > -TRUST_RADIUS * separation)
        if possible < nodes.least or len(growing) > nodes.most:
            raise Miscount(
                f"the solution at ω = 0 has {nodes.least} nodes, so there are as many growing "
                f"modes, but the search finds {possible}"
            )

    def _refined(self, state: State, zeros: list[Located]) -> Iterator[State]:
        """Refine the zeros from the top down, and lower the line after each."""
        strip, line, blur = state.strip, state.complete_to, state.strip.floor - state.strip.bottom

        def reach(located: Located) -> float:
            """The highest Im w to which refinement may move an estimate."""
            w, separation, *_ = located.estimate
            return w.imag + min(TRUST_RADIUS * separation, max(blur, separation / 100))

        def lowered(state: State) -> State:
            highest = max([strip.floor, *map(reach, pending)])
            return replace(state, complete_to=min(line, highest))

        pending = [z for z in zeros if self._may_be_wanted(z) and not _is_known(z, state.modes)]
        pending.sort(key=lambda located: -reach(located))
        yield (state := lowered(state))
        while len(state.leading) < self.count and state.complete_to > strip.floor:
            due = [located for located in pending if reach(located) > strip.floor]
            batch = due[: min(max(1, self.count - len(state.modes)), BATCH)]
            for located, estimate in zip(batch, self._in_floats(batch), strict=True):
                for zero in self._converged(located._replace(estimate=estimate)):
                    blur = max(blur, 10 * abs(complex(zero.w) - located.estimate.w))
                    state = self._with(state, zero, located)
                pending = [other for other in pending if other is not located]
                yield (state := lowered(state))

    def _with(self, state: State, zero: Zero, located: Located) -> State:
        """Enter a zero among the modes, or among the exclusions if it is not a mode."""
        problem, w, error = self.problem, complex(zero.w), uncertainty(zero)
        is_repeated = any(coincide(zero, m.zero, problem.is_symmetric) for m in state.modes)
        if is_repeated or (problem.is_symmetric and w.real < -error):
            return state
        if self._is_excluded(w, error, located):
            reason = "this zero lies on another Riemann sheet"
        elif problem.is_bound(zero):
            reason = "this zero is a quasi-bound state, which family='bound' lists"
        elif self.family not in (None, family := problem.family_of(zero)):
            return state
        elif problem.is_spurious(zero):
            reason = "this zero of the determinant is spurious"
        else:
            return replace(state, modes=by_damping([*state.modes, Found(zero, family, located)]))
        return replace(state, excluded=(*state.excluded, Exclusion(reason, Rectangle.about(w))))

    def _ranked(self, state: State) -> State:
        """Resolve the imaginary part of every narrow resonance that could be in the list."""
        modes, given_up = list(state.modes), []
        with self.problem.budget.limited_to(THICK_SHARE):
            while mode := next_unresolved(self.problem, modes, self.count, given_up):
                try:
                    modes[modes.index(mode)] = resolved(self.problem, mode)
                except Failure:
                    given_up.append(mode)
        return replace(state, modes=by_damping(modes))

    def _in_floats(self, batch: list[Located]) -> list[Estimate]:
        """Refine the estimates of each subdomain together, as far as double precision allows."""
        estimates = [estimate for estimate, _ in batch]
        for F in {id(part.determinant): part.determinant for _, part in batch}.values():
            indices = [i for i, (_, part) in enumerate(batch) if part.determinant is F]
            better = refine_in_floats(F, [estimates[i] for i in indices], self.digits)
            for i, estimate in zip(indices, better, strict=True):
                estimates[i] = estimate
        return estimates

    def _converged(self, located: Located) -> list[Zero]:
        """Return the zeros of an estimate in full, unless a few digits already exclude them."""
        estimate, F = located.estimate, located.subdomain.determinant
        if estimate.error is None and self._is_excluded(estimate.w, 0, located):
            with suppress(Unconverged):
                rough = refine(F, refine_in_floats(F, [estimate], SEARCH_DIGITS)[0], SEARCH_DIGITS)
                if all(self._is_excluded(complex(z.w), uncertainty(z), located) for z in rough):
                    return []
        try:
            return self.problem.refined(F, estimate, self.digits)
        except Unconverged:
            reason = f"the mode near w = {estimate.w:.4g} does not converge to {self.digits} digits"
        if self.digits > LEAST_DIGITS:
            try:
                refine(F, refine_in_floats(F, [estimate], LEAST_DIGITS)[0], LEAST_DIGITS)
            except Failure:
                raise Obstacle(reason) from None
            raise Obstacle(reason, digits=LEAST_DIGITS)
        raise Obstacle(reason)

    def _is_excluded(self, w: complex, error: float, located: Located) -> bool:
        """Return True if w is surely a mirror image, or on another sheet than its subdomain."""
        is_mirror_image = self.problem.is_symmetric and w.real < -error
        middle = sum(located.subdomain.polygon.bounds()).real / 2
        return is_mirror_image or self.problem.is_on_other_sheet(w, error, middle)

    def _may_be_wanted(self, located: Located) -> bool:
        """Return False if the estimate already shows that its zero need not be refined."""
        w, separation, *_ = located.estimate
        if self._is_excluded(w, TRUST_RADIUS * separation, located):
            return False
        farther_out = Zero(acb(2 * w.real, w.imag), arb(separation / 400))
        return self.family != "oscillating" or self.problem.family_of(farther_out) == self.family


def _can_be_thinned(state: State) -> bool:
    """Return True if a thinner strip would still advance the search."""
    thinner = state.strip.thinner()
    least = THINNEST if state.strip.top > 0 else 1 / 2  # the first may yet give the growing modes
    return thinner.thickness > least * thinner.spacing and state.complete_to > thinner.floor


def _is_known(located: Located, modes: Sequence[Found]) -> bool:
    """Return True if the estimate is a simple zero that was refined in an earlier step."""
    w, separation, multiplicity, _ = located.estimate
    return multiplicity == 1 and any(abs(mode.w - w) < separation / 1000 for mode in modes)


def _frequencies(modes: Sequence[Found]) -> Points:
    return np.array([mode.w for mode in modes], dtype=complex)


def explained(failure: Failure, where: str, size: float) -> Obstacle:
    """Put a failure into words, for a region of the given size that is ``where``."""
    match failure:
        case Obstacle():
            return failure
        case Miscount():
            return Obstacle(str(failure))
        case OutOfWork():
            return Obstacle(f"the work allowed ran out in the search {where}", needs_work=True)
        case Unresolved(points=points):
            if np.ptp(points.real) + np.ptp(points.imag) < 0.1 * size:
                where = f"near w = {points.mean():.3g}"
            return Obstacle(f"the zeros {where} cannot be counted, as two resolutions disagree")
        case Unconverged():
            return Obstacle(f"a mode {where} does not converge")
    return Obstacle(f"for modes {where}, {failure}")
