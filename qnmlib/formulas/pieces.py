"""The division of the real axis into pieces, on each of which no formula switches.

A formula can switch only where one of its conditions changes sign, and has a delta only where the
argument of that vanishes. Between those radii every condition has one outcome, so the formulas
there are ordinary ones. A branch that is not chosen is never evaluated, and need not be real.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import NamedTuple

from flint import arb, ctx, fmpq

from qnmlib.errors import InputError
from qnmlib.formulas import switches
from qnmlib.formulas.binding import ZERO, folded
from qnmlib.formulas.evaluation import BITS, Program
from qnmlib.formulas.tree import R, Tree, branches, is_constant, nodes
from qnmlib.formulas.zeros import on_the_line, points_of, refined, sign_at, with_slope

MAX_PIECES = 40
"""Each piece has a contour of its own, and the work of a search grows with their number."""
SAME = fmpq(1, 2**200)
"""Two radii that differ by less than this fraction are one, which was rounded in two ways."""


class Interval(NamedTuple):
    """A range of r, whose ends are None at infinity."""

    low: fmpq | None
    high: fmpq | None

    @property
    def probe(self) -> fmpq:
        """A radius well inside. It is not round, because zeros often are."""
        low, high = self
        if low is None:
            return fmpq(1009, 1000) if high is None else high - (abs(high) or 1) * fmpq(1009, 1000)
        return low + ((abs(low) or 1) if high is None else (high - low) / 2) * fmpq(1009, 1000)

    @property
    def floats(self) -> tuple[float, float]:
        low, high = self
        return -inf if low is None else float(arb(low)), inf if high is None else float(arb(high))

    def holds(self, r: fmpq, closed: bool = False) -> bool:
        """Return True if r lies inside, or if it is ``closed``, at one of the ends."""
        margin = abs(r) * (-SAME if closed else SAME)
        above = self.low is None or r - self.low > margin or (closed and r == self.low)
        return above and (
            self.high is None or self.high - r > margin or (closed and r == self.high)
        )

    def __str__(self) -> str:
        low, high = (None if r is None else f"{float(arb(r)):.6g}" for r in self)
        return f"{low or '−∞'} < r < {high or '∞'}"


class _Switch(Exception):
    """A formula switches within the interval, at these radii."""

    def __init__(self, radii: Sequence[fmpq]) -> None:
        self.radii = sorted(radii)


@dataclass(frozen=True, eq=False)
class Piece:
    """An interval, and the form that formulas take on it."""

    interval: Interval
    _forms: dict[int, tuple[Tree, Tree]] = field(default_factory=dict)

    def form(self, tree: Tree) -> Tree:
        """Return the formula that holds between the ends. It has no delta."""
        if id(tree) not in self._forms:
            self._forms[id(tree)] = tree, self._simplified(tree)  # the first keeps its id in use
        return self._forms[id(tree)][1]

    def _simplified(self, tree: Tree) -> Tree:
        kind, parts = tree[0], branches(tree)
        if kind == "cases":
            return self.form(self.branch(tree))
        if kind == "delta":
            self._check(self.form(tree[2]), even_zeros=True)
        if kind == "jump":  # its cases may switch, although their derivatives are alike
            self.form(tree[2])
        if kind in ("delta", "jump"):
            return ZERO
        forms = [self.form(part) for part in parts]
        if all(form is part for form, part in zip(forms, parts, strict=True)):
            return tree
        with ctx.workprec(BITS):
            return folded(f"a formula, for {self.interval},", kind, *forms)

    def branch(self, cases: Tree) -> Tree:
        """Return the branch that is chosen. If the condition is not real, it stands for itself."""
        _, condition, a, b = cases
        if is_constant(g := self.form(condition)):
            return a if g[1] > 0 else b
        if has_gap(g):
            return switches.GAP
        self._check(g, even_zeros=False)
        sign = sign_at(Program(g), self.interval.probe)
        return g if sign is None else a if sign > 0 else b

    def _check(self, g: Tree, even_zeros: bool) -> None:
        """Raise a _Switch if g may change its sign within the interval."""
        if g == ZERO:
            raise InputError("the argument of a delta must depend on r, and have simple zeros")
        if symbols := {node[1] for node in nodes(g) if node[0] == "name" and node != R}:
            raise InputError(
                f"a condition, a step or an absolute value may depend on r and on parameters, but "
                f"not on {min(symbols)}; give the radius at which it switches as a parameter"
            )
        program, (low, high) = with_slope(g), self.interval.floats
        points = on_the_line(program) if low < 0 else points_of(program, (low, high))
        points = [p for p in points if self.interval.holds(p.r) and (p.order != 2 or even_zeros)]
        _check_count(len(points) + 1)
        exact = ((refined(p, program) if p.order == 1 else None) or p for p in points)
        if radii := [point.r for point in exact if self.interval.holds(point.r)]:
            raise _Switch(radii)


def _check_count(pieces: int) -> None:
    if pieces > MAX_PIECES:
        raise InputError(f"the formulas have more than {MAX_PIECES} pieces, which is the limit")


def has_switches(*trees: Tree) -> bool:
    return any(node[0] in switches.NODES for node in nodes(*trees))


def has_gap(tree: Tree) -> bool:
    """Return True for the form of a formula on a piece that none of its conditions covers."""
    return any(node[0] == "gap" for node in nodes(tree))


def divided(trees: Sequence[Tree], whole: Interval) -> list[Piece]:
    """Return the pieces of an interval in increasing order."""
    waiting, found = [whole], list[Piece]()
    if not has_switches(*trees):
        return [Piece(whole, {id(tree): (tree, tree) for tree in trees})]
    while waiting:
        piece = Piece(waiting.pop())
        try:
            for tree in trees:
                piece.form(tree)
            found.append(piece)
        except _Switch as switch:
            edges = [piece.interval.low, *switch.radii, piece.interval.high]
            waiting += [Interval(*pair) for pair in pairwise(edges)][::-1]
        _check_count(len(found) + len(waiting))
    return found
