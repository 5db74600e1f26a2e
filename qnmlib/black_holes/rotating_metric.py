"""The rotating metrics that belong to one static metric, and their horizons.

A static metric with h = f and the areal radius R gives, for the spin a,

    Δ = R²f + a²(1 − Λr²/3),      Ξ = 1 + Λa²/3,      ϖ² = Ξ(R² + a²).

Λ is 0 for all but Kerr–de Sitter. A horizon is a zero of Δ, and has the angular velocity Ξa/ϖ² and
the surface gravity |Δ′|/2ϖ². The event horizon shrinks as the spin grows, until it meets the inner
horizon, where the function a²(r) that Δ = 0 defines has its maximum.

Source: Azreg-Aïnou, Phys. Rev. D 90, 064041 (2014), for this form of a rotating metric.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from qnmlib.black_holes.perturbation import Perturbation
from qnmlib.errors import InputError
from qnmlib.formulas.binding import derivative, formula
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.features import Axis, merged, singular_points, zeros_near
from qnmlib.formulas.tree import Tree, constant
from qnmlib.formulas.zeros import CLOSE, Point, points_of, refined, with_slope, zero_between
from qnmlib.numerics.arithmetic import rational, spelled
from qnmlib.numerics.arrays import Points
from qnmlib.ode.asymptotics import OCTAVES, ROUNDING
from qnmlib.ode.wave import MAX_GUARD_BITS

EXTREMAL = fmpq(1, 2**90)
"""A spin is extremal if a² is this near to its limit, relatively. The two horizons are then about
2⁻⁴⁵ apart, which the bisection between them can still resolve."""


class Limit(NamedTuple):
    """The radius of the event horizon, and a², where the family of black holes ends."""

    radius: fmpq
    spin_squared: fmpq
    is_extremal: bool


@dataclass(frozen=True, eq=False)
class RotatingMetric:
    """The family of metrics. Each method takes the spin a, in the unit of r."""

    static: Perturbation
    Lambda: fmpq = fmpq(0)  # noqa: RUF009

    @cached_property
    def unit(self) -> fmpq:
        """The length in the w of every member, which is that of the search at a = 0."""
        return self.static.natural_unit or self.static.radius

    @property
    def mass(self) -> fmpq | None:
        mass = self.static.mass
        return mass if mass and mass > 0 else None

    @cached_property
    def functions(self) -> dict[str, Tree]:
        """R², Δ at a = 0, the coefficient of a² in Δ, and R²φ, as S, D, E and C."""
        static = self.static.layering.layers[0].functions
        S = _squared(static["R"])
        return {
            "S": S,
            "D": formula("S*f", S=S, f=static["f"]),
            "E": formula("1 - L*r^2/3", L=constant(self.Lambda)),
            "C": formula("S*phi", S=S, phi=static["phi"]),
        }

    def Xi(self, a: fmpq) -> fmpq:
        return 1 + self.Lambda * a * a / 3

    def at(self, a: fmpq) -> dict[str, Tree]:
        """Return the functions together with a, Ξ, Δ and ϖ², as a, Xi, Delta and P."""
        known = self.functions | {"a": constant(a), "Xi": constant(self.Xi(a))}
        return known | {
            "Delta": formula("D + a^2*E", **known),
            "P": formula("Xi*(S + a^2)", **known),
        }

    def check_flat(self) -> None:
        """Refuse a static metric whose rotating version is not of this form, or not flat."""
        static = self.static
        if len(static.metric_pieces) > 1 or len(static.layering.layers) > 1:
            raise InputError("a rotating metric must be analytic, and this one is piecewise")
        if static.centred:
            raise InputError("a rotating metric needs its horizon at r > 0; shift the coordinate")
        if static.region.outer is not None:
            raise InputError(
                "a typed rotating metric must be asymptotically flat, and this one has a "
                "cosmological horizon, for which the angular equation changes too; kerr_de_sitter "
                "has that equation"
            )
        f, areal, phi = (static.layering.layers[0].functions[key] for key in ("f", "R", "phi"))
        program = Program(f, formula("R'", R=areal), formula("1 + phi", phi=phi))
        with ctx.workprec(MAX_GUARD_BITS):
            limits = program(arb(self.unit * 2**OCTAVES))
        f_is_one, slope_is_one, phi_is_zero = (abs(value - 1) < ROUNDING for value in limits)
        if not (f_is_one and slope_is_one):
            raise InputError(
                "a typed rotating metric must be asymptotically flat, as the angular equation "
                f"assumes, and {'dR/dr' if f_is_one else 'f'} does not tend to 1 at large r"
            )
        if static.matter["q"] and not phi_is_zero:
            raise InputError(
                "the electric potential of a rotating metric must vanish at large r, since R²φ "
                "also gives its magnetic field; subtract the constant"
            )

    @cached_property
    def limit(self) -> Limit:
        """The first maximum of a²(r) below the static horizon, or else a singular point there."""
        spin_squared = formula("-D/E", **self.functions)
        slope = with_slope(derivative(spin_squared))

        def points(g: Program) -> list[Point]:
            found = points_of(g, (0, float(arb(self.static.radius))))
            return [point for point in found if point.r < self.static.radius * (1 - CLOSE)]

        ends = [point for point in points(slope) if point.order % 2 or not point.order]
        ends += [Point(point.r, 0) for point in points(with_slope(self.functions["S"]))]
        if self.static.matter["q"]:
            ends += [p for p in points(with_slope(self.functions["C"])) if not p.order]
        end = max(ends, default=Point(CLOSE * self.static.radius, 0))
        peak = refined(end, slope) if end.order == 1 else None
        radius = peak.r if peak else end.r * (1 + 4 * CLOSE)
        with ctx.workprec(400):
            return Limit(radius, rational(Program(spin_squared)(arb(radius))[0]), bool(end.order))

    def check_spin(self, name: str, a: fmpq) -> None:
        """Refuse a spin at which the event horizon is extremal or absent."""
        if not self.static.wave.inner.surface_gravity:
            raise InputError(
                "this metric is extremal already without rotation, so that any spin is past "
                "extremality; static_black_hole solves it as it is"
            )
        _, most, is_extremal = self.limit
        if a * a >= most * (1 - EXTREMAL):
            end = "is extremal" if is_extremal else "reaches r = 0 or a singular point"
            raise InputError(
                f"{name} must have |{name}| < {float(arb(most).sqrt()):.12g}, as the event horizon "
                f"{end} at that spin and is absent beyond; got {spelled(a)}"
            )

    def horizons(self, a: fmpq) -> tuple[fmpq, fmpq | None]:
        """Return the radii of the event horizon, and of the cosmological one if there is one."""
        return _horizons(self, a)

    def equivalent(self, a: fmpq) -> Perturbation:
        """Return a static metric with the same horizons and surface gravities: f = Δ/ϖ²."""
        known = self.at(a)
        areal = formula("sqrt(P)/Xi", **known)  # the horizon has the area 4π(R² + a²)/Ξ
        metric = {"f": formula("Delta/P", **known), "R": areal}
        return replace(self.static, metric=metric)

    def singular_points(self, a: fmpq, axis: Axis) -> Points:
        """Return those of the static formulas, and the zeros of Δ and ϖ², as z."""
        known, to_z = self.at(a), float(arb((self.limit.radius - axis.origin) / self.unit))
        fixed, seeds = (points + to_z for points in self._static_points)
        seeds = np.append(seeds, 2 * to_z)  # near extremality, the inner horizon lies there
        return merged([fixed, *(zeros_near(known[key], axis, seeds) for key in ("Delta", "P"))])

    @cached_property
    def _static_points(self) -> tuple[Points, Points]:
        """The singular points that no spin moves, and seeds for the others, from the limit."""
        axis = Axis(self.limit.radius, self.unit, None)
        trees = [self.functions[key] for key in ("SDC" if self.static.matter["q"] else "SD")]
        fixed = singular_points([*trees, *map(derivative, trees)], axis)
        scale, origin = (float(arb(r / self.unit)) for r in (self.static.radius, axis.origin))
        of_static = (self.static.wave.ode.singular_points() + 1) * scale - origin
        return fixed, np.append(of_static, 1.1 * fixed)


@lru_cache(maxsize=256)
def _horizons(metric: RotatingMetric, a: fmpq) -> tuple[fmpq, fmpq | None]:
    inner, outer = metric.static.radius, metric.static.region.outer
    if not a:
        return inner, outer
    Delta, margin = with_slope(metric.at(a)["Delta"]), 1 + CLOSE
    brackets = [(metric.limit.radius, inner * margin)]
    brackets += [(outer / margin, 2 * outer)] if outer else []  # which lies beyond √(3/Λ)
    event, *cosmological = points = [zero_between(Delta, *bracket) for bracket in brackets]
    if event is None or None in points:
        raise InputError(
            "the horizon cannot be located at this spin, as it is too near extremality"
        )
    return event.r, next((point.r for point in cosmological if point), None)


def _squared(tree: Tree) -> Tree:
    """Return the square of a positive formula, without the square roots that cancel."""
    if tree[0] in ("*", "/"):
        return formula(f"u{tree[0]}v", u=_squared(tree[1]), v=_squared(tree[2]))
    if tree[0] == "^":
        power = 2 * tree[2][1]
        return tree[1] if power == 1 else formula("u^n", u=tree[1], n=constant(power))
    return formula("u^2", u=tree)
