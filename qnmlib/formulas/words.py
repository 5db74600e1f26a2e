"""Cutting a word such as Mr or iωz into the names of which it is a product."""

from collections.abc import Set
from itertools import groupby

from qnmlib.formulas.functions import COMMON, function_called
from qnmlib.formulas.spelling import GREEK, canonical, known_as

DERIVATIVES = ("diff", "Derivative", "D")
MAX_FACTORS, MAX_LETTERS = 6, 30
"""A longer word is more likely misspelt than a product, and would be slow to cut."""


def split(typed: str, names: Set[str], apart: Set[str]) -> list[str]:
    """The names in a word, if there is just one way to cut it, and otherwise the word.

    The names in ``apart`` are not cut from Latin letters, as rh is hardly r times h. A cut into
    parameters comes before one that needs ω, i or a function, so that those change no reading.
    """
    word = canonical(typed)
    if word in names or word.lower() in COMMON or word in DERIVATIVES:
        return [word]
    known = names - apart
    for pieces in (known - {"omega", "i"}, known - {"i"} if word in GREEK else known):
        if len(cuts := [cut for cut in _cuts(word, pieces, 3) if cut]) == 1:
            return cuts[0]
    if word in GREEK or function_called(word):
        return [word]
    if alike := known_as(word, names):
        return [alike]
    if len(word) > MAX_LETTERS:
        return [word]
    known |= {"I"} if "i" in names else set()
    if len(cuts := _cuts(word, known, MAX_FACTORS, functions=True)) == 1:
        return cuts[0]
    found: list[str] = []
    for latin, letters in groupby(typed, str.isascii):
        for run in ["".join(letters)] if latin else map(canonical, letters):
            cuts = [[run]] if run in names else _cuts(run, known, MAX_FACTORS, functions=True)
            if len(cuts) != 1 and run not in GREEK:
                return [word]
            found += cuts[0] if len(cuts) == 1 else [run]
    return found


def _cuts(word: str, names: Set[str], most: int, functions: bool = False) -> list[list[str]]:
    """The ways to write a word as at most so many different names. A function may come last."""
    if not word or (functions and word not in names and function_called(word)):
        return [[word] if word else []]
    return [
        [first, *rest]
        for first in (names if most else ())
        if word.startswith(first)
        for rest in _cuts(word[len(first) :], names - {first}, most - 1, functions)
    ]
