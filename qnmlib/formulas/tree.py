"""A formula as a tree, and the tree as text.

A tree is a tuple: ``("number", fraction)``, ``("name", text)``, or an operation followed by the
trees on which it acts. The operations are + - * / ^, "negative", "'" for the derivative, and the
functions, of which some have several arguments, and the ``CONDITIONS`` of a piecewise formula.
Once parameters are put in, derivatives are worked out, and ``("rounded", fraction)`` stands for an
irrational number.
"""

from functools import partial
from typing import Any

from flint import fmpq

from qnmlib.numerics.arithmetic import Typed, spelled

Tree = tuple[Any, ...]

R: Tree = ("name", "r")
ZERO: Tree = ("number", fmpq(0))
ONE: Tree = ("number", fmpq(1))
TRUE: Tree = ("True",)
RELATIONS = ("<", "<=", ">", ">=", "==")
CONDITIONS = (*RELATIONS, "&", "|", "~", "True")


def branches(tree: Tree) -> list[Tree]:
    """The trees on which the top operation acts."""
    return [branch for branch in tree[1:] if isinstance(branch, tuple)]


def derivative_order(tree: Tree) -> int:
    """The order of the highest derivative."""
    return (tree[0] == "'") + max(map(derivative_order, branches(tree)), default=0)


def names_in(tree: Tree) -> set[str]:
    """The names that a tree uses."""
    return {tree[1]} if tree[0] == "name" else set().union(*map(names_in, branches(tree)))


def text_of(tree: Tree, above: int = 0) -> str:
    """The tree as text with every product spelt out, in brackets unless it binds ``above``."""
    return _text(tree, above, gamma="GAMMA" if "Gamma" in names_in(tree) else "Gamma")


def _text(tree: Tree, above: int = 0, *, gamma: str) -> str:
    """``gamma`` is a name for the gamma function that no parameter has."""

    part = partial(_text, gamma=gamma)

    match tree:
        case ("number", value):
            text = spelled(value)
            binding = 2 if "/" in text else 5
        case ("name", name):
            text, binding = name, 5
        case ("+" | "-" as sign, a, b):
            text, binding = f"{part(a)} {sign} {part(b, 1)}", 1
        case ("*" | "/" as sign, a, b):
            text, binding = f"{part(a, 1)}{sign}{part(b, 3)}", 2
        case ("negative", a):
            text, binding = f"-{part(a, 3)}", 3
        case ("^", a, b):
            text, binding = f"{part(a, 4)}^{part(b, 4)}", 4
        case ("'", a):
            text, binding = f"{part(a, 4)}'", 5
        case ("True",):
            text, binding = "True", 5
        case ("~", a):
            text, binding = f"(~{part(a, 4)})", 5
        case (sign, a, b) if sign in CONDITIONS:
            text, binding = f"({part(a)} {sign} {part(b)})", 5
        case ("Piecewise", *cases):
            pairs = zip(cases[::2], cases[1::2], strict=True)
            shown = (f"({part(a)}, {part(b)[1:-1] if b != TRUE else 'True'})" for a, b in pairs)
            text, binding = f"Piecewise({', '.join(shown)})", 5
        case _:
            name = gamma if tree[0] == "gamma" else tree[0]
            text, binding = f"{name}({', '.join(map(part, tree[1:]))})", 5
    return text if binding > above else f"({text})"


def nodes(*trees: Tree) -> list[Tree]:
    """Every tree within these, each after its branches. A shared branch is listed once."""
    listed: list[Tree] = []
    seen: set[int] = set()
    waiting = [(trees, iter(trees[::-1]))]
    while waiting:
        for branch in waiting[-1][1]:
            if type(branch) is tuple and id(branch) not in seen:
                seen.add(id(branch))
                waiting.append((branch, reversed(branch)))
                break
        else:
            listed.append(waiting.pop()[0])
    return listed[:-1]


def height(tree: Tree) -> int:
    """The most operations that lie between the top of a tree and a name or a number."""
    heights: dict[int, int] = {}
    for node in nodes(tree):
        heights[id(node)] = max((heights[id(branch)] + 1 for branch in branches(node)), default=0)
    return heights[id(tree)]


def is_constant(tree: Tree) -> bool:
    """Whether the tree is just a number, exact or rounded."""
    return tree[0] in ("number", "rounded")


def constant(value: fmpq) -> Tree:
    """A parameter's value as a tree."""
    return ("rounded" if isinstance(value, Typed) and value.rounded else "number", value)
