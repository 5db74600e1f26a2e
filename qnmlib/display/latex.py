"""A table as LaTeX that needs no package, with all that a user typed kept as text."""

import re
import unicodedata
from collections.abc import Sequence

from qnmlib.display.encoding import greek
from qnmlib.display.protocols import Modes, Track
from qnmlib.display.tables import Table, table_of

ROWS = 36
"""A longer table is cut into parts of so many rows, as a float cannot run over a page."""
NARROW = 60
"""Rows with more characters than this are set in smaller type, to fit an article's page."""

_GREEK = {letter: greek(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}
_ESCAPES = (
    {c: f"\\{c}" for c in "#$%&_"}
    | {c: f"${c}$" for c in "<>|"}
    | {c: f"$\\{name}$" for c, name in _GREEK.items()}
    | {"\\": r"$\backslash$", "{": r"$\{$", "}": r"$\}$", "^": r"\^{}", "~": r"\~{}", "`": r"\`{}"}
    | {"[": "{[}", "]": "{]}", "*": "$*$", "'": "$'$", '"': "$''$", "ö": r"\"o", "…": r"\ldots{}"}
    | {"−": "$-$", "–": "--", "≤": r"$\le$", "≥": r"$\ge$", "±": r"$\pm$", "√": r"$\surd$"}
    | {"²": "$^2$", "³": "$^3$", "·": r"$\cdot$", "×": r"$\times$", "é": r"\'e"}
)
_LINE_ELEMENT = str.maketrans({"²": "^2", "−": "-", "Ω": r"\Omega"})  # it is never a user's text
_NUMBER = re.compile(r"(-?[0-9][0-9.]*)(?:e([-+][0-9]+))?")


def latex(result: Modes | Track, *, solar_masses: float | None = None) -> str:
    """Every row of a result. The paper's w is left out, as it follows from ω."""
    title, header, rows, notes, line_element, _ = table_of(result, solar_masses, whole=True)
    kept = [i for i, name in enumerate(header) if name not in ("Re w", "Im w")]
    header, *rows = ([row[i] for i in kept] for row in (header, *rows))
    notes = [notes[0].partition(", and w")[0] + ".", *notes[1:]]
    return typeset(Table(title, header, rows, notes, line_element))


def typeset(table: Table) -> str:
    """A ``table`` environment, or several. Remarks become numbered notes under their part."""
    parts = [table.rows[i : i + ROWS] for i in range(0, len(table.rows) or 1, ROWS)]
    width = max((sum(map(len, row[:-1])) for row in table.rows), default=0)
    size = r"\small" if width <= NARROW else r"\scriptsize\setlength{\tabcolsep}{3pt}"
    title, metric = escaped(table.title), table.line_element.translate(_LINE_ELEMENT)
    metric = f" The line element is ${metric}$." if metric else ""
    captions = [f"{title}.{metric} {escaped(' '.join(table.notes))}"]
    captions += [f"{title} (continued).{metric}"] * (len(parts) - 1)
    return "\\clearpage\n".join(
        _part(caption, size, table.header[:-1], rows)
        for caption, rows in zip(captions, parts, strict=True)
    )


def _part(caption: str, size: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    remarks = list(dict.fromkeys(row[-1] for row in rows if row[-1]))
    marks = {remark: f"({i})" for i, remark in enumerate(remarks, 1)}
    body = ([*map(_cell, row[:-1]), marks.get(row[-1], "")] for row in rows)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{caption}}}",
        rf"\smallskip{size}\renewcommand{{\arraystretch}}{{1.25}}",
        r"\makebox[\linewidth]{%",  # centred even where it is wider than the text
        rf"\begin{{tabular}}{{{'r' * len(header)}{'l' * bool(marks)}}}",
        r"\hline",
        " & ".join(map(_heading, header)) + r" \\",
        r"\hline",
        *(" & ".join(cells if marks else cells[:-1]) + r" \\" for cells in body),
        r"\hline",
        r"\end{tabular}}",
        *(rf"\par {mark} {escaped(remark)}" for remark, mark in marks.items()),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _heading(name: str) -> str:
    if name in _GREEK.values():
        return f"$\\{name}$"
    return re.sub(r"(?:^|(?<= ))([A-Za-z])$", r"$\1$", escaped(name))


def _cell(text: str) -> str:
    if number := _NUMBER.fullmatch(text):
        if number[2] is None:
            return f"${text}$"
        factor = "" if number[1] == "1" else rf"{number[1]}\times "
        return f"${factor}10^{{{int(number[2])}}}$"
    return {"": "--", "nan": "--", "inf": r"$\infty$"}.get(text) or escaped(text)


def escaped(text: str) -> str:
    """Text that LaTeX prints as it stands. A letter that it lacks becomes the letter's number."""

    def spelt(c: str) -> str:
        if c in _ESCAPES or " " <= c <= "~":
            return _ESCAPES.get(c, c)
        bare = [b for b in unicodedata.normalize("NFKD", c) if not unicodedata.combining(b)]
        return f"(U+{ord(c):04X})" if bare == [c] else "".join(map(spelt, bare))

    spelling = "".join(map(spelt, " ".join(text.split()))).replace("$$", "${}$")
    return re.sub(r"(?<=[a-z]{2})\$'\$(?=s )", "'", spelling)  # an apostrophe, and no prime
