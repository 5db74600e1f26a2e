"""The first strip for a wave equation, and the width beyond which a strip need not be searched.

What is known of the potential decides which of the rules of :mod:`qnmlib.modes.strips` applies:
that for a cavity, for a barrier that is sampled along the real axis, or for a rational one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qnmlib.modes import strips
from qnmlib.modes.results import Family
from qnmlib.modes.strips import Strip
from qnmlib.ode import high_frequency
from qnmlib.zeros.regions import branch_points

if TYPE_CHECKING:
    from qnmlib.modes.potential import PotentialProblem
    from qnmlib.ode.cavity import Cavity

NEAR_THRESHOLD = 0.03
"""Below this mismatch of the solutions at w = 0, a mode may lie too near that branch point for a
count on the scale of the barrier. It is sought down to this fraction of the mismatch."""
MARGINAL = 1e-9
"""Below this mismatch, a count in floats cannot resolve that mode, and it is computed directly."""


@dataclass(frozen=True, eq=False)
class Placing:
    problem: PotentialProblem

    def first_strip(self, count: int, family: Family | None) -> Strip:
        problem = self.problem
        kappa, (left, right, top, *_) = problem.surface_gravities[1], problem.growth
        if problem.nodes and problem.growth.is_self_adjoint and family != "oscillating":
            count = max(1, count - problem.nodes.least)
        if problem.has_unequal_masses:  # the lower half-plane then needs many contours
            count = 1
        if self.cavity:
            if problem.nodes and problem.growth.is_self_adjoint and not problem.nodes.most:
                top = min(
                    top, self.cavity.barrier
                )  # V may tend to −∞ at a centre, and bind nothing
            strip = strips.around_cavity(self.cavity, count, kappa, top, problem.is_symmetric)
        elif problem.prefers_wronskian(0, family):
            strip = self._strip_of_wave(count, kappa, family == "oscillating")
        elif problem.barrier:
            confined = problem.equation.far_end == "anti-de Sitter"
            strip = strips.from_profile(problem.barrier, count, kappa, kappa, confined, top)
        else:
            strip = strips.around_barrier(1, top, kappa, strips.depth_of(count, kappa), True)
        if top and math.isfinite(reach := max(-left, right)):
            width = reach + strips.EDGE_OFFSET * strip.spacing
            strip = strip.with_width(max(strip.right, width))
        if problem.nodes and problem.has_wronskian:
            # The cut that stands for a dense family of modes also has a corner at a zero mode.
            is_dense = problem.has_dense_axis and problem.prefers_wronskian(0, family)
            is_branch_point = 0 in branch_points(problem.branch_cuts)
            if problem.nodes.mismatch < (
                NEAR_THRESHOLD if is_branch_point else MARGINAL * is_dense
            ):
                strip = replace(strip, nearest=NEAR_THRESHOLD * max(problem.nodes.mismatch, 1e-14))
        return strip

    @cached_property
    def cavity(self) -> Cavity | None:
        problem = self.problem
        if problem.rational or not problem.wave.is_cavity:
            return None
        from qnmlib.ode.cavity import Cavity

        return Cavity(problem.wave)

    @cached_property
    def _plane(self) -> high_frequency.Plane | None:
        problem = self.problem
        if problem.is_plain_barrier and not problem.prefers_wronskian(0, None):
            assert problem.rational and problem.barrier
            peak = math.log(problem.barrier.z[problem.barrier.peak])
            return high_frequency.plane_of_polynomials(problem.rational, peak)
        if problem.equation.source is None or problem.equation.far_end == "anti-de Sitter":
            return None
        return high_frequency.plane_of_wave(problem.wave)

    def bounded(self, strip: Strip) -> Strip:
        problem = self.problem
        if self.cavity and not strip.axis_only:
            return strips.fitted_to_cavity(strip, self.cavity)
        if strip.is_bounded or strip.axis_only or self._plane is None:
            return strip
        # The growing modes of a Hermitian problem are already known to lie between the sides.
        top = min(strip.top, 0) if problem.growth.is_hermitian else strip.top
        edges = [strip.right] if strip.symmetric else [strip.right, strip.left]
        beyond = [high_frequency.mode_free_beyond(self._plane, x, strip.bottom, top) for x in edges]
        if None in beyond:
            return strip
        return replace(strip.with_width(max(abs(x or 0) for x in beyond)), sides="proved")

    def _strip_of_wave(self, count: int, kappa: float, may_avoid_axis: bool) -> Strip:
        problem = self.problem
        wave, domain = problem.wave, problem.wave.domain
        z, _, height, _, _ = domain.profile  # a barrier may also stand right beside the horizon
        is_maximum = (height[1:-1] > height[:-2]) & (height[1:-1] > height[2:])
        barriers = z[1:-1][is_maximum & (z[1:-1] > 0) & (z[1:-1] < 1e-3 * z[domain.profile.peak])]
        distance = max(map(domain.distance, [*domain.features.real, *barriers]), default=0)
        clearance = math.inf
        if may_avoid_axis and kappa:
            ends = (end for end in wave.ends if end.surface_gravity == wave.least_surface_gravity)
            cuts = (end.branch_cut(domain, np.inf) for end in ends)
            clearance = max([6 * kappa, *(1.2 * cut.spread for cut in cuts if cut)])
        kind = wave.outer.confines, problem.growth.top, wave.is_symmetric
        spacing = strips.overtone_spacing(domain.profile)
        return strips.from_profile(
            domain.profile, count, spacing, kappa, *kind, distance, clearance
        )
