"""The exponentials in a formula, and their limits towards an end of the real axis.

An exponential that decays along the real axis grows in some sector of the complex plane. A contour
may enter that sector only where the exponential has become negligible, and has been removed.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from qnmlib.formulas.binding import ZERO, formula
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.tree import Tree, branches, constant, nodes
from qnmlib.numerics.arithmetic import rational

EXPONENTS = dict.fromkeys(("exp", "sinh", "cosh", "tanh", "sech"), "z")
EXPONENTS |= dict.fromkeys(("lowergamma", "uppergamma"), "z") | {"erf": "z^2", "erfc": "z^2"}
"""Each of these goes as the exponential of ± that formula."""


def exponentials(trees: Sequence[Tree]) -> list[tuple[Tree, Tree]]:
    """Each part that goes as an exponential, with its exponent."""
    found = (node for node in nodes(*trees) if node[0] in EXPONENTS)
    return [(node, formula(EXPONENTS[node[0]], z=node[-1])) for node in found]


class Tail(NamedTuple):
    """An exponential whose exponent grows without bound towards an end, as distance^order."""

    node: Tree
    order: float
    limit: Tree | None  # None if the exponential grows too
    size: float  # of the exponent at the first of the two points


def tails(trees: Sequence[Tree], far: arb, farther: arb) -> list[Tail]:
    """The tails towards an end, from two points near it, the second at twice the distance."""
    found = []
    for node, u in exponentials(trees):
        (a, _), (b, z) = (Program(u, node[-1])(acb(r)) for r in (far, farther))
        if not abs(b) > 50:
            continue
        order, sign = float(abs(b / a).log() / arb(2).log()), 1 if z.real > 0 else -1
        limits = {
            "exp": ZERO if sign < 0 else None,
            "sech": ZERO,
            "tanh": constant(fmpq(sign)),
            "erf": constant(fmpq(sign)),
            "erfc": constant(fmpq(1 - sign)),
            "uppergamma": ZERO if sign > 0 else None,
        }
        whole = formula("gamma(a)", a=node[1]) if node[0] == "lowergamma" and sign > 0 else None
        if order > 0.05:  # or it is a power, as exp(log r) is
            found.append(Tail(node, order, limits.get(node[0], whole), float(abs(a))))
    return _with_quotients(trees, found, far, farther)


def _with_quotients(trees: Sequence[Tree], found: list[Tail], far: arb, farther: arb) -> list[Tail]:
    """Let a quotient that has a limit stand for the growing exponentials in it, as 1/cosh does."""
    growing = {id(tail.node): [tail] for tail in found if tail.limit is None}
    found = [tail for tail in found if tail.limit is not None]
    decaying = {id(tail.node) for tail in found}
    for node in (node for node in nodes(*trees) if id(node) not in decaying) if growing else ():
        within = [tail for branch in branches(node) for tail in growing.get(id(branch), ())]
        if within and node[0] in ("/", "^"):
            (a,), (b,) = (Program(node)(r) for r in (far, farther))
            if abs(a - b) < arb(2) ** (-ctx.prec // 2):
                limit = ZERO if abs(b) < arb(2) ** (-ctx.prec // 2) else ("rounded", rational(b))
                fastest = max(within, key=lambda tail: tail.order)
                found.append(fastest._replace(node=node, limit=limit))
                continue
        if within:
            own = growing.get(id(node), [])
            growing[id(node)] = list({id(tail): tail for tail in own + within}.values())
    remaining = (tail for tree in trees for tail in growing.get(id(tree), ()))
    return found + list({id(tail): tail for tail in remaining}.values())
