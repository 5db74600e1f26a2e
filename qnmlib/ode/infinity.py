"""An end at infinite r* that is an irregular singular point, through which waves leave.

Asymptotically flat infinity, an extremal horizon and the far side of a wormhole are of this kind.
A field of mass μ has the wave number k = n √((w − w₀)² − μ²) there, with branch points at the
thresholds w₀ ± μ. The wanted wave is selected by :mod:`qnmlib.ode.complex_scaling`.

Between its thresholds a channel may be closed: on the physical sheet, its wave decays outwards.
Gravity can then bind the wave in a well that reaches far beyond the barrier.

Sources: eq. 2.6 of the paper; Leaver, Phys. Rev. D 34, 384 (1986), for the branch cut.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qnmlib.numerics.arrays import Points
from qnmlib.numerics.taylor import identity
from qnmlib.ode.boundary import BoundaryCondition, Request, Segment, Sheet
from qnmlib.ode.complex_scaling import Chart, RayPlanner
from qnmlib.ode.domain import Domain
from qnmlib.ode.power_law import power_law_segment
from qnmlib.zeros.regions import BranchCut

FORBIDDEN = 0.3
"""A closed channel has left its well once k² has regained this fraction of its negative limit."""


@dataclass(frozen=True)
class Outgoing(BoundaryCondition):
    """The outgoing-wave condition, with the refractive index n and the distinct masses."""

    chart: Chart
    index: float = 1
    masses: tuple[float, ...] = (0,)
    reflects = False
    transmits = True

    def branch_cut(self, domain: Domain, modulus: float) -> BranchCut:
        return BranchCut(self.shift, self.masses)

    def wave_numbers(self, w: Points, sheet: Sheet) -> Points:
        x, mass = w - self.shift, np.array(self.masses)[:, None]
        if not sheet.physical:  # the cuts of these roots run upwards
            return -1j * self.index * np.sqrt(1j * (x - mass)) * np.sqrt(1j * (x + mass))
        outgoing = np.sqrt(x - mass) * np.sqrt(x + mass)
        decaying = 1j * np.sqrt((mass - x) * (mass + x))
        return self.index * np.where(abs(sheet.point - self.shift) < mass, decaying, outgoing)

    def allows_detour(self, domain: Domain) -> bool:
        return self.chart.power == 1 and not self.chart.tails(domain)

    def static_segment(self, domain: Domain, request: Request) -> Segment:
        return power_law_segment(self, domain, request)

    def segment(self, domain: Domain, request: Request) -> Segment:
        """Start from a free wave at the end of a ray. Its error decays on the way back."""
        k, (point, is_physical) = self.wave_numbers(request.w, request.sheet), request.sheet
        direction = 1 if point > self.shift else -1  # mirror modes turn the other way
        if is_physical and (closed := [m for m in self.masses if m > abs(point - self.shift)]):
            request = request._replace(beyond=self._outside_well(domain, request.w, closed[0]))
        _, ray, tortoise = RayPlanner(domain, request, self.chart, k, direction).cheapest()

        @cache
        def last_speed() -> complex:
            return ray.ode.in_floats(ray.z, request.modulus, 1e-14).speed[-1]

        def initial_data(w: NDArray[Any], digits: float) -> tuple[NDArray[Any], NDArray[Any], Any]:
            k, N = self.wave_numbers(w.astype(complex), request.sheet), ray.ode.size
            slope = 1j * k[0] * self.side / last_speed()
            return identity(w, N), identity(w, N, slope), 1j * N * k.mean(axis=0) * tortoise

        return ray._replace(initial_data=(initial_data,))

    def _outside_well(self, domain: Domain, w: Points, mass: float) -> float | None:
        """Return a z beyond the outer turning point of the lightest closed channel.

        The ray must start there. One that ended within the centrifugal barrier would seem to have
        decayed enough, and would miss every state of the well.
        """
        x = w - self.shift
        binding = np.maximum(mass - abs(x.real), abs(x.imag)).clip(max=mass)
        least = binding.argmin()
        frequency = np.copysign(mass - binding[least], x.real[least])
        z = domain.profile.z[domain.profile.peak] + self.side * np.geomspace(0.1, 1e15, 160)
        sample = domain.ode.in_floats(z.astype(complex), abs(w).max(), 1e-6)
        k_squared = np.linalg.eigvals(sample.k_squared(np.array([self.shift + frequency]))[0]).real
        limit = self.index**2 * (frequency**2 - mass**2)
        allowed = (k_squared > FORBIDDEN * limit).sum(axis=1)
        in_well = np.flatnonzero(allowed > allowed[-1])
        return float(z[in_well[-1] + 1]) if len(in_well) else None
