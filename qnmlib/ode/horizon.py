"""A non-extremal horizon, through which the wave leaves as exp(±ikr*), with k = n (w − w₀).

The shift w₀ is the charge of the field times the electric potential of the horizon. As r* goes as
log(distance)/2κ, the horizon is a regular singular point, and the wave is a Frobenius series.

The terms of that series have poles at w = w₀ − ijκ, which the determinant cancels with a factor.
Where the residue of a pole vanishes, at a pole-skipping point, that factor leaves a spurious zero.

Sources: eq. 2.6 of the paper; Blake, Davison and Vegh, JHEP 01 (2020) 077, for pole skipping.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from qnmlib.numerics.arithmetic import bits_for
from qnmlib.numerics.arrays import Points
from qnmlib.numerics.taylor import LOG_10, log_size, mid, polynomial
from qnmlib.ode.boundary import Request, Segment, Sheet
from qnmlib.ode.complex_scaling import Chart
from qnmlib.ode.domain import Domain
from qnmlib.ode.frobenius import MAX_PUISEUX_ORDER, RATIO, Expansion, RegularSingularPoint
from qnmlib.ode.infinity import Outgoing
from qnmlib.zeros.failures import Unreachable
from qnmlib.zeros.regions import BranchCut

DENSE = 60
"""At |w| above so many κ, the imaginary modes of a horizon are too dense to count one by one. The
horizon is then treated as an extremal one, whose branch cut stands for them."""
DEEP = 8
"""Below Im w = −DEEP·κ, and away from those modes, a ray loses fewer digits than the series."""
WIDE_LOSS = 9
"""The e-folds of rounding above which a wide expansion is worth its fourfold length."""
SYMMETRY_PERIOD = math.lcm(*range(1, MAX_PUISEUX_ORDER + 1))
"""A symmetry removes every second, third or fourth pole, and so poles that are this far apart."""


@dataclass(frozen=True)
class Horizon(RegularSingularPoint):
    """An event horizon or a cosmological horizon, with κ and the refractive index n.

    In a Teukolsky equation with the spin weight s, the shift w₀ has the imaginary part ±sκ.
    """

    kappa: float
    index: float = 1
    spin_weight: int = 0
    reflects = False
    transmits = True

    @property
    def surface_gravity(self) -> float:
        return self.kappa

    def wave_numbers(self, w: Points, sheet: Sheet) -> Points:
        boost = -1j * self.side * self.spin_weight * self.kappa
        return self.index * (w[None] - self.shift - boost)

    def exponents(self, q: NDArray[Any], w: NDArray[Any]) -> list[tuple[Any, Any]]:
        _, linear, quadratic = q[:3, 0, 0, 0]  # the squared exponent is q₀ = −a²(w − w₀)²
        a = np.sqrt(np.array([-quadratic]))
        exponent = (w + linear / (2 * quadratic)) * a * -1j
        return [(exponent, 2 * exponent)]

    def flux(self, segment: Segment, w: NDArray[Any], state: NDArray[Any], speed: float) -> Any:
        if len(segment.z) > 1:
            return super().flux(segment, w, state, speed)
        return self.side * self.index * (w.real - self.shift)  # the series has modulus 1 there

    def allows_detour(self, domain: Domain) -> bool:
        return not domain.has_exponentials

    def branch_cut(self, domain: Domain, modulus: float) -> BranchCut | None:
        # The modes must also lie in a wedge that is narrow enough to be taken for a line.
        if modulus <= DENSE * self.kappa or modulus < 5 * (spread := self._spread(domain)):
            return None
        return BranchCut(self.shift, (0,), spread)

    def _spread(self, domain: Domain) -> float:
        """Return a bound on |Re w − w₀| for the modes of the near-horizon region.

        They belong to the potential there, which is small unless the field has a mass or a charge.
        """

        def compute() -> float:
            if (expansion := self.widest(domain, domain.ode)) is None:
                return np.inf
            sample = domain.ode.in_floats(np.array([expansion.z + 0j]), abs(self.shift), 1e-12)
            V = float(np.linalg.norm(sample.k_squared(np.array([self.shift]))[0, 0], 2))
            return max(2 * self.kappa, 1.3 * V**0.5)

        return domain.cached((self, "spread"), compute)

    def segment(self, domain: Domain, request: Request) -> Segment:
        w = request.w - self.shift
        is_far = abs(w).max() > DENSE * self.kappa or w.imag.min() < -DEEP * self.kappa
        if is_far and max(w.real.min(), -w.real.max()) > self._spread(domain):
            # At such frequencies an event horizon looks extremal, and a cosmological one flat.
            chart = Chart(self.z, -1, -1) if self.side < 0 else Chart(0, 1, 1)
            beside_modes = request._replace(sheet=Sheet(float(request.w.real.mean())))
            with suppress(Unreachable):
                return self._as_outgoing(chart).segment(domain, beside_modes)
        series = self.static_segment(domain, request)
        is_oscillating = (np.sign(w.real[0]) * w.real > np.maximum(-0.9 * w.imag, 0)).all()
        if series.loss > WIDE_LOSS / LOG_10 and is_oscillating and request.digits < 16:
            # A spiral into the horizon is a ray in r*, along which such a wave soon decays.
            with suppress(Unreachable):
                spiral = self._as_outgoing(Chart(self.z, self.side, 0))
                segment = spiral.segment(domain, request._replace(sheet=Sheet(request.w.real[0])))
                return min(series, segment, key=lambda one: one.loss)
        return series

    def _as_outgoing(self, chart: Chart) -> Outgoing:
        return Outgoing(self.point, self.side, chart, self.index, shift=self.shift)

    def static_segment(self, domain: Domain, request: Request) -> Segment:
        """Sum the series. If there is none, scale the logarithm of the distance instead."""
        if widest := self.widest(domain, domain.ode):
            return self.summed(domain, request, *self._best_expansion(domain, request, widest))
        logarithmic = Chart(self.z, self.side, 0)
        ode = domain.cached(logarithmic, partial(domain.ode.without, logarithmic.tails(domain)))
        if ode is not domain.ode:  # the equation may be analytic but for a negligible exponential
            reach = abs(domain.matches_beyond(ode, self.side, request.w, request.digits) - self.z)
            if np.isfinite(reach) and (widest := self.widest(domain, ode)):
                return self.summed(
                    domain, request, *self.least_loss(domain, request, widest, reach)
                )
        return self._as_outgoing(logarithmic).segment(domain, request)

    def _best_expansion(
        self, domain: Domain, request: Request, widest: Expansion
    ) -> tuple[float, Expansion]:
        loss, best = self.least_loss(domain, request, widest)
        # Beyond double precision a lost digit costs little, and a long series costs much.
        if loss > WIDE_LOSS + (request.digits if request.digits > 16 else 0):
            for pole in self._poles(domain, widest):
                if wide := self.widest(domain, domain.ode, pole):
                    wide_loss, wide = self.least_loss(domain, request, wide)
                    if wide_loss + (WIDE_LOSS / 2 if best.ratio == RATIO else 0) < loss:
                        loss, best = wide_loss, wide
        return loss, best

    def _poles(self, domain: Domain, expansion: Expansion) -> list[float]:
        """Return the distances that a wide expansion may send to infinity.

        A second horizon close behind this one shows in dr/dr* ≈ 2κx(1 − x/pole). Otherwise the
        candidates are no point at all, and the lowest real singular point.
        """
        p, order = expansion.in_floats()[0], expansion.order
        second_horizon = float((expansion.x1 * order / p[order]).real)
        if -4 < second_horizon / expansion.x1 * RATIO ** (order - 1) < 0:
            return [second_horizon]
        points = domain.ode.singular_points()
        lowest = points.real[points.imag < 1e-9].min(initial=0) - self.z
        return [np.inf, lowest] if lowest else [np.inf]

    def spurious_order(self, domain: Domain, w: complex, error: float, all_regular: bool) -> int:
        j = 1j * (w - self.shift) / self.kappa * SYMMETRY_PERIOD  # an integer at every pole
        if j.real < 0.5 or abs(j - round(j.real)) > 25 * error / self.kappa + 5e-12:
            return 0
        if (expansion := self.widest(domain, domain.ode)) is None:
            return 0
        term, remainder = divmod(round(j.real) * expansion.order, SYMMETRY_PERIOD)
        return int(not remainder and self._skips_pole(expansion, term, all_regular))

    def _skips_pole(self, expansion: Expansion, term: int, all_regular: bool) -> bool:
        """Return True if this term of the series has no pole, for a reason other than chance.

        A residue also vanishes by chance, when a true mode passes the pole. It does so alone, and
        by a cancellation between terms of V. So a skipped pole counts only if V cannot contribute
        to it, or if a symmetry removes the pole one period later as well.
        """
        digits = 12 * math.ceil((24 + (term + SYMMETRY_PERIOD) / 3) / 12)
        with ctx.workprec(bits_for(digits) + 64):
            p, q = expansion.in_balls(digits)
            gap_at_zero, gap_at_one = self.exponents(q, np.array([acb(0), acb(1)]))[0][1]

            def where_gap_is(gaps: list[acb]) -> NDArray[Any]:
                return mid((np.array(gaps) - gap_at_zero) / (gap_at_one - gap_at_zero))

            log_V = log_size(polynomial(q, where_gap_is([acb(0)]))[0]).max(axis=(1, 2))
            powers = np.flatnonzero(log_V.max() - LOG_10 * (digits - 8) < log_V[: term + 1])
            needs_symmetry = all_regular and expansion.order == 1
            needs_symmetry |= _depends_on_potential(term, powers, expansion.order)
            for k in (term, term + SYMMETRY_PERIOD) if needs_symmetry else (term,):
                w = where_gap_is([acb(1e-3) - k, acb(1e-15) - k])
                first = p[: k + 1], q[:, : k + 1]
                terms, _ = self.series(expansion.ode, first, 0, w, digits=-np.inf, least=k)
                near, nearer = log_size(terms[:, k, 0]).max(axis=(1, 2))
                if nearer > max(near, LOG_10 * (20 - digits)) + 3:  # a pole gives 27 e-folds
                    return False
        return True


def _depends_on_potential(k: int, powers: NDArray[np.intp], order: int) -> bool:
    """Return True if term k of a series depends on a potential that has only these powers of t."""
    dependent = {int(power) for power in powers if power}
    for j in range(1, k + 1):
        if any(j - step in dependent for step in (order, *powers) if step):
            dependent.add(j)
    return k in dependent
