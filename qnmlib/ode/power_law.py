"""An end at which the solutions are powers of the distance, and the faster-falling one is wanted.

That is the condition at the boundary of anti-de Sitter space, and at the centre of a star, where it
selects the regular solution. If both solutions are square integrable, it is the Friedrichs
extension. The wanted solution dominates when it is integrated away from the end along the real
axis, so rough initial data suffice if they lie near enough to the end.

Source: Breitenlohner and Freedman, Ann. Phys. 144, 249 (1982), for the two powers.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from qnmlib.numerics.arithmetic import bits_for
from qnmlib.numerics.taylor import LOG_10, identity, log_size, mid, polynomial
from qnmlib.ode.boundary import BoundaryCondition, Request, Segment
from qnmlib.ode.domain import Domain
from qnmlib.ode.wave import WaveEquation
from qnmlib.zeros.failures import Unreachable

MAX_VERTICES = 450
"""Each vertex is four times as far out as the one before, and the last must still be a float."""


@dataclass(frozen=True)
class PowerLaw(BoundaryCondition):
    """A centre, or spatial infinity, where it lies at a finite r*."""

    is_power_law = True

    def segment(self, domain: Domain, request: Request) -> Segment:
        return power_law_segment(self, domain, request)


def power_law_segment(end: BoundaryCondition, domain: Domain, request: Request) -> Segment:
    """Follow the real axis towards an end, until the error of a pure power law is suppressed."""
    ode, is_infinite = domain.ode, end.point is None
    base, sign, ratio = (0.0, end.side, 4.0) if is_infinite else (end.z, -end.side, 1 / 4)
    from_peak = abs(domain.profile.z[domain.profile.peak] - base)
    margin = 1.1 + 0.2 * request.variant
    x = max(from_peak * margin, 1) if is_infinite else from_peak / margin

    nearest = abs(ode.singular_points() - base).min(initial=np.inf)
    z, suppression, errors, previous, confirmations = [], [0.0], list[float](), None, 0
    with ctx.workprec(bits_for(2 * request.digits) + 64):
        while confirmations < 2:
            z.append(base + sign * x)
            power, gap = _frozen_power(ode, z[-1], base, acb(request.modulus), is_infinite)
            loss = 2 * request.damping * domain.distance(z[-1]) / LOG_10
            if previous is not None:
                suppression.append(suppression[-1] + min(gap, previous[1]) * np.log10(4))
                # The initial data are wrong by about as much as the power still changes.
                log_change = log_size(np.array([power - previous[0]]))[0] if ode.size == 1 else 0
                error = min(log_change, 0) / LOG_10 + loss - suppression[-1]
                is_asymptotic = x > 2 * domain.extent if is_infinite else x < nearest / 2
                errors.append(error)
                confirmations = (
                    confirmations + 1 if is_asymptotic and error < -request.digits else 0
                )
            if len(z) > MAX_VERTICES or (len(z) > 40 and not min(errors[-5:]) < errors[-10]):
                raise Unreachable("the two solutions at the boundary fall off at too similar rates")
            previous, x = (power, gap), x * ratio

    @cache
    def logarithmic_derivative(bits: int) -> acb:
        with ctx.workprec(bits):
            return _frozen_power(ode, z[-1], base, acb(0), is_infinite)[0] / (acb(z[-1]) - base)

    def initial_data(w: NDArray[Any], digits: float) -> tuple[NDArray[Any], NDArray[Any], Any]:
        unit, slope = identity(w, ode.size), logarithmic_derivative(128 + bits_for(2 * digits))
        return unit, mid(unit * slope) if w.dtype == object else unit * complex(slope), 0

    return Segment(ode, np.array(z, dtype=complex), (initial_data,), np.array(suppression), loss)


def _frozen_power(
    ode: WaveEquation, z: float, base: float, w: acb, is_infinite: bool
) -> tuple[acb, float]:
    """Return the wanted power λ of x = z − base, and its least distance from an unwanted one.

    With the coefficients frozen at z, the indicial equation is λ² − (1 + xP)λ − x²Q = 0.
    """
    x, (_, P, Q) = acb(z) - base, ode.in_balls(np.array([acb(z)]))
    b, c = 1 + x * P[0], 4 * x * x * polynomial(Q, np.array([w]))[0, 0]
    root = (b * b + np.trace(c) / ode.size).mid().sqrt()
    gaps = np.sqrt(complex(b * b) + np.linalg.eigvals(c.astype(complex))).real
    return ((b + (-root if is_infinite else root)) / 2).mid(), float(gaps.min())
