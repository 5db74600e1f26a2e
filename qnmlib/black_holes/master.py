"""From a wave equation to the master equation 2.7, by taking out the behaviour at both ends.

With x = (1 − r_h/r)/(1 − r_h/r_c), t = 1 − x and s = −iw, the wave equation is
pΦ'' + p'Φ'/2 − (s² + U)Φ = 0, where p = (r_h dx/dr*)² and U = r_h²V. Write p = z²q, with q regular
and positive on [0, 1], and Φ = t^Δ exp(s ∫G/z dx) Ψ. Then Ψ is smooth for a mode, if

    far end           z       G                      Δ
    flat              x t²    a t² − x (b + m t)     0
    de Sitter         x t     a t − b x              0
    anti-de Sitter    x       a                      the larger root of Δ(Δ − 1) = t²U/q at x = 1

with a = 1/√q(0), b = 1/√q(1) and m = b (1 + q'(1)/2q(1)).
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import comb
from typing import Any

from flint import acb, acb_poly, arb, arb_poly, ctx, fmpq, fmpq_poly

from qnmlib.arithmetic import CONSTANT_BITS, rational, rounded
from qnmlib.black_holes.evaluation import (
    BITS,
    R,
    Symbols,
    accurately,
    as_ratio,
    constants,
    evaluate,
    square_root,
    taylor,
)
from qnmlib.black_holes.formula import Tree
from qnmlib.black_holes.horizons import EXTREMAL, Region
from qnmlib.equation import Alphas, Barrier, FarEnd, X
from qnmlib.errors import InputError

POWERS: dict[FarEnd, int] = {"flat": 2, "de Sitter": 1, "anti-de Sitter": 0}  # of t in z


@dataclass(frozen=True)
class Factor:
    """What is taken out of Φ: the polynomials z and G, and the power Δ."""

    z: fmpq_poly
    G: fmpq_poly
    delta: fmpq
    exact: bool

    @staticmethod
    def of(far_end: FarEnd, q0: fmpq, q1: fmpq, slope: fmpq, W1: fmpq) -> "Factor":
        """From q(0), q(1), q'(1), and t²U at x = 1."""
        x, t = X, 1 - X
        (a, exact), z = square_root(1 / q0), x * t ** POWERS[far_end]
        if far_end == "anti-de Sitter":
            square = fmpq(1, 4) + W1 / q1
            if square < -fmpq(1, 2**CONSTANT_BITS):
                raise InputError(
                    "the potential is below the Breitenlohner–Freedman bound at the anti-de Sitter "
                    "boundary, where no boundary condition then gives a stable problem"
                )
            root, also = square_root(square if square > fmpq(1, 2**CONSTANT_BITS) else fmpq(0))
            return Factor(z, fmpq_poly([a]), fmpq(1, 2) + root, exact and also)
        b, also = square_root(1 / q1)
        m = b * (1 + slope / (2 * q1))
        G = a * t**2 - x * (b + m * t) if far_end == "flat" else a * t - b * x
        return Factor(z, G, fmpq(0), exact and also)

    def alphas(self, at: Callable[[Any], Any], over: Any, q: Any, dq: Any, W: Any, one: Any) -> Any:
        """The α's, from q, q' and W = τ²U/z, where τ is t for anti-de Sitter and otherwise 1.

        ``at`` takes a polynomial in x to the kind of thing that q is, and ``over`` divides such.
        All of q, q', W and ``one`` may carry a common factor.
        """
        z, dz, G, dG = (at(p) for f in (self.z, self.G) for p in (f, f.derivative()))
        delta, tau = at(fmpq_poly([self.delta])), at(1 - X if self.delta else X**0)
        c, zero = dz * q + z * dq / 2, 0 * one
        return (
            (
                over(delta * (delta - 1) * z * q - W, tau) - delta * c,
                tau * c - 2 * delta * z * q,
                tau * z * q,
            ),
            (tau * (q * dG + dq * G / 2) - 2 * delta * q * G, 2 * tau * q * G, zero),
            (tau * over(q * G * G - one, z), zero, zero),
        )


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
        r_h, k = self.region.inner, self.k

        def potential(x: Any) -> Any:
            return arb(r_h) ** 2 * evaluate(self.V, arb(r_h) / (1 - arb(k) * x))

        def speed_squared(x: Any) -> Any:
            u = 1 - arb(k) * x
            return u * u * u * u / arb(k) ** 2 * evaluate(self.fh, arb(r_h) / u)

        return Barrier(potential, speed_squared)

    def regular_parts(self) -> Callable[[Any], tuple[Any, Any, Any]]:
        """q, q' and W as a function of a ball x."""
        e, radius, fraction = POWERS[self.far_end], self.region.inner, self.k

        def parts(x: Any) -> tuple[Any, Any, Any]:
            r_h, k, t = arb(radius), arb(fraction), 1 - x
            u, z = 1 - k * x, x * t**e
            r, scale = r_h / u, (u * u / (k * z)) ** 2
            fh, slope = taylor(self.fh, r, 2)
            dq = scale * (slope * r * k / u - fh * (4 * k / u + 2 / x - 2 * e / t))
            return scale * fh, dq, r_h * r_h * evaluate(self.V, r) / z * (1 if e else t * t)

        return parts

    def classified(self) -> "Wave":
        """The same with its far end recognised. Behaviour that has no Factor is refused."""
        barrier = self.barrier()
        p, U = barrier.speed_squared, barrier.potential
        wave, order = self, _order(p, 1)
        if self.region.outer is None:
            ends = [end for end in ("flat", "anti-de Sitter") if order == 2 * POWERS[end]]  # type: ignore[index]
            if not ends:
                raise InputError(
                    "this behaviour at large r is not supported: f·h must tend to a positive "
                    "constant (flat) or grow as r⁴ (anti-de Sitter), or there must be a "
                    f"cosmological horizon; here it goes about as r^{4 - order:.3g}"
                )
            wave = replace(self, far_end=ends[0])  # type: ignore[arg-type]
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
        e, r_h, k = POWERS[self.far_end], self.region.inner, self.k
        p, dp, U = (
            as_ratio(tree)
            for P in [("/", self.fh, ("^", R, ("number", fmpq(4))))]
            for tree in (
                P,
                ("*", ("*", R, R), ("'", P)),
                self.V if e else ("/", self.V, ("*", R, R)),
            )
        )
        if p is None or dp is None or U is None:
            return None
        common = dp.bottom * p.bottom // dp.bottom.gcd(p.bottom)
        common *= U.bottom // U.bottom.gcd(common)
        exact = self.region.exact and all(
            kind == "number" for tree in (self.fh, self.V) for kind, _ in constants(tree)
        )
        with ctx.workprec(BITS):
            kind, number = (fmpq_poly, fmpq) if exact else (arb_poly, arb)
            radius, k = number(r_h), number(k)
            y = kind([1 / radius, -k / radius])
            scales = (1, radius**4 / k**2, radius**3 / k, radius ** (2 if e else 4))
            tops = (common, *(g.top * (common // g.bottom) for g in (p, dp, U)))
            in_x = [kind(top)(y) * scale for top, scale in zip(tops, scales, strict=True)]
            in_x = [g * (1 / in_x[0](number(0))) for g in in_x]
            one, p_x, dp_x, U_x = (
                g if exact else fmpq_poly([rational(c) for c in g.coeffs()]) for g in in_x
            )
        z = X * (1 - X) ** e
        q = p_x // z**2
        dq, W = (dp_x - 2 * z * z.derivative() * q) // z**2, U_x // z
        factor = Factor.of(self.far_end, q(0), *(g(1) / one(1) for g in (q, dq, W)))
        return finished(factor, q, dq, W, one, exact)

    def _functions(self) -> dict[str, Any]:
        """The values at the two ends are limits, which are taken once and for all."""
        parts, samples, limits = self.regular_parts(), [], []
        for end, place in enumerate(("at the horizon", "at the far end")):
            points = [abs(end - j * _STEP) for j in range(1, 13)]
            values = [accurately(lambda x=x: parts(arb(x)), BITS, 1600) for x in points]  # type: ignore[misc]
            samples.append(list(zip(points, values, strict=True)))
            limits.append([rational(value) for value in _limits(values, place)])
        factor = Factor.of(self.far_end, limits[0][0], *limits[1])

        def alphas(x: Any, values: Sequence[Any]) -> list[Any]:
            rows = factor.alphas(lambda p: acb_poly(p)(x), operator.truediv, *values, acb(1))
            return [acb(alpha) for row in rows for alpha in row]

        with ctx.workprec(BITS + 1600):
            ends = [
                [acb(rounded(a.real, CONSTANT_BITS)) for a in _extrapolated(rows)]
                for rows in ([alphas(acb(x), values) for x, values in side] for side in samples)
            ]

        def function(x: acb) -> Alphas:
            x, bits = acb(x).mid(), ctx.prec
            for end, flat in enumerate(ends):
                if abs(x - end) < arb(2) ** -(bits + 100):
                    break
            else:
                flat = list(accurately(lambda: alphas(x, parts(x)), bits))
            return [[+alpha for alpha in flat[j : j + 3]] for j in (0, 3, 6)]

        def symbolic(x: Any) -> Alphas:
            algebra = Symbols()

            def at(p: fmpq_poly) -> Any:
                return sum(algebra.number(_tidy(c), False) * x**i for i, c in enumerate(p.coeffs()))

            r, e = algebra.sympy.Dummy("r"), POWERS[self.far_end]
            r_h, k = (at(fmpq_poly([c])) for c in (self.region.inner, self.k))
            u, z = 1 - k * x, x * (1 - x) ** e
            fh, V = (evaluate(g, r, algebra).xreplace({r: r_h / u}) for g in (self.fh, self.V))
            q, W = u**4 * fh / (k * z) ** 2, r_h**2 * V / z * (1 if e else (1 - x) ** 2)
            return factor.alphas(at, operator.truediv, q, q.diff(x), W, 1)

        return {"function": function, "symbolic": symbolic, "exact": False}


def finished(factor: Factor, q: Any, dq: Any, W: Any, one: Any, exact: bool) -> dict[str, Any]:
    """The fields of an Equation whose α's are polynomials."""
    rows = factor.alphas(lambda p: p, operator.floordiv, q, dq, W, one)
    if exact and factor.exact:
        return {"polynomials": rows, "exact": True}
    with ctx.workprec(BITS):
        return {"polynomials": tuple(tuple(map(_rounded, row)) for row in rows), "exact": False}


def _rounded(p: fmpq_poly) -> fmpq_poly:
    """A polynomial with its coefficients rounded, and its zeros at x = 0 and x = 1 made exact."""
    if p.is_zero():
        return p
    size = min(max(abs(arb(c)).mid() for c in p.coeffs()), arb(1))
    zeros, noise = X**0, arb(2) ** -(CONSTANT_BITS + 200)
    while not p.is_zero() and abs(arb(p(1))) < noise:
        p, zeros = p // (1 - X), zeros * (1 - X)
    bits = CONSTANT_BITS + (min(-int(float(size.log()) * 1.45), 600) if size > noise else 0)
    return zeros * fmpq_poly([rounded(arb(c), bits) for c in p.coeffs()])


def _tidy(c: fmpq) -> fmpq:
    """A limit that is a short decimal but for rounding, as that decimal."""
    short = fmpq((c * 10**12).round(), 10**12)
    return short if abs(c - short) < fmpq(1, 2**1000) else c


def _order(g: Callable[[arb], arb], end: int) -> float:
    """The power with which g vanishes at an end, from two points very near to it."""
    with ctx.workprec(1100):
        points = [abs(end - arb(2) ** -bits) for bits in (1000, 1010)]
    far, near = (accurately(lambda x=x: [g(x)], 40, 2200)[0] for x in points)  # type: ignore[misc]
    if not (far.is_finite() and near.is_finite()):
        raise InputError(
            f"a formula is not real and finite {('at the horizon', 'at large r')[end]}"
        )
    if near.abs_upper() < arb(2) ** -9000 or 0 in near:
        return 9
    return round(float((far.abs_upper() / near.abs_upper()).log() / arb(2**10).log()), 6)


_STEP = fmpq(1, 2**500)


def _extrapolated(rows: Sequence[Sequence[Any]]) -> list[Any]:
    """The values at 0 of the polynomials whose values at 1, 2, 3 … steps are the rows."""
    weights = [(-1) ** (j + 1) * comb(len(rows), j) for j in range(1, len(rows) + 1)]
    return [sum(map(operator.mul, weights, column)) for column in zip(*rows, strict=True)]


def _limits(rows: Sequence[Sequence[arb]], place: str) -> list[arb]:
    """The limits, if they are approached in whole powers, so that fewer rows give the same."""
    with ctx.workprec(BITS):
        limits, check = _extrapolated(rows), _extrapolated(rows[:-1])
        tolerance = max(value.abs_upper() for value in limits) * arb(_STEP) ** 8
        if all(abs(a - b) < tolerance for a, b in zip(limits, check, strict=True)):
            return limits
    raise InputError(
        f"the behaviour {place} is not supported: the metric and the potential must be smooth "
        "there, in whole powers of 1/r at large r, with no fractional power, logarithm or oscillation"
    )
