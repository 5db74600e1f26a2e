"""The separated equations of a field on any rotating metric of the form that has Δ and ϖ².

With K = ϖ²ω − Ξam − qR²φ and λ = A + Ξ²(a²ω² − 2amω), the radial equation is

    Δ^(−s) (Δ^(s+1) ψ′)′ + [(K² − isKΔ′)/Δ + 2isK′ − μ²R² − λ] ψ = 0.

For Φ = ϖ Δ^(s/2) ψ and dr/dr* = Δ/ϖ², it is a wave equation with the potential

    V = ω² − [K² − isKΔ′ + Δ(2isK′ − μ²R² − λ)]/ϖ⁴ + G² + dG/dr*,      G = d log(ϖ Δ^(s/2))/dr*.

If Δ, R² and K are quadratics in r, as for Kerr–Newman and Kerr–Sen, the equation of a scalar is a
confluent Heun equation, as that of Kerr is, and has the same series.

Sources: Teukolsky and Press, Astrophys. J. 193, 443 (1974), for the wave equation; Dolan, Phys.
Rev. D 76, 084001 (2007), for the series of a massive field; both are quoted second-hand.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, ctx, fmpq, fmpq_poly

from qnmlib.black_holes.kerr import RADIAL
from qnmlib.black_holes.rotating_metric import RotatingMetric
from qnmlib.black_holes.typed import assembled
from qnmlib.equation import Equation
from qnmlib.formulas.binding import formula
from qnmlib.formulas.evaluation import Program, as_ratio
from qnmlib.formulas.tree import ZERO, Tree, constant
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.boundary import BoundaryCondition, Sheet
from qnmlib.ode.complex_scaling import Chart
from qnmlib.ode.de_sitter_angular import DeSitterOperator, de_sitter_multipoles
from qnmlib.ode.horizon import Horizon
from qnmlib.ode.infinity import Outgoing
from qnmlib.ode.linear import FarField
from qnmlib.ode.problem import WaveProblem
from qnmlib.ode.radial_wave import CONSTANT, RadialWaveEquation
from qnmlib.ode.separated import RadialSeries, SeparatedEquations, SeparationConstant
from qnmlib.ode.spheroidal import AngularOperator
from qnmlib.ode.wave import Entry, WaveEquation

DEFINITIONS = {
    "v": "Delta/P",  # dr/dr*
    "g": "v/P",
    "Omega": "(Xi*a*m + q*C)/P",  # so that K = ϖ²(ω − Ω)
    "b": "s*Delta'/P",
    "G": "(g*P' + b)/2",
}
POTENTIAL = {
    Entry(0, 0, 0): "g*(mu2*S + shift) - Omega^2 + G^2 + v*G'",
    Entry(0, 0, 0, imaginary=True): "-b*Omega",
    Entry(1, 0, 0): "2*Omega - 2*g*Xi^2*a*m",
    Entry(1, 0, 0, imaginary=True): "b - 2*s*g*P'",
    Entry(2, 0, 0): "g*Xi^2*a^2",
    CONSTANT: "g*unit^3",
}
"""V by powers of ω. Only a field with s = 0 has a charge, so that sK′ = sω(ϖ²)′."""


@dataclass(frozen=True)
class MetricEquations(SeparatedEquations):
    """A scalar field on a rotating metric. The spin is a, in the unit of r."""

    metric: RotatingMetric

    def nonrotating(self) -> Equation:
        return self._nonrotating

    @cached_property
    def _nonrotating(self) -> Equation:
        return assembled("The non-rotating black hole", {}, self.metric.static)

    @cached_property
    def extremal_spin(self) -> float:
        return float(arb(self.metric.limit.spin_squared).sqrt())

    def squared_mass(self, s: int) -> fmpq:
        """Return the μ² of the radial equation with this spin weight."""
        return self.metric.static.matter["mu2"]

    def parameters(self, spin: fmpq) -> Sequence[arb]:
        """a and μ in the unit of w, and then those of the series."""
        unit = self.metric.unit
        own = arb(spin / unit), arb(self.metric.static.matter["mu2"] * unit**2).sqrt()
        return (*own, *self.series.parameters(spin / unit)) if self.series else own

    def spheroidicity(self, parameters: Sequence[Any], w: Any) -> Any:
        a, mu, *_ = parameters
        return a * wave_number(w, mu, Sheet(np.inf))  # either root serves, as s = 0

    def thresholds(self, parameters: Sequence[Any]) -> Sequence[float]:
        mass = float(parameters[1][0])
        return () if self.metric.Lambda else (-mass, mass)

    @cached_property
    def series(self) -> QuadraticSeries | None:
        if self.s or self.metric.Lambda:
            return None
        unit, q = self.metric.unit, self.metric.static.matter["q"]
        polynomials = []
        for key, scale in (("D", unit**-2), ("S", unit**-2), ("C", q / unit)):
            ratio = as_ratio(self.metric.functions[key] if scale else ZERO, inverse=False)
            if ratio is None or ratio.bottom.degree() or ratio.top.degree() > 2:
                return None
            polynomials.append(ratio.top(fmpq_poly([0, unit])) * scale)
        D, S, C = polynomials
        return QuadraticSeries(self.m, D, S, C, unit, (self.metric.mass or unit) / unit)

    def _known(self, spin: fmpq, s: int) -> dict[str, Tree]:
        numbers = {"s": fmpq(s), "m": fmpq(self.m), "unit": self.metric.unit}
        numbers |= {"q": self.metric.static.matter["q"], "mu2": self.squared_mass(s)}
        numbers["shift"] = (self.s - s) * (2 - self.metric.Xi(spin))  # of A, if s is reversed
        known = self.metric.at(spin) | {key: constant(value) for key, value in numbers.items()}
        for name, text in DEFINITIONS.items():
            known[name] = formula(text, **known)
        return known

    def wave(self, constant: SeparationConstant, s: int) -> WaveProblem:
        spin, unit = constant.spins[0], self.metric.unit
        known, (inner, outer) = self._known(spin, s), self.metric.horizons(spin)
        V = {entry: formula(text, **known) for entry, text in POTENTIAL.items()}
        V = {entry: tree for entry, tree in V.items() if tree != ZERO}
        plain = WaveEquation.of(known["v"], V, inner, outer, unit)
        locate = partial(self.metric.singular_points, spin, plain.axis)
        ode = RadialWaveEquation(
            plain.trees, plain.entries, plain.axis, constant=constant, locate=locate
        )
        at_horizon = Program(formula("Delta'/(2*P)", **known), known["Omega"])

        def horizon(radius: fmpq, side: int) -> Horizon:
            with ctx.workprec(200):
                kappa, shift = (float(value * unit) for value in at_horizon(arb(radius)))
            point = (radius - inner) / unit
            return Horizon(point, side, abs(kappa), spin_weight=s, shift=shift)

        mass = max(self.thresholds(constant.parameters(constant.w)), default=0)
        far: BoundaryCondition
        far = horizon(outer, 1) if outer else Outgoing(None, 1, Chart(-1, 1, 1), masses=(mass,))
        return WaveProblem(ode, horizon(inner, -1), far)

    def radial_factor(self, spin: fmpq, r: Reals) -> Reals:
        program = Program(formula("sqrt(P*Delta^s)", **self._known(spin, self.s)))
        with ctx.workprec(200):
            return np.reshape([float(program(arb(x))[0]) for x in r.ravel().tolist()], r.shape)


@dataclass(frozen=True)
class DeSitterEquations(MetricEquations):
    """A massless field on Kerr–de Sitter, with the coupling ν of its angular equation."""

    coupling: int

    def squared_mass(self, s: int) -> fmpq:
        return self.coupling * self.metric.Lambda / 3 * (s + 1) * (2 * s + 1)

    def spheroidicity(self, parameters: Sequence[Any], w: Any) -> Any:
        return parameters[0] * w

    def multipoles(self, spin: fmpq, c: float, digits: float) -> range:
        alpha = float(arb(self.metric.Xi(spin) - 1))
        return de_sitter_multipoles(self.s, self.l, self.m, c, digits, alpha)

    def angular(self, spin: fmpq, ks: range) -> AngularOperator:
        return DeSitterOperator(self.s, self.m, ks, self.metric.Xi(spin) - 1, self.coupling)


def wave_number(w: Any, mu: Any, sheet: Sheet) -> Any:
    """Return k = √(w² − μ²), for a ball or an array, with the cuts that :class:`Outgoing` has."""
    sqrt: Any = acb.sqrt if isinstance(w, acb) else np.sqrt
    if sheet.physical:
        return sqrt((mu - w) * (mu + w) + 0j) * 1j
    if not np.any(mu != 0):
        return w
    return sqrt((w - mu) * 1j) * sqrt((w + mu) * 1j) * -1j


class _Exponents(NamedTuple):
    """The numbers of the series at one frequency. σ± = K(r±)/d, where d = r₊ − r₋."""

    y: Any  # ikd
    sigma: Any  # σ₊
    difference: Any  # σ₊ − σ₋, which stays finite at extremality
    coulomb: Any  # the coefficient of d/(r − r₋) in (K²/Δ − μ²R²) d²/(r − r₋)², at large r
    q: Any


@dataclass(frozen=True)
class QuadraticSeries(RadialSeries):
    """The series for ψ = exp(ikr) x^(−iσ₊) (r − r₋)^(−q) Ψ(x), where x = (r − r₊)/(r − r₋).

    Attributes:
        D, S, C: The polynomials Δ at a = 0, R², and qR²φ, with all lengths in ``unit``.
        length: The length, in that unit, by which r − r₋ is divided. It is M, as for Kerr.
    """

    m: int
    D: fmpq_poly
    S: fmpq_poly
    C: fmpq_poly
    unit: fmpq
    length: fmpq
    rows = RADIAL

    def parameters(self, a: fmpq) -> Sequence[arb]:
        """Return d, r₊, R²(r₊), the slope of R² between the horizons, and K(r₊) at ω = 0."""
        (D0, D1), S, C = self.D.coeffs()[:2], self.S, self.C
        d = arb(D1**2 - 4 * (D0 + a * a)).sqrt()
        r = (d - D1) / 2
        return (
            d,
            r,
            (r + S[1]) * r + S[0],
            arb(S[1] - D1),
            -(r * C[1] + C[0] + a * self.m),
            arb(C[1]),
        )

    def _exponents(self, parameters: Sequence[Any], w: Any, sheet: Sheet) -> _Exponents:
        a, mu, d, _, S, slope_of_S, K, slope_of_C = parameters
        y, difference = wave_number(w, mu, sheet) * d * 1j, w * slope_of_S - slope_of_C
        coulomb = (2 * w * difference - mu * mu * slope_of_S) * d
        return _Exponents(y, (w * (S + a * a) + K) / d, difference, coulomb, 1 + coulomb / (2 * y))

    def weights(self, parameters: Sequence[Any], w: Any, A: Any, sheet: Sheet) -> Sequence[Any]:
        a, mu, d, _, S, slope_of_S, *_ = parameters
        y, sigma, difference, coulomb, q = self._exponents(parameters, w, sheet)
        at_horizon = 1 - sigma * 2j
        at_inner_horizon = 2 * w * (sigma - difference) * d - mu * mu * (S - slope_of_S * d)
        separation = A + a * w * (a * w - 2 * self.m)
        return [
            w**0,
            at_horizon,
            2 * (y - q),
            2 * y,
            -(q - difference * 1j) * (q - (2 * sigma - difference) * 1j),
            y * at_horizon + q * (q - 1) + coulomb + difference**2 + at_inner_horizon - separation,
        ]

    def far_field(self, parameters: Sequence[Any], w: Points, sheet: Sheet) -> FarField:
        y, sigma, difference, _, q = self._exponents(parameters, w, sheet)
        power = (abs(q - 1) + abs(2 * sigma - difference)).max()
        return FarField(-2 * y, power, is_excited=True, side=1 if sheet.point > 0 else -1)

    def factor(
        self, parameters: Sequence[float], w: complex, r: Reals, sheet: Sheet
    ) -> tuple[Reals, Points]:
        y, sigma, _, _, q = self._exponents(parameters, w, sheet)
        d, horizon, r = parameters[2], parameters[3], r / float(arb(self.unit))
        beyond_inner = r - horizon + d
        x = (r - horizon) / beyond_inner
        power = q * np.log(beyond_inner / float(arb(self.length)))
        return x, y * r / d - 1j * sigma * np.log(x) - power
