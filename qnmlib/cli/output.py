"""What the commands' outputs share: the conventions, rows of CSV, and the place of a picture.

A CSV file is ASCII, with one header line and no comments or quotes, and each row names the inputs
and conventions. So NumPy, pandas and spreadsheets read it as it is, and no row loses its meaning.
"""

import codecs
import os
import unicodedata
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import qnmlib
from qnmlib.display.tables import numbers
from qnmlib.errors import InputError
from qnmlib.formulas.spelling import canonical
from qnmlib.modes.results import Mode
from qnmlib.numerics.arithmetic import MAX_DIGITS

Row = dict[str, str]

CONVENTIONS = {
    "time_dependence": "exp(-i omega t)",
    "omega": "in the units of the parameters",
    "w": "omega r_h",
    "error": "absolute on omega (rounding included)",
}
GUARD = 2
"""A mode that :func:`is_blurred` is worked out again with this many more digits."""
SPELL = "qnmlib.spell"
"""The name of a handler of encoding errors, which writes ω as omega."""

_SIGNS = {"−": "-", "–": "-", "≤": "<=", "≥": ">=", "±": "+-", "·": "*", "√": "sqrt", "½": "1/2"}
_SIGNS |= {"²": "^2", "³": "^3", "⁴": "^4"}


def _spell(error: Any) -> tuple[str, int]:
    text = "".join(_SIGNS.get(c) or canonical(c) for c in error.object[error.start : error.end])
    bare = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(bare).encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(SPELL, _spell)


def cell(text: str) -> str:
    """Text that needs no quotes in CSV, and that a spreadsheet does not take for a formula."""
    plain = text.encode("ascii", SPELL).decode().translate(str.maketrans(',"#', ";' "))
    plain = " ".join(plain.split())
    return f"'{plain}" if plain.startswith(("=", "+", "-", "@")) else plain


def line(cells: Iterable[str]) -> str:
    """A line of CSV, from numbers and the results of :func:`cell`."""
    return ",".join(cells) + "\n"


def mode_columns(rotating: bool) -> list[str]:
    """The columns that :func:`mode_row` fills."""
    separation = ["A_re", "A_im", "A_error"] if rotating else []
    return ["omega_re", "omega_im", "error", "w_re", "w_im", *separation, "family", "special"]


def mode_row(mode: Mode, digits: int) -> Row:
    """A mode's numbers and flags."""
    shown = numbers(mode, digits)
    cells = [*shown["omega"], *shown["w"][:2], *shown.get("A", ())]
    cells += [mode.family, str(int(mode.special))]
    return dict(zip(mode_columns("A" in shown), cells, strict=True))


def is_blurred(mode: Mode, digits: int) -> bool:
    """Whether the printed error, with the rounding in it, would exceed what ``digits`` allows."""
    error = Fraction(numbers(mode, digits)["omega"].error)
    return 0 < Fraction(abs(mode.omega)) < error * 10**digits and digits + GUARD <= MAX_DIGITS


def provenance(name: str, inputs: Iterable[Mapping[str, object]], form: str) -> Row:
    """The cells that end every row."""
    pairs = (f"{key}={value}" for group in inputs for key, value in group.items())
    return {
        "inputs": cell("; ".join([name, *pairs])),
        "conventions": cell("; ".join(f"{key}: {text}" for key, text in CONVENTIONS.items())),
        "version": f"qnmlib {qnmlib.__version__}",
        "format": form,
    }


def writable(flag: str, name: str) -> Path:
    """The path of a file to be written, refused now rather than after the work."""
    path = Path(name).expanduser()
    if not path.parent.is_dir():
        raise InputError(f"{flag}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"{flag}: {name!r} is not an ordinary file")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{flag}: there is no permission to write {path}")
    return path


def picture(name: str | None) -> Path | None:
    """The path that ``--plot`` names, if any."""
    if name is None:
        return None
    endings = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")
    if Path(name).suffix.lower() not in endings:
        raise InputError(f"--plot: the name must end in one of {', '.join(endings)}; got {name!r}")
    return writable("--plot", name)
