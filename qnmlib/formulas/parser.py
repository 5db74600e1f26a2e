"""From a typed formula, matrix or equation to trees. Nothing typed is ever run as Python."""

import re
import sys
from collections.abc import Collection, Sequence
from itertools import pairwise
from numbers import Real

from qnmlib.errors import InputError
from qnmlib.formulas.functions import FUNCTIONS
from qnmlib.formulas.grammar import BRACKETS, MAX_LENGTH, NAME, Parser, number
from qnmlib.formulas.spelling import canonical, without_heading
from qnmlib.formulas.tree import Tree

__all__ = ["FUNCTIONS", "is_name", "number", "parse", "parse_equation", "parse_matrix"]

MAX_ROWS = 10
_CONSTRUCTOR = re.compile(r"(?:\w+\.)?(?:Matrix|matrix|array)\s*(\(.*\))", re.DOTALL)


def is_name(text: str) -> bool:
    """Whether a formula can refer to a parameter of this name."""
    return re.fullmatch(NAME, text) is not None


def parse(
    label: str,
    formula: object,
    names: Collection[str],
    *,
    variable: str = "r",
    derivatives: bool | None = None,
) -> Tree:
    """Read text, a number or a sympy expression that may use ``names``. ``label`` is for errors.

    Unless ``derivatives`` says otherwise, they are allowed where the multipole l is.
    """
    allowed = "l" in names if derivatives is None else derivatives
    return Parser(label, _as_text(label, formula, names), names, variable, allowed).whole()


def parse_equation(
    label: str, text: object, names: Collection[str], *, variable: str, unknowns: Sequence[str]
) -> Tree:
    """Read "lhs = rhs" as lhs − rhs, or a bare expression. An unknown y is ``("name", "y")``."""
    sympy = sys.modules.get("sympy")
    sides = text.args if sympy is not None and isinstance(text, sympy.Eq) else [text]
    typed = " = ".join(_as_text(label, side, names) for side in sides)
    functions = [canonical(name) for name in unknowns]
    return Parser(label, typed, names, canonical(variable), True, functions).whole()


def parse_matrix(
    label: str,
    formula: object,
    names: Collection[str],
    *,
    variable: str = "r",
    derivatives: bool | None = None,
) -> list[list[Tree]]:
    """Read a square matrix of formulas, as text or as nested lists. One formula is 1 × 1."""
    rows = _rows(label, formula)
    if not rows or any(len(row) != len(rows) for row in rows):
        lengths = ", ".join(str(len(row)) for row in rows[:MAX_ROWS])
        raise InputError(
            f"{label} is not a square matrix, such as [[a, b], [c, d]]: it has {len(rows)} "
            f"row{'s' * (len(rows) != 1)}" + (f", of length {lengths}" if rows else "")
        )
    if len(rows) > MAX_ROWS:
        raise InputError(f"{label} has {len(rows)} rows; the limit is {MAX_ROWS}")
    return [
        [
            parse(
                f"{label}[{i}, {j}]" if len(rows) > 1 else label,
                entry,
                names,
                variable=variable,
                derivatives=derivatives,
            )
            for j, entry in enumerate(row, 1)
        ]
        for i, row in enumerate(rows, 1)
    ]


def _rows(label: str, formula: object) -> list[Sequence[object]]:
    if isinstance(formula, str):
        if len(formula) > MAX_LENGTH * MAX_ROWS**2:
            raise InputError(f"{label} is too long; the limit is {MAX_LENGTH} characters an entry")
        text = without_heading(formula).strip().rstrip(";.,").rstrip()
        if constructor := _CONSTRUCTOR.fullmatch(text):
            text = constructor[1][1:-1].strip()
        rows = [_items(row) for row in _items(text)]
        if len(rows) == 1 and len(rows[0]) == 1:
            return [[text if constructor else formula]]
        if all(len(row) == 1 for row in rows) and text.startswith("("):  # (1 - 0,5/r)
            return [[formula]]
        return [[entry.strip() for entry in row] for row in rows]
    listed = formula.tolist() if getattr(formula, "shape", ()) else formula  # type: ignore[attr-defined]
    if not isinstance(listed, list | tuple):
        return [[formula]]
    nested = (row.tolist() if getattr(row, "shape", ()) else row for row in listed)
    return [row if isinstance(row, list | tuple) else [row] for row in nested]


def _items(text: str) -> list[str]:
    """The items of a list in brackets. Any other text is its own only item."""
    text, depth, cuts = text.strip(), 0, [0]
    for at, character in enumerate(text):
        depth += (character in BRACKETS) - (character in BRACKETS.values())
        if depth < 1 and (at == 0 or at < len(text) - 1):
            return [text]
        if depth == 0 or (depth == 1 and character == ","):
            cuts.append(at)
    if depth or not text or BRACKETS[text[0]] != text[-1]:
        return [text]
    items = [text[start + 1 : stop] for start, stop in pairwise(cuts)]
    return items if items[-1].strip() or len(items) == 1 else items[:-1]


def _as_text(label: str, formula: object, names: Collection[str]) -> str:
    sympy = sys.modules.get("sympy")
    if sympy is not None and isinstance(formula, sympy.Expr):
        spelt = {
            x: sympy.Symbol(f"({float(x) if x == sympy.Float(float(x)) else x!s})")
            for x in formula.atoms(sympy.Float)
        }
        spelt[sympy.E] = sympy.Symbol("exp(1)")
        spelt |= {sympy.I: sympy.Symbol("i")} if "i" in names else {}
        return str(formula.xreplace(spelt))
    if isinstance(formula, str | Real) and not isinstance(formula, bool):
        return str(formula)
    raise InputError(
        f"{label} must be text, such as '1 - 2*M/r', or a sympy expression; got {formula!r}"
    )
