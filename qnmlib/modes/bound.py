"""The quasi-bound states of a massive field: its modes that decay outwards.

They lie on the physical sheet, between the thresholds w₀ ± μ. Gravity attracts as 1/r, so there is
a hydrogenic series of them, μ − (w − w₀) ≈ μ (Mμ)²/2ν², which accumulates at the threshold. The
search therefore closes in on the threshold through nested squares, with this invariant:

    Every zero of the ``window`` that lies outside the latest square has been located.

The states leak through the horizon, or grow by superradiance, at rates that fall as 1/ν³.

Sources: Detweiler, Phys. Rev. D 22, 2323 (1980); Dolan, Phys. Rev. D 76, 084001 (2007).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from qnmlib.determinants.partition import Patch
from qnmlib.modes.channels import coulomb_charges, family_on_physical_sheet
from qnmlib.modes.evidence import Exclusion, Rectangle
from qnmlib.modes.potential import PotentialProblem
from qnmlib.modes.problem import uncertainty
from qnmlib.modes.ranking import Found, coincide, resolved
from qnmlib.modes.search import MAX_RECOUNTS
from qnmlib.ode.boundary import Sheet
from qnmlib.zeros.failures import Failure, Unreachable, Unresolved
from qnmlib.zeros.finder import Located, locate_zeros
from qnmlib.zeros.refinement import refine_in_floats
from qnmlib.zeros.regions import AXIS_MARGIN, Polygon

RATIO = 4.7
"""The ratio of one square to the next, so that each holds about as many states as all before it.
Without a long-range attraction few states remain, and its cube is taken."""
OVERLAP = 1.02
"""Each part of a square is enlarged by this factor, so that no state is lost on an edge."""
SMALLEST = 2e-10
"""The last square, as a fraction of the threshold. Floats cannot place a count in a smaller one."""
APEX = 0.02
"""The family begins at this fraction of the mass, as w₀ may be a branch point of the other end."""
SHARE = 0.4
"""The fraction of the remaining work that the search for growing states may spend on one side."""
DECLINING = 2
"""Once |Im w| has fallen for so many states in a row, it is taken to fall for all later ones."""


@dataclass
class Series:
    """The search of one side, +1 or −1, of the interval between the lowest thresholds.

    Attributes:
        window: The convex part of the plane that is searched.
        is_family: Whether all states are wanted, and not only those that grow.
        radius: The half-width of the square about the threshold that has not yet been searched.
        count: The number of zeros that have been located.
        omitted: The parts for which there was no contour.
    """

    problem: PotentialProblem
    side: int
    window: Polygon
    digits: int
    is_family: bool = False
    radius: float = np.inf
    count: int = 0
    omitted: list[Exclusion] = field(default_factory=list)

    @staticmethod
    def of_family(problem: PotentialProblem, side: int, digits: int) -> Series:
        """Return the search of all states whose quality factor, |Re w/2 Im w|, is above 1."""
        centre, mass = problem.thresholds
        corners = np.array([1 - 0.5j, 1 + 0.5j, APEX * (1 + 0.5j), APEX * (1 - 0.5j)]) * side * mass
        window = Polygon(tuple((centre + corners).tolist()))
        top = max(OVERLAP * problem.growth.top, APEX * mass)
        return Series(problem, side, window.clipped(1j * top, -1j), digits, is_family=True)

    @property
    def threshold(self) -> float:
        centre, mass = self.problem.thresholds
        return centre + self.side * mass

    @property
    def is_finished(self) -> bool:
        """Whether the window lies outside the latest square."""
        distances = self.side * (self.threshold - self.window.boundary.real)
        return bool(distances.min() > self.radius)

    def states(self) -> Iterator[Found]:
        """Yield the zeros, with the farthest from the threshold first."""
        _, mass = self.problem.thresholds
        ratio = RATIO if coulomb_charges(self.problem, self.threshold) else RATIO**3
        arms = self.window.boundary - self.threshold
        self.radius = float(np.maximum(abs(arms.real), abs(arms.imag)).max())
        pending: list[Found] = []
        done: list[Found] = []
        while not self.is_finished and self.radius > SMALLEST * mass:
            inner = self.radius / (RATIO if self.radius > mass / RATIO else ratio)
            for polygon in self._between(self.radius, inner):
                for state in self._zeros(polygon, inner):
                    if not any(coincide(state.zero, one.zero, False) for one in (*pending, *done)):
                        pending.append(state)
                        self.count += 1
            self.radius = inner
            pending.sort(key=lambda state: -abs(self.threshold - state.w))
            while pending and abs(self.threshold - pending[0].w) > np.sqrt(2) * inner:
                done.append(pending.pop(0))
                yield done[-1]
        yield from pending

    def _between(self, outer: float, inner: float) -> Iterator[Polygon]:
        """Yield the convex parts of the window between two squares: beside, below and above."""
        outer, near = OVERLAP * outer, OVERLAP * inner
        for far_x, near_x, bottom, top in (
            (outer, inner, -near, near),
            (outer, 0, -outer, -inner),
            (outer, 0, inner, outer),
        ):
            left, right = sorted(self.threshold - self.side * np.array([far_x, near_x]))
            polygon = Polygon.rectangle(left, right, bottom, top).within(self.window)
            if len(polygon.corners) > 2 and not (bottom > self.problem.growth.top):
                yield polygon

    def _zeros(self, polygon: Polygon, inner: float) -> Iterator[Found]:
        problem = self.problem
        sheet = Sheet(float(polygon.boundary.real.mean()), physical=True)
        for subdomain in problem.wronskian().covering(Patch(polygon, sheet)):
            if subdomain.omission:
                region = Rectangle.about(*subdomain.polygon.corners)
                if self.is_family and region.bottom < 0 < region.top:
                    raise Unreachable(
                        "the horizon absorbs this field so strongly that the reflection which "
                        "binds it is lost in rounding"
                    )
                self.omitted.append(Exclusion(subdomain.omission, region, matters=True))
            spacing = min(inner, problem.surface_gravities[0] or inner) / (1 + self.count)
            located = locate_zeros(subdomain, spacing)
            for attempt in reversed(range(MAX_RECOUNTS)):
                try:
                    yield from self._refined(located)
                    break
                except Unresolved as failure:  # an estimate was no zero, so the count was rough
                    if not attempt:
                        raise
                    subdomain = located[0].subdomain
                    located = locate_zeros(subdomain, spacing, [failure.points])

    def _refined(self, located: list[Located]) -> list[Found]:
        if not located:
            return []
        F, problem = located[0].subdomain.determinant, self.problem
        estimates = refine_in_floats(F, [one.estimate for one in located], self.digits)
        return [
            Found(zero, family_on_physical_sheet(problem, zero), origin)
            for origin, estimate in zip(located, estimates, strict=True)
            for zero in problem.refined(F, estimate, self.digits)
        ]


def growing_modes(problem: PotentialProblem, digits: int) -> tuple[list[Found], list[Exclusion]]:
    """Return the growing modes between the thresholds, where all channels are closed.

    Of the quasi-bound states among them, which may be infinitely many, only the fastest is kept.
    """
    (centre, mass), growth = problem.thresholds, problem.growth
    margin = AXIS_MARGIN * min(mass, problem.surface_gravities[0] or mass)
    left = max(growth.left - margin, centre - mass)
    right = min(growth.right + margin, centre + mass)
    # The positive side takes the middle too, where a purely imaginary mode may lie.
    intervals = {1: (max(left, centre - margin), right), -1: (left, min(right, centre - margin))}
    growing: list[Found] = []
    excluded: list[Exclusion] = []
    for side, (low, high) in intervals.items():
        if low < high and not (side < 0 and problem.is_symmetric):
            window = Polygon.rectangle(low, high, -margin / 3, OVERLAP * growth.top + margin)
            with problem.budget.limited_to(SHARE):
                found, left_out = _growing(Series(problem, side, window, digits))
            growing, excluded = growing + found, excluded + left_out

    modes = [mode for mode in growing if mode.family != "bound"]
    if states := [mode for mode in growing if mode.family == "bound"]:
        fastest = max(states, key=lambda state: state.w.imag)
        family = Series.of_family(problem, 1 if fastest.w.real > centre else -1, digits).states()
        earlier = takewhile(lambda state: not coincide(state.zero, fastest.zero, False), family)
        modes.append(fastest._replace(n=sum(state.family == "bound" for state in earlier)))
    return modes, excluded


def _decline(rates: list[float], channels: int) -> bool:
    """Return True if the largest rate has lately fallen with each round of the channels."""
    size = max(channels, 1)
    if len(rates) < size * (DECLINING + 1):
        return False
    rounds = np.reshape(rates[-size * (DECLINING + 1) :], (-1, size))
    return bool((np.diff(rounds.max(axis=1)) < 0).all())


def _growing(series: Series) -> tuple[list[Found], list[Exclusion]]:
    """Search towards the threshold until the rates begin to decline, or the search fails."""
    problem, growing, rates = series.problem, [], []
    # Each channel has a series of its own, and the most weakly bound must have begun too.
    charges, (_, mass) = coulomb_charges(problem, series.threshold), problem.thresholds
    last_binding = (min(charges, default=np.inf) / (DECLINING + 1)) ** 2 / (2 * mass)
    reason, matters = "floats cannot resolve a state that is bound more weakly", False
    try:
        for state in series.states():
            if problem.is_symmetric and state.w.real < -uncertainty(state.zero):
                continue
            state = resolved(problem, state, digits=2)
            growing += [state] * (not state.zero.w.imag < -state.zero.error)
            rates += [abs(state.w.imag)] * (state.family == "bound")
            if abs(series.threshold - state.w) < last_binding and _decline(rates, len(charges)):
                reason = "the later quasi-bound states are taken to grow more slowly, if at all"
                # Only the conservation of flux shows that they are damped if the earlier ones are.
                matters = not (problem.growth.is_hermitian or any(one.grows for one in growing))
                break
        else:
            matters = not series.is_finished and bool(charges)
    except Failure:
        if series.radius > problem.thresholds[1] / RATIO:
            raise
        reason, matters = "the search for growing quasi-bound states did not get further", True
    excluded = [one for one in series.omitted if one.region and one.region.top > 0]
    if matters or not series.is_finished:
        corner = series.threshold + (1j - series.side) * RATIO * series.radius
        excluded.append(Exclusion(reason, Rectangle.about(series.threshold, corner), matters))
    growing = [state for state in growing if state.grows or state.family != "bound"]
    return growing, excluded
