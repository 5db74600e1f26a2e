"""The problem of a wave equation with a potential, and what is known of its modes in advance."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from flint import arb, ctx

from qnmlib.determinants.hill import Hill
from qnmlib.equation import Barrier
from qnmlib.modes.evidence import Exclusion
from qnmlib.modes.placing import MARGINAL, NEAR_THRESHOLD, Placing
from qnmlib.modes.problem import DENSE, LONG_SERIES, Factory, Problem, is_slow
from qnmlib.modes.ranking import Found
from qnmlib.modes.results import Family
from qnmlib.modes.strips import Strip
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.domain import Profile
from qnmlib.ode.growth import Growth, growth_region
from qnmlib.ode.problem import WaveProblem
from qnmlib.ode.rational import RationalODE
from qnmlib.zeros.determinant import FIRST_BITS, Determinant
from qnmlib.zeros.failures import Unreachable
from qnmlib.zeros.finder import Located
from qnmlib.zeros.refinement import Zero
from qnmlib.zeros.regions import BranchCut, branch_points

if TYPE_CHECKING:
    from qnmlib.determinants.wronskian import Wronskian
    from qnmlib.ode.oscillation import NodeCount


class PotentialProblem(Problem):
    """A wave equation. It has the Hill determinant if it is rational, and the Wronskian."""

    @cached_property
    def rational(self) -> RationalODE | None:
        return RationalODE(self.equation) if self.equation.polynomials else None

    @cached_property
    def _hill(self) -> Hill | None:
        return Hill(ode=self.rational, budget=self.budget) if self.rational else None

    @property
    def has_wronskian(self) -> bool:
        """Whether the Wronskian applies. It cannot reach the imaginary modes of a bare barrier."""
        return self.equation.source is not None and self.equation.source.has_metric

    @property
    def wave(self) -> WaveProblem:
        return self.equation.source.wave

    def wronskian(self) -> Wronskian:
        from qnmlib.determinants.wronskian import Wronskian  # it takes longer to load than a solve

        return Wronskian(problem=self.wave, budget=self.budget)

    def prefers_wronskian(self, w: complex, family: Family | None) -> bool:
        """Return True where the series converges slowly, or counts needless imaginary modes."""
        if self._hill is None or not self.has_wronskian:
            return self._hill is None
        kappa, least_kappa = self.surface_gravities
        is_nearly_extremal = bool(self.branch_cuts) and self.has_dense_axis
        can_avoid_axis = family == "oscillating" and least_kappa < DENSE / 2
        return (
            is_nearly_extremal
            or can_avoid_axis
            or is_slow(self._hill, w or -1j * min(1, 2 * kappa))
        )

    def determinants(self, w: complex = 0, family: Family | None = None) -> Sequence[Factory]:
        if (hill := self._hill) is None:
            return [self.wronskian]
        if not self.has_wronskian:
            return [lambda: hill]
        if self.prefers_wronskian(w, family):  # its second attempt may spend all that is left
            return [self.wronskian, lambda: hill, self.wronskian]
        both: list[Factory] = [lambda: hill, self.wronskian]
        if not self.branch_cuts:  # the terms then grow first, so either may round the less
            return [*(partial(_giving_way, make) for make in both), both[0]]
        return both

    def series(self, w: complex) -> Hill | None:
        if self._hill is None or not self.has_wronskian:
            return self._hill
        far = self._hill.ode.far_field(np.array([w or 1]))._replace(is_excited=True)
        return self._hill if self._hill.planned(far, 14).resolution < 3 * LONG_SERIES else None

    @cached_property
    def branch_cuts(self) -> Sequence[BranchCut]:
        return self.rational.branch_cuts if self.rational else self.wave.branch_cuts()

    @property
    def is_symmetric(self) -> bool:
        return self.rational is not None or self.wave.is_symmetric

    @cached_property
    def surface_gravities(self) -> tuple[float, float]:
        if self.rational:
            return self.rational.surface_gravity(0), self.rational.least_surface_gravity
        return self.wave.inner.surface_gravity, self.wave.least_surface_gravity

    @cached_property
    def barrier(self) -> Profile | None:
        """The profile of a rational potential, which is far quicker to get than the wave's."""
        if self.rational is None or self.equation.barrier is None:
            return None
        confined = self.equation.far_end == "anti-de Sitter"
        return _sampled_profile(self.equation.barrier, 24 if self.equation.exact else 96, confined)

    @cached_property
    def is_plain_barrier(self) -> bool:
        """Whether the polynomials alone show that V ≥ 0, between two ends that waves leave by."""
        is_open = self.equation.far_end in ("flat", "de Sitter")
        return bool(self.rational and is_open and self.barrier and self.rational.is_repulsive)

    @cached_property
    def growth(self) -> Growth:
        if self.is_plain_barrier:
            return Growth(0, 0, 0)
        if self.equation.source is not None:
            return growth_region(self.wave)
        if self.barrier:
            return Growth(0, 0, math.sqrt(max(0, -self.barrier.least.min())))
        rate = 1 + float(self.equation.special or 0)  # inside a horizon, the special mode grows
        return Growth(-math.inf, math.inf, rate, is_bound=False, is_hermitian=False)

    @cached_property
    def nodes(self) -> NodeCount | None:
        if self.equation.source is None:
            return None
        if not self.growth.is_self_adjoint:
            if 0 not in branch_points(self.branch_cuts):
                return None
        elif not self.growth.top:  # only a very low barrier could then have a mode beside w = 0
            profile = self.barrier or self.wave.domain.profile
            if profile.least.max() > self.surface_gravities[0] ** 2 / 4:
                return None
        from qnmlib.ode.oscillation import count_nodes

        try:
            return count_nodes(self.wave)
        except (Unreachable, np.linalg.LinAlgError):
            return None

    @property
    def may_be_unstable(self) -> bool:
        """Whether a mode grows or nearly does, or whether a quasi-bound state could."""
        if self.nodes and (self.nodes.most or self.nodes.mismatch < NEAR_THRESHOLD):
            return True
        return bool(self.growth.top and self.thresholds[1] and not self.growth.is_self_adjoint)

    @cached_property
    def _placing(self) -> Placing:
        return Placing(self)

    def first_strip(self, count: int, family: Family | None) -> Strip:
        return self._placing.first_strip(count, family)

    def bounded(self, strip: Strip) -> Strip:
        return self._placing.bounded(strip)

    @property
    def has_unequal_masses(self) -> bool:
        return self.rational is None and self.wave.has_unequal_masses

    def growing_between_thresholds(self, digits: int) -> tuple[list[Found], list[Exclusion]]:
        has_segment = any(cut.half_widths[0] for cut in self.branch_cuts)
        if not (has_segment and self.growth.top):
            return [], []
        from qnmlib.modes.bound import growing_modes

        return growing_modes(self, digits)

    def is_bound(self, zero: Zero) -> bool:
        if not self.thresholds[1]:
            return False
        from qnmlib.modes.channels import is_bound_in_strip

        return is_bound_in_strip(self, zero)

    def landmarks(self, w: complex) -> Points:
        if self.rational or self.wave.ode.size == 1:
            return super().landmarks(w)
        V = self.wave.domain.samples[2][0]
        peaks = np.sort(np.linalg.eigvals(V).real, axis=1).max(axis=0)
        return np.copysign(np.sqrt(abs(peaks)), w.real) + 1j * w.imag

    def continued(self, w: complex, is_bound: bool) -> Determinant:
        if not is_bound:
            prefers_series = self._hill and not self.prefers_wronskian(w, None)
            return self._hill if self._hill and prefers_series else self.wronskian()
        return replace(self.wronskian(), sheet=self.wave.sheet_of(np.array([w]), is_bound))

    def has_real_modes(self, w: complex, is_bound: bool) -> bool:
        if self.equation.source is None or not self.growth.is_hermitian:
            return False
        point, sheet = np.array([w.real + 0j]), Sheet(w.real, is_bound)
        ends = self.wave.ends
        return not any(
            end.impedance.real or end.wave_numbers(point, sheet).real.any() for end in ends
        )

    def is_spurious(self, zero: Zero, origin: Located | None = None) -> bool:
        w, error = complex(zero.w), float(zero.error)
        is_off_axis = self.is_symmetric and abs(w.real) > 2 * error
        if is_off_axis or not self.has_wronskian or self.is_special(zero):
            return False
        if abs(w) < error and self.equation.source.is_squared:
            return True  # exp ∫W dr* solves the squared Dirac equation, but not the original one
        wave = self.wave
        order = sum(
            end.spurious_order(wave.domain_of(end), w, error, wave.outer.confines)
            for end in wave.ends
        )
        if not order:
            return False
        # A true mode may lie at the same point. That shows in the count, or in the slope of log|F|.
        is_counted = origin and origin.subdomain.determinant.cancels_all_poles
        if origin and is_counted and origin.estimate.multiplicity <= order * wave.ode.size:
            return True
        F = self.wronskian().adapted(np.array([w]), 14).with_bits(FIRST_BITS)
        near, nearer = F.log(w + self.surface_gravities[1] * np.array([1e-3, 1e-4])).real
        return round((near - nearer) / np.log(10)) <= order * wave.ode.size

    def mode_at_origin(self, strip: Strip, digits: int) -> Found | None:
        if strip.nearest > NEAR_THRESHOLD * MARGINAL:
            return None
        from qnmlib.modes.marginal import marginal_mode

        return marginal_mode(self, strip, digits)


def _giving_way(make: Factory) -> Determinant:
    return replace(make(), gives_way=True)


def _sampled_profile(barrier: Barrier, points: int, with_tortoise: bool) -> Profile:
    """Sample a rational potential at Chebyshev points, which is quicker than a full analysis."""

    def sampled(function: Callable[[arb], arb]) -> Reals:
        with ctx.workprec(64):
            return np.nan_to_num([float(function(arb(point))) for point in x.tolist()])

    angles = np.pi * (np.arange(points) + 0.5) / points
    x, dx = np.sin(angles / 2) ** 2, np.sin(angles) * np.pi / (2 * points)
    V = sampled(barrier.potential)
    lengths = dx / np.sqrt(sampled(barrier.speed_squared)) if with_tortoise else np.nan * dx
    return Profile(
        x / (1 - x), np.cumsum(lengths) - lengths / 2, np.sqrt(abs(V)), V, int(V.argmax())
    )
