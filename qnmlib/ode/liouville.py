"""The wave equation that a user's equation hides, by the Liouville transformation.

Write the equation as y″ + p y′ + q y = 0, with p and q polynomials in s = −iw. Its invariant is

    I = q − p′/2 − p²/4 = I₀ + s I₁ + s² I₂.

The wave equation with the speed v = dx/dr* has the invariant (w² − V)/v² − g′/2 − g²/4, where
g = v′/v. Equating the two gives v and V. The regular solution is then the outgoing wave, if that is
what the user has divided out at both ends.

A feature that is too sharp for any grid can then be integrated through, as in any other potential.

Source: Olver, Asymptotics and Special Functions (1974), ch. 6.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import arb, ctx, fmpq, fmpq_poly

from qnmlib.errors import InputError
from qnmlib.formulas.binding import ZERO, formula, substituted
from qnmlib.formulas.evaluation import Program, as_ratio
from qnmlib.formulas.tree import Tree, constant
from qnmlib.ode.asymptotics import asymptotics, natural_condition
from qnmlib.ode.problem import WaveProblem
from qnmlib.ode.system import TypedSystem
from qnmlib.ode.wave import Entry, WaveEquation


@dataclass(frozen=True)
class WaveForm:
    """The source of an equation, where that is a wave problem and nothing more."""

    wave: WaveProblem
    has_potential = has_metric = True
    is_squared = False


def wave_form(system: TypedSystem, reflect: bool, confined: bool = False) -> WaveForm | None:
    """Return the wave problem in x, or in 1 − x, or None if there is no equivalent one.

    If it is ``confined``, the far end is an anti-de Sitter boundary, and is sent to infinity.
    """
    try:
        a0, a1, a2, b0, b1, b2, c0, c1, c2 = system.alpha_formulas
        if any(tree != ZERO for tree in (b2, c1, c2)):
            return None
        ratios = [formula("a/b", a=tree, b=a2) for tree in (a0, b0, c0, a1, b1)]
        if reflect:
            ratios = [substituted(tree, formula("1 - r")) for tree in ratios]
            ratios[3:] = [formula("-a", a=tree) for tree in ratios[3:]]
        known = dict(zip(("q0", "q1", "q2", "p0", "p1"), map(_reduced, ratios), strict=True))
        known["u"] = _reduced(formula("1/(p1^2/4 - q2)", **known))  # v²
        known["g"] = _reduced(formula("u'/(2*u)", **known))
        V = {
            Entry(0, 0, 0): formula("-u*(q0 - p0'/2 - p0^2/4 + g'/2 + g^2/4)", **known),
            Entry(1, 0, 0, True): formula("u*(q1 - p1'/2 - p0*p1/2)", **known),
        }
        V = {entry: term for entry, tree in V.items() if (term := _reduced(tree)) != ZERO}
        speed = formula("sqrt(u)", **known)

        # Φ goes as y exp(s ∫ p₁/2 dx), which must be exp(±s r*) at an end that waves leave by.
        # At a boundary, the other solution must diverge, so that the regular one falls faster.
        outwards = Program(formula("p1*v/2", v=speed, **known))
        exponents = Program(formula("(r - 1)*p0", **known), formula("(r - 1)^2*q0", **known))
        with ctx.workprec(2000):
            tiny = arb(2) ** -400
            residue, constant_term = exponents(1 - tiny)
            is_boundary = residue > 1 and abs(constant_term) < 1e-9
            is_far_end = is_boundary if confined else abs(outwards(1 - tiny)[0] + 1) < 1e-9
            if not (abs(outwards(tiny)[0] - 1) < 1e-9 and is_far_end):
                return None
        limits: tuple[fmpq, fmpq | None] = fmpq(0), fmpq(1)
        if confined:
            x, limits = formula("1 - 1/r"), (fmpq(1), None)
            speed = formula("sqrt(u)", u=_reduced(formula("u*r^4", u=substituted(known["u"], x))))
            V = {entry: _reduced(substituted(tree, x)) for entry, tree in V.items()}
        ode = WaveEquation.of(speed, V, *limits, fmpq(1))
        ends = (asymptotics(ode, r, side) for r, side in zip(limits, (-1, 1), strict=True))
        problem = WaveProblem(ode, *(natural_condition(ode, end) for end in ends))
        return WaveForm(problem) if problem.outer.confines == confined else None
    except InputError:
        return None


def _reduced(tree: Tree) -> Tree:
    """Cancel common factors in a rational formula, so that floats can evaluate it near 0."""
    if (ratio := as_ratio(tree, inverse=False)) is None:
        return tree
    return formula("a/b", a=_horner(ratio.top), b=_horner(ratio.bottom))


def _horner(p: fmpq_poly) -> Tree:
    if p.degree() > 0 and p(1) == 0:  # the expanded form would cancel near r = 1
        return formula("a*(1 - r)", a=_horner(p // fmpq_poly([1, -1])))
    total = ZERO
    for coefficient in reversed(p.coeffs()):
        total = formula("a*r + b", a=total, b=constant(coefficient))
    return total
