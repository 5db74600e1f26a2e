"""A field on a static spacetime: its formulas, and all that is derived from them on demand.

The formulas give the speed dr/dr* = √(fh) and the potential V of the wave equation. The horizons,
or a surface, a centre or a mirror, give its interval. The behaviour at each end gives the boundary
condition there, unless a surface imposes its own.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from flint import acb, acb_series, arb, ctx, fmpq

from qnmlib.black_holes import horizons
from qnmlib.black_holes.horizons import MetricPiece, Region
from qnmlib.black_holes.layers import LABELS, Layering, Matrix
from qnmlib.black_holes.reduction import Reduction
from qnmlib.black_holes.regularity import is_centre, limiting_ratio
from qnmlib.black_holes.scales import asymptotic_mass, typical_radius
from qnmlib.equation import Alphas, Barrier, FarEnd, Length
from qnmlib.errors import InputError, notice
from qnmlib.formulas.binding import (
    OMEGA,
    ONE,
    ZERO,
    I,
    bind,
    derivative,
    formula,
    known_formula,
    substituted,
)
from qnmlib.formulas.deltas import ROUNDING
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.pieces import Interval, divided, has_gap, has_switches
from qnmlib.formulas.switches import with_absolute_values
from qnmlib.formulas.tree import R, Tree, constant, text_of
from qnmlib.formulas.zeros import on_the_line, sign_at, with_slope
from qnmlib.numerics.arithmetic import exact, rational
from qnmlib.ode.asymptotics import Asymptotics, asymptotics, at_centre, natural_condition
from qnmlib.ode.boundary import BoundaryCondition
from qnmlib.ode.problem import WaveProblem
from qnmlib.ode.surface import ReflectingSurface
from qnmlib.ode.wave import Entry, WaveEquation

Kind = Literal["black hole", "wormhole", "barrier", "compact object"]


class Surface(NamedTuple):
    """An inner boundary that is not a horizon: its radius, and the class of its condition."""

    radius: fmpq
    condition: Callable[[fmpq, int], BoundaryCondition]


class Fit(NamedTuple):
    """The formulas that stand for the columns of a table.

    Attributes:
        tolerance: The relative size below which a jump between two pieces is an error of the data.
        others: The columns of other fits that the data allow as well.
        end: A radius beyond the outer end of the problem, past which the formulas mean nothing.
    """

    columns: Mapping[str, Tree]
    tolerance: float = ROUNDING
    others: Sequence[Mapping[str, Tree]] = ()
    end: fmpq | None = None


@dataclass(frozen=True, eq=False)
class Perturbation:
    """The formulas as they were parsed, and the values of their names.

    Attributes:
        metric: "f", and where given "h", the areal radius "R" and the electric potential "phi".
        potential: A matrix of the user's, or the text of one of the library's own formulas.
        matter: The further names of such a formula.
        kind: A "barrier" lies on the whole line, and has a closed form of eq. 2.7 of its own.
        is_squared: Whether the equation is the square of one of first order, as for a Dirac field.
        surface: The inner boundary of a compact object, which is otherwise regular at its centre.
        mirror: The radius of a mirror that takes the place of the far boundary.
        unit: The length in w, if it is not to be the usual one.
    """

    metric: Mapping[str, Tree]
    potential: Sequence[Sequence[Tree]] | str
    values: Mapping[str, fmpq]
    matter: Mapping[str, fmpq]
    kind: Kind = "black hole"
    is_squared: bool = False
    surface: Surface | None = None
    mirror: fmpq | None = None
    fit: Fit | None = None
    unit: fmpq | None = None
    has_potential = True

    def __reduce__(self) -> tuple[object, ...]:
        return Perturbation, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def alternatives(self) -> list[Perturbation]:
        """The same problem with each of the other fits to its table."""
        if self.fit is None:
            return []
        return [
            replace(self, fit=self.fit._replace(columns=one, others=())) for one in self.fit.others
        ]

    @cached_property
    def _known(self) -> dict[str, Tree]:
        """The names that a user's formula may have, with their trees."""
        known = {"omega": OMEGA, "i": I} | {k: constant(v) for k, v in self.values.items()}
        known |= self.fit.columns if self.fit else {}
        if self.kind in ("wormhole", "barrier"):  # r may be negative, so √(r⁶) is not r³
            known["r"] = ("*", ONE, R)
        known["f"] = bind("f", with_absolute_values(self.metric["f"]), known)
        h = self.metric.get("h")
        return known | {"h": bind("h", with_absolute_values(h), known) if h else known["f"]}

    @cached_property
    def functions(self) -> dict[str, Tree]:
        """f, h, R, phi, and s = dr/dr*, in r alone. They may switch between pieces."""
        f, h = self._known["f"], self._known["h"]
        given = {
            key: with_absolute_values(self.metric[key])
            for key in ("R", "phi")
            if key in self.metric
        }
        rest = {key: bind(LABELS[key], tree, self._known) for key, tree in given.items()}
        speed = f if h is f else formula("sqrt(f*h)", f=f, h=h)
        return {"f": f, "h": h, "R": R, "phi": ZERO, "s": speed} | rest

    @cached_property
    def bound_potential(self) -> Matrix:
        """The potential in r and ω. It may switch between pieces."""
        matter = {key: constant(value) for key, value in self.matter.items()}
        if isinstance(self.potential, str):
            rows: Matrix = [[known_formula(self.potential)]]
            known = self._known | self.functions | matter | {"omega": OMEGA}
            known |= {f"{key}_": constant(value) for key, value in self.values.items()}
        else:
            rows = [list(map(with_absolute_values, row)) for row in self.potential]
            known = self._known | {"l": matter["l"]}
        return [[bind("the potential", tree, known) for tree in row] for row in rows]

    @property
    def whole_axis(self) -> Interval:
        low = None if self.kind in ("wormhole", "barrier") else fmpq(0)
        return Interval(low, self.fit.end if self.fit else None)

    @cached_property
    def metric_pieces(self) -> list[MetricPiece]:
        """The pieces of the metric at all radii, also behind a horizon."""
        trees, found = [self.functions[key] for key in "fhR"], []
        for piece in divided(trees, self.whole_axis):
            f, h, areal = (ZERO if has_gap(form) else form for form in map(piece.form, trees))
            of_f = with_slope(f)
            found.append(
                MetricPiece(piece.interval, of_f, of_f if h is f else with_slope(h), areal)
            )
        return found

    @cached_property
    def region(self) -> Region:
        """The range of r."""
        if self.kind == "compact object":
            surface = self.surface.radius if self.surface else None
            return horizons.compact_region(self.metric_pieces, surface, self.mirror)
        if self.kind == "black hole":
            if self.centred is None:
                return horizons.static_region(self.metric_pieces, self.mirror)
            shift, centred = self.centred
            inner, outer, is_exact = (
                centred.region.inner,
                centred.region.outer,
                centred.region.exact,
            )
            assert inner is not None
            return Region(inner - shift, outer and outer - shift, is_exact)
        return horizons.wormhole_region(self.metric_pieces)

    @cached_property
    def centred(self) -> tuple[fmpq, Perturbation] | None:
        """If the horizon lies at r ≤ 0, a shift of r that puts the centre at 0, and that metric."""
        trees = {key: self.functions[key] for key in "fhR" if key in self.metric}
        if (
            self.kind != "black hole"
            or "R" not in trees
            or self.fit
            or has_switches(*trees.values())
        ):
            return None
        areal = with_slope(trees["R"])
        if sign_at(areal, fmpq(0)) != 1 or sign_at(Program(trees["f"]), fmpq(0)) == -1:
            return None
        with suppress(InputError):
            horizons.static_region(self.metric_pieces, self.mirror)
            return None
        if (centre := max(on_the_line(areal), default=None)) is None or centre.r > 0:
            return None
        shift = -centre.r
        moved = formula("r - shift", shift=constant(shift))
        metric = {key: substituted(tree, moved) for key, tree in trees.items()}
        return shift, replace(self, metric=metric, mirror=self.mirror and self.mirror + shift)

    @cached_property
    def layering(self) -> Layering:
        """The layers of that range, within each of which all is regular."""
        interval = Interval(self.region.inner, self.region.outer)
        tolerance = self.fit.tolerance if self.fit else ROUNDING
        layering = Layering(self.functions, self.bound_potential, interval, tolerance)
        walls = [self.surface.radius if self.surface else None, self.mirror]
        needs_spheres = "R" in self.metric or (
            interval.low is None and isinstance(self.potential, str)
        )
        layering.check([r for r in walls if r is not None], needs_spheres)
        if needs_spheres and interval.low is not None:
            self._check_inner_sphere(layering.layers[0].functions["R"], interval.low)
        return layering

    @property
    def length(self) -> Length:
        """What :attr:`radius` is the radius of."""
        if self.kind == "compact object":
            return "metric" if self.has_centre else "surface"
        return "throat" if self.kind == "wormhole" else "horizon"

    @property
    def has_centre(self) -> bool:
        return self.kind == "compact object" and self.surface is None

    def _check_inner_sphere(self, areal: Tree, r: fmpq) -> None:
        where = f"r = {float(arb(r)):.6g}"
        if self.has_centre and not is_centre(areal, r):
            raise InputError(
                f"the areal radius does not vanish at {where}, so that is no centre; give a "
                "surface, or use wormhole"
            )
        if not self.has_centre and not abs(limiting_ratio(areal, r) - 1) < 0.01:
            raise InputError(f"the areal radius must be positive and finite, and is not at {where}")

    @cached_property
    def radius(self) -> fmpq:
        """The length in w = ω·radius: the r of the horizon, the throat or the surface.

        A star has the r of its last junction, or else one that is typical of its formulas. A
        wormhole on the whole line has R at r = 0, and a horizon at r ≤ 0 has its own R.
        """
        if self.unit:
            return self.unit
        if self.centred:
            return self._at_horizon[0]
        if self.has_centre:
            *inner, last = self.layering.layers
            junction = last.interval.low if inner else None
            return junction or self.mirror or typical_radius(last)
        if self.region.inner is not None or "R" not in self.metric:
            return self.region.inner or fmpq(1)
        with ctx.workprec(4200):
            return rational(Program(self.layering.at(arb(0)).functions["R"])(arb(0))[0])

    @cached_property
    def _at_horizon(self) -> tuple[fmpq, arb]:
        """R and |df/dr| just outside the horizon."""
        functions = self.layering.layers[0].functions
        with ctx.workprec(4200):
            r = arb(self.region.inner or 0) + arb(2) ** -2000
            areal, slope = Program(functions["R"], derivative(functions["f"]))(r)
        return exact("the areal radius", float(areal)), abs(slope)

    @property
    def natural_unit(self) -> fmpq | None:
        """A length on which the problem varies, if r is shifted so far from the areal radius that
        :attr:`radius` is none. The one passes continuously into the other, as a sweep requires."""
        if self.kind != "black hole" or "R" not in self.metric or self.fit:
            return None
        areal, slope = self._at_horizon
        if self.radius < areal / 2 or self.centred:
            return areal / 2
        if self.radius > 4 * areal and slope * self.radius > 4:
            return max(4 * areal, exact("a length", float(4 / slope)))
        return None

    @cached_property
    def _ode(self) -> WaveEquation:
        return self.layering.equation(self.radius)

    @cached_property
    def _outer_end(self) -> Asymptotics:
        return asymptotics(self._ode.pieces[-1], self.region.outer, 1)

    def _inner_condition(self) -> BoundaryCondition:
        if self.surface:
            return self.surface.condition(fmpq(0), -1)
        end = asymptotics(self._ode.pieces[0], self.region.inner, -1)
        if not self.has_centre:
            return natural_condition(self._ode.pieces[0], end)
        condition, is_ambiguous = at_centre(end)
        if is_ambiguous:
            notice(
                "centre",
                "both solutions are admissible (square integrable) at the centre, so the boundary "
                "condition there is a choice; the solution that falls faster is taken",
            )
        return condition

    @cached_property
    def wave(self) -> WaveProblem:
        """The wave equation with its boundary conditions."""
        ode, inner = self._ode, self._inner_condition()
        if self.mirror is None:
            outer = natural_condition(ode.pieces[-1], self._outer_end)
        else:
            outer = ReflectingSurface((self.mirror - ode.origin) / ode.unit, 1)
        if inner.reflects and self.kind == "black hole":
            where = f"r = {float(arb(self.region.inner or 0)):.6g}"
            raise InputError(f"f and h do not vanish together at {where}, so it is no horizon")
        return WaveProblem(ode, inner, outer)

    @property
    def has_metric(self) -> bool:
        return self.kind != "barrier"

    @property
    def line_element(self) -> str:
        """The line element, if h is given and is not f; otherwise "".

        Authors differ on which of the two functions is called f, so tables must then state it.
        """
        if "h" not in self.metric or text_of(self.metric["h"]) in ("f", text_of(self.metric["f"])):
            return ""
        areal_radius = "R" if "R" in self.metric else "r"
        return f"ds² = −f dt² + dr²/h + {areal_radius}² dΩ²"

    @property
    def has_throat(self) -> bool:
        """Whether it is a wormhole whose other side is the mirror image of the range of r."""
        return self.kind == "wormhole" and self.region.inner is not None

    @property
    def far_end(self) -> FarEnd:
        if self.region.outer is not None:
            return "de Sitter" if self.mirror is None else "mirror"
        return "anti-de Sitter" if self.wave.outer.confines else "flat"

    @cached_property
    def _field_complication(self) -> str:
        entries = [entry for entry, _ in self.layering.terms]
        cuts = self.wave.branch_cuts()
        kinds = {
            "coupled fields": self.wave.ode.size > 1,
            "a charged field, or any potential that depends on ω": any(e.power for e in entries),
            "a complex potential": any(entry.imaginary for entry in entries),
            "a massive field in flat space": any(any(cut.half_widths) for cut in cuts),
        }
        return next((kind for kind, holds in kinds.items() if holds), "")

    @property
    def is_single_field(self) -> bool:
        """Whether it is one massless field in a real potential that does not depend on ω."""
        return not self._field_complication

    @cached_property
    def complication(self) -> str:
        """What sets it apart from such a field scattered by a barrier; "" if nothing does."""
        kinds = {
            self._field_complication: not self.is_single_field,
            "a wormhole with an anti-de Sitter boundary": self.wave.inner.confines,
            "a wormhole that is given by its throat": self.has_throat,
            "a reflecting surface": self.surface is not None,
            "a star, or any object with a centre": self.has_centre,
            "a mirror": self.mirror is not None,
            "a metric that is given by a table": self.fit is not None,
            "a piecewise metric or potential": len(self.layering.layers) > 1,
        }
        return next((kind for kind, holds in kinds.items() if holds), "")

    @cached_property
    def reduction(self) -> Reduction:
        """The derivation of eq. 2.7, which raises an error if it does not apply."""
        layer = self.layering.layers[0]
        fh = formula("f*h", **layer.functions)
        V = ZERO if self.complication else layer.V[Entry(0, 0, 0)]
        return Reduction(fh, V, self.region, self.far_end, self.complication or self._obstacle())

    def _obstacle(self) -> str:
        """Say why no factor of eq. 2.7 removes the behaviour at the ends; "" if one does."""
        if self.kind == "wormhole":
            return "a wormhole"
        if self.centred:
            return "a horizon at r ≤ 0"
        if any(end.point is not None and not end.surface_gravity for end in self.wave.ends):
            return "an extremal horizon"
        if self.region.outer is not None:
            return ""
        order, is_flat = self._outer_end.order, self.far_end == "flat"
        if order != (0 if is_flat else 2):
            return f"a metric whose f·h goes as r^{2 * order:.3g}"
        is_long_range = is_flat and round(self._outer_end.growth[0, 0, 0], 6) > -2
        return "a potential that falls more slowly than 1/r²" if is_long_range else ""

    def alphas(self, x: acb) -> Alphas:
        return self.reduction.at(x)

    def symbolic(self, x: Any) -> Alphas:
        return self.reduction.symbolic(x)

    @cached_property
    def mass(self) -> fmpq | None:
        """The parameter M; or else M, if f = 1 − 2M/r + … at large r."""
        if self.values.get("M") or self.far_end not in ("flat", "mirror"):
            return self.values.get("M")
        if self.fit and self.fit.end:  # it is not known at large r
            return None
        f, tolerance = (
            self.layering.layers[-1].functions["f"],
            self.fit.tolerance if self.fit else 0,
        )
        return asymptotic_mass(f, self.radius, tolerance)

    @cached_property
    def _k(self) -> fmpq:
        """The k of z = kx/(1 − kx), which puts the outer end at x = 1."""
        inner, outer = self.region.inner or 0, self.region.outer
        return fmpq(1) if outer is None else (outer - inner) / (outer - inner + self.radius)

    def r(self, x: Any) -> tuple[Any, Any]:
        """r and radius·dx/dr, at an x in (0, 1) that is a ball or a power series."""
        if self.region.inner is None:
            u = x * (1 - x)
            return arb(self.radius) * (x - 0.5) / u, u * u / (0.5 - u)
        u = 1 - arb(self._k) * x
        return arb(self.radius) / u + arb(self.region.inner - self.radius), u * u / arb(self._k)

    @cached_property
    def _programs(self) -> tuple[Program, Program]:
        _, functions, V = self.layering.layers[0]
        return Program(V.get(Entry(0, 0, 0), ZERO)), Program(functions["f"], functions["h"])

    @cached_property
    def _metric_programs(self) -> list[Program]:
        return [Program(f.trees[0], h.trees[0], areal) for _, f, h, areal in self.metric_pieces]

    def metric_at(self, r: Any) -> list[Any]:
        """f, h and the areal radius."""
        centre = acb(r[0] if isinstance(r, acb_series) else r).real.mid()
        passed = sum(bool(centre > (piece.interval.high or 0)) for piece in self.metric_pieces[:-1])
        return self._metric_programs[passed](r)

    def _potential(self, x: Any) -> Any:
        return arb(self.radius) ** 2 * self._programs[0](self.r(x)[0])[0]

    def _speed_squared(self, x: Any) -> Any:
        r, slope = self.r(x)
        f, h = self._programs[1](r)
        return f * h * slope * slope

    @property
    def barrier(self) -> Barrier | None:
        return None if self.complication else Barrier(self._potential, self._speed_squared)
