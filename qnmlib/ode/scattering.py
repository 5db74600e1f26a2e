"""The probability that a wave of real frequency is transmitted from one end to the other.

The flux J = Im(Φ* dΦ/dr*) of each Jost solution is conserved, and so is their Wronskian W. The
transmission probability is

    Γ = −4 J_inner J_outer/|W|²,

whatever their normalisation. Each flux is evaluated outside the barrier, where it is not a small
difference of large terms, so Γ keeps its relative accuracy however small it is.

Source: Chandrasekhar, The Mathematical Theory of Black Holes (1983), sec. 27.
"""

from typing import Any

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.boundary import BoundaryCondition, Request, Sheet
from qnmlib.ode.contour import Contour
from qnmlib.ode.jost import jost_solutions, wronskian
from qnmlib.ode.problem import WaveProblem


def propagating(end: BoundaryCondition, w: Reals) -> Reals:
    """Return the real wave number at an end, or 0 where no wave propagates, or 1 at a throat."""
    k = end.wave_numbers(w.astype(complex), Sheet(np.inf))[0]
    return np.ones_like(w) if end.reflects else np.where(abs(k.real) > abs(k.imag), k.real, 0)


def transmission(problem: WaveProblem, w: Reals, digits: float, variant: float) -> Reals:
    """Return Γ in double precision, for frequencies whose wave numbers keep their signs."""
    return _probability(problem, _contour(problem, w, digits, variant), w.astype(complex))


def transmission_in_balls(problem: WaveProblem, w: float, digits: float, variant: float) -> float:
    """Return Γ for one frequency, from an integration to these digits."""
    contour = _contour(problem, np.array([w]), digits, variant)
    with ctx.workprec(contour.bits):
        return float(_probability(problem, contour, np.array([acb(w)])))


def _contour(problem: WaveProblem, w: Reals, digits: float, variant: float) -> Contour:
    centre, limits = float(w.mean()), np.array([w.min(), w.max()], dtype=complex)
    span = float(abs(w - centre).max() + 1e-3 * abs(propagating(problem.outer, w)).min())
    request = Request(limits, digits, Sheet(centre), variant, centre, span)
    inner, outer = (
        end.segment(
            problem.domain_of(end), request._replace(beyond=_outside_barrier(problem, end, limits))
        )
        for end in problem.ends
    )
    return Contour(problem.ode, inner, outer, request)


def _outside_barrier(problem: WaveProblem, end: BoundaryCondition, w: Points) -> float | None:
    """Return a z beyond the last turning point, where k² has regained 0.3 of its limit."""
    if end.reflects:
        return None
    profile, ratios = problem.domain.profile, 2.0 ** np.arange(0, 44, 0.5)
    peak = profile.z[profile.peak]
    z = peak + end.side * (ratios - 0.9) if end.point is None else end.z + (peak - end.z) / ratios
    sample = problem.ode.in_floats(z.astype(complex), abs(w).max(), 1e-6)
    k_squared = sample.k_squared(w)[..., 0, 0].real
    inside = np.flatnonzero((k_squared < 0.3 * k_squared[:, -1:]).any(axis=0))
    return float(z[min(inside[-1] + 1, len(z) - 1)]) if len(inside) else None


def _probability(problem: WaveProblem, contour: Contour, w: NDArray[Any]) -> Any:
    on_axis, inner, outer = jost_solutions(contour, w)
    points = np.array([contour.inner.z[0], contour.outer.z[0]])
    speeds = problem.ode.in_floats(points, contour.request.modulus, 1e-14).speed.real
    inner_speed, outer_speed = speeds.tolist()
    each = 0 if w.dtype == object else slice(None)  # a ball, unlike an array of them, has parts
    starts, outer_state = [start.Y[:, 0, each] for start in on_axis], outer.Y[:, 0, each]

    inverse_W = 1
    for start, end in zip(on_axis, inner, strict=True):
        rescaling = (np.exp(np.real(start.log_scale - end.log_scale)) + np.zeros(len(w)))[each]
        inverse_W = (
            inverse_W / abs(wronskian(end.Y[:, 0, each], outer_state)) * rescaling / outer_speed
        )
    outer_flux = problem.outer.flux(contour.outer, w[each], outer_state, outer_speed)
    if len(starts) == 2:  # the transmitted wave is the difference of the even and the odd one
        return (outer_flux * abs(wronskian(*starts)) * inner_speed * inverse_W) ** 2
    inner_flux = problem.inner.flux(contour.inner, w[each], starts[0], inner_speed)
    return -4 * inner_flux * outer_flux * inverse_W**2
