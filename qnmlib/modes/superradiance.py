"""The quasi-bound states of a massive field on a rotating black hole, and their instability.

The search is that of a static problem, on the radial equation with A(w) substituted. The flux into
the horizon is proportional to ω − ω_c, where ω_c = mΩ + qΦ at the horizon. A state therefore grows
if Re ω lies between 0 and ω_c, and decays otherwise.

Sources: Detweiler, Phys. Rev. D 22, 2323 (1980); Dolan, Phys. Rev. D 76, 084001 (2007).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from flint import arb

from qnmlib.black_holes.rotating import RotatingBlackHole
from qnmlib.errors import InputError
from qnmlib.modes import static
from qnmlib.modes.bound import APEX, OVERLAP, Series
from qnmlib.modes.evidence import Exclusion
from qnmlib.modes.potential import PotentialProblem
from qnmlib.modes.problem import Factory, problem_of
from qnmlib.modes.results import Family
from qnmlib.modes.rotating_branch import constant_at, determinant, mode_of
from qnmlib.modes.selection import LEAST_DIGITS
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.growth import Growth
from qnmlib.ode.problem import WaveProblem
from qnmlib.ode.separated import SeparationConstant
from qnmlib.zeros.failures import Budget, Failure
from qnmlib.zeros.regions import Polygon


@dataclass(frozen=True, kw_only=True)
class RadialProblem(PotentialProblem):
    """The radial equation of a massive scalar between its thresholds.

    ``equation`` is the problem at a = 0, which has the same unit of w.
    """

    hole: RotatingBlackHole
    rational = None
    nodes = None

    @staticmethod
    def of(hole: RotatingBlackHole, work: float) -> RadialProblem:
        if hole.equations.nonrotating().far_end != "flat":
            raise InputError(
                "family='bound' needs a massive field in an asymptotically flat spacetime"
            )
        equation = static.massive(problem_of(hole.equations.nonrotating(), Budget())).equation
        return RadialProblem(equation, Budget(work), hole=hole)

    @cached_property
    def constant(self) -> SeparationConstant:
        """The branch of A that is l(l + 1) at the threshold, where c = 0."""
        equations, l, m = self.hole.equations, self.hole.l, self.hole.m
        mean_square_cosine = (2 * l * (l + 1) - 2 * m * m - 1) / ((2 * l - 1) * (2 * l + 3))
        mass = problem_of(self.equation, Budget()).thresholds[1]
        w, A = np.array([mass + 0j]), np.array([equations.spherical_constant])
        return SeparationConstant(equations, [self.hole.spin], w, A, slope=-mean_square_cosine)

    @cached_property
    def wave(self) -> WaveProblem:  # type: ignore[override]
        return self.hole.equations.wave(self.constant, 0)

    @property
    def critical_frequency(self) -> float:
        return self.wave.inner.shift

    @property
    def is_symmetric(self) -> bool:
        """Whether the states with Re w < 0 need no listing, as they are those of −m."""
        return not self.equation.source.matter["q"]

    @cached_property
    def growth(self) -> Growth:
        """Superradiant growth is slower than this by many orders, but that is no proved bound."""
        low, high = sorted([0, self.critical_frequency])
        return Growth(low, high, APEX * self.thresholds[1], is_bound=False)

    def determinants(self, w: complex = 0, family: Family | None = None) -> Sequence[Factory]:
        return self._determinants

    @cached_property
    def _determinants(self) -> Sequence[Factory]:
        own = partial(determinant, self.constant, Sheet(0, physical=True), self.budget, {})
        return [self.wronskian, own] if self.hole.equations.series else [self.wronskian]


def bound_states(
    hole: RotatingBlackHole, count: int, digits: int, budget: float, report: Callable[[int], None]
) -> static.Outcome:
    """Return the most tightly bound states of positive frequency."""
    problem = RadialProblem.of(hole, static.allowance(budget * (1 + count / 3), count, digits))
    opposite = "the opposite charge and the opposite m"
    found, evidence, obstacle = static.bound_states(problem, count, digits, report, opposite)
    modes = []
    for n, state in enumerate(found):
        reached = static.digits_of(state.zero, digits)
        constant = constant_at(problem.constant, state.zero, reached)
        modes.append(mode_of(hole, state.zero, constant, reached, n, "bound"))
    advice = [f"try count={len(modes)}"] * bool(modes)
    advice += [static.more_work(budget)] * bool(obstacle and obstacle.needs_work)
    return static.Outcome(modes, evidence, obstacle, advice)


def instabilities(hole: RotatingBlackHole, budget: float) -> Iterator[Exclusion]:
    """Yield what a list of quasinormal modes must say of the quasi-bound states."""
    problem = RadialProblem.of(hole, static.allowance(budget, 1, LEAST_DIGITS))
    side, unit = int(np.sign(problem.critical_frequency)), float(arb(hole.unit))
    yield Exclusion("the quasi-bound states are listed by family='bound'")
    if not side:
        return
    if side < 0 and problem.is_symmetric:
        yield Exclusion("a superradiant state has Re ω < 0 here, and so counts as one of −m")
        return
    critical = f"{problem.critical_frequency / unit:.6g}".replace("-", "−")
    try:
        if _has_growing_state(problem, side):
            mirrored = ", as mirror images, if the signs of m and the charge are reversed"
            yield Exclusion(
                "the field is superradiantly unstable: its quasi-bound states with Re ω between 0 "
                f"and {critical} grow, and family='bound' lists them" + mirrored * (side < 0),
                matters=True,
            )
    except Failure:
        yield Exclusion(
            f"it is not known whether a quasi-bound state has Re ω between 0 and {critical}, "
            "which would make it grow by superradiance",
            matters=True,
        )


def _has_growing_state(problem: RadialProblem, side: int) -> bool:
    """Return True if a quasi-bound state lies in the superradiant interval."""
    mass, critical = problem.thresholds[1], abs(problem.critical_frequency)
    if mass < critical and problem.wave.attracts(side * mass):
        return True  # a hydrogenic series accumulates at the threshold
    # The window is wider than the interval, so that a state at its end does not lie on an edge.
    low, high = sorted(side * np.array([APEX * min(mass, critical), min(mass, OVERLAP * critical)]))
    window = Polygon.rectangle(low, high, -problem.growth.top / 3, problem.growth.top)
    series = Series(problem, side, window, LEAST_DIGITS, is_family=True)
    return any(abs(state.w.real) < critical for state in series.states())
