"""The wave equation of a static region: what lies at its ends, and its master equation there.

The symbols are those of :mod:`qnmlib.black_holes.master`.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import comb
from typing import Any

from flint import acb, acb_poly, arb, arb_poly, ctx, fmpq, fmpq_poly

from qnmlib.black_holes.horizons import EXTREMAL, Region
from qnmlib.black_holes.master import POWERS, Factor, finished
from qnmlib.equation import Alphas, Barrier, FarEnd, X
from qnmlib.errors import InputError
from qnmlib.formulas.binding import derivative
from qnmlib.formulas.evaluation import BITS, Program, Symbols, accurately, as_ratio
from qnmlib.formulas.tree import R, Tree, nodes
from qnmlib.numerics.arithmetic import CONSTANT_BITS, rational, rounded

_STEP = fmpq(1, 2**500)  # between the points from which a limit is extrapolated


@dataclass(frozen=True)
class Wave:
    """The wave equation in a static region, given by fh = (dr/dr*)² and V as trees in r."""

    fh: Tree
    V: Tree
    region: Region
    far_end: FarEnd = "de Sitter"

    @property
    def k(self) -> fmpq:
        """1 − r_h/r_c, so that r_h/r = 1 − kx."""
        return 1 - self.region.inner / self.region.outer if self.region.outer else fmpq(1)

    def barrier(self) -> Barrier:
        """U and p as functions of x."""
        r_h, k, V, fh = self.region.inner, self.k, Program(self.V), Program(self.fh)

        def potential(x: Any) -> Any:
            return arb(r_h) ** 2 * V(arb(r_h) / (1 - arb(k) * x))[0]

        def speed_squared(x: Any) -> Any:
            u = 1 - arb(k) * x
            return u * u * u * u / arb(k) ** 2 * fh(arb(r_h) / u)[0]

        return Barrier(potential, speed_squared)

    def regular_parts(self) -> Callable[[Any], tuple[Any, Any, Any]]:
        """q, q' and W as a function of a ball x."""
        e, radius, fraction = POWERS[self.far_end], self.region.inner, self.k
        program = Program(self.fh, derivative(self.fh), self.V)

        def parts(x: Any) -> tuple[Any, Any, Any]:
            r_h, k, t = arb(radius), arb(fraction), 1 - x
            u, z = 1 - k * x, x * t**e
            r, scale = r_h / u, (u * u / (k * z)) ** 2
            fh, slope, V = program(r)
            dq = scale * (slope * r * k / u - fh * (4 * k / u + 2 / x - 2 * e / t))
            return scale * fh, dq, r_h * r_h * V / z * (1 if e else t * t)

        return parts

    def classified(self) -> "Wave":
        """The same with its far end recognised. Behaviour that has no Factor is refused."""
        barrier = self.barrier()
        p, U = barrier.speed_squared, barrier.potential
        wave, order = self, _order(p, 1)
        if self.region.outer is None:
            if order not in (0, 4):
                raise InputError(
                    "this behaviour at large r is not supported: f·h must tend to a positive "
                    "constant (flat) or grow as r⁴ (anti-de Sitter), or there must be a "
                    f"cosmological horizon; here it goes about as r^{4 - order:.3g}"
                )
            wave = replace(self, far_end="flat" if order else "anti-de Sitter")
        for end, r in enumerate((self.region.inner, self.region.outer)):
            if r is None:
                continue
            where = f"r = {float(arb(r)):.6g}"
            if (vanishing := order if end else _order(p, 0)) > 2:
                raise InputError(EXTREMAL.format(float(arb(r))))
            if vanishing != 2:
                raise InputError(f"f and h do not vanish together at {where}, so it is no horizon")
            if _order(U, end) < 1:
                raise InputError(
                    f"the potential must vanish like f at the horizon, {where}; it is the V of "
                    "d²Φ/dr*² + (ω² − V)Φ = 0, so is a factor f missing?"
                )
        if wave.far_end == "flat" and _order(U, 1) < 2:
            raise InputError(
                "in flat surroundings the potential must fall off as 1/r² or faster; one that "
                "tends to a constant (a massive field) or falls more slowly is not supported"
            )
        if wave.far_end == "anti-de Sitter" and _order(U, 1) < -2:
            raise InputError("a potential that grows faster than r² at large r is not supported")
        return wave

    def master(self) -> dict[str, Any]:
        """The fields of an Equation that hold its α's."""
        polynomials = self._polynomials()
        return polynomials or self._functions()

    def _polynomials(self) -> dict[str, Any] | None:
        """Denominators are cleared in y = 1/r, where no rounded horizon hides a common factor."""
        e = POWERS[self.far_end]
        P, square = ("/", self.fh, ("^", R, ("number", fmpq(4)))), ("*", R, R)
        p, dp = as_ratio(P), as_ratio(("*", square, derivative(P)))
        U = as_ratio(self.V if e else ("/", self.V, square))
        if p is None or dp is None or U is None:
            return None
        common = dp.bottom * (U.bottom // U.bottom.gcd(dp.bottom))
        if self.region.outer is None and (
            not common[0] or not p.top[2 * e] or p.top % X ** (2 * e) or U.top % X**e
        ):
            raise InputError("a term too small to resolve takes over at large r; leave it out")
        exact = self.region.exact and all(n[0] != "rounded" for n in nodes(self.fh, self.V))
        kind: Any = fmpq_poly if exact else arb_poly
        number: Any = fmpq if exact else arb
        with ctx.workprec(BITS):
            radius, k = number(self.region.inner), number(self.k)
            y = kind([1 / radius, -k / radius])
            scales = (1, radius**4 / k**2, radius**3 / k, radius ** (2 if e else 4))
            tops = (common, *(g.top * (common // g.bottom) for g in (p, dp, U)))
            in_x = [kind(top)(y) * scale for top, scale in zip(tops, scales, strict=True)]
            if not exact and min(in_x[0](arb(x)).rel_accuracy_bits() for x in (0, 1)) < 1000:
                return None  # a factor that should cancel at an end does not, for rounding
            one, p_x, dp_x, U_x = (g * (1 / in_x[0](number(0))) for g in in_x)
            z = kind(X * (1 - X) ** e)
            q = p_x // (z * z)
            dq, W = (dp_x - 2 * z * z.derivative() * q) // (z * z), U_x // z
            ends = [q(number(0)), *(g(number(1)) / one(number(1)) for g in (q, dq, W))]
        factor = Factor.of(self.far_end, *(ends if exact else map(rational, ends)))
        return finished(factor, q, dq, W, one, exact)

    def _functions(self) -> dict[str, Any]:
        """The values at the two ends are limits, which are taken once and for all."""
        parts, samples, limits = self.regular_parts(), [], []
        for end, place in enumerate(("at the horizon", "at the far end")):
            points = [abs(end - j * _STEP) for j in range(1, 13)]
            values = [accurately(parts, x, BITS, 1600) for x in points]
            samples.append(list(zip(points, values, strict=True)))
            limits.append(_limits(values, place))
        factor = Factor.of(self.far_end, limits[0][0], *limits[1])

        def alphas(x: Any, values: Sequence[Any]) -> list[Any]:
            q, dq, W = values
            rows = factor.alphas(lambda p: acb_poly(p)(x), operator.truediv, q, dq, W, acb(1))
            return [acb(alpha) for row in rows for alpha in row]

        with ctx.workprec(BITS + 1600):
            ends = [
                [acb(rounded(a.real, CONSTANT_BITS)) for a in _extrapolated(rows)]
                for rows in ([alphas(acb(x), values) for x, values in side] for side in samples)
            ]

        def function(x: acb) -> Alphas:
            x, bits = acb(x).mid(), ctx.prec
            tiny = arb((1, -bits - 100))
            near = [flat for end, flat in enumerate(ends) if abs(x - end) < tiny]
            flat = near[0] if near else accurately(lambda x: alphas(x, parts(x)), x, bits)
            return [[+alpha for alpha in flat[j : j + 3]] for j in (0, 3, 6)]

        def symbolic(x: Any) -> Alphas:
            algebra = Symbols()

            def at(p: fmpq_poly) -> Any:
                return sum(algebra.number(_tidy(c), False) * x**i for i, c in enumerate(p.coeffs()))

            e = POWERS[self.far_end]
            r_h, k = (at(fmpq_poly([c])) for c in (self.region.inner, self.k))
            u, z = 1 - k * x, x * (1 - x) ** e
            fh, V = Program(self.fh, self.V)(r_h / u, algebra)
            q, W = u**4 * fh / (k * z) ** 2, r_h**2 * V / z * (1 if e else (1 - x) ** 2)
            return factor.alphas(at, operator.truediv, q, q.diff(x), W, 1)

        return {"function": function, "symbolic": symbolic, "exact": False}


def _tidy(c: fmpq) -> fmpq:
    """A limit that is a short decimal but for rounding, as that decimal."""
    short = fmpq((c * 10**12 + fmpq(1, 2)).floor(), 10**12)
    return short if abs(c - short) < fmpq(1, 2**1000) else c


def _order(g: Callable[[arb], arb], end: int) -> float:
    """The power with which g vanishes at an end, from two points very near to it."""
    points = (abs(end - fmpq(1, 2**bits)) for bits in (1000, 1010))
    far, near = (accurately(lambda x: [g(x)], x, 40, 1100)[0] for x in points)
    if not (far.is_finite() and near.is_finite()):
        raise InputError(
            f"a formula is not real and finite {('at the horizon', 'at large r')[end]}"
        )
    if near.abs_upper() < far.abs_upper() * arb(2) ** -90 or 0 in near:
        return 9
    return round(float((far.abs_upper() / near.abs_upper()).log() / arb(2**10).log()), 6)


def _extrapolated(rows: Sequence[Sequence[Any]]) -> list[Any]:
    """The values at 0 of the polynomials whose values at 1, 2, 3 … steps are the rows."""
    weights = [(-1) ** (j + 1) * comb(len(rows), j) for j in range(1, len(rows) + 1)]
    return [sum(map(operator.mul, weights, column)) for column in zip(*rows, strict=True)]


def _limits(rows: Sequence[Sequence[arb]], place: str) -> list[fmpq]:
    """The limits, if they are approached in whole powers, so that fewer rows give the same."""
    with ctx.workprec(BITS):
        limits, check = _extrapolated(rows), _extrapolated(rows[:-1])
        size = max(value.abs_upper() for value in limits)
        if size > arb(10) ** 600 or limits[0] < arb(10) ** -600:
            raise InputError(f"the metric or the potential is vastly large or small {place}")
        tolerance = size * arb(_STEP) ** 8
        if all(abs(a - b) < tolerance for a, b in zip(limits, check, strict=True)):
            return [rational(a) if abs(a) > size * arb(2) ** -BITS else fmpq(0) for a in limits]
    raise InputError(
        f"the behaviour {place} is not supported: the metric and the potential must be smooth "
        "there, in whole powers of 1/r at large r, with no fractional power, logarithm or "
        "oscillation"
    )
