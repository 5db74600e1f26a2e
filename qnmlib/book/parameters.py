"""A chapter's parameters, as papermill hands them over.

papermill adds one cell of assignments below the chapter's own. It only warns of a name that the
chapter lacks, and whatever ``-p`` cannot read as one number it passes on as text.
"""

import ast
import re
from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import suppress

from qnmlib.errors import SYNONYMS, InputError, simplified

HEADING = "# Parameters\n"  # the first line of papermill's cell
PATHS = ("PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH")  # from --inject-paths
WORDS = ("field", "form", "family")  # their values are words, in which case means nothing
QUOTES = "'\"‘’“”"


def read(cells: Sequence[str], values: MutableMapping[str, object], *, guard: bool) -> None:
    """Give each injected parameter the name and the type that the chapter declares.

    Args:
        cells: The sources that the kernel has run. They are the only record that it has of
            papermill's cell. A reader's own may stand anywhere among them.
        values: The kernel's variables. One that was set again after that cell is left alone.
        guard: Whether to refuse an injected name that the chapter does not declare.
    """
    last = max((k for k, cell in enumerate(cells) if cell.startswith(HEADING)), default=0)
    earlier = [_assigned(cell) for cell in cells[:last] if not cell.startswith(HEADING)]
    declared = {name: default for cell in earlier for name, default in cell.items()}
    injected = _assigned(cells[last]) if declared else {}
    since = {name for cell in cells[last + 1 :] for name in _assigned(cell)}
    meant = {given: _meant(given, declared) for given in injected if given not in PATHS}
    if guard and (unknown := [given for given, name in meant.items() if name not in declared]):
        raise InputError(
            f"this chapter has no parameter {', '.join(map(repr, unknown))}; "
            f"its parameters are {', '.join(declared)}"
        )
    for given, name in meant.items():
        if given != name and name in injected:
            raise InputError(f"{name} is given twice, once as {given}")
        if name in declared and name not in since:
            value = values[given] if injected[given] is ... else injected[given]
            values[name] = _typed(name, value, declared[name])
    for name in values.keys() & WORDS:
        values[name] = _word(values[name])


def _assigned(cell: str) -> dict[str, object]:
    """The plain values that a cell assigns. Nothing is evaluated."""
    found: dict[str, object] = {}
    with suppress(SyntaxError):
        for line in ast.parse(cell).body:
            match line:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                    try:
                        found[name] = ast.literal_eval(value or "None")
                    except (ValueError, TypeError):
                        found[name] = ...  # an expression: the kernel has its value
    return found


def _meant(given: str, declared: dict[str, object]) -> str:
    """Case is free in a word and in the paper's L, but M is not m, and A is not a."""
    if given in declared or (len(given) == 1 and given != "L"):
        return given
    return next((name for name in declared if name.lower() == given.lower()), given)


def _typed(name: str, value: object, default: object) -> object:
    """``value`` in the shape of the parameter's default. A formula stays text."""
    if isinstance(default, dict):
        return _table(name, value) if isinstance(value, str) else value
    if not isinstance(default, int | float | list | tuple) and name not in WORDS:
        return value
    entries = list(map(_scalar, _entries(value))) if isinstance(value, str) else value
    if not isinstance(entries, list) or isinstance(default, list | tuple):
        return entries
    if len(entries) != 1:
        raise InputError(f"this chapter takes one value of {name} in a run; got {value!r}")
    return entries[0]


def _table(name: str, text: str) -> dict[str, object]:
    """Names and values from "{M: 1, Q: 0.5}" or from "M=1, Q=0.5"."""
    table: dict[str, object] = {}
    for entry in _entries(text):
        key, *value = (part.strip().strip(QUOTES) for part in re.split("[:=]", entry))
        if not key or len(value) != 1 or not value[0] or key in table:
            raise InputError(
                f'{name} must give each name one value, as in "{{M: 1, Q: 0.5}}"; got {text!r}'
            )
        table[key] = _scalar(value[0])
    return table


def _entries(text: str) -> Iterator[str]:
    """The entries of a list, with or without its brackets. A comma within brackets ends none."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "{}") or re.fullmatch(r"\([^()]*\)", text):
        text = text[1:-1]
    if re.fullmatch(r"[\d\s]+", text):
        text = ",".join(text.split())
    depth = start = 0
    for end, character in enumerate(text + ","):
        depth += (character in "([{") - (character in ")]}")
        if (character in ",;" and not depth) or end == len(text):
            if entry := text[start:end].strip():
                yield entry
            start = end + 1


def _scalar(text: str) -> int | float | str:
    text = text.strip(QUOTES)
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text.replace("\N{MINUS SIGN}", "-"))
    return text


def _word(value: object) -> object:
    """A word as the library spells it, since chapters use these as keys."""
    if isinstance(value, list | tuple):
        return [_word(entry) for entry in value]
    if not isinstance(value, str):
        return value
    return next((w for w, others in SYNONYMS.items() if simplified(value) in others), value.lower())
