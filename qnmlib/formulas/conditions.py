"""The grammar of conditions, and of the piecewise formulas of several programs."""

from abc import ABC, abstractmethod
from functools import reduce

from flint import fmpq

from qnmlib.formulas.tokens import BRACKETS, Tokens
from qnmlib.formulas.tree import CONDITIONS, RELATIONS, TRUE, Tree

PIECEWISE = ("piecewise", "where", "if", "ifelse", "which")
"""The names of a choice between formulas, in lower case."""
_ALWAYS = ("true", "otherwise", "else", "elsewhere")
_INFINITY = ("oo", "inf", "infty", "infinity")


def is_condition(tree: Tree) -> bool:
    return tree[0] in CONDITIONS


class Conditions(Tokens, ABC):
    """The levels of precedence below a sum: "or", "and", "not" and the comparisons."""

    @abstractmethod
    def sum(self) -> Tree: ...

    def word(self, *words: str) -> bool:
        """Pass over one of these words, in any case, unless it is the name of a parameter."""
        found = self.next.text.lower() in words and self.next.text not in self.names
        self.at += found
        return found

    def disjunction(self) -> Tree:
        tree = self.conjunction()
        while is_condition(tree) and (self.take("|", "||") or self.word("or")):
            tree = ("|", tree, self.checked(self.conjunction()))
        return tree

    def conjunction(self) -> Tree:
        tree = self.comparison()
        while self.take("&", "&&") or self.word("and"):
            tree = ("&", self.checked(tree), self.checked(self.comparison()))
        return tree

    def comparison(self) -> Tree:
        """A sum, or a chain such as 0 < r < R. A comparison with an infinite bound is dropped."""
        negations = 0
        while self.take("~", "!") or self.word("not"):
            negations += 1
        tree = left = TRUE if self.word(*_ALWAYS) else self.bound()
        links = []
        while sign := self.take(*RELATIONS, "="):
            right, sign = self.bound(), "==" if sign == "=" else sign
            if left[0] == "infinity" or right[0] == "infinity":
                lower, upper = (left, right) if "<" in sign else (right, left)
                if sign == "==" or not (lower == ("infinity", -1) or upper == ("infinity", 1)):
                    self.refuse("a comparison with infinity never holds")
                links.append(TRUE)
            else:
                links.append((sign, left, right))
            left = right
        if links:
            tree = reduce(lambda a, b: ("&", a, b), [x for x in links if x != TRUE] or [TRUE])
        if tree[0] == "infinity":
            self.refuse("infinity is not a finite number")
        return ("~", self.checked(tree)) if negations % 2 else tree

    def bound(self) -> Tree:
        start, sign = self.at, self.take("+", "-")
        if self.word(*_INFINITY):
            return ("infinity", -1 if sign == "-" else 1)
        self.at = start
        return self.sum()

    def checked(self, tree: Tree) -> Tree:
        if not is_condition(tree):
            self.refuse("a condition such as r < 3 is missing, and a formula stands in its place")
        return tree

    def piecewise(self, word: str) -> Tree:
        """Read the arguments, and return them as value, condition, value, condition, …"""
        name, start = word.lower(), self.at
        opening = [token.text for token in self.tokens[start : start + 3]]
        if name == "piecewise" and opening[1:] == ["{", "{"]:  # Mathematica, whose default is 0
            self.at += 1
            pairs = self.pairs()
            default = self.sum() if self.take(",") else ("number", fmpq(0))
            self.close(opening[0])
            return ("Piecewise", *pairs, *([] if pairs[-1] == TRUE else [default, TRUE]))
        if name == "piecewise" and self._is_pair(start + 1):  # sympy and LaTeX
            return ("Piecewise", *self.pairs())
        arguments = self.listed()  # Maple, NumPy and If have the condition first
        if len(arguments) < 2 + (name not in ("piecewise", "which")):
            self.refuse(f"{word} takes conditions and values, as in {word}(r < 3, 1, 0)")
        if len(arguments) % 2:
            arguments.insert(-1, TRUE)
        pairs = []
        for condition, value in zip(arguments[::2], arguments[1::2], strict=True):
            pairs += [value, self.checked(condition)]
        return ("Piecewise", *pairs)

    def _is_pair(self, at: int) -> bool:
        """Return True if the token opens a bracket that holds a comma of its own."""
        depth = 0
        for token in self.tokens[at:]:
            depth += (token.text in BRACKETS) - (token.text in BRACKETS.values())
            if depth < 1 or (depth == 1 and token.text == ","):
                return depth == 1
        return False

    def pairs(self) -> list[Tree]:
        opening, found = self.take(*BRACKETS) or "", list[Tree]()
        while not found or (self.take(",") and self.next.text != BRACKETS[opening]):
            if len(pair := self.listed()) != 2:
                self.refuse("each case is a value and then its condition, as in (1, r < 3)")
            found += [pair[0], self.checked(pair[1])]
        self.close(opening)
        return found

    def close(self, opening: str) -> None:
        if not self.take(BRACKETS[opening]):
            found = f"{self.next.text} comes" if self.next.text else "the formula ends"
            self.refuse(f"{found} before the bracket {opening} is closed")

    def listed(self) -> list[Tree]:
        """Formulas in one pair of brackets, with commas or semicolons between them."""
        opening = self.take(*BRACKETS) or self.refuse("a list in brackets is missing")
        trees = [self.disjunction()]
        while self.take(",", ";") and self.next.text != BRACKETS[opening]:
            trees.append(self.disjunction())
        self.close(opening)
        return trees
