"""The value of a formula's tree: as a ball, a power series, a rational function, or in sympy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, acb_poly, acb_series, arb, ctx, fmpq, fmpq_poly
from numpy.typing import NDArray

from qnmlib.errors import InputError
from qnmlib.formulas.tree import Tree, is_constant, nodes
from qnmlib.numerics.arithmetic import CONSTANT_BITS, rational

BITS = CONSTANT_BITS + 1280
"""Constants are worked out to this many bits, as taking limits at the boundaries loses some."""
MAX_DEGREE = 120
ROUNDED = fmpq(1, 2**CONSTANT_BITS)
"""Irrational constants that differ by less than this are equal."""

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
HYPERBOLIC = {  # of e = exp(−z), which stays small at large r
    "sinh": lambda e: (1 / e - e) / 2,
    "cosh": lambda e: (1 / e + e) / 2,
    "tanh": lambda e: (1 - e * e) / (1 + e * e),
    "sech": lambda e: 2 * e / (1 + e * e),
}


class Balls:
    """How to act on python-flint's balls and power series. Subclasses act on other things."""

    def number(self, value: fmpq, rounded: bool) -> Any:
        return arb(value)

    def numbers(self, program: Program) -> Iterable[Any]:
        return (self.number(value, rounded) for _, value, rounded in program.numbers)

    def call(self, name: str, z: Any, *constants: fmpq) -> Any:
        if constants:
            return special(name, z, *constants)
        return HYPERBOLIC[name]((-z).exp()) if name in HYPERBOLIC else getattr(z, name)()


def special(name: str, z: Any, *constants: fmpq) -> Any:
    """A function whose leading arguments are constants, at a ball or a power series."""
    method = {"lowergamma": "gamma_lower", "uppergamma": "gamma_upper"}.get(name)
    if isinstance(z, arb):  # python-flint's real versions know no z < 0, and some are misnamed
        value = special(name, acb(z), *constants)
        return value.real if 0 in value.imag else arb("nan")
    if isinstance(z, acb) and method:
        return getattr(z, method)(acb(constants[0]))
    if isinstance(z, acb):  # balls cannot show that a difference of parameters is an integer
        a, b, c = constants
        differences = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
        flags = {key: abs(x - (x + fmpq(1, 2)).floor()) < ROUNDED for key, x in differences.items()}
        return z.hypgeom_2f1(acb(a), acb(b), acb(c), **flags)
    if method:
        return getattr(acb_series, method)(acb(constants[0]), z)
    (a, b, c), factor, taylor = constants, fmpq(1), []
    for k in range(z.prec):
        taylor.append(special(name, z[0], a + k, b + k, c + k) * factor)
        factor *= (a + k) * (b + k) / ((c + k) * (k + 1))
    rest = acb_series([0, *z.coeffs()[1:]], prec=z.prec)
    return acb_series(acb_poly(taylor), prec=z.prec)(rest)


BALLS = Balls()


class Program:
    """Trees with their parameters put in, as a list of steps in which nothing is done twice."""

    def __init__(self, *trees: Tree) -> None:
        self.trees = trees
        self._slots: dict[Any, int] = {"r": 0}
        self.numbers: list[tuple[int, fmpq, bool]] = []
        self.roundings: dict[float, Any] = {}  # of those numbers, as algebras have made them
        self._steps: list[tuple[int, Any, int, int | None]] = []
        slot: dict[int, int] = {}
        for node in nodes(*trees):
            if node[0] == "name":
                slot[id(node)] = 0
            elif is_constant(node):
                slot[id(node)] = self._number(node[1], node[0] == "rounded")
            elif node[0] == "^":
                slot[id(node)] = self._power(slot[id(node[1])], node[2][1], slot[id(node[2])])
            elif node[0] in ARITHMETIC:
                slot[id(node)] = self._step(node[0], slot[id(node[1])], slot[id(node[2])])
            else:
                constants = (branch[1] for branch in node[1:-1])
                slot[id(node)] = self._step((node[0], *constants), slot[id(node[-1])])
        self._results = [slot[id(tree)] for tree in trees]
        for i in (i for i, tree in enumerate(trees) if is_constant(tree)):  # as the same kind as r
            self._results[i] = self._step("+", self._results[i], self._step("*", self._whole(0), 0))

    def __call__(self, r: Any, algebra: Balls = BALLS) -> list[Any]:
        """The value of each tree at r."""
        values = [r] * len(self._slots)
        for (slot, _, _), number in zip(self.numbers, algebra.numbers(self), strict=True):
            values[slot] = number
        for slot, act, a, b in self._steps:
            if b is None:
                values[slot] = algebra.call(act[0], values[a], *act[1:])
            else:
                values[slot] = act(values[a], values[b])
        return [values[slot] for slot in self._results]

    @cached_property
    def floats(self) -> NDArray[np.float64]:
        """Its numbers, each as a float and what that leaves over."""
        return in_two_floats([value for _, value, _ in self.numbers])

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, self.trees

    def _number(self, value: fmpq, rounded: bool) -> int:
        if (key := (value.p, value.q, rounded)) not in self._slots:
            self.numbers.append((len(self._slots), value, rounded))
        return self._slots.setdefault(key, len(self._slots))

    def _whole(self, n: int) -> int:
        return self._number(fmpq(n), False)

    def _step(self, kind: Any, a: int, b: int | None = None) -> int:
        if (key := (kind, a, b)) not in self._slots:
            self._steps.append((len(self._slots), ARITHMETIC.get(kind, kind), a, b))
        return self._slots.setdefault(key, len(self._slots))

    def _power(self, base: int, exponent: fmpq, slot: int) -> int:
        """By squaring, where the exponent, which is in ``slot``, is whole or a half."""
        if exponent.q > 2:
            return self._step(("exp",), self._step("*", self._step(("log",), base), slot))
        result = base = self._step(("sqrt",), base) if exponent.q == 2 else base
        for bit in bin(abs(int(exponent.p)))[3:]:
            result = self._step("*", result, result)
            result = self._step("*", result, base) if bit == "1" else result
        return self._step("/", self._whole(1), result) if exponent < 0 else result


def in_two_floats(values: Sequence[fmpq]) -> NDArray[np.float64]:
    """As ``[the nearest float or the rest, value]``."""
    with ctx.workprec(80):
        pairs = [(high := float(ball), float(ball - high)) for ball in map(arb, values)]
    return np.reshape(pairs, (-1, 2)).T


def accurately(
    g: Callable[[Any], Sequence[Any]], x: acb | fmpq, bits: int, guard: int = 32
) -> Sequence[Any]:
    """The balls g(x), good to ``bits`` of the largest, with as many guard bits as it takes."""
    for _ in range(5):
        with ctx.workprec(bits + guard):
            found = g(x if isinstance(x, acb) else arb(x))
        blur = sum(z.rad() for z in found) * 2**bits  # not finite if any ball is not
        if any(blur <= z.abs_lower() for z in found):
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

    def __sub__(self, other: Ratio) -> Ratio:
        return self + Ratio(-other.top, other.bottom)

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio.of(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: Ratio) -> Ratio:
        return Ratio.of(self.top * other.bottom, self.bottom * other.top)


def _height(*polynomials: fmpq_poly) -> int:
    return int(max(max(p.numer().height_bits(), p.denom().bit_length()) for p in polynomials))


class _Ratios(Balls):
    def number(self, value: fmpq, rounded: bool) -> Ratio:
        return Ratio(fmpq_poly([value]), fmpq_poly([1]))

    def call(self, name: str, z: Ratio, *constants: fmpq) -> Ratio:
        raise NotRational


def as_ratio(tree: Tree, inverse: bool = True) -> Ratio | None:
    """The tree as a rational function of y = 1/r, or else of r, if it is one."""
    try:
        r = Ratio(*(fmpq_poly([1]), fmpq_poly([0, 1]))[:: 1 if inverse else -1])
        return Program(tree)(r, _Ratios())[0]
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

    def call(self, name: str, z: Any, *constants: fmpq) -> Any:
        first = [self.number(constant, False) for constant in constants]
        if name == "hyp2f1":
            return self.sympy.hyper(first[:2], first[2:], z)
        return getattr(self.sympy, {"lambertw": "LambertW"}.get(name, name))(*first, z)


def square_root(value: fmpq) -> tuple[fmpq, bool]:
    """√value, and whether that is exact rather than rounded."""
    root = fmpq(value.p.isqrt(), value.q.isqrt())
    if root**2 == value:
        return root, True
    with ctx.workprec(BITS):
        return rational(arb(value).sqrt()), False
