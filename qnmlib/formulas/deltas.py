"""The coefficient of δ(r − r₀) in a formula, at the radius r₀ where two pieces meet.

A delta is typed, or is the derivative of a jump. It may be multiplied by a function that jumps at
the same radius. That product is defined as a limit, in which all jumps are smoothed alike: each
is written as left + θ·(right − left), where θ rises from 0 to 1, and δ dr = dθ. Then

    ∫ c δ dr = ∫₀¹ c(θ) dθ,

which respects the chain rule, so that the integral of a derivative is the jump of its primitive.

Source: Griffiths and Walborn, Am. J. Phys. 67, 446 (1999), for the product of a delta and a step.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from flint import acb, arb, ctx, fmpq

from qnmlib.errors import InputError
from qnmlib.formulas.binding import ZERO, derivative, folded, formula
from qnmlib.formulas.evaluation import BALLS, BITS, Balls, Program, accurately
from qnmlib.formulas.pieces import Piece
from qnmlib.formulas.tree import R, Tree, branches, constant, nodes

DELTA: Tree = ("name", "delta")
"""The symbol that stands for δ(r − r₀)."""
THETA: Tree = ("theta", R)
"""The parameter of the smoothing, as a function that only :func:`mean` evaluates."""
ROUNDING = 2.0**-150
"""A relative difference below this is none. It is far above the error of the radius r₀."""


@dataclass(frozen=True, eq=False)
class Meeting:
    """Two adjacent pieces. A relative jump below ``tolerance`` is taken to be none."""

    left: Piece
    right: Piece
    tolerance: float = ROUNDING
    _smoothed: dict[int, tuple[Tree, Tree]] = field(default_factory=dict)

    @property
    def r(self) -> fmpq:
        assert self.left.interval.high is not None
        return self.left.interval.high

    def _beside(self, tree: Tree, side: int) -> arb:
        """Return the limit of an ordinary formula, which may be 0/0 at r₀ itself."""
        r = self.r + side * (abs(self.r) or 1) * fmpq(1, 2**250)
        return accurately(Program(tree), r, 200, 1000)[0]

    def jump(self, tree: Tree) -> float:
        """Return the discontinuity of a formula relative to its size, or 0 if it has none."""
        sides = [(self.left, -1), (self.right, 1)]
        before, after = (self._beside(piece.form(tree), side) for piece, side in sides)
        with ctx.workprec(200):
            inside = [Program(p.form(tree))(arb(p.interval.probe))[0] for p, _ in sides]
            size = max(abs(x).mid() for x in (before, after, *inside) if x.is_finite())
            relative = float(abs(after - before).mid() / size) if size else 0.0
        return relative if relative > self.tolerance else 0

    def smoothed(self, tree: Tree) -> Tree:
        """Return a formula at r₀, in terms of DELTA and THETA."""
        if id(tree) not in self._smoothed:
            with ctx.workprec(BITS):
                self._smoothed[id(tree)] = tree, self._at_break(tree)
        return self._smoothed[id(tree)][1]

    def _at_break(self, tree: Tree) -> Tree:
        match tree:
            case ("cases", *_) if (branch := self.left.branch(tree)) is self.right.branch(tree):
                return self.smoothed(branch)
            case ("cases", _, a, b):
                chosen = nodes(self.left.branch(tree), self.right.branch(tree))
                if any(node[0] == "delta" and self.smoothed(node) != ZERO for node in chosen):
                    raise self._refusal("a delta within a case that ends there; add it outside")
                a, b = self.left.form(tree), self.right.form(tree)
                return formula("a + t*(b - a)", a=a, b=b, t=THETA) if self.jump(tree) else a
            case ("jump", order, cases):
                if self.left.branch(cases) is self.right.branch(cases) or not self.jump(cases):
                    return ZERO
                size = formula("b - a", a=self.left.form(cases), b=self.right.form(cases))
                return self._delta(size, order)
            case ("delta", order, g):
                return self._delta(self._inverse_slope(g), order)
        if not (parts := branches(tree)):
            return tree
        return folded("a formula", tree[0], *map(self.smoothed, parts))

    def _inverse_slope(self, g: Tree) -> Tree:
        """Return 1/|g′| if g vanishes at r₀, and otherwise 0."""
        g = self.right.form(g)
        value, slope = self._beside(g, 1), self._beside(g_prime := derivative(g), 1)
        length = arb(abs(self.right.interval.probe - self.r) + abs(self.r))
        if abs(value) > abs(slope) * length * ROUNDING:
            return ZERO
        if abs(value) > abs(slope) * length * 2.0**-180 or not abs(slope) > ROUNDING / length:
            raise self._refusal("a delta whose argument has no simple zero")
        return formula("s/p", s=constant(fmpq(1 if slope > 0 else -1)), p=g_prime)

    def _delta(self, coefficient: Tree, order: int) -> Tree:
        if order and coefficient != ZERO:
            raise self._refusal(
                "the derivative of a delta, such as the second derivative of a jump"
            )
        return formula("c*d", c=coefficient, d=DELTA)

    def _refusal(self, what: str) -> InputError:
        return InputError(f"at r = {float(arb(self.r)):.6g} the formulas have {what}")


class _Smoothing(Balls):
    """How to act at one θ. Arb's quadrature needs to be told where a root is not analytic."""

    def __init__(self, theta: acb, is_analytic: bool) -> None:
        self.theta, self.is_analytic = theta, is_analytic

    def call(self, name: str, z: Any, *constants: fmpq) -> Any:
        if name in ("sqrt", "log"):
            return getattr(acb(z), name)(analytic=self.is_analytic)
        return self.theta if name == "theta" else BALLS.call(name, z, *constants)


def _at(program: Program, r: fmpq, bits: int, theta: acb, is_analytic: bool = False) -> acb:
    beside = r + (abs(r) or 1) * fmpq(1, 2 ** (bits + 20))  # the formula may be 0/0 at r itself
    with ctx.workprec(4 * bits + 100):
        return acb(program(acb(beside), _Smoothing(theta, is_analytic))[0])


def is_ambiguous(coefficient: Tree, r: fmpq) -> bool:
    """Return True if a coefficient depends on θ, and so its mean on the manner of smoothing."""
    if not any(node[0] == "theta" for node in nodes(coefficient)):
        return False
    first, *others = (_at(Program(coefficient), r, 200, acb(theta)) for theta in (0, 0.37, 1))
    with ctx.workprec(200):
        return not all(abs(other - first) <= abs(first) * ROUNDING for other in others)


def mean(coefficient: Tree, r: fmpq) -> acb:
    """Return ∫₀¹ c(θ) dθ at the radius r, to the working precision."""
    integrand = partial(_at, Program(coefficient), r, ctx.prec)
    if not is_ambiguous(coefficient, r):
        return integrand(acb(0))
    if not (integral := acb.integral(integrand, 0, 1)).is_finite():
        where = f"r = {float(arb(r)):.6g}"
        raise InputError(f"at {where} a delta is divided by a function that jumps through 0")
    return integral
