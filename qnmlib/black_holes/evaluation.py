"""The value of a formula's tree: as a ball, a power series, a rational function, or in sympy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import acb, acb_series, arb, arb_series, ctx, fmpq, fmpq_poly

from qnmlib.arithmetic import CONSTANT_BITS, rational, series_terms
from qnmlib.black_holes.tree import R, Tree, is_constant
from qnmlib.errors import InputError

BITS = CONSTANT_BITS + 1280
"""Constants are worked out to this many bits, as taking limits at the boundaries loses some."""
MAX_EXPONENT = 100
MAX_DEGREE = 120
MAX_MAGNITUDE = 1000

_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
}
_HYPERBOLIC = {  # of e = exp(−z), which stays small at large r
    "sinh": lambda e: (1 / e - e) / 2,
    "cosh": lambda e: (1 / e + e) / 2,
    "tanh": lambda e: (1 - e * e) / (1 + e * e),
    "sech": lambda e: 2 * e / (1 + e * e),
}


class Balls:
    """How to act on python-flint's balls and power series. Subclasses act on other things."""

    def number(self, value: fmpq, rounded: bool) -> Any:
        return arb(value)

    def call(self, name: str, z: Any) -> Any:
        return _HYPERBOLIC[name]((-z).exp()) if name in _HYPERBOLIC else getattr(z, name)()

    def power(self, z: Any, exponent: fmpq) -> Any:
        if exponent.q > 2:
            return (z.log() * arb(exponent)).exp()
        z, n, result = z.sqrt() if exponent.q == 2 else z, abs(int(exponent.p)), arb(1)
        for bit in bin(n)[2:]:
            result = result * result * z if bit == "1" else result * result
        return 1 / result if exponent < 0 else result

    def derivative(self, tree: Tree, r: Any) -> Any:
        """From the Taylor series of the tree, so that no formula swells."""
        series = acb_series if isinstance(r, acb | acb_series) else arb_series
        if not isinstance(r, series):
            return taylor(tree, r, 2)[1]
        terms, (centre, *rest) = min(r.prec, ctx.cap), r.coeffs()
        slope = [k * c for k, c in enumerate(taylor(tree, centre, terms + 1))][1:]
        return series(slope, prec=terms)(series([0, *rest], prec=terms))


BALLS = Balls()


def evaluate(tree: Tree, r: Any, algebra: Balls = BALLS) -> Any:
    """The value at r of a tree from :func:`bind`. A shared branch is worked out once."""
    known: dict[int, Any] = {}

    def value(node: Tree) -> Any:
        if id(node) in known:
            return known[id(node)]
        kind = node[0]
        if kind == "name":
            return r
        if kind in ("number", "rounded"):
            result = algebra.number(node[1], kind == "rounded")
        elif kind in _ARITHMETIC:
            result = _ARITHMETIC[kind](*map(value, node[1:]))
        elif kind == "^":
            result = algebra.power(value(node[1]), node[2][1])
        elif kind == "'":
            result = algebra.derivative(node[1], r)
        else:
            result = algebra.call(kind, value(node[1]))
        known[id(node)] = result
        return result

    return value(tree) + 0 * r if is_constant(tree) else value(tree)


def taylor(tree: Tree, r: Any, terms: int) -> list[Any]:
    """The first Taylor coefficients about the ball r. They are not finite at a singular point."""
    ball, series = (acb, acb_series) if isinstance(r, acb) else (arb, arb_series)
    with series_terms(terms):
        try:
            found = evaluate(tree, series([r, 1], prec=terms)).coeffs()
        except (ValueError, ZeroDivisionError):  # python-flint's, for a divisor that may be zero
            return [ball(arb.nan())] * terms
    return found + [ball(0)] * (terms - len(found))


def accurately(
    g: Callable[[Any], Sequence[Any]], x: acb | fmpq, bits: int, guard: int = 32
) -> Sequence[Any]:
    """The balls g(x), good to ``bits`` of the largest, with as many guard bits as it takes."""
    for _ in range(5):
        with ctx.workprec(bits + guard):
            found = g(x if isinstance(x, acb) else arb(x))
        finite = all(z.is_finite() for z in found)
        if finite and max(z.rad() for z in found) * 2**bits <= max(z.abs_lower() for z in found):
            break
        guard = max(2 * guard, bits)
    return found


class NotRational(Exception):
    """The tree is not a rational function of modest degree."""


@dataclass(frozen=True)
class Ratio:
    """A rational function in lowest terms."""

    top: fmpq_poly
    bottom: fmpq_poly

    @staticmethod
    def of(top: fmpq_poly, bottom: fmpq_poly) -> Ratio:
        """top/bottom, with common factors cancelled."""
        if bottom.is_zero():
            raise ZeroDivisionError
        common = top.gcd(bottom)
        top, bottom = top // common, bottom // common
        degree = max(top.degree(), bottom.degree())
        if degree > MAX_DEGREE or degree * _height(top, bottom) > 400 * BITS:
            raise NotRational
        return Ratio(top / bottom.leading_coefficient(), bottom / bottom.leading_coefficient())

    def __add__(self, other: Ratio) -> Ratio:
        top = self.top * other.bottom + other.top * self.bottom
        return Ratio.of(top, self.bottom * other.bottom)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio.of(self.top * other.top, self.bottom * other.bottom)

    def __rmul__(self, factor: int) -> Ratio:
        return Ratio.of(factor * self.top, self.bottom)

    def __truediv__(self, other: Ratio) -> Ratio:
        return Ratio.of(self.top * other.bottom, self.bottom * other.top)

    def derivative(self) -> Ratio:
        """With respect to the polynomials' variable."""
        top = self.top.derivative() * self.bottom - self.top * self.bottom.derivative()
        return Ratio.of(top, self.bottom**2)


def _height(*polynomials: fmpq_poly) -> int:
    return int(max(max(p.numer().height_bits(), p.denom().bit_length()) for p in polynomials))


class _Ratios(Balls):
    def number(self, value: fmpq, rounded: bool) -> Ratio:
        return Ratio(fmpq_poly([value]), fmpq_poly([1]))

    def call(self, name: str, z: Ratio) -> Ratio:
        raise NotRational

    def power(self, z: Ratio, exponent: fmpq) -> Ratio:
        n, degree = abs(int(exponent.p)), max(z.top.degree(), z.bottom.degree())
        size = n * degree * n * _height(z.top, z.bottom)
        if exponent.q != 1 or n * degree > MAX_DEGREE or size > 400 * BITS:
            raise NotRational
        top, bottom = (z.top, z.bottom) if exponent >= 0 else (z.bottom, z.top)
        return Ratio.of(top**n, bottom**n)

    def derivative(self, tree: Tree, r: Ratio) -> Any:
        return evaluate(tree, r, self).derivative() / r.derivative()


def as_ratio(tree: Tree) -> Ratio | None:
    """The tree as a rational function of y = 1/r, if it is one."""
    try:
        return evaluate(tree, Ratio(fmpq_poly([1]), fmpq_poly([0, 1])), _Ratios())
    except NotRational:
        return None
    except ZeroDivisionError:
        raise InputError("a formula divides by something that is zero at every r") from None


class Symbols(Balls):
    """How to act on sympy expressions, for display."""

    def __init__(self) -> None:
        import sympy

        self.sympy = sympy

    def number(self, value: fmpq, rounded: bool) -> Any:
        fraction = self.sympy.Rational(int(value.p), int(value.q))
        return fraction.evalf(15) if rounded or value.height_bits() > 200 else fraction

    def call(self, name: str, z: Any) -> Any:
        return getattr(self.sympy, name)(z)

    def power(self, z: Any, exponent: fmpq) -> Any:
        return z ** self.number(exponent, False)

    def derivative(self, tree: Tree, r: Any) -> Any:
        return evaluate(tree, r, self).diff(r)


def square_root(value: fmpq) -> tuple[fmpq, bool]:
    """√value, and whether that is exact rather than rounded."""
    root = fmpq(value.p.isqrt(), value.q.isqrt())
    if root**2 == value:
        return root, True
    with ctx.workprec(BITS):
        return rational(arb(value).sqrt()), False


def bind(label: str, tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """Put in the values of all names but r, and work out every part that is then constant."""
    done: dict[Tree, Tree] = {}

    def bound(node: Tree) -> Tree:
        if node == ("name", "pi"):
            return ("rounded", rational(arb.pi()))
        if node[0] == "name":
            return values.get(node[1], R)
        if node[0] != "number" and node not in done:
            done[node] = _folded(label, node[0], *map(bound, node[1:]))
        return done.get(node, node)

    with ctx.workprec(BITS):
        return bound(tree)


def _folded(label: str, kind: str, *branches: Tree) -> Tree:
    """One operation on branches that are bound already."""
    a, b, zero = branches[0], branches[-1], ("number", fmpq(0))
    if kind == "sqrt":
        return _folded(label, "^", a, ("number", fmpq(1, 2)))
    if (kind == "/" and b == zero) or (kind == "^" and a == zero and is_constant(b) and b[1] < 0):
        raise InputError(f"{label} divides by zero with these parameters")
    if kind == "^" and not is_constant(b):
        return ("exp", _folded(label, "*", b, _folded(label, "log", a)))
    if kind == "^" and abs(b[1]) > MAX_EXPONENT:
        raise InputError(f"an exponent in {label} is past the limit of ±{MAX_EXPONENT}")
    if kind == "^" and b == zero:
        return ("number", fmpq(1))
    if (kind in ("*", "/", "^") and zero in branches) or (kind == "'" and is_constant(a)):
        return zero
    if all(map(is_constant, branches)):
        return _constant(label, kind, *branches)
    if kind == "^" and b[1].q != 1 and a != R and (base := as_ratio(a)) and base.top != 0:
        # (r² + 1)^½ as r (1 + 1/r²)^½, whose branch cut does not reach complex infinity
        low, high = (next(i for i, c in enumerate(p) if c) for p in (base.top, base.bottom))
        if growth := fmpq(high - low):
            rest = ("^", ("/", a, ("^", R, ("number", growth))), b)
            if (low, high) == (base.top.degree(), base.bottom.degree()) and base.top[low] == 1:
                rest = ("number", fmpq(1))
            return ("*", ("^", R, (b[0], growth * b[1])), rest)
    return (kind, *branches)


def _constant(label: str, kind: str, *branches: Tree) -> Tree:
    """One operation on numbers: exact where it can be."""
    numbers, is_exact = [node[1] for node in branches], all(n[0] == "number" for n in branches)
    if kind in _ARITHMETIC:
        value = _ARITHMETIC[kind](*numbers)
    elif kind == "^" and numbers[1].q == 1:
        value = numbers[0] ** int(numbers[1].p)
    elif kind == "^" and numbers[1].q == 2 and numbers[0] >= 0:
        root, is_square = square_root(numbers[0])
        value, is_exact = root ** int(numbers[1].p), is_exact and is_square
    else:
        value = evaluate((kind, *branches), None)
    ball = arb(value)
    if not ball.is_finite():
        raise InputError(f"{label} is not real and finite with these parameters")
    limit = arb(10) ** MAX_MAGNITUDE
    if abs(ball) > limit or 0 < abs(ball) < 1 / limit:
        raise InputError(f"a number in {label} is past the limits of 1e±{MAX_MAGNITUDE}")
    if isinstance(value, arb):
        value, is_exact = fmpq(0) if 0 in ball else rational(ball), is_exact and ball.is_exact()
    if is_exact and value.height_bits() <= BITS:
        return ("number", value)
    return ("rounded", rational(arb(value))) if value else ("number", value)
