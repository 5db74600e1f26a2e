"""From an estimate of a zero to its digits and its error, by raising the resolution.

The change of a zero from one resolution to the next estimates the error of the coarser result. The
two are rounded differently, so the change shows the rounding error as well as the truncation error.
The finer result is returned, with a multiple of that change as its error.

Double precision is tried first, for many zeros at once. The rest are refined one by one in ball
arithmetic, of which only the midpoints are used.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, ctx, fmpq

from qnmlib.numerics.arithmetic import CONSTANT_BITS, bits_for
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.zeros.determinant import Determinant
from qnmlib.zeros.failures import Unconverged, Unresolved
from qnmlib.zeros.iteration import ostrowski, secant, secant_step

SAFETY = 100
"""The reported error, in units of the last change. It allows for slow or erratic convergence."""
LAST_DIGIT = 0.07
"""The target of the error, in units of the last requested digit. It leaves that digit certain."""
FLOAT_DIGITS = 13
"""The most digits that double precision can establish, given the two factors above."""
GUARD_DIGITS = 4
"""The first resolution is planned for so many digits more than requested, for those factors."""
GUARD_BITS = 64
"""The precision of ball arithmetic beyond the requested digits: one machine word."""
MAX_RESOLUTIONS = 8
"""The number of resolutions after which a method that converges geometrically has failed."""
LARGE_STACK = 40
"""Above so many estimates, the arithmetic costs more than the calls, so it pays to divide them."""
CLOSE_PAIR = 2e-3
"""Below this separation, rounding is magnified into the twelfth digit. It is relative to |w|, or
to the usual spacing 1 of the zeros if that is less."""
TRUST_RADIUS = 1 / 4
"""A zero belongs to an estimate only within this fraction of the distance to the next zero."""


class Estimate(NamedTuple):
    """An approximate zero.

    Attributes:
        separation: Its distance from the nearest other zero or branch point.
        multiplicity: The number of zeros for which it stands.
        error: The error of w, if double precision has already given the requested digits.
    """

    w: complex
    separation: float
    multiplicity: int = 1
    error: float | None = None

    @property
    def anchor(self) -> Points:
        """The point to which a determinant is adapted. No determinant can be adapted to w = 0."""
        return np.array([self.w if abs(self.w) > self.separation / 100 else self.separation + 0j])


class Zero(NamedTuple):
    """A zero and its error. Both are exact numbers, which are held as balls of radius 0."""

    w: acb
    error: arb


def refine_in_floats(F: Determinant, estimates: Sequence[Estimate], digits: int) -> list[Estimate]:
    """Improve many estimates at once. Those that reach the digits come back with an error."""
    better = list(estimates)
    remaining = [i for i, estimate in enumerate(better) if estimate.multiplicity == 1]
    # A spread of three results can be accepted with a smaller factor, so fewer guard digits serve.
    planned_digits = min(digits, FLOAT_DIGITS) + 2.5
    for compensated in (False, True):
        if not remaining:
            break
        w = np.array([better[i].w for i in remaining])
        first = F.selected(remaining).for_floats(w, planned_digits, compensated)
        if first is None and not compensated and len(better) > LARGE_STACK:
            half = len(better) // 2  # plain floats may still serve one half
            parts = range(half), range(half, len(better))
            halves = ((F.selected(part), better[part.start : part.stop]) for part in parts)
            return [one for G, some in halves for one in refine_in_floats(G, some, digits)]
        if first is not None:
            separations = np.array([better[i].separation for i in remaining])
            w, errors = _converged_in_floats(first, w, separations, digits)
            for i, z, error in zip(remaining, w.tolist(), errors, strict=True):
                better[i] = Estimate(z, better[i].separation, 1, error)
            remaining = [i for i in remaining if better[i].error is None and digits <= FLOAT_DIGITS]
    return better


def refine(F: Determinant, estimate: Estimate, digits: int) -> list[Zero]:
    """Return the distinct zeros for which an estimate stands, each to these digits.

    Raises:
        Unresolved: If F has no zero near the estimate once its resolution is raised.
        Unconverged: If the limits of resolution or precision are reached first.
    """
    if estimate.error is not None:
        return [Zero(acb(estimate.w), arb(estimate.error))]
    if estimate.multiplicity > 1 and (multiple := _multiple_zero(F, estimate, digits)):
        return [multiple]
    zeros: list[Zero] = []
    for later in reversed(range(estimate.multiplicity)):
        # Each zero of a cluster is divided out of F, and so needs more digits than those after it.
        zeros.append(_converged_in_balls(F, estimate, digits + 6 * later, zeros))
    return zeros


def _tolerance(w: acb, digits: int, separation: float) -> arb:
    """Return the error that leaves the last digit certain. It is absolute only beside w = 0."""
    return (abs(w).max(1e-8 * separation) * arb(10) ** -digits * LAST_DIGIT).mid()


def _converged_in_floats(
    first: Determinant, start: Points, separations: Reals, digits: int
) -> tuple[Points, list[float | None]]:
    """Raise the resolution until each zero has its digits, or until its changes stop shrinking."""
    # A stencil of 1e-6 separations balances the truncation of F′ against its rounding. After a
    # step of 2e-5 separations, the error of a cubic iteration is below the rounding of floats.
    stencil, trusted = 1e-6 * separations, TRUST_RADIUS * separations
    found = ostrowski(first.log, start, stencil, 2e-5 * separations)
    active = abs(found - start) < trusted
    history = [best := np.where(active, found, start)]
    errors: list[float | None] = [None] * len(start)
    last_spread = [math.inf] * len(start)

    F: Determinant | None = first
    while F and digits <= FLOAT_DIGITS and len(history) < MAX_RESOLUTIONS and True in active:
        if (F := F.refined(1.2 if len(history) < 3 else 1.4)) is None:
            break
        found = secant_step(F.log, np.where(active, best, np.nan), stencil)
        active &= abs(found - start) < trusted
        best, earlier = np.where(active, found, best), history[-2:]
        for i, spread in enumerate(abs(best - earlier).max(axis=0).tolist()):
            if active[i]:
                # The rounding error of a close pair lies along one line, so luck is likelier.
                is_close = separations[i] < CLOSE_PAIR * min(abs(start[i]), 1)
                votes = 1 if is_close else len(earlier)
                errors[i] = _float_error(spread, abs(start[i]), digits, votes)
                active[i] = errors[i] is None and spread < last_spread[i] / 3
                last_spread[i] = spread if len(earlier) > 1 else math.inf
        history.append(best)
    return best, errors


def _float_error(spread: float, modulus: float, digits: int, earlier: int) -> float | None:
    """Return the error of a result from its distance to earlier ones, or None if it is too large.

    Three results are far less likely than two to agree by chance, so √SAFETY suffices for them,
    and an error of just under one unit in the last digit is then accepted.
    """
    spread, last_digit = spread + 2e-16 * modulus, modulus * 10.0**-digits
    if SAFETY * spread <= LAST_DIGIT * last_digit:
        return SAFETY * spread
    error = math.sqrt(SAFETY) * spread
    return (
        max(error, LAST_DIGIT * last_digit) if earlier > 1 and error <= 0.9 * last_digit else None
    )


def _converged_in_balls(
    determinant: Determinant, estimate: Estimate, digits: int, known: Sequence[Zero]
) -> Zero:
    """Raise the resolution and the precision together, with the ``known`` zeros divided out."""
    start, separation, multiplicity, _ = estimate
    bits = bits_for(digits) + GUARD_BITS + max(determinant.bits - 53, 0)
    bits *= min(multiplicity, 2)
    first = determinant.with_bits(bits).adapted(estimate.anchor, digits + GUARD_DIGITS)
    linear_scale = separation / 1000 if multiplicity == 1 else 0

    F: Determinant | None = first
    w, change = acb(start), arb(separation * 1e-12)  # floats have made the estimate that good
    if digits > 5 * FLOAT_DIGITS and multiplicity == 1:  # most secant steps then cost far less
        w, change = _converged_in_balls(determinant, estimate, digits // 2, known)
    factor, stray = 0.0, acb("nan")
    while F is not None and bits < CONSTANT_BITS - 256:
        F = F.with_bits(bits)
        with ctx.workprec(bits):
            goal = _tolerance(w, digits, separation) / SAFETY**2
            slope = F.derivative(complex(w), 1e-6 * separation) if multiplicity == 1 else None
            value = partial(_deflated, F, known)
            found = secant(value, w, change.max(goal), goal, linear_scale, slope)
            if found is None or not abs(found - start) < TRUST_RADIUS * separation:
                strays_again = found is not None and abs(found - stray) < separation / 100
                if strays_again or F.resolution > 3 * max(determinant.resolution, first.resolution):
                    raise Unresolved(estimate.anchor)
                F, bits, stray = F.refined(), bits + bits // 3, found or stray
                continue
            w, change = found, abs(found - w).mid()
            error = (SAFETY * change + 10 * goal).mid()
            if factor and error < _tolerance(w, digits, separation):
                return Zero(w, error)
            # The change gives the digits of the previous resolution, which grow at least as its
            # square root. That predicts the factor by which the present one falls short.
            relative_change = change / (abs(w) + separation * 1e-8) + goal
            reached = max(1.0, -float(relative_change.log()) / math.log(10))
            shortfall = ((digits + 3.3) / reached) ** 2 / factor if factor else 0
            factor = min(max(shortfall, 1.3), 2.5)
        F, bits = F.refined(factor) or F.refined(1.3), bits + 24
    raise Unconverged


def _deflated(F: Determinant, known: Sequence[Zero], w: acb) -> acb:
    return math.prod((1 / (w - zero.w).mid() for zero in known), start=F.value(w))


def _multiple_zero(determinant: Determinant, estimate: Estimate, digits: int) -> Zero | None:
    """Refine a cluster as one multiple zero, or return None if its zeros prove to be distinct.

    Near a cluster of k zeros, F is a polynomial of degree k, which k + 1 values on a circle give.
    The mean of its roots is well conditioned, and the circle shrinks with their spread.
    """
    start, separation, order, _ = estimate
    bits = order * bits_for(digits + GUARD_DIGITS) + GUARD_BITS
    w, radius, previous = acb(start), arb(separation / 1000), None
    F: Determinant | None
    F = determinant.with_bits(bits).adapted(estimate.anchor, digits + GUARD_DIGITS)
    for _ in range(MAX_RESOLUTIONS):
        if F is None:
            break
        with ctx.workprec(bits):
            circle = [acb(fmpq(2 * k, order + 1)).exp_pi_i() for k in range(order + 1)]
            for _ in range(bits.bit_length()):
                c = acb.dft([F.value((w + radius * point).mid()) for point in circle])
                mean = (-c[-2] / (order * c[-1]).mid()).mid()
                *lower, leading = acb_poly(c)(acb_poly([mean, 1])).coeffs()
                bounds = (abs(a / leading.mid()).mid() for a in lower)
                spread = max(bound ** (1 / (order - k)) for k, bound in enumerate(bounds))
                w, goal = (w + radius * mean).mid(), _tolerance(w, digits, separation) / SAFETY
                if not spread < 0.2:  # the roots fill the circle, so it cannot shrink
                    return None
                if radius * spread < goal:
                    break
                radius = (radius * spread.max(1e-12)).mid()
            if previous is not None and abs(w - previous) < goal / 2:
                return Zero(w, (SAFETY * goal).mid())
        previous, F = w, F.refined(1.3)
    return None
