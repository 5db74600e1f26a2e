"""The boundary-value problem: a wave equation with a boundary condition at each end."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, ctx

from qnmlib.numerics.arrays import Points
from qnmlib.ode.boundary import BoundaryCondition, Request, Segment, Sheet
from qnmlib.ode.complex_scaling import ANGLES
from qnmlib.ode.detour import level_line
from qnmlib.ode.domain import Domain
from qnmlib.ode.wave import WaveEquation
from qnmlib.zeros.regions import BranchCut


@dataclass(frozen=True, eq=False)
class WaveProblem:
    """The wave equation between its ``inner`` end, at the lower r, and its ``outer`` end."""

    ode: WaveEquation
    inner: BoundaryCondition
    outer: BoundaryCondition

    @property
    def ends(self) -> tuple[BoundaryCondition, BoundaryCondition]:
        return self.inner, self.outer

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.ode, has_centre=self.inner.is_power_law and not self.inner.confines)

    @property
    def is_symmetric(self) -> bool:
        """Whether −w* is a mode whenever w is, which holds if the equation is real in s = −iw."""
        is_real = all(entry.power % 2 == entry.imaginary for entry in self.ode.entries)
        return is_real and not any(end.impedance.imag for end in self.ends)

    @property
    def is_cavity(self) -> bool:
        """Whether waves are reflected at a point: a junction, a surface or a centre."""
        is_wall = (end.reflects and not (end.confines or end.transmits) for end in self.ends)
        return bool(self.ode.junctions) or any(is_wall)

    def domain_of(self, end: BoundaryCondition) -> Domain:
        return self.domain.beside(end.side)

    def segments(self, request: Request, is_static: bool = False) -> list[Segment]:
        """Return the segments of the two ends; for w = 0, if it is static."""
        return [
            (end.static_segment if is_static else end.segment)(self.domain_of(end), request)
            for end in self.ends
        ]

    @property
    def has_unequal_masses(self) -> bool:
        """Whether coupled fields have different thresholds at one end."""
        return any(len(cut.half_widths) > 1 for cut in self.branch_cuts())

    def sheet_of(self, w: Points, is_bound: bool = False) -> Sheet:
        """Return the sheet on which quasinormal modes, or quasi-bound states, near these lie."""
        is_physical = is_bound or self.has_unequal_masses or bool((w.imag > 0).all())
        point = float(w.real.mean())
        if self.is_symmetric:  # a mode just to the left of the imaginary axis is continued to there
            point = abs(point) + 1e-99 if is_physical else np.inf
        return Sheet(point, is_physical)

    @property
    def least_surface_gravity(self) -> float:
        """The least positive κ of the two ends, or 0 if neither has one."""
        return min((end.surface_gravity for end in self.ends if end.surface_gravity), default=0)

    def attracts(self, threshold: float) -> bool:
        """Return True if k² at a threshold falls towards its limit at large r, on average over the
        channels. Gravity makes it do so, unless the repulsion of a charge prevails."""
        with ctx.workprec(1200):
            speed, _, Q = self.ode.in_balls(np.array([acb(2) ** (300 + k) for k in (0, 1)]))
            Q = self.ode.weighted(Q, np.array([acb(threshold)]))[0]
            far, farther = -np.trace(Q, 0, 1, 2) * speed**2
            return bool((far - farther).real > 0)

    def branch_cuts(self, modulus: float = 0) -> list[BranchCut]:
        """Return the cuts of both ends, as they appear at |w| = modulus."""
        cuts = (end.branch_cut(self.domain_of(end), modulus) for end in self.ends)
        return sorted({cut for cut in cuts if cut})

    def detour(self, damping: float) -> Points | None:
        """Return the path around the inner horizon, if there is one and this damping needs it.

        A straight ray loses two digits at −Im w = 5κ. A detour also needs |w| well above the height
        of the barrier, so that the turning points lie inside it.
        """
        kappa, (_, _, height, _, peak) = self.inner.surface_gravity, self.domain.profile
        return self._detour if kappa and damping > max(5 * kappa, 1.5 * height[peak]) else None

    @cached_property
    def _detour(self) -> Points | None:
        is_allowed = not self.ode.junctions and self.outer.allows_detour(self.domain)
        return level_line(self.domain, ANGLES[0]) if is_allowed else None
