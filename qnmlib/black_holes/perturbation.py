"""A field on a static spacetime: its formulas, and all that is derived from them on demand.

The formulas give the speed dr/dr* = √(fh) and the potential V of the wave equation. The horizons
give its interval, and the behaviour at each end gives the boundary condition there.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from flint import acb, arb, ctx, fmpq

from qnmlib.black_holes import horizons
from qnmlib.black_holes.horizons import Region
from qnmlib.black_holes.reduction import Reduction
from qnmlib.equation import Alphas, Barrier, FarEnd
from qnmlib.errors import InputError
from qnmlib.formulas.binding import OMEGA, ONE, ZERO, I, bind, formula, known_formula
from qnmlib.formulas.evaluation import Program, accurately, as_ratio
from qnmlib.formulas.expansion import NotPolynomial, expanded
from qnmlib.formulas.tree import R, Tree, constant, text_of
from qnmlib.formulas.zeros import with_slope
from qnmlib.numerics.arithmetic import rational
from qnmlib.numerics.arrays import Reals
from qnmlib.ode.asymptotics import Asymptotics, asymptotics, natural_condition
from qnmlib.ode.boundary import BoundaryCondition
from qnmlib.ode.problem import WaveProblem
from qnmlib.ode.wave import Entry, WaveEquation

MAX_POWER = 8
"""The highest power of ω in a potential. Each power adds a matrix to every panel."""
LABELS = {"f": "f", "h": "h", "R": "areal_radius", "phi": "electric_potential"}


class Surface(NamedTuple):
    """An inner boundary that is not a horizon: its radius, and the class of its condition."""

    radius: fmpq
    condition: Callable[[fmpq, int], BoundaryCondition]


@dataclass(frozen=True, eq=False)
class Perturbation:
    """The formulas as they were parsed, and the values of their names.

    Attributes:
        metric: "f", and where given "h", the areal radius "R" and the electric potential "phi".
        potential: A matrix of the user's, or the text of one of the library's own formulas.
        matter: The further names of such a formula.
        kind: A "barrier" lies on the whole line, and has a closed form of eq. 2.7 of its own.
        is_squared: Whether the equation is the square of one of first order, as for a Dirac field.
        surface: The inner boundary of a compact object.
    """

    metric: Mapping[str, Tree]
    potential: Sequence[Sequence[Tree]] | str
    values: Mapping[str, fmpq]
    matter: Mapping[str, fmpq]
    kind: Literal["black hole", "wormhole", "barrier", "compact object"] = "black hole"
    is_squared: bool = False
    surface: Surface | None = None
    has_potential = True

    def __reduce__(self) -> tuple[object, ...]:
        return Perturbation, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _known(self) -> dict[str, Tree]:
        """The names that a user's formula may have, with their trees."""
        known = {"omega": OMEGA, "i": I} | {k: constant(v) for k, v in self.values.items()}
        if self.kind in (
            "wormhole",
            "barrier",
        ):  # r may be negative, so √(r²) is not to be taken for r
            known["r"] = ("*", ONE, R)
        known["f"] = known["h"] = bind("f", self.metric["f"], known)
        return known | {"h": bind("h", self.metric["h"], known)} if "h" in self.metric else known

    @cached_property
    def functions(self) -> dict[str, Tree]:
        """f, h, R, phi, and s = dr/dr*, in r alone."""
        f, h = self._known["f"], self._known["h"]
        given = (key for key in ("R", "phi") if key in self.metric)
        rest = {key: bind(LABELS[key], self.metric[key], self._known) for key in given}
        speed = f if h is f else formula("sqrt(f*h)", f=f, h=h)
        return {"f": f, "h": h, "R": R, "phi": ZERO, "s": speed} | rest

    @cached_property
    def V(self) -> dict[Entry, Tree]:
        """The potential, by powers of ω."""
        matter = {key: constant(value) for key, value in self.matter.items()}
        if isinstance(self.potential, str):
            rows: Any = [[known_formula(self.potential)]]
            known = self._known | self.functions | matter | {"omega": OMEGA}
            known |= {f"{key}_": constant(value) for key, value in self.values.items()}
        else:
            rows, known = self.potential, self._known | {"l": matter["l"]}
        V = {Entry(0, len(rows) - 1, len(rows) - 1): ZERO}
        for i, j, tree in ((i, j, t) for i, row in enumerate(rows) for j, t in enumerate(row)):
            try:
                terms = expanded("the potential", bind("the potential", tree, known))
            except NotPolynomial as fault:
                name = "omega" if "omega" in fault.symbols else "i"
                raise InputError(
                    f"the potential must be a polynomial in {name}, which stands in {fault.where}; "
                    "multiply the whole equation through, and give it to master_equation"
                ) from None
            V |= {Entry(key.count("omega"), i, j, "i" in key): t for key, t in terms.items()}
        if max(entry.power for entry in V) > MAX_POWER:
            raise InputError(f"the potential may hold ω to the power {MAX_POWER} at most")
        return V

    @cached_property
    def region(self) -> Region:
        """The range of r, within which all is regular."""
        f, h, areal = (self.functions[key] for key in "fhR")
        metric = (with_slope(f),) * 2 if h is f else (with_slope(f), with_slope(h))
        if self.surface:
            region = horizons.exterior_region(*metric, self.surface.radius)
        elif self.kind == "black hole":
            region = horizons.static_region(*metric)
        else:
            region = horizons.wormhole_region(*metric)
        if "R" in self.metric or (region.inner is None and isinstance(self.potential, str)):
            horizons.check_positive(with_slope(areal), region)
        formulas = [("f", f), ("h", h), *(("the potential", tree) for tree in self.V.values())]
        horizons.check_analytic(formulas, region)
        return region

    @cached_property
    def radius(self) -> fmpq:
        """The length in w = ω·radius: the r of the horizon or the throat, or else R at r = 0."""
        if self.region.inner is not None or "R" not in self.metric:
            return self.region.inner or fmpq(1)
        with ctx.workprec(4200):
            return rational(Program(self.functions["R"])(arb(0))[0])

    @cached_property
    def _ode(self) -> WaveEquation:
        inner, outer = self.region.inner, self.region.outer
        return WaveEquation.of(self.functions["s"], self.V, inner, outer, self.radius)

    @cached_property
    def _outer_end(self) -> Asymptotics:
        return asymptotics(self._ode, self.region.outer, 1)

    @cached_property
    def wave(self) -> WaveProblem:
        """The wave equation with its boundary conditions."""
        if self.surface:
            inner = self.surface.condition(fmpq(0), -1)
        else:
            inner = natural_condition(self._ode, asymptotics(self._ode, self.region.inner, -1))
        outer = natural_condition(self._ode, self._outer_end)
        if inner.reflects and self.kind == "black hole":
            where = f"r = {float(arb(self.radius)):.6g}"
            raise InputError(f"f and h do not vanish together at {where}, so it is no horizon")
        return WaveProblem(self._ode, inner, outer)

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
            return "de Sitter"
        return "anti-de Sitter" if self.wave.outer.confines else "flat"

    @cached_property
    def _field_complication(self) -> str:
        entries = [entry for entry, tree in self.V.items() if tree != ZERO]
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
        }
        return next((kind for kind, holds in kinds.items() if holds), "")

    @cached_property
    def reduction(self) -> Reduction:
        """The derivation of eq. 2.7, which raises an error if it does not apply."""
        fh = formula("f*h", **self.functions)
        V = ZERO if self.complication else self.V[Entry(0, 0, 0)]
        return Reduction(fh, V, self.region, self.far_end, self.complication or self._obstacle())

    def _obstacle(self) -> str:
        """Say why no factor of eq. 2.7 removes the behaviour at the ends; "" if one does."""
        if self.kind == "wormhole":
            return "a wormhole"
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
        if self.values.get("M") or self.far_end != "flat":
            return self.values.get("M")
        if ratio := as_ratio(self.functions["f"]):
            top, bottom = ratio.top, ratio.bottom
            return (bottom[1] - top[1]) / (2 * top[0]) if top[0] == bottom[0] != 0 else None
        f = with_slope(self.functions["f"])

        def falloff(r: arb) -> list[arb]:
            value, slope = f(r)
            return [value, slope * r * r / (2 * arb(self.radius))]

        (_, before), (value, mass) = (
            accurately(falloff, self.radius * 2**bits, 150, 1000) for bits in (190, 200)
        )
        with ctx.workprec(150):
            settled = abs(value - 1) + abs(mass - before) < 1e-25 < mass
            return rational(mass * self.radius) if settled else None

    def r(self, x: Any) -> tuple[Any, Any]:
        """r and radius·dx/dr, at an x in (0, 1) that is a ball or a power series."""
        if self.region.inner is None:
            u = x * (1 - x)
            return arb(self.radius) * (x - 0.5) / u, u * u / (0.5 - u)
        u = 1 - arb(self.region.k) * x
        return arb(self.radius) / u, u * u / arb(self.region.k)

    def z(self, x: Reals) -> Reals:
        """Return the coordinate of the wave equation at x."""
        k = float(arb(self.region.k))
        return (x - 0.5) / (x * (1 - x)) if self.region.inner is None else k * x / (1 - k * x)

    def x(self, z: Reals) -> Reals:
        if self.region.inner is None:
            return 0.5 + z / (2 + 2 * np.hypot(1, z))
        return z / (1 + z) / float(arb(self.region.k))

    @cached_property
    def _programs(self) -> tuple[Program, ...]:
        f, h, areal = (self.functions[key] for key in "fhR")
        return Program(self.V.get(Entry(0, 0, 0), ZERO)), Program(f, h, areal), Program(f, h)

    def metric_at(self, r: Any) -> list[Any]:
        """f, h and the areal radius."""
        return self._programs[1](r)

    def _potential(self, x: Any) -> Any:
        return arb(self.radius) ** 2 * self._programs[0](self.r(x)[0])[0]

    def _speed_squared(self, x: Any) -> Any:
        r, slope = self.r(x)
        f, h = self._programs[2](r)
        return f * h * slope * slope

    @property
    def barrier(self) -> Barrier | None:
        return None if self.complication else Barrier(self._potential, self._speed_squared)
