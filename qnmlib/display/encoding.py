"""Text for a terminal or a file that has no ω, and text from a file in any encoding."""

import codecs
import sys
import unicodedata

SPELL = "qnmlib.spell"
"""The name of a handler of encoding errors, which writes ω as omega."""

_SIGNS = {"−": "-", "–": "-", "≤": "<=", "≥": ">=", "±": "+-", "·": "*", "√": "sqrt", "½": "1/2"}
_SIGNS |= {"²": "^2", "³": "^3", "⁴": "^4", "ℓ": "ell"}


def greek(letter: str) -> str | None:
    """The name of a Greek letter, in its case."""
    match unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split():
        case "GREEK", case, "LETTER", name:
            return name.capitalize() if case == "CAPITAL" else name.lower()
    return None


def printable(text: str) -> str:
    """Text with whatever standard output cannot encode spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL).decode(encoding)


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = "".join(_SIGNS.get(c, c) for c in error.object[error.start : error.end])
    bare = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    spelt = "".join(greek(c) or c for c in bare)
    return spelt.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(SPELL, _spell)


_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decoded(content: bytes) -> str:
    """The text of a file, in any of the encodings in which programs save one."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:2].count(0) == 1:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(encoding or "cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\0\x1a")  # a crash may leave zeros, and DOS a Ctrl-Z
