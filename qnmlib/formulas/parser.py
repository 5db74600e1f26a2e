"""From a typed formula to a tree. Nothing typed is ever run as Python."""

import difflib
import re
import sys
from collections.abc import Collection, Iterator
from numbers import Real
from typing import Any, NamedTuple, NoReturn

from flint import fmpq

from qnmlib.errors import InputError
from qnmlib.formulas.spelling import canonical, plain, unreadable
from qnmlib.formulas.tree import Tree, derivative_order, names_in, text_of
from qnmlib.numerics.arithmetic import exact

MAX_LENGTH = 1000
MAX_NESTING = 20
MAX_OPERATIONS = 200
MAX_DERIVATIVES = 4

FUNCTIONS = (
    "sqrt",
    "exp",
    "log",
    "erf",
    "sin",
    "cos",
    "tan",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "sech",
)
_FUNCTIONS = {name: name for name in FUNCTIONS} | {"ln": "log", "arctan": "atan"}
_DERIVATIVES = ("diff", "Derivative", "D")
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<name>{_NAME})|(?P<sign>\*\*|\S)"
)


class Token(NamedTuple):
    """A number, name or sign, and whether a space comes before it."""

    kind: str
    text: str
    spaced: bool = False


def is_name(text: str) -> bool:
    """Whether a formula can refer to a parameter of this name."""
    return re.fullmatch(_NAME, text) is not None


def number(name: str, value: object) -> fmpq:
    """A number of a formula, or a parameter's value, exactly as it was typed."""
    fraction = exact(name, value)
    if fraction != 0 and not fmpq(1, 10**300) <= abs(fraction) <= 10**300:
        raise InputError(f"{name} must be 0, or from 1e-300 to 1e300 in size")
    return fraction


def parse(label: str, formula: object, names: Collection[str]) -> Tree:
    """Read text, a number or a sympy expression that may use ``names``. ``label`` is for errors."""
    return _Parser(label, _as_text(label, formula), {*names, "pi"}).formula()


def _as_text(label: str, formula: Any) -> str:
    sympy: Any = sys.modules.get("sympy")
    if sympy is not None and isinstance(formula, sympy.Expr):
        decimals = {
            x: sympy.Symbol(f"({float(x) if x == sympy.Float(float(x)) else x!s})")
            for x in formula.atoms(sympy.Float)
        }
        return str(formula.xreplace(decimals | {sympy.E: sympy.Symbol("exp(1)")}))
    if isinstance(formula, str | Real) and not isinstance(formula, bool):
        return str(formula)
    raise InputError(
        f"{label} must be text, such as '1 - 2*M/r', or a sympy expression; got {formula!r}"
    )


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, label: str, text: str, names: set[str]) -> None:
        self.label, self.text, self.names = label, text, names
        if len(text) > MAX_LENGTH:
            raise InputError(f"{label} has {len(text)} characters; the limit is {MAX_LENGTH}")
        if character := unreadable(text):
            self.refuse(f"the character {character!r} is not read; write it with ^ or /")
        self.tokens = [*self.scan(plain(text, names)), Token("end", "")]
        self.at = self.depth = 0
        if sum(token.kind != "sign" for token in self.tokens) > MAX_OPERATIONS:
            self.refuse(f"it is too long; the limit is {MAX_OPERATIONS} names and numbers")

    def refuse(self, reason: str) -> NoReturn:
        shown = self.text if len(self.text) <= 120 else self.text[:117] + "..."
        raise InputError(f"cannot read {self.label} = {shown!r}: {reason}")

    def scan(self, text: str) -> Iterator[Token]:
        for match in _TOKEN.finditer(text):
            word, spaced = match[0], text[: match.start()][-1:].isspace()
            if match["number"]:
                if (e := re.search("[eE]", word)) and e[0] in self.names:
                    self.refuse(
                        f"{word} is ambiguous, as {e[0]} is also a parameter; "
                        "write a product with *, and a power of ten with 10^"
                    )
                yield Token("number", word, spaced)
            elif match["name"]:
                for name in self.split(canonical(word)):
                    yield Token("name", name, spaced)
            elif word == "\\":
                self.refuse(r"LaTeX is not read; write (a)/(b) for \frac{a}{b}, and omit each \ ")
            elif word != "**" and word not in "+-*/^()[]{},'":
                self.refuse(f"the character {word!r} has no meaning in a formula")
            else:
                yield Token("sign", "^" if word == "**" else word, spaced)

    def split(self, word: str) -> list[str]:
        """Mr as M and r, if there is just one way to cut it into two or three known names."""
        if word in self.names or word.lower() in _FUNCTIONS or word in _DERIVATIVES:
            return [word]
        known = self.names - {"f", "h", "l"}
        cuts = [
            [first, *([middle] if middle else []), last]
            for first in known
            if word.startswith(first)
            for last in known - {first}
            if word[len(first) :].endswith(last)
            if (middle := word[len(first) : -len(last)]) in {""} | known - {first, last}
        ]
        return cuts[0] if len(cuts) == 1 else [word]

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *signs: str) -> str | None:
        if self.next.kind == "sign" and self.next.text in signs:
            self.at += 1
            return self.tokens[self.at - 1].text
        return None

    def factor_follows(self) -> bool:
        return self.next.kind in ("name", "number") or self.next.text in _BRACKETS

    def formula(self) -> Tree:
        if self.next.kind == "end":
            self.refuse("it is empty")
        tree = self.sum()
        if self.next.text == ",":
            self.refuse("a comma is out of place; the decimal mark is a point")
        if self.next.kind != "end":
            self.refuse(f"the bracket {self.next.text} closes nothing")
        return tree

    def sum(self) -> Tree:
        tree = self.product()
        while sign := self.take("+", "-"):
            tree = (sign, tree, self.product())
        return tree

    def product(self) -> Tree:
        tree, sign = self.signed(), None
        while True:
            if written := self.take("*", "/"):
                tree, sign = (written, tree, self.signed()), written
            elif not self.factor_follows():
                return tree
            elif self.next.kind == "number":
                self.refuse(f"an operator is missing before {self.next.text}")
            elif sign == "/":
                self.ambiguous("/", tree, self.power())
            else:
                tree = ("*", tree, self.power())

    def ambiguous(self, sign: str, tree: Tree, factor: Tree) -> NoReturn:
        inside = (sign, tree[1], ("*", tree[2], factor))
        self.refuse(
            f"a product with no * after {sign} is ambiguous; "
            f"write {text_of(inside)} or ({text_of(tree)})*{text_of(factor, above=2)}"
        )

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > MAX_NESTING + 1:
            self.refuse(f"its nesting is too deep; the limit is {MAX_NESTING} levels")
        sign = self.take("+", "-")
        tree = self.signed() if sign else self.power()
        self.depth -= 1
        return ("negative", tree) if sign == "-" else tree

    def power(self) -> Tree:
        euler = self.next.text in {"e", "E"} - self.names and self.tokens[self.at + 1].text == "^"
        self.at += euler
        base = ("name", "e") if euler else self.primed()
        if not self.take("^"):
            return base
        tree = ("^", base, self.signed())
        bare = self.tokens[self.at - 1].kind != "sign"
        if bare and self.next.kind == "name" and not self.next.spaced:
            self.ambiguous("^", tree, self.power())
        if euler and "r" not in names_in(tree):  # e^2 is more likely a charge that was not set
            self.refuse("the parameter e or E has no value; for Euler's number write exp(...)")
        return ("exp", tree[2]) if euler else tree

    def primed(self) -> Tree:
        tree = self.atom()
        while self.take("'"):
            tree = self.derivative(tree, 1)
        words = [token.text for token in self.tokens[self.at : self.at + 3]]
        last = next(token for token in reversed(self.tokens[: self.at]) if token.text != "'")
        if last.kind == "name" and words[0] in _BRACKETS and words[2:] == [_BRACKETS[words[0]]]:
            if last.text in ("f", "h") and words[1] == "r":
                self.at += 3
            elif last.text in ("f", "h") or words[1] == "r":
                self.refuse(
                    f"{last.text}{''.join(words)} is ambiguous, a function's value or a product; "
                    "write a product with *, and a function out in full"
                )
        return tree

    def derivative(self, tree: Tree, order: int) -> Tree:
        if "l" not in self.names:
            self.refuse("only a potential may hold derivatives")
        if order + derivative_order(tree) > MAX_DERIVATIVES:
            self.refuse(f"the limit on derivatives is order {MAX_DERIVATIVES}")
        for _ in range(order):
            tree = ("'", tree)
        return tree

    def atom(self) -> Tree:
        kind, word, _ = self.next
        if kind == "end":
            self.refuse("it ends where a number, a name or a bracket should follow")
        if word in _BRACKETS:
            return self.bracketed()
        if kind == "sign":
            self.refuse(f"{word} stands where a number, a name or a bracket should")
        self.at += 1
        if kind == "number":
            return ("number", number(f"each number in {self.label}", word))
        if word in self.names or word == "Pi":
            return ("name", word if word in self.names else "pi")
        if word.lower() in _FUNCTIONS and self.next.text in _BRACKETS:
            return (_FUNCTIONS[word.lower()], self.bracketed())
        if word in _DERIVATIVES and self.next.text in _BRACKETS:
            return self.bracketed(derivative=True)
        self.refuse(self.unknown(word))

    def bracketed(self, derivative: bool = False) -> Tree:
        opening = self.take(*_BRACKETS) or ""
        tree = self.sum()
        if derivative:
            words = "".join(token.text for token in self.tokens[self.at : self.at + 12])
            match = re.match(r",(?:[({]r,([0-9])[)}]|r,([0-9])|r(?:,r)*)(?=[)\]])", words)
            if match is None:
                self.refuse("write a derivative as f', diff(f, r) or diff(f, r, 2)")
            tree = self.derivative(tree, int(match[1] or match[2] or match[0].count("r")))
            self.at += match.end()
        if not self.take(_BRACKETS[opening]):
            found = f"{self.next.text} comes" if self.next.text else "the formula ends"
            self.refuse(f"{found} before the bracket {opening} is closed")
        return tree

    def unknown(self, word: str) -> str:
        if word.lower() in _FUNCTIONS:
            return f"{word} needs its argument in brackets, as in {word}(r)"
        if word.lower() in ("nan", "inf", "infinity", "oo", "zoo"):
            return f"{word} is not a finite number"
        if word in ("f", "h", "l"):
            return f"{word} cannot appear here; f, h and the multipole l are no parameters' names"
        if word in ("df", "dh", "fp", "hp"):
            return f"{word} has no value; write a derivative as f' or diff(f, r)"
        reason = f"the parameter {word} has no value"
        if self.next.text in _BRACKETS:
            reason += f", and no function has that name (there are {', '.join(FUNCTIONS)})"
        known = {name.lower(): name for name in sorted(self.names)}
        if close := difflib.get_close_matches(word.lower(), known, n=1):
            return f"{reason}; is it a misspelling of {known[close[0]]}?"
        return f"{reason}; give it with parameters={{'{word}': ...}} or --set {word}=..."
