"""The many ways in which people type or paste the same thing, brought to one."""

import re
import unicodedata
from collections.abc import Collection

_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑", "-") | dict.fromkeys("×·⋅∗", "*") | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("′’", "'") | {"″": "''", "√": " sqrt", "\u200b": None, "\ufeff": None}
)  # fmt: skip
_RAISED = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_HEADING = re.compile(r"\s*\w+\s*([(\[]\s*r_?\s*[)\]])?\s*:?=")
_MODULE = re.compile(r"\b(np|numpy|math|sp|sympy|mp|mpmath)\.(?=[a-zA-Z])")
_MATHEMATICA_LETTER = re.compile(r"\\\[(?:Curly)?(Capital)?([A-Z][a-z]+)\]")
_MATHEMATICA_SIGNS = {r"\[ImaginaryI]": " I ", r"\[ExponentialE]": " E", r"\[ScriptL]": "ℓ"}


def canonical(name: str) -> str:
    """One spelling for a name, so that Λ and Lambda are the same parameter."""

    def spell(letter: str) -> str:
        words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
        if len(words) != 4 or words[0] != "GREEK" or words[2] != "LETTER":
            return letter
        return words[3].capitalize() if words[1] == "CAPITAL" else words[3].lower()

    return "".join(map(spell, unicodedata.normalize("NFKC", name.replace("ℓ", "ell"))))


GREEK = frozenset(map(canonical, "αβγδεζηθικλμνξοπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"))


def unreadable(text: str) -> str | None:
    """A character that :func:`plain` would change in meaning, as rⁿ to rn, or 2½ to 21/2."""
    raised = ("<super>", "<fraction>")
    rest = _RAISED.sub("", text)
    return next((c for c in rest if unicodedata.decomposition(c).startswith(raised)), None)


def plain(text: str, names: Collection[str]) -> str:
    """A formula with ordinary signs, and without a closing semicolon."""
    for sign, meaning in _MATHEMATICA_SIGNS.items():
        text = text.replace(sign, meaning)
    text = _RAISED.sub(lambda raised: f"^({raised[0]})", text.translate(_SIGNS))
    text = text.replace("ℓ", "ell" if "ell" in names else "l")
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = _MATHEMATICA_LETTER.sub(lambda name: name[2] if name[1] else name[2].lower(), text)
    text = re.sub(r"(?<=[0-9.])\*\^(?=[-+]?[0-9])", "e", _MODULE.sub("", text))
    return text.rstrip().removesuffix(";")


def without_heading(text: str) -> str:
    """A formula without a leading ``f(r) =``."""
    heading = _HEADING.match(text)
    return text[heading.end() if heading else 0 :]
