"""Dividing a text into its statements: a formula, and the definitions that come with it."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq

from qnmlib.errors import InputError
from qnmlib.formulas.latex import is_latex, without_layout
from qnmlib.formulas.spelling import canonical, plain, unwrapped
from qnmlib.formulas.tokens import MAX_LENGTH, NAME

MAX_STATEMENTS = 40
MAX_TEXT = 2 * MAX_LENGTH
"""A longer text is left whole, and the parser refuses it unless it is a matrix."""

_ENVIRONMENT = r"\s*\{(?:\w*cases|\w*matrix|array)\*?\}"
_DELIMITER = r"(?![a-z])\s*(?:\\[a-zA-Z]+|\\?.)"
_CONNECTIVE = r"(?:where|with|and)"
_MARK = re.compile(
    rf"(?P<separator>[,;\n]|\\\\|\\q?quad|\\end\s*\{{(?:eq|align|gather)\w*\*?\}}"
    rf"|(?:\\(?:text|mbox|math)\w*\s*\{{|\{{\s*\\rm)[\s,~\\]*{_CONNECTIVE}[\s:~\\]*\}}"
    rf"|\b{_CONNECTIVE}\b(?![(\[]))"
    rf"|(?P<opening>\\begin{_ENVIRONMENT}|\\left{_DELIMITER}|[(\[{{]|\blambda\s(?=[\w\s,=.+-]{{1,200}}:))"
    rf"|(?P<closing>\\end{_ENVIRONMENT}|\\right{_DELIMITER}|[)\]}}])"
    r"|(?P<equals>:?(?<![<>!])==?|≡|\\equiv|\\coloneqq)"
    r"|(?P<colon>:)|\\[a-zA-Z]+|\\[^{}]"
)
_HEAD = re.compile(r"(?P<name>[^()\[\]]+?)(?:[(\[](?P<arguments>[^()\[\]]+)[)\]])?")
_ARROW = re.compile(  # the arguments of a function in Python, Maple, Julia or MATLAB
    r"\s*(?:def\s+\w+\s*\(([^()]*)\)|lambda\s+([^:]*):|\(?([\w\s,]+?)\)?\s*(?:->|→|↦)|@\(([^()]*)\))"
)
_POWER = re.compile(r"(?P<base>.+?)(?:(?:\^|\*\*)\{?(?P<power>-?[1-9])\}?|²)(?P<rest>\(.*\))?")
_EXPONENTIAL = re.compile(
    r"(?:\{?e\}?\^|\\?exp)[{(](?P<sign>-?)(?P<power>[1-9]?)\*?(?P<base>.+)[})]"
)
_LETTER = re.compile(r"\\\[[A-Za-z]+\]")


class Statement(NamedTuple):
    """A formula, with the left-hand side that it was typed with.

    Attributes:
        text: The whole of it. A number, a sympy expression or a list stays what it is.
        body: What follows the first equals sign, or else the whole.
        left: What precedes that sign, without spaces, braces and layout.
        name: The name that it defines, if the left-hand side is a name or a function's value.
        arguments: Those of that function.
        power: The p of a left-hand side such as Nᵖ or exp(pν).
        is_exponential: Whether it is of the second kind.
    """

    text: Any
    body: Any
    left: str = ""
    name: str = ""
    arguments: tuple[str, ...] = ()
    power: fmpq = fmpq(1)
    is_exponential: bool = False


def statements(label: str, formula: object) -> list[Statement]:
    """Cut a text at each comma, semicolon, new line or "where" that another equation follows."""
    if not isinstance(formula, str) or len(formula) > MAX_TEXT:
        return [Statement(formula, formula)]
    text = "\n".join(re.sub(r"\s#.*", "", line) for line in formula.split("\n"))
    text = unwrapped(text)
    latex, pieces = is_latex(text), list(_pieces(text))
    if len(pieces) > MAX_STATEMENTS:
        raise InputError(f"{label} has {len(pieces)} statements; the limit is {MAX_STATEMENTS}")
    found = [_statement(left, body, whole, latex) for left, body, whole in pieces]
    return [found[0]._replace(text=formula)] if len(found) == 1 else found


def _pieces(text: str) -> Iterator[tuple[str, str, str]]:
    """Yield the left-hand side, the right-hand side and the whole of each statement."""
    start, equals, brackets = 0, None, list[str]()
    gap: tuple[int, int] | None = None  # the latest run of separators
    for mark in _MARK.finditer(text):
        if mark["opening"]:
            brackets.append(mark[0])
        elif brackets:
            is_lambda = brackets[-1].startswith("lambda")
            if mark["colon" if is_lambda else "closing"]:
                brackets.pop()
        elif mark["separator"]:
            is_adjacent = gap and not _bare(text[gap[1] : mark.start()])
            gap = (gap[0] if gap and is_adjacent else mark.start(), mark.end())
        elif mark["equals"]:
            body = equals.end() if equals else start
            if gap and _are_apart(_bare(text[body : gap[0]]), _bare(text[gap[1] : mark.start()])):
                left = text[start : equals.start()] if equals else ""
                yield left, text[body : gap[0]], text[start : gap[0]]
                start, equals = gap[1], None
            equals, gap = equals or mark, None
    left = text[start : equals.start()] if equals else ""
    yield left, text[equals.end() if equals else start :], text[start:]


def _are_apart(before: str, after: str) -> bool:
    """Return False if a separator only breaks the line, as it does beside an operator."""
    return bool(before and after) and before[-1] not in "+-−*/^" and after[0] not in "+-−*/("


def _bare(text: str) -> str:
    """Return the text without its layout, spaces and closing punctuation."""
    letters = _LETTER.sub(lambda letter: plain(letter[0], ()), text)
    return re.sub(r"\s", "", without_layout(letters)).strip(".:")


def _statement(left: str, body: str, whole: str, latex: bool) -> Statement:
    bare = _bare(left)
    exponential, raised = _EXPONENTIAL.fullmatch(bare), _POWER.fullmatch(bare)
    base, power = bare, "1"
    if exponential:
        base, power = exponential["base"], exponential["sign"] + (exponential["power"] or "1")
    elif raised:
        base, power = raised["base"] + (raised["rest"] or ""), raised["power"] or "2"
    head = _HEAD.fullmatch(base)
    name = canonical(head["name"]) if head else ""
    arrow = _ARROW.match(body)
    listed = (head and head["arguments"]) or (arrow and arrow[arrow.lastindex or 0]) or ""
    words = (word.partition("=")[0].strip() for word in re.split("[,;]", listed))
    arguments = tuple(canonical(word).removesuffix("_") for word in words if word)  # f[r_]
    if not all(re.fullmatch(NAME, word) for word in (name or "x", *arguments)):
        name, arguments = "", ()
    if latex:  # which a part may not show by itself
        body, whole = f"${body} $", f"${whole} $"
    shown = re.sub(r"[{}\\]", "", bare)
    return Statement(whole, body, shown, name, arguments, fmpq(int(power)), bool(exponential))
