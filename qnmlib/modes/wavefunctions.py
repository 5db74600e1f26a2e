"""The wave functions of a mode: the regular part Ψ(x), the radial wave, and the angular harmonic.

A mode stores only its problem and its frequency. Each function is computed on demand, at increasing
resolution until two results agree. Ψ comes from the null vector of a determinant where that
converges quickly, and otherwise from an integration along the real axis.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq_poly
from numpy.typing import ArrayLike

from qnmlib.black_holes.kerr import Kerr
from qnmlib.black_holes.perturbation import Perturbation
from qnmlib.determinants.hill import Hill
from qnmlib.determinants.wronskian import Wronskian
from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes.potential import PotentialProblem
from qnmlib.modes.regularity import RegularityProblem
from qnmlib.modes.results import Values
from qnmlib.numerics.arrays import Points, Reals, reals
from qnmlib.numerics.null_vectors import settled
from qnmlib.ode.separated import RadialODE
from qnmlib.ode.spheroidal import AngularOperator, angular_operator, multipoles
from qnmlib.ode.wavefunction import Slope, blended_slope, on_real_axis
from qnmlib.zeros.determinant import Determinant
from qnmlib.zeros.failures import Unreachable
from qnmlib.zeros.iteration import secant

ACCURACY = 1e-6
"""The promised accuracy, relative to the largest value. A series is asked for a digit more."""
DIGITS = 14
"""The digits of w for which the first resolution is planned. At x = 1, Ψ has half as many."""
INSIDE = (0.01, 0.1, 0.7)
"""The x at which Ψ is compared with its value at a reflecting end, to see whether that is 0."""


def from_series(F: Determinant, w: acb, horizon: int, x: ArrayLike, log: bool = False) -> Values:
    """Return Ψ from the null vector of F; or log Ψ, which keeps its accuracy where Ψ is small."""

    def summed(F: Determinant, points: Sequence[float]) -> Points:
        with ctx.workprec(F.bits):
            # The series belongs to the zero of this very resolution, and diverges beside it.
            zero = secant(F.value, w, arb(1e-12), arb(2) ** (-2 * F.bits // 3), 1e-3)
            psi = F.eigenfunction(w if zero is None else zero)
            values = np.array([psi(acb(point)) for point in (horizon, *points)])
            if log:
                return np.array([complex((z / values[0]).mid().log()) for z in values[1:]])
            largest = max(values.flat, key=lambda z: abs(z).mid()).mid()
            return _normalised((values / largest).astype(complex))

    def attempts() -> Iterator[Callable[[Sequence[float]], Any]]:
        bits = 160
        level: Determinant | None = F.with_bits(bits).adapted(np.array([complex(w) or 1]), DIGITS)
        while level is not None:
            # Term N magnifies an error in w by less than 6√|wN| bits.
            growth = int(6 * math.sqrt(abs(complex(w)) * level.resolution))
            yield partial(summed, level.with_bits(bits + growth))
            level, bits = level.refined(), bits + 64

    with np.errstate(all="ignore"):
        return settled(x, islice(attempts(), 10 if log else 7), ACCURACY / (100 if log else 10))


def _normalised(values: Points) -> Points:
    """Divide the later values by the first; or by the last, if Ψ vanishes at the inner end."""
    first, last = np.ravel(values[0]), np.ravel(values[-1])
    reference = first if abs(first).max() > ACCURACY**2 * abs(last).max() else last
    return values[1:] / reference[abs(reference).argmax()]


def static_psi(equation: Equation, w: acb, is_bound: bool, x: ArrayLike) -> Values:
    """Return Ψ(x) for a static problem."""
    source = equation.source
    has_potential = source.has_potential if source else equation.polynomials
    problem = (PotentialProblem if has_potential else RegularityProblem)(equation)
    try:
        if (F := problem.series(complex(w))) is not None:
            return from_series(F, w, equation.horizon, x)
    except Unreachable as error:
        raise ConvergenceError(f"this wave function cannot be computed: {error}") from None

    def integrated(variant: int, points: Sequence[float]) -> Points:
        z = source.z(np.array([0, *INSIDE, *points]))
        psi, _ = _integrated(source, complex(w), is_bound, slope, variant, z)
        inside, psi = psi[1 : len(INSIDE) + 1], np.delete(psi, range(1, len(INSIDE) + 1), axis=0)
        if source.wave.inner.reflects and abs(psi[0]).max() < ACCURACY * abs(inside).max():
            psi[0] = 0
        return _normalised(psi if psi.shape[1] > 1 else psi[:, 0])

    with np.errstate(all="ignore"):
        slope = _slope(source, complex(w), is_bound)
        return settled(x, (partial(integrated, variant) for variant in range(3)), ACCURACY)


def _slope(source: Perturbation, w: complex, is_bound: bool) -> Slope:
    """Return d log B/dz for the factor B of eq. 2.7, or for a blend if there is no such factor."""
    try:
        factor = source.reduction.factor
    except InputError:
        return partial(blended_slope, source.wave, w, is_bound, source.x)
    k, power = float(arb(source.region.k)), factor.z.degree() - 1
    G = [float(arb(c)) for c in reversed(factor.G(fmpq_poly([1, -1])).coeffs())]

    def slope(z: Reals) -> Points:
        x, t = source.x(z), (1 if k == 1 else k - (1 - k) * z) / (k * (1 + z))  # t = 1 − x
        in_x = -1j * w * np.polyval(G, t) / (x * t**power) - float(arb(factor.delta)) / t
        return (in_x / (k * (1 + z) ** 2)).astype(complex)

    return slope


def _integrated(
    source: Perturbation, w: complex, is_bound: bool, slope: Slope, variant: int, z: Reals
) -> tuple[Points, Points]:
    sheet = source.wave.sheet_of(np.array([w]), is_bound)
    F = Wronskian(problem=source.wave, sheet=sheet, variant=variant, static=not w)
    try:
        contour = F.adapted(np.array([w]), DIGITS + variant).contour
        batches = np.array_split(z, 1 + len(z) // 1000)  # each point adds a panel
        parts = [on_real_axis(source.wave, contour, w, slope, batch) for batch in batches]
    except Unreachable as error:
        raise ConvergenceError(f"this wave function cannot be computed: {error}") from None
    return np.vstack([psi for psi, _ in parts]), np.hstack([log for _, log in parts])


def static_radial(equation: Equation, w: acb, is_bound: bool, r: ArrayLike) -> Values:
    """Return the wave Φ(r) for a static problem, or the user's unknown in the user's variable."""
    source, points = equation.source, reals(r)
    if not source.has_potential:
        low, high = (float(arb(end)) for end in source.interval)
        if not ((points >= low) & (points <= high)).all():
            raise InputError(f"the variable must be from {low:g} to {high:g}; got {r!r}")
        return static_psi(equation, w, is_bound, (points - low) / (high - low))
    wave = source.wave
    z = (points - wave.ode.radius(0)) / float(arb(source.radius))
    is_inside = (z > wave.inner.z) | (wave.inner.reflects & (z == wave.inner.z))
    is_inside &= (z < wave.outer.z) | (
        wave.outer.reflects & (points <= wave.ode.radius(wave.outer.z) * (1 + 1e-15))
    )
    if not (is_inside & (abs(z) < 1e8)).all():
        low, high = (wave.ode.radius(end.z) for end in wave.ends)
        raise InputError(f"r must be real, and lie between {low:.6g} and {high:.6g}; got {r!r}")
    with np.errstate(all="ignore"):
        if equation.log_factor is not None:
            factor = np.exp(equation.log_factor(complex(w), points))
            return factor * static_psi(equation, w, is_bound, source.x(z))
        # No formula fixes the normalisation, so Φ is 1 at x = 2/3.
        z = np.append(z, source.z(np.array([2 / 3])))
        slope, results = partial(blended_slope, wave, complex(w), is_bound, source.x), []
        for variant in (0, 1):
            psi, log_B = _integrated(source, complex(w), is_bound, slope, variant, z)
            results.append(psi / psi[-1, abs(psi[-1]).argmax()])
        first, psi = results
        if not abs(first - psi).max() < ACCURACY * abs(psi).max():
            raise ConvergenceError("this wave function does not converge")
        values = (psi * np.exp(log_B - log_B[-1])[:, None])[:-1].reshape(*points.shape, -1)
    return (values if values.shape[-1] > 1 else values[..., 0])[()]


def rotating_log_psi(hole: Kerr, w: complex, A: complex, x: ArrayLike) -> Values:
    """Return log Ψ(x) for a rotating black hole, whose Ψ may span many powers of ten."""
    ode = RadialODE(hole.equations, [hole.spin], np.array([w]), np.array([A]))
    return from_series(Hill(ode=ode), acb(w), 0, x, log=True)


def rotating_radial(hole: Kerr, w: complex, A: complex, r: ArrayLike) -> Values:
    """Return the radial function R(r) for a rotating black hole."""
    radii = reals(r)
    if not ((radii > hole.radius) & (radii < np.inf)).all():
        raise InputError(
            f"r must be a finite number beyond the horizon at {hole.radius:.12g}, or an array "
            f"of such; got {r!r}"
        )
    with np.errstate(all="ignore"):
        x, log_factor = hole.equations.factor(hole.spin, w, radii / float(hole.mass))
        R = np.exp(log_factor + rotating_log_psi(hole, w, A, x))
    if not np.isfinite(R).all():
        raise InputError(
            "a damped wave grows without bound towards both ends, and at "
            f"r = {radii[~np.isfinite(R)][0]:.12g} it is too large for a float"
        )
    return R


class _Mixing(dict[int, complex]):
    def __missing__(self, l: int) -> complex:
        if isinstance(l, Integral) and l >= 0:  # it is negligible, or there is no such harmonic
            return 0j
        raise KeyError(f"mixing is indexed by the multipole number l; got {l!r}")


def _spherical_expansion(
    s: int, l: int, m: int, c: complex, A: complex
) -> tuple[AngularOperator, Points]:
    """Return the coefficients of S, with that of l positive. Those left out are below 1e-16."""
    ks = range(max(abs(s), abs(m)), multipoles(s, l, m, abs(c), 34).stop + 1)
    operator, own = angular_operator(s, m, ks), l - ks[0]
    coefficients = operator.eigenvector(c, A)
    coefficients = coefficients * np.exp(-1j * np.angle(coefficients[own]))
    coefficients[own] = coefficients[own].real
    return operator, coefficients


def mixing(s: int, l: int, m: int, c: complex, A: complex) -> Mapping[int, complex]:
    """Return the coefficient of each spherical harmonic in the spheroidal one."""
    operator, coefficients = _spherical_expansion(s, l, m, c, A)
    return MappingProxyType(_Mixing(zip(operator.ks, coefficients.tolist(), strict=False)))


def harmonic(s: int, l: int, m: int, c: complex, A: complex, theta: ArrayLike) -> Values:
    """Return the spheroidal harmonic S(θ)."""
    angles = reals(theta)
    if not ((angles >= 0) & (angles <= math.pi * (1 + 1e-7))).all():  # π as a float32 is above π
        raise InputError(f"theta must be from 0 to π, or an array of such; got {theta!r}")
    operator, coefficients = _spherical_expansion(s, l, m, c, A)
    return operator.harmonic(coefficients, angles)[()]
