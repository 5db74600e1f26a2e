"""The problem of a wave equation with a potential, and what is known of its modes in advance."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from flint import acb, arb, ctx

from qnmlib.determinants.hill import Hill
from qnmlib.equation import Barrier
from qnmlib.modes import strips
from qnmlib.modes.evidence import Exclusion
from qnmlib.modes.problem import DENSE, LONG_SERIES, Factory, Problem, is_slow, uncertainty
from qnmlib.modes.ranking import Found
from qnmlib.modes.results import Family
from qnmlib.modes.strips import Strip
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode import high_frequency
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.domain import Profile
from qnmlib.ode.growth import Growth, growth_region
from qnmlib.ode.problem import WaveProblem
from qnmlib.ode.rational import RationalODE
from qnmlib.zeros.determinant import FIRST_BITS, Determinant, Subdomain
from qnmlib.zeros.failures import Unconverged, Unreachable
from qnmlib.zeros.finder import Located
from qnmlib.zeros.iteration import secant
from qnmlib.zeros.refinement import Estimate, Zero, refine
from qnmlib.zeros.regions import BranchCut, branch_points

if TYPE_CHECKING:
    from qnmlib.determinants.wronskian import Wronskian
    from qnmlib.ode.cavity import Cavity
    from qnmlib.ode.oscillation import NodeCount

NEAR_THRESHOLD = 0.03
"""Below this mismatch of the solutions at w = 0, a mode may lie too near that branch point for a
count on the scale of the barrier. It is sought down to this fraction of the mismatch."""
MARGINAL = 1e-9
"""Below this mismatch, a count in floats cannot resolve that mode, and it is computed directly."""


class PotentialProblem(Problem):
    """A wave equation. It has the Hill determinant if it is rational, and the Wronskian."""

    @cached_property
    def _rational(self) -> RationalODE | None:
        return RationalODE(self.equation) if self.equation.polynomials else None

    @cached_property
    def _hill(self) -> Hill | None:
        return Hill(ode=self._rational, budget=self.budget) if self._rational else None

    @property
    def _has_wronskian(self) -> bool:
        """Whether the Wronskian applies. It cannot reach the imaginary modes of a bare barrier."""
        return self.equation.source is not None and self.equation.source.has_metric

    @property
    def wave(self) -> WaveProblem:
        return self.equation.source.wave

    def wronskian(self) -> Wronskian:
        from qnmlib.determinants.wronskian import Wronskian  # it takes longer to load than a solve

        return Wronskian(problem=self.wave, budget=self.budget)

    def _prefers_wronskian(self, w: complex, family: Family | None) -> bool:
        """Return True where the series converges slowly, or counts needless imaginary modes."""
        if self._hill is None or not self._has_wronskian:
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
        if not self._has_wronskian:
            return [lambda: hill]
        if self._prefers_wronskian(w, family):  # its second attempt may spend all that is left
            return [self.wronskian, lambda: hill, self.wronskian]
        return [lambda: hill, self.wronskian]

    def series(self, w: complex) -> Hill | None:
        if self._hill is None or not self._has_wronskian:
            return self._hill
        far = self._hill.ode.far_field(np.array([w or 1]))._replace(is_excited=True)
        return self._hill if self._hill.planned(far, 14).resolution < 3 * LONG_SERIES else None

    @cached_property
    def branch_cuts(self) -> Sequence[BranchCut]:
        return self._rational.branch_cuts if self._rational else self.wave.branch_cuts()

    @property
    def is_symmetric(self) -> bool:
        return self._rational is not None or self.wave.is_symmetric

    @cached_property
    def surface_gravities(self) -> tuple[float, float]:
        if self._rational:
            return self._rational.surface_gravity(0), self._rational.least_surface_gravity
        return self.wave.inner.surface_gravity, self.wave.least_surface_gravity

    @cached_property
    def _barrier(self) -> Profile | None:
        """The profile of a rational potential, which is far quicker to get than the wave's."""
        if self._rational is None or self.equation.barrier is None:
            return None
        confined = self.equation.far_end == "anti-de Sitter"
        return _sampled_profile(self.equation.barrier, 24 if self.equation.exact else 96, confined)

    @cached_property
    def _is_plain_barrier(self) -> bool:
        """Whether the polynomials alone show that V ≥ 0, between two ends that waves leave by."""
        is_open = self.equation.far_end in ("flat", "de Sitter")
        return bool(self._rational and is_open and self._barrier and self._rational.is_repulsive)

    @cached_property
    def growth(self) -> Growth:
        if self._is_plain_barrier:
            return Growth(0, 0, 0)
        if self.equation.source is not None:
            return growth_region(self.wave)
        if self._barrier:
            return Growth(0, 0, math.sqrt(max(0, -self._barrier.least.min())))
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
            profile = self._barrier or self.wave.domain.profile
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

    def first_strip(self, count: int, family: Family | None) -> Strip:
        kappa, (left, right, top, *_) = self.surface_gravities[1], self.growth
        if self.nodes and self.growth.is_self_adjoint and family != "oscillating":
            count = max(1, count - self.nodes.least)
        if self.has_unequal_masses:  # the lower half-plane then needs many contours
            count = 1
        if self.cavity:
            if self.nodes and self.growth.is_self_adjoint and not self.nodes.most:
                top = min(
                    top, self.cavity.barrier
                )  # V may tend to −∞ at a centre, and bind nothing
            strip = strips.around_cavity(self.cavity, count, kappa, top, self.is_symmetric)
        elif self._prefers_wronskian(0, family):
            strip = self._strip_of_wave(count, kappa, family == "oscillating")
        elif self._barrier:
            confined = self.equation.far_end == "anti-de Sitter"
            strip = strips.from_profile(self._barrier, count, kappa, kappa, confined, top)
        else:
            strip = strips.around_barrier(1, top, kappa, strips.depth_of(count, kappa), True)
        if top and math.isfinite(reach := max(-left, right)):
            width = reach + strips.EDGE_OFFSET * strip.spacing
            strip = strip.with_width(max(strip.right, width))
        if self.nodes and self._has_wronskian:
            # The cut that stands for a dense family of modes also has a corner at a zero mode.
            is_dense = self.has_dense_axis and self._prefers_wronskian(0, family)
            is_branch_point = 0 in branch_points(self.branch_cuts)
            if self.nodes.mismatch < (NEAR_THRESHOLD if is_branch_point else MARGINAL * is_dense):
                strip = replace(strip, nearest=NEAR_THRESHOLD * max(self.nodes.mismatch, 1e-14))
        return strip

    @cached_property
    def cavity(self) -> Cavity | None:
        if self._rational or not self.wave.is_cavity:
            return None
        from qnmlib.ode.cavity import Cavity

        return Cavity(self.wave)

    @cached_property
    def _plane(self) -> high_frequency.Plane | None:
        if self._is_plain_barrier and not self._prefers_wronskian(0, None):
            assert self._rational and self._barrier
            peak = math.log(self._barrier.z[self._barrier.peak])
            return high_frequency.plane_of_polynomials(self._rational, peak)
        if self.equation.source is None or self.equation.far_end == "anti-de Sitter":
            return None
        return high_frequency.plane_of_wave(self.wave)

    def bounded(self, strip: Strip) -> Strip:
        if self.cavity and not strip.axis_only:
            return strips.fitted_to_cavity(strip, self.cavity)
        if strip.is_bounded or strip.axis_only or self._plane is None:
            return strip
        # The growing modes of a Hermitian problem are already known to lie between the sides.
        top = min(strip.top, 0) if self.growth.is_hermitian else strip.top
        edges = [strip.right] if strip.symmetric else [strip.right, strip.left]
        beyond = [high_frequency.mode_free_beyond(self._plane, x, strip.bottom, top) for x in edges]
        if None in beyond:
            return strip
        return replace(strip.with_width(max(abs(x or 0) for x in beyond)), sides="proved")

    def _strip_of_wave(self, count: int, kappa: float, may_avoid_axis: bool) -> Strip:
        wave, domain = self.wave, self.wave.domain
        z, _, height, _, _ = domain.profile  # a barrier may also stand right beside the horizon
        is_maximum = (height[1:-1] > height[:-2]) & (height[1:-1] > height[2:])
        barriers = z[1:-1][is_maximum & (z[1:-1] > 0) & (z[1:-1] < 1e-3 * z[domain.profile.peak])]
        distance = max(map(domain.distance, [*domain.features.real, *barriers]), default=0)
        clearance = math.inf
        if may_avoid_axis and kappa:
            cuts = (
                end.branch_cut(domain, np.inf) for end in wave.ends if end.surface_gravity == kappa
            )
            clearance = max([6 * kappa, *(1.2 * cut.spread for cut in cuts if cut)])
        kind = wave.outer.confines, self.growth.top, wave.is_symmetric
        spacing = strips.overtone_spacing(domain.profile)
        return strips.from_profile(
            domain.profile, count, spacing, kappa, *kind, distance, clearance
        )

    @property
    def has_unequal_masses(self) -> bool:
        return self._rational is None and self.wave.has_unequal_masses

    @cached_property
    def thresholds(self) -> tuple[float, float]:
        """The w₀ and the least positive μ of a massive field's thresholds w₀ ± μ; or 0 and 0."""
        pairs = ((mass, cut.centre) for cut in self.branch_cuts for mass in cut.half_widths if mass)
        mass, centre = min(pairs, default=(0, 0))
        return centre, mass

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
        if self._rational or self.wave.ode.size == 1:
            return super().landmarks(w)
        V = self.wave.domain.samples[2][0]
        peaks = np.sort(np.linalg.eigvals(V).real, axis=1).max(axis=0)
        return np.copysign(np.sqrt(abs(peaks)), w.real) + 1j * w.imag

    def continued(self, w: complex, is_bound: bool) -> Determinant:
        if not is_bound:
            return super().continued(w, is_bound)
        return replace(self.wronskian(), sheet=self.wave.sheet_of(np.array([w]), is_bound))

    def has_real_modes(self, w: complex, is_bound: bool) -> bool:
        if self.equation.source is None or not self.growth.is_hermitian:
            return False
        point, sheet = np.array([w.real + 0j]), Sheet(w.real, is_bound)
        ends = self.wave.ends
        return not any(
            end.impedance.real or end.wave_numbers(point, sheet).real.any() for end in ends
        )

    def is_spurious(self, zero: Zero) -> bool:
        w, error = complex(zero.w), float(zero.error)
        is_off_axis = self.is_symmetric and abs(w.real) > 2 * error
        if is_off_axis or not self._has_wronskian or self.is_special(zero):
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
        # A true mode may lie at the same point. The order of the zero shows in the slope of log|F|.
        F = self.wronskian().adapted(np.array([w]), 14).with_bits(FIRST_BITS)
        near, nearer = F.log(w + self.surface_gravities[1] * np.array([1e-3, 1e-4])).real
        return round((near - nearer) / np.log(10)) <= order * wave.ode.size

    def mode_at_origin(self, strip: Strip, digits: int) -> Found | None:
        if strip.nearest > NEAR_THRESHOLD * MARGINAL:
            return None
        from qnmlib.ode.jost import matching

        places = 2 * digits + 4  # F may go as w², so it must vanish to twice the digits
        static = replace(self.wronskian(), static=True).adapted(np.zeros(1, complex), places + 6)
        with ctx.workprec(static.contour.bits):
            if (mismatch := matching(static.contour, acb(0))[0]) < arb(10) ** -places:
                return Found(Zero(acb(0), strip.spacing * arb(10) ** -digits / 20), "imaginary")
            # So near to w = 0, F is linear. With the static outer solution, it gives the scale.
            w, F = acb(0), static
            for _ in range(2):
                if (found := secant(F.value, w, mismatch, mismatch / 1000, 0)) is None:
                    raise Unconverged
                w, F = found, self.wronskian().adapted(np.array([complex(found)]), places + 6)
        located = Located(Estimate(complex(w), abs(complex(w))), Subdomain(strip.polygon, F))
        (zero,) = refine(F.with_bits(static.contour.bits), located.estimate, digits)
        if self.is_on_other_sheet(complex(zero.w), uncertainty(zero), 1):
            return None
        return Found(zero, self.family_of(zero), located)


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
