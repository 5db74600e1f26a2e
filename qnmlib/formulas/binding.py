"""Putting the parameters into a formula's tree, and working out its constants and derivatives."""

from collections.abc import Mapping
from functools import partial

from flint import arb, ctx, fmpq

from qnmlib.errors import InputError
from qnmlib.formulas.evaluation import ARITHMETIC, BITS, Program, as_ratio, square_root
from qnmlib.formulas.tree import R, Tree, is_constant, nodes
from qnmlib.numerics.arithmetic import rational

MAX_EXPONENT = 100
MAX_MAGNITUDE = 1000

ZERO: Tree = ("number", fmpq(0))
ONE: Tree = ("number", fmpq(1))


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


def derivative(tree: Tree) -> Tree:
    """d/dr of a tree from :func:`bind`. It shares the tree's branches, so it does not swell."""
    do, slopes = partial(_folded, "a derivative"), {}
    with ctx.workprec(BITS):
        for node in nodes(tree):
            if node[0] == "name" or is_constant(node):
                slopes[id(node)] = ONE if node[0] == "name" else ZERO
                continue
            kind, a, b = node[0], node[1], node[-1]
            da, db = slopes[id(a)], slopes[id(b)]
            if kind in ("+", "-"):
                slopes[id(node)] = do(kind, da, db)
            elif kind == "*":
                slopes[id(node)] = do("+", do("*", da, b), do("*", a, db))
            elif kind == "/":
                slopes[id(node)] = do("/", do("-", da, do("*", node, db)), b)
            else:
                slopes[id(node)] = do("*", _outer_derivative(node), da)
    return slopes[id(tree)]


def _outer_derivative(node: Tree) -> Tree:
    """The derivative of a power or a function with respect to its argument."""
    a = node[1]
    if node[0] == "^":
        b = node[2]
        return ("*", b, ("^", a, (b[0], b[1] - 1)) if b[1] != 1 else ONE)
    if node[0] == "erf":
        gaussian = ("exp", ("-", ZERO, ("*", a, a)))
        return ("*", ("rounded", rational(2 / arb.pi().sqrt())), gaussian)
    return {
        "exp": node,
        "log": ("/", ONE, a),
        "sin": ("cos", a),
        "cos": ("-", ZERO, ("sin", a)),
        "tan": ("+", ONE, ("*", node, node)),
        "atan": ("/", ONE, ("+", ONE, ("*", a, a))),
        "sinh": ("cosh", a),
        "cosh": ("sinh", a),
        "tanh": ("*", ("sech", a), ("sech", a)),
        "sech": ("-", ZERO, ("*", node, ("tanh", a))),
    }[node[0]]


def _folded(label: str, kind: str, *branches: Tree) -> Tree:
    """One operation on branches that are bound already."""
    a, b = branches[0], branches[-1]
    if kind == "'":
        return derivative(a)
    if kind == "negative":
        return _folded(label, "-", ZERO, a)
    if kind == "sqrt":
        return _folded(label, "^", a, ("number", fmpq(1, 2)))
    if (kind == "/" and b == ZERO) or (kind == "^" and a == ZERO and is_constant(b) and b[1] < 0):
        raise InputError(f"{label} divides by zero with these parameters")
    if kind == "^" and not is_constant(b):
        return ("exp", _folded(label, "*", b, _folded(label, "log", a)))
    if kind == "^" and abs(b[1]) > MAX_EXPONENT:
        raise InputError(f"an exponent in {label} is past the limit of ±{MAX_EXPONENT}")
    if kind == "^" and b == ZERO:
        return ONE
    if kind in ("*", "/", "^") and ZERO in branches:
        return ZERO
    if kind in ARITHMETIC and b == (ZERO if kind in "+-" else ONE):
        return a
    if (kind, a) in (("+", ZERO), ("*", ONE)):
        return b
    if all(map(is_constant, branches)):
        return _constant(label, kind, *branches)
    if kind == "^" and b[1].q != 1 and a != R and (base := as_ratio(a)) and base.top != 0:
        # (r² + 1)^½ as r (1 + 1/r²)^½, whose branch cut does not reach complex infinity
        low, high = (next(i for i, c in enumerate(p) if c) for p in (base.top, base.bottom))
        if growth := fmpq(high - low):
            rest = ("^", ("/", a, ("^", R, ("number", growth))), b)
            if (low, high) == (base.top.degree(), base.bottom.degree()) and base.top[low] == 1:
                rest = ONE
            return ("*", ("^", R, (b[0], growth * b[1])), rest)
    return (kind, *branches)


def _constant(label: str, kind: str, *branches: Tree) -> Tree:
    """One operation on numbers: exact where it can be."""
    numbers, is_exact = [node[1] for node in branches], all(n[0] == "number" for n in branches)
    if kind in ARITHMETIC:
        value = ARITHMETIC[kind](*numbers)
    elif kind == "^" and numbers[1].q == 1:
        value = numbers[0] ** int(numbers[1].p)
    elif kind == "^" and numbers[1].q == 2 and numbers[0] >= 0:
        root, is_square = square_root(numbers[0])
        value, is_exact = root ** int(numbers[1].p), is_exact and is_square
    else:
        value = Program((kind, *branches))(None)[0]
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
