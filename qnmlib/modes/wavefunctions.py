"""The wave functions of a mode: the regular part Ψ(x), and the radial wave.

A mode stores only its problem and its frequency. Each function is computed on demand, at increasing
resolution until two results agree. Ψ comes from the null vector of a determinant where that
converges quickly, and otherwise from an integration along the real axis.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq_poly
from numpy.typing import ArrayLike

from qnmlib.black_holes.perturbation import Perturbation
from qnmlib.determinants.wronskian import Wronskian
from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes.potential import PotentialProblem
from qnmlib.modes.regularity import RegularityProblem
from qnmlib.modes.results import Values
from qnmlib.numerics.arrays import Points, Reals, reals
from qnmlib.numerics.null_vectors import settled
from qnmlib.ode.problem import WaveProblem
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
    with np.errstate(all="ignore"):
        slope = _slope(source, complex(w), is_bound)
    return Integration(source.wave, complex(w), is_bound, slope).psi(x)


def _slope(source: Perturbation, w: complex, is_bound: bool) -> Slope:
    """Return d log B/dz for the factor B of eq. 2.7, or for a blend if there is no such factor."""
    try:
        factor = source.reduction.factor
    except InputError:
        return partial(blended_slope, source.wave, w, is_bound, source.wave.ode.x)
    k, power = float(arb(source.region.k)), factor.z.degree() - 1
    G = [float(arb(c)) for c in reversed(factor.G(fmpq_poly([1, -1])).coeffs())]

    def slope(z: Reals) -> Points:
        x, t = source.wave.ode.x(z), (1 if k == 1 else k - (1 - k) * z) / (k * (1 + z))  # t = 1 − x
        in_x = -1j * w * np.polyval(G, t) / (x * t**power) - float(arb(factor.delta)) / t
        return (in_x / (k * (1 + z) ** 2)).astype(complex)

    return slope


@dataclass(frozen=True)
class Integration:
    """A mode of a wave equation on the real axis, as Φ = BΨ, where B has the given slope."""

    wave: WaveProblem
    w: complex
    is_bound: bool
    slope: Slope

    def _solved(self, variant: int, z: Reals) -> tuple[Points, Points]:
        """Return Ψ and log B."""
        wave, w = self.wave, np.array([self.w])
        sheet = wave.sheet_of(w, self.is_bound)
        F = Wronskian(problem=wave, sheet=sheet, variant=variant, static=not self.w)
        try:
            contour = F.adapted(w, DIGITS + variant).contour
            batches = np.array_split(z, 1 + len(z) // 1000)  # each point adds a panel
            parts = [on_real_axis(wave, contour, self.w, self.slope, batch) for batch in batches]
        except Unreachable as error:
            raise ConvergenceError(f"this wave function cannot be computed: {error}") from None
        return np.vstack([psi for psi, _ in parts]), np.hstack([log for _, log in parts])

    def psi(self, x: ArrayLike) -> Values:
        def integrated(variant: int, points: Sequence[float]) -> Points:
            psi, _ = self._solved(variant, self.wave.ode.z(np.array([0, *INSIDE, *points])))
            probes = range(1, len(INSIDE) + 1)
            inside, psi = psi[probes], np.delete(psi, probes, axis=0)
            if self.wave.inner.reflects and abs(psi[0]).max() < ACCURACY * abs(inside).max():
                psi[0] = 0
            if psi.shape[1] > 1:
                return _normalised(psi)
            return _normalised(psi[:, 0]) if self.wave.inner.reflects else psi[1:, 0] / psi[0, 0]

        with np.errstate(all="ignore"):
            return settled(x, (partial(integrated, variant) for variant in range(3)), ACCURACY)

    def radial(self, r: Reals) -> Values:
        """Return Φ. No formula fixes its normalisation, so it is 1 at x = 2/3."""
        ode, results = self.wave.ode, []
        z = np.append((r - ode.radius(0)) / float(arb(ode.unit)), ode.z(np.array([2 / 3])))
        for variant in (0, 1):
            psi, log_B = self._solved(variant, z)
            results.append(psi / psi[-1, abs(psi[-1]).argmax()])
        first, psi = results
        if not abs(first - psi).max() < ACCURACY * abs(psi).max():
            raise ConvergenceError("this wave function does not converge")
        values = (psi * np.exp(log_B - log_B[-1])[:, None])[:-1].reshape(*r.shape, -1)
        return (values if values.shape[-1] > 1 else values[..., 0])[()]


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
    length = float(max(source.radius, source.natural_unit or 0) / source.radius)
    if not (is_inside & (abs(z) < 1e8 * length)).all():
        low, high = (wave.ode.radius(end.z) for end in wave.ends)
        raise InputError(f"r must be real, and lie between {low:.6g} and {high:.6g}; got {r!r}")
    with np.errstate(all="ignore"):
        if equation.log_factor is not None:
            factor = np.exp(equation.log_factor(complex(w), points))
            return factor * static_psi(equation, w, is_bound, wave.ode.x(z))
        slope = partial(blended_slope, wave, complex(w), is_bound, wave.ode.x)
        return Integration(wave, complex(w), is_bound, slope).radial(points)
