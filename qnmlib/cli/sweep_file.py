"""The CSV file of a sweep: written as points finish, and read back to continue."""

import codecs
import csv
import io
import math
import os
import shutil
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import NoReturn

from qnmlib.cli import output
from qnmlib.cli.output import Row
from qnmlib.cli.survey import Key, Label
from qnmlib.errors import InputError

FORMAT = "qnmlib sweep 1"
_TEXTS = ("family", "special", "status", "conventions", "version")


class SweepFile:
    """The rows of a sweep, and the file that holds them; with no path they are printed.

    Attributes:
        rows: The cells of each point that is done.
    """

    def __init__(self, path: Path | None, parameter: str, keys: Sequence[Key], end: Row) -> None:
        self.path, self.keys, self.end = path, keys, end
        self.rows: dict[Key, Row] = {}
        self._begun, label = False, keys[0][0]
        self.results = output.mode_columns(rotating=label.m is not None)
        rest = [*label.cells(), *self.results, "status", *end]
        self.parameter = output.cell(f"parameter_{parameter}" if parameter in rest else parameter)
        self.columns = [self.parameter, *rest]

    def add(self, key: Key, result: Row) -> None:
        """Write the row of a point that has just finished. Until then the file is untouched."""
        blank = dict.fromkeys(self.results, "nan")
        row = {self.parameter: repr(key[1])} | key[0].cells() | blank | result | self.end
        line = output.line(row[column] for column in self.columns)
        if self.path is None:
            print(line if self.rows else output.line(self.columns) + line, end="", flush=True)
        else:
            if not self._begun:
                self.rewrite()  # without a line that an interruption cut short
            with self.path.open("a", encoding="ascii", newline="") as stream:
                stream.write(line)
        self.rows[key], self._begun = row, True

    def rewrite(self) -> None:
        """Put the file's rows in order: in one step, so that no interruption can lose any."""
        if self.path is None:
            return
        rows = (self.rows[key] for key in self.keys if key in self.rows)
        lines = [self.columns, *([row[column] for column in self.columns] for row in rows)]
        content, path = "".join(map(output.line, lines)).encode(), self.path.resolve()
        if path.exists() and path.read_bytes() == content:
            return
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def read(self) -> None:
        """Take over the rows that the file has. One from other inputs is refused, untouched."""
        if self.path is None or not self.path.exists():
            return
        content = self.path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        if output.line(self.columns).startswith(text):
            return
        try:
            lines = list(csv.reader(io.StringIO(text, newline=None), skipinitialspace=True))
        except csv.Error:
            lines = []
        numbered = [(i, [c.strip() for c in line]) for i, line in enumerate(lines, 1)]
        (_, header), *body = [(i, line) for i, line in numbered if any(line)] or [(0, [])]
        if not {"inputs", "format"} <= set(header):
            self._refuse("is no sweep file, or was saved with another header or separator")
        if body and not text.endswith(("\n", "\r")) and self._is_cut(body[-1][1], header):
            body.pop()
        keys = set(self.keys)
        for number, line in body:
            if len(line) != len(header):
                self._refuse(f"has {len(line)} cells in line {number}, not {len(header)}")
            row = dict(zip(header, line, strict=True))
            if row["format"] != FORMAT:
                self._refuse(f"has the format {row['format']!r} in line {number}, not {FORMAT!r}")
            if row["inputs"] != self.end["inputs"]:
                self._refuse(f"comes from other inputs ({row['inputs']}, not {self.end['inputs']})")
            if sorted(header) == sorted(self.columns):
                if (key := self._key(row)) not in keys:
                    self._refuse(f"was changed: line {number} is no point of this sweep")
                if not self._is_sound(row):
                    self._refuse(f"was changed: the numbers in line {number} lack their digits")
                self.rows[key] = row | {text: output.cell(row[text]) for text in _TEXTS}
        if sorted(header) != sorted(self.columns):
            self._refuse("has other columns than this sweep writes")

    def _is_cut(self, line: list[str], header: list[str]) -> bool:
        """Whether a last line that has no line end is the beginning of a row."""
        short = len(line) < len(header) or (line[-1] != FORMAT and FORMAT.startswith(line[-1]))
        return short and any(repr(value).startswith(line[0]) for _, value in self.keys)

    def _key(self, row: Row) -> Key | None:
        try:
            l, m = (int(row[key]) if key in self.keys[0][0].cells() else None for key in "lm")
            return Label(l, m, int(row["n"])), float(row[self.parameter])
        except ValueError:
            return None

    def _is_sound(self, row: Row) -> bool:
        """Whether a row has a reason, or else ω to the digits that its error claims."""
        if row["status"] != "ok":
            return row["status"].startswith("failed: ")
        try:
            numbers = [Decimal(row[column]) for column in self.results[:-2]]
            finite = all(math.isfinite(float(number)) for number in numbers)
        except (ArithmeticError, ValueError):
            return False
        places = [int(x.as_tuple().exponent) for x in numbers[:2] if finite and x]
        return finite and all(place <= numbers[2].adjusted() for place in places)

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(
            f"{self.path} {reason}. It is left as it is: "
            "name another file, or add --overwrite to start afresh"
        )
