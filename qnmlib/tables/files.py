"""The reading of a table from a text file, in any of the forms in which programs write one.

The separator is the one with which the most lines are numbers throughout. The header is a line of
as many names, which may be a comment. Whatever precedes it is a title. Every later line that is not
blank or a comment must be a row, so that no row is dropped silently.
"""

import csv
import os
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qnmlib.display.encoding import decoded
from qnmlib.errors import InputError
from qnmlib.formulas.parser import is_name
from qnmlib.formulas.spelling import canonical

MAX_ROWS = 2_000_000
MAX_BYTES = 500_000_000
"""Such a file takes about a minute to read, and four times its size in memory."""
SEPARATORS = (";", "\t", ",", "&", "|", None)
"""In order of preference. None stands for any run of spaces."""
SAMPLE = 300
"""The lines at each end of a file from which its form is recognised."""
MISSING = {"", "nan", "na", "n/a", "null", "none", "-", "--", "?", "#n/a", "indeterminate"}

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|%|(?<![A-Z0])!|//|\(\*|^```")
"""The start of a comment, which a spreadsheet's error such as #DIV/0! is not."""
_EXPONENT = re.compile(r"[dDqQ]|\*\^|\s*[*×]\s*10\^|(?<=[0-9.])(?=[-+][0-9]{3}$)")
_PRECISION = re.compile(r"`+[0-9.]*")
_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])")
_NUMBER = re.compile(r"""(?:^|[\s,;&|{"'])[-+−]?\.?[0-9](?!/[a-zA-Z])""")
"""The start of a cell that is a number. A unit such as g/cm^3 or 1/km has none."""
_RULE = re.compile(r"[-=_+|:\s]*|\\hline|\\(?:top|mid|bottom)rule")


def number(cell: str) -> float:
    """Read a cell, also with a decimal comma, or the exponent of Fortran or of Mathematica."""
    try:
        if "_" not in cell:  # which Python would allow between digits
            return float(cell)
    except ValueError:
        text = _PRECISION.sub("", cell.strip("\"' ")).replace("−", "-").replace(",", ".")
        top, slash, bottom = text.partition("/")
        if slash and top.lstrip("+-").isdecimal() and bottom.isdecimal() and int(bottom):
            return int(top) / int(bottom)
        return float(re.sub(r"e\((.*)\)$", r"e\1", _EXPONENT.sub("e", text)))
    raise ValueError(cell)


def column_name(label: object) -> str:
    """Return a name without quotes, an argument or a unit. f' is f_prime, and df/dr is df_dr."""
    text = re.sub(r"""^(["'$])(.*)\1$""", r"\2", str(label).strip())
    return canonical(_UNIT.sub("", text).replace("'", "_prime").replace("/", "_"))


def _cells(line: str, separator: str | None) -> list[str]:
    if "{" in line[:2] or line.endswith("\\\\"):  # a row of a Mathematica list, or of LaTeX
        line = line.strip("{}, \\")
    if separator is None:
        return line.split()
    line = line.strip("|") if separator == "|" else line
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _numeric_width(line: str, separator: str | None) -> int:
    """Return the number of cells of a line that is all numbers, and otherwise 0."""
    try:
        cells = _cells(_COMMENT.split(line)[0].strip(), separator)
        return len([number(cell) for cell in cells if cell.strip()])
    except (ValueError, csv.Error):
        return 0


def _dialect(lines: Sequence[str]) -> tuple[str | None, int]:
    """Return the separator and the number of columns."""
    sample = [*lines[:SAMPLE], *lines[SAMPLE:][-SAMPLE:]]
    votes = Counter((s, _numeric_width(line, s)) for s in SEPARATORS for line in sample)
    if rows := [form for form in votes if form[1] > 1]:
        return max(rows, key=votes.__getitem__)
    # A column is not numeric, or is empty. The error is raised once its name is known.
    rows_of = [line for line in sample if re.match(r"""["'{\s]*[-+.]*[0-9]""", line)]
    votes = Counter((s, len(_cells(line, s))) for s in SEPARATORS for line in rows_of)
    if rows := [form for form in votes if form[1] > 1]:
        return max(rows, key=votes.__getitem__)
    raise InputError("it has no rows of two or more numbers")


def _names(line: str, separator: str | None, width: int, has_index: bool) -> list[str] | None:
    """Return the names in a line that could be the header. An index has the name ""."""
    text = re.sub(r"^[#%!/(*\s]*(?:columns?\s*[:=])?|\*\)$", "", line, flags=re.IGNORECASE)
    text = re.sub(r"(?<![\w.])[0-9]+\s*[:.)]\s*(?=[^\W\d])", "", _UNIT.sub("", text))  # 1:r 2:f
    for choice in (separator, *SEPARATORS):
        names = [column_name(cell) for cell in _cells(text.strip(" "), choice)]
        while names and not names[-1]:
            names.pop()
        names = [""] * (len(names) == width - 1 and has_index and names[:1] != [""]) + names
        is_named = all(map(is_name, names[1:])) and names[:1] and is_name(names[0] or "index")
        if is_named and (len(names) == width or (len(names) > 1 and "r" in names[:2])):
            return names
    return None


def _header(lines: Sequence[str], separator: str | None, width: int) -> tuple[int, list[str]]:
    """Return the index of the header and its names.

    Of several lines that could be the header, one with an r is preferred, then one that is not a
    comment, then one with an f, and then the last.
    """
    rows = (line for line in lines[: 2 * SAMPLE] if _numeric_width(line, separator) == width)
    first_cells = [_cells(line, separator)[0].strip("\"' ") for line in rows]
    has_index = first_cells[:3] in (["0", "1", "2"], ["1", "2", "3"])
    candidates: list[tuple[bool, bool, bool, bool, int, list[str]]] = []
    for index, line in enumerate(lines[:SAMPLE]):
        if names := _names(line, separator, width, has_index):
            is_plain = not _COMMENT.match(line)
            candidates.append(
                (len(names) == width, "r" in names, is_plain, "f" in names, index, names)
            )
        elif any(one[1] for one in candidates) and re.match(r"""["'{\s]*[-+.]*[0-9]""", line):
            break
    listed = [
        re.match(r"[#%!/\s]*col(?:umn)?\s*[0-9]+\s*[:=]\s*(\S+)", x, re.I) for x in lines[:SAMPLE]
    ]
    if len(found := [(i, column_name(x[1])) for i, x in enumerate(listed) if x]) == width:
        return found[-1][0], [name for _, name in found]
    if not candidates:
        raise InputError(
            f"it has no line that names its {width} columns; put one such as 'r, f, h' before "
            "the rows, with names that a formula can use"
        )
    return max(candidates)[4:]


def _rows(lines: Sequence[str], start: int) -> Iterator[tuple[int, str]]:
    """Yield the lines after the header that should be rows, with their numbers."""
    has_begun = False
    for index in range(start + 1, len(lines)):
        line = lines[index]
        if not (line[:1].isdigit() and line[-1:].isdigit() and "#" not in line):
            line = _COMMENT.split(line)[0].strip(" ")
            is_units = not has_begun and not _NUMBER.search(line) and "nan" not in line.lower()
            if is_units or line == lines[start] or _RULE.fullmatch(line.strip(",;{}")):
                continue
        has_begun = True
        yield index + 1, line


def _refusal(cells: Sequence[str], names: Sequence[str], where: str) -> InputError:
    for name, cell in zip(names, [*cells, *[""] * len(names)], strict=False):
        if cell.strip("\"' ").lower() in MISSING:
            hint = "" if len(cells) >= len(names) else ", or in an earlier column"
            return InputError(f"{where} has no value in the column {name}{hint}")
        try:
            number(cell)
        except ValueError:
            return InputError(
                f"the column {name} is not numeric: {where} has {cell[:40].strip()!r}"
            )
    return InputError(f"{where} has {len(cells)} cells, and the header has {len(names)} names")


def read(path: Path) -> tuple[list[str], NDArray[np.float64], NDArray[np.int64]]:
    """Return the names, the numbers as ``[row, column]``, and the line that holds each row."""
    try:
        if not path.is_file():
            raise InputError("there is no such file")
        if os.path.getsize(path) > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
        text = decoded(path.read_bytes())
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if "\0" in text:
        raise InputError("it is not text; save it as CSV, or pass its columns as a dict of arrays")
    lines = [line.strip(" ") for line in re.sub(r"\},[ \t]*\{", "}\n{", text).splitlines()]
    separator, width = _dialect(lines)
    start, names = _header(lines, separator, width)
    numbers, places = array("d"), array("q")
    for place, line in _rows(lines, start):
        cells = _cells(line, separator)
        if len(cells) > len(names):  # as after a final separator, or with tabs that align
            cells = [cell for cell in cells if cell.strip()]
        try:
            if len(cells) != len(names):
                raise ValueError(line)
            numbers.extend(map(number, cells))
        except ValueError:
            raise _refusal(cells, names, f"line {place}") from None
        places.append(place)
        if len(places) > MAX_ROWS:
            raise InputError(f"it has more than {MAX_ROWS} rows, which is the limit")
    return names, np.reshape(numbers, (-1, len(names))), np.array(places)
