"""The real points at which a formula is not analytic: its poles, jumps and kinks.

A formula can fail to be analytic only where a denominator, a radicand or the like vanishes. Each
such zero is examined on a small circle. The formula is analytic there if its continuation around
the circle meets its values on the real axis again, and has no negative powers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx, fmpq

from qnmlib.formulas.along import BallsAlong, CutCrossed
from qnmlib.formulas.binding import ZERO, formula
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.tree import Tree, is_constant, nodes
from qnmlib.numerics.taylor import mid

CRITICAL = {
    "log": "z",
    "atan": "1 + z^2",
    "tan": "cos(z)",
    "tanh": "cosh(z)",
    "sech": "cosh(z)",
    "lowergamma": "z",
    "uppergamma": "z",
    "lambertw": "z + exp(-1)",
    "hyp2f1": "1 - z",
}
"""Each of these functions of z is singular where that formula vanishes."""
OCTAVES = 30
"""The circle has the radius 2^−OCTAVES of r, which is well above the error of a zero."""
POINTS = 32
"""The points on the circle. Poles and kinks are seen up to half this order."""


class Break(NamedTuple):
    """A radius at which a formula is not analytic.

    Attributes:
        order: That of the lowest derivative which jumps, or None if it is singular or not real.
    """

    r: fmpq
    order: int | None

    @property
    def name(self) -> str:
        names = {0: "a jump", 1: "a kink"}
        return names.get(self.order or 0, f"a jump in its derivative of order {self.order}")


def critical_factors(trees: Sequence[Tree]) -> list[Tree]:
    """Return formulas, one of which vanishes wherever one of the trees is singular."""
    return distinct(factor for tree in _critical(trees) for factor in _factors(tree))


def distinct(trees: Iterable[Tree]) -> list[Tree]:
    """Drop repeats. Comparing the trees would look at a shared branch again and again."""
    labels: dict[int, int] = {}
    known: dict[tuple[object, ...], int] = {}
    listed = list(trees)
    for node in nodes(*listed):
        key = tuple(labels[id(part)] if type(part) is tuple else part for part in node)
        labels[id(node)] = known.setdefault(key, len(known))
    return list({labels[id(tree)]: tree for tree in listed}.values())


def _critical(trees: Sequence[Tree]) -> Iterator[Tree]:
    for node in nodes(*trees):
        if node[0] == "/":
            yield node[2]
        elif node[0] == "^" and (node[2][1] < 0 or node[2][1].q != 1):
            yield node[1]
        elif node[0] in CRITICAL:
            yield formula(CRITICAL[node[0]], z=node[-1])


def _factors(tree: Tree) -> Iterator[Tree]:
    """Yield parts, one of which vanishes wherever the tree does."""
    waiting, seen = [tree], set()
    while waiting:
        if id(node := waiting.pop()) in seen or is_constant(node) or node[0] in ("exp", "sech"):
            continue
        seen.add(id(node))
        if node[0] in ("*", "/", "^"):
            waiting += node[1:] if node[0] == "*" else node[1:2]
        else:
            yield ("+", node, ZERO) if node[0] == "name" else node


def breaks(trees: Sequence[Tree], zeros_of: Callable[[Tree], Iterable[fmpq]]) -> list[list[Break]]:
    """Return the breaks of each tree, given a function that finds the real zeros that matter."""
    factors = (g for g in critical_factors(trees) if g[0] != "cosh")  # which has no real zero
    radii = sorted({r for factor in factors for r in zeros_of(factor)})
    return [[found for r in radii if (found := _examined(tree, r))] for tree in trees]


def _examined(tree: Tree, r: fmpq) -> Break | None:
    program, turns = Program(tree), [fmpq(2 * k, POINTS) for k in range(POINTS + 1)]
    with ctx.workprec(2 * OCTAVES * POINTS):
        unit_circle, mismatches = np.array([acb(turn).exp_pi_i() for turn in turns]), []
        for octaves in (OCTAVES, OCTAVES + 4):
            radius = arb(abs(r) or 1).mid() / 2**octaves
            (left,), (right,) = (program(arb(r) + side * radius) for side in (-1, 1))
            try:
                (values,) = program(mid(unit_circle * radius + r), BallsAlong())
            except CutCrossed:
                return Break(r, None)
            if not (left.is_finite() and right.is_finite()):
                return Break(r, None)
            negligible = max(abs(value).mid() for value in (*values, left)) * 2 ** (
                -octaves * POINTS // 2
            )
            negative_powers = acb.dft(values[:-1].tolist())[POINTS // 2 + 3 :]
            is_regular = all(abs(c.mid()) <= negligible for c in negative_powers)
            if not (is_regular and abs(values[-1] - right).mid() <= negligible):
                return Break(r, None)
            if (mismatch := abs(values[POINTS // 2] - left).mid()) <= negligible:
                return None
            mismatches.append(mismatch)
        order = float((mismatches[0] / mismatches[1]).log() / arb(16).log())
    return Break(r, round(order) if order > -1 / 2 else None)
