"""The frequencies to the side of a strip at which no mode can lie.

Deform the real axis of r* into a path whose direction θ(t) stays between α and α + π. Where the
outgoing waves decay along it, multiplying the equation by Φ* and integrating gives

    ∫ e^(iθ) Φ* k² Φ |dr*| = ∫ e^(−iθ) |dΦ/dr*|² |dr*|,      k² = w² − V.

Times e^(iα), the right side has Im ≤ 0. So w is not a mode, and F(w) ≠ 0, if
Im(e^(i(α + θ)) k²) > 0 all along the path. That holds at high frequency, once w² outweighs V,
provided that the path can be tilted by more than |arg w| without passing a singular point.

The paths are nearly straight lines in r*. Each is obtained from the last by a small rotation about
a real point: the peak of the barrier, or a feature of the potential. There is no such estimate for
an anti-de Sitter boundary, for higher powers of w in V, or for two sharp features that are far
apart. Those do have modes of arbitrarily high frequency, or nearly so.

Source: Abramov, Aslanyan and Davies, J. Phys. A 34, 57 (2001), who bound resonances in this way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qnmlib.numerics.arrays import Points, Reals

if TYPE_CHECKING:
    from qnmlib.ode.problem import WaveProblem
    from qnmlib.ode.rational import RationalODE

WIDTHS = np.array([1, 1.2, 1.45, 1.75, 2.1, 3, 10, 1e4])
"""The values of Re w that are tested, in widths of the strip. Beyond the last, w² only gains."""
MAX_WIDENING = 2.1
"""The most by which a strip is widened for the sake of this estimate."""
MAX_ROTATION = 0.3
"""The angle between one path and the next, in radians. A larger step would bend the path."""


class Plane(NamedTuple):
    """A wave equation in a coordinate u, in which both ends lie at infinity.

    Attributes:
        u: A real grid that resolves the potential.
        sample: It takes a path that starts on the real axis, and returns dr*/du there, and
            V − w² as ``[power of w, point, N, N]``.
        singular: The singular points in u, on every sheet that a path may reach.
        pivots: The indices of the grid about which paths are rotated.
    """

    u: Reals
    sample: Callable[[Points], tuple[Points, Points]]
    singular: Points
    pivots: Sequence[int]


def mode_free_beyond(plane: Plane, edge: float, bottom: float, top: float) -> float | None:
    """Return a Re w, at or beyond this edge, past which no mode lies between bottom and top."""
    w = (edge * WIDTHS[:, None] + 1j * np.array([top, (top + bottom) / 2, bottom])).ravel()
    is_free, sign = np.zeros(len(w), dtype=bool), np.sign(edge)
    least_angle = np.arctan(-bottom / abs(edge) / MAX_WIDENING)
    powers = np.vander(w, 3, increasing=True)
    for pivot in plane.pivots:
        for angles, V in _paths(plane, pivot, sign, least_angle):
            phase = -sign * np.exp(1j * sign * (angles.min() + angles))[:, None, None]
            rotated = (powers[:, : len(V)] @ (phase * V).reshape(len(V), -1)).reshape(
                -1, *V.shape[1:]
            )
            is_free |= _least_imaginary_part(rotated).min(axis=1) > 0
            if is_free.all():
                return edge
    (doubtful,) = np.nonzero(~is_free.reshape(len(WIDTHS), -1).all(axis=1))
    first_free = doubtful[-1] + 1
    is_near = first_free < len(WIDTHS) and WIDTHS[first_free] <= MAX_WIDENING
    return float(edge * WIDTHS[first_free]) if is_near else None


def _least_imaginary_part(matrices: Points) -> Reals:
    if matrices.shape[-1] == 1:
        return matrices[..., 0, 0].imag
    imaginary_part = (matrices - matrices.conj().swapaxes(-1, -2)) / 2j
    return np.linalg.eigvalsh(imaginary_part)[..., 0].astype(float)


def _paths(plane: Plane, pivot: int, sign: int, first: float) -> Iterator[tuple[Reals, Points]]:
    """Yield |θ| and V − w² along ever steeper paths, until one would pass a singular point."""
    u, angle, windings = plane.u.astype(complex), 0.0, None
    # The formulas are continued from the pivot: inwards, back again, and outwards.
    order = np.concatenate([np.arange(pivot, 0, -1), np.arange(len(u))])
    while True:
        arms = u - plane.singular[:, None]
        before, windings = windings, np.angle(arms[:, 1:] * arms[:, :-1].conj()).sum(axis=1)
        if before is not None and (abs(windings - before) > np.pi).any():
            return
        slope, V = plane.sample(u[order])
        slope, V = slope[pivot:], V[:, pivot:]
        steps = np.diff(u) * (slope[1:] + slope[:-1]) / 2
        if angle:
            directions = sign * np.angle(steps)
            if not (directions.min() > 0 and np.isfinite(V).all()):
                return
            yield np.append(directions, directions[-1]), V
        # The steps shrink towards 90°, where a path meets the singularity behind the horizon.
        rotation = min(MAX_ROTATION, max(angle, first), (np.pi / 2 - angle) / 2.5)
        if rotation < min(first, 0.03):
            return
        tortoise = np.append(0, np.cumsum(steps))
        u, angle = u + 1j * sign * rotation * (tortoise - tortoise[pivot]) / slope, angle + rotation


def _on_all_sheets(u: Points) -> Points:
    """Add the conjugates, and the images under u → u ± 2πi, of the logarithms of some points."""
    u = u[np.isfinite(u)]
    return (np.append(u, u.conj()) + 2j * np.pi * np.arange(-3, 4)[:, None]).ravel()


def plane_of_wave(problem: WaveProblem) -> Plane | None:
    """Return the plane of u = z, or of a logarithm of z where an end lies at a finite z."""
    from qnmlib.formulas.along import CutCrossed

    if problem.outer.reflects or problem.is_cavity or problem.ode.terms > 3:
        return None
    ode, domain, (low, high) = problem.ode, problem.domain, problem.ode.interval
    z, points = domain.profile.z, ode.singular_points()

    def sample(u: Points) -> tuple[Points, Points]:
        z = u if np.isinf(low) else 1 / (np.exp(-u) + 1 / high)
        stretch = 1 if np.isinf(low) else z * (1 - z / high)
        with suppress(CutCrossed):
            speed, _, Q = ode.in_floats(z.astype(complex), 1, 1e-3)
            return stretch / speed, domain.symmetrised(Q * speed[:, None, None] ** 2)
        return u * np.nan, np.full((1, len(u), 1, 1), np.nan, dtype=complex)

    features = domain.features[np.argsort(domain.features.imag)[:3]]  # the sharpest
    pivots = [domain.profile.peak, *(int(abs(z - x).argmin()) for x in features.real)]
    pivots = [0] if problem.inner.reflects else list(dict.fromkeys(pivots))
    if np.isinf(low):
        return Plane(z, sample, np.append(points, points.conj()), pivots)
    singular = _on_all_sheets(-np.log(1 / points - 1 / high))
    return Plane(-np.log(1 / z - 1 / high), sample, singular, pivots)


def plane_of_polynomials(ode: RationalODE, peak: float) -> Plane:
    """Return the plane of u = log(x/(1 − x)) for eq. 2.7, where the barrier has its peak at u."""
    grid, points = peak + np.sinh(np.linspace(-3, 3, 41)), ode.singular_points()

    def sample(u: Points) -> tuple[Points, Points]:
        x = 1 / (1 + np.exp(-u))
        slope_squared, V = ode.wave_equation(x)
        square = slope_squared * (x * (1 - x)) ** 2
        slope = np.sqrt(abs(square)) * np.exp(0.5j * _unwrapped(square))
        return slope, np.array([V, 0 * V, 0 * V - 1])[..., None, None]

    singular = _on_all_sheets(np.log(np.append(points / (1 - points), -1 + 0j)))
    return Plane(grid, sample, singular, [len(grid) // 2])


def _unwrapped(values: Points) -> Reals:
    """Return the continuous phase of values that start on the positive real axis."""
    return np.append(0, np.cumsum(np.angle(values[1:] / values[:-1])))
