"""The problem of an equation that has no potential, and whose modes are its regular solutions.

The first strip is placed around the eigenvalues of the collocation matrix that do not move as the
number of nodes is increased.

Source: Boyd, Chebyshev and Fourier Spectral Methods (2001), ch. 7.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import acb

from qnmlib.determinants.collocation import MAX_ROWS, Collocation, nodes_for_features
from qnmlib.determinants.hill import Hill
from qnmlib.equation import Equation
from qnmlib.modes import strips
from qnmlib.modes.potential import PotentialProblem
from qnmlib.modes.problem import Factory, Problem, is_slow
from qnmlib.modes.results import Family
from qnmlib.numerics.arrays import Points
from qnmlib.ode.growth import Growth
from qnmlib.ode.liouville import WaveForm, wave_form
from qnmlib.ode.rational import RationalODE
from qnmlib.ode.system import SampledSystem
from qnmlib.zeros.failures import Budget, Unreachable
from qnmlib.zeros.regions import BranchCut

GRIDS = (20, 30, 45, 68, 100)
"""The numbers of nodes whose eigenvalues are compared. Beyond the last, rounding dominates."""
NEAR_END = 5
"""A singular point that needs more nodes than this is within a tenth of the interval from an end.
It may be the inner horizon of a nearly extremal black brane, whose dense modes no grid resolves."""
MAX_DRIFT = 2e-4
"""The relative change between two grids below which an eigenvalue is taken to have converged."""


def problem_without_potential(equation: Equation, budget: Budget, to_search: bool) -> Problem:
    """Return the problem of regularity, unless only the equivalent wave problem would be sound.

    No grid resolves a very sharp feature, or a mode that lies very near a branch point. Only the
    wave problem has a count of its growing modes.
    """
    problem, system = RegularityProblem(equation, budget), equation.source
    if system is None:
        return problem
    nodes, x = nodes_for_features(system)
    is_sharp = nodes > GRIDS[-2]
    is_reflected = x.real > 1 / 2 if nodes > NEAR_END else bool(equation.horizon)

    def as_problem(form: WaveForm) -> PotentialProblem:
        as_wave = replace(equation, polynomials=None, source=form)
        vars(as_wave)["description"] = equation.description
        return PotentialProblem(as_wave, budget)

    if nodes > NEAR_END and (form := wave_form(system, is_reflected, confined=True)):
        return as_problem(form)
    is_reflected = is_reflected if is_sharp else bool(equation.horizon)
    if (is_sharp or to_search) and (form := wave_form(system, is_reflected)):
        wave = as_problem(form)
        with suppress(Unreachable):
            return wave if is_sharp or wave.may_be_unstable else replace(problem, as_wave=wave)
    return problem


@dataclass(frozen=True)
class RegularityProblem(Problem):
    """It has the collocation determinant, and the Hill determinant if its structure allows that.

    Attributes:
        as_wave: The equivalent wave problem, if one is known that shows no instability.
    """

    as_wave: PotentialProblem | None = None
    max_digits = 32  # such equations often have real modes, and many digits are slow to get

    @property
    def growth(self) -> Growth:
        wave = self.as_wave
        is_stable = wave and wave.growth.is_self_adjoint and (wave.nodes or not wave.growth.top)
        return Growth(0, 0, 0) if is_stable else super().growth

    @cached_property
    def _collocation(self) -> Collocation:
        return Collocation.of(self.equation.source or SampledSystem(self.equation), self.budget)

    def _check_resolvable(self) -> None:
        ode = self._collocation.ode
        nodes, x = nodes_for_features(ode)
        if nodes * ode.size > MAX_ROWS / 2:
            low, high = map(float, ode.interval)
            raise Unreachable(
                f"the coefficients vary too sharply near {low + x.real * (high - low):.6g} for any "
                "grid; stretch the variable there, or give the problem by its potential"
            )

    @cached_property
    def _rational(self) -> RationalODE | None:
        return RationalODE(self.equation) if RationalODE.admits(self.equation) else None

    def determinants(self, w: complex = 0, family: Family | None = None) -> Sequence[Factory]:
        self._check_resolvable()
        if self._rational is None:
            return [lambda: self._collocation]
        hill = Hill(ode=self._rational, budget=self.budget)
        both: list[Factory] = [lambda: hill, lambda: self._collocation]
        return both[::-1] if is_slow(hill, w or -1j) else both

    def series(self, w: complex) -> Collocation:
        self._check_resolvable()
        return self._collocation

    @cached_property
    def branch_cuts(self) -> Sequence[BranchCut]:
        return self._collocation.branch_cuts

    @property
    def is_symmetric(self) -> bool:
        return self._collocation.is_symmetric

    @property
    def surface_gravities(self) -> tuple[float, float]:
        kappa = self._rational.least_surface_gravity if self._rational else 0
        return kappa, kappa

    def landmarks(self, w: complex) -> Points:
        if self._collocation.ode.size == 1:
            return super().landmarks(w)
        return replace(self._collocation, resolution=GRIDS[0], side=1).eigenvalues

    def has_real_modes(self, w: complex, is_bound: bool) -> bool:
        """A simple zero beside the real axis lies on it, if the equation is real at real w."""
        rows = self._collocation.ode.rows(np.array([acb(0.3), acb(0.7)])).astype(complex)
        return not rows.imag.any()

    def first_strip(self, count: int, family: Family | None) -> strips.Strip:
        self._check_resolvable()
        F, least = self._collocation, GRIDS[0]
        previous = converged = np.empty(0, complex)
        sides = (1,) if self.is_symmetric or not F.slope else (1, -1)
        for nodes in (nodes for nodes in GRIDS if nodes * F.ode.size <= MAX_ROWS / 2):
            w = np.hstack([replace(F, resolution=nodes, side=side).eigenvalues for side in sides])
            drift = abs(w[:, None] - previous).min(axis=1, initial=np.inf)
            scale = np.maximum(abs(w), 1e-2 * np.sort(abs(w))[len(w) // 8])  # for a mode at w = 0
            stable = w[drift < MAX_DRIFT * scale]
            stable = stable[stable.real > -1e-3 * abs(stable)] if self.is_symmetric else stable
            if len(stable) >= len(converged):
                converged, least = stable, max(GRIDS[0], math.ceil(nodes / 1.5))
            previous = w
            if len(converged) > count + 1 and nodes > GRIDS[1]:
                break
        if not len(converged):
            raise Unreachable("no frequency converges as nodes are added; is the solution regular?")
        if min((w.imag > 1e-3 * abs(w)).mean() for w in (converged, previous)) > 0.75:
            raise Unreachable(
                "its modes have ever larger positive Im ω; if it is written for exp(+iωt), "
                "change the sign of i"
            )
        vars(self)["_collocation"] = replace(
            F, least=max(least, F.least)
        )  # the search starts from that grid
        return strips.around_eigenvalues(converged, count, self.is_symmetric)
