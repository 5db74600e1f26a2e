"""The functions that switch between formulas, written in terms of three kinds of node.

    ("cases", g, a, b)      a where g > 0, and b elsewhere
    ("delta", n, g)         the n-th derivative with respect to r of Dirac's δ(g)
    ("jump", n, cases)      the same for [cases] δ(r − r₀), summed over the discontinuities r₀

A condition is a formula that is 1 where it holds, and 0 elsewhere. No algebra evaluates these
nodes: :mod:`qnmlib.formulas.pieces` and :mod:`qnmlib.formulas.deltas` remove them first.
"""

from collections.abc import Callable

from flint import fmpq

from qnmlib.formulas.tree import CONDITIONS, ONE, ZERO, Tree, branches, is_constant

GAP: Tree = ("gap",)
"""The value of a piecewise formula where none of its conditions holds."""

TYPED = {"Piecewise", "Heaviside", "DiracDelta", "Abs", "sign", "min", "max", *CONDITIONS}
"""The operations of a parsed formula that become such nodes."""
NODES = ("cases", "delta", "jump", "gap")


def cases(g: Tree, a: Tree, b: Tree) -> Tree:
    """Return the formula that is a where g > 0, and b elsewhere."""
    if is_constant(g):
        return a if g[1] > 0 else b
    return a if a == ZERO and b == ZERO else ("cases", g, a, b)


def switched(do: Callable[..., Tree], kind: str, *arguments: Tree) -> Tree:
    """Return one of the ``TYPED`` operations on bound formulas. ``do`` performs any other."""

    def by_sign(g: Tree, negative: Tree, zero: Tree, positive: Tree) -> Tree:
        return zero if g == ZERO else cases(g, positive, negative)

    operation: Tree = (kind, *arguments)
    match operation:
        case ("True",):
            return ONE
        case "<" | "<=" | "==", a, b:
            below = ZERO if kind == "==" else ONE
            return by_sign(do("-", a, b), below, ZERO if kind == "<" else ONE, ZERO)
        case ">" | ">=", a, b:
            return switched(do, kind.replace(">", "<"), b, a)
        case "&", a, b:
            return cases(a, b, ZERO)
        case "|", a, b:
            return cases(a, ONE, b)
        case "~", a:
            return cases(a, ZERO, ONE)
        case "Piecewise", value, condition, *later:
            return cases(condition, value, switched(do, kind, *later) if later else GAP)
        case "Heaviside", g, *at_zero:
            return by_sign(g, ZERO, at_zero[0] if at_zero else ("number", fmpq(1, 2)), ONE)
        case "sign", g:
            return by_sign(g, do("negative", ONE), ZERO, ONE)
        case "Abs", g:
            return cases(g, g, do("negative", g))
        case "min" | "max", a, *others:
            b = switched(do, kind, *others) if others[1:] else others[0]
            return cases(do("-", a, b), *((a, b) if kind == "max" else (b, a)))
    (g,) = arguments
    return ZERO if is_constant(g) and g != ZERO else ("delta", 0, g)


def slope(do: Callable[..., Tree], node: Tree, slopes: dict[int, Tree]) -> Tree:
    """Return the derivative of one of the ``NODES``, given those of its branches."""
    match node:
        case ("cases", g, a, b):
            return do("+", cases(g, slopes[id(a)], slopes[id(b)]), ("jump", 0, node))
        case ("delta" | "jump" as kind, order, argument):
            return (kind, order + 1, argument)
    return node


def with_absolute_values(tree: Tree) -> Tree:
    """Write each root of a square in a parsed formula as |a|, so that its kink is known."""
    match tree:
        case ("sqrt", ("^", a, ("number", two))) if two == 2:
            return ("Abs", with_absolute_values(a))
        case ("^", ("^", a, ("number", two)), power) if two == 2 and power[0] == "/":
            return ("^", ("Abs", with_absolute_values(a)), ("*", ("number", two), power))
    return (tree[0], *map(with_absolute_values, branches(tree))) if branches(tree) else tree


def is_absolute_value(node: Tree, of: Tree) -> bool:
    """Return True if the node is |of|, so that their quotient is a sign."""
    return node[0] == "cases" and node[1] is node[2] is of and node[3] == ("-", ZERO, of)
