"""Modes and tracks as plain columns, for pandas and for CSV files.

A CSV file is ASCII, with one header line and no comments or quotes, and each row names the inputs
and conventions. So NumPy, pandas and spreadsheets read it as it is, and no row loses its meaning.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qnmlib.display.encoding import SPELL
from qnmlib.display.tables import in_si_units, numbers
from qnmlib.equation import describe
from qnmlib.errors import InputError
from qnmlib.modes.results import Mode, Modes, Track

Row = dict[str, str]

CONVENTIONS = {
    "time_dependence": "exp(-i omega t)",
    "omega": "in the units of the parameters",
    "w": "omega r_h",
    "error": "absolute on omega (rounding included)",
}


def cell(text: str) -> str:
    """Text that needs no quotes in CSV, and that a spreadsheet does not take for a formula."""
    plain = text.encode("ascii", SPELL).decode().translate(str.maketrans(',"#', ";' "))
    plain = " ".join(plain.split())
    return f"'{plain}" if plain.startswith(("=", "+", "-", "@")) else plain


def line(cells: Iterable[str]) -> str:
    """A line of CSV, from numbers and the results of :func:`cell`."""
    return ",".join(cells) + "\n"


def mode_columns(rotating: bool, solar_masses: float | None = None) -> list[str]:
    """The columns that :func:`mode_row` fills."""
    separation = ["A_re", "A_im", "A_error"] if rotating else []
    last = ["family", "special"] + ([] if solar_masses is None else ["hertz", "damping_time"])
    return ["omega_re", "omega_im", "error", "w_re", "w_im", *separation, *last]


def mode_row(mode: Mode, digits: int, solar_masses: float | None = None) -> Row:
    """A mode's numbers and flags."""
    shown = numbers(mode, digits)
    cells = [*shown["omega"], *shown["w"][:2], *shown.get("A", ())]
    cells += [mode.family, str(int(mode.special))]
    cells += [] if solar_masses is None else in_si_units(mode, solar_masses, digits)
    return dict(zip(mode_columns("A" in shown, solar_masses), cells, strict=True))


def _labels(result: Modes | Track) -> list[tuple[dict[str, Any], Mode | None]]:
    """The cells that lead each row, and its mode."""
    if isinstance(result, Modes):
        return [({"n": mode.n}, mode) for mode in result]
    taken = {"n", "inputs", "conventions", "failure", *mode_columns(True)}
    name = "value" if result.parameter in taken else result.parameter
    n = next((mode.n for mode in result.modes if mode), 0)
    return [({name: x, "n": n}, mode) for x, mode in zip(result.values, result.modes, strict=True)]


def data_frame(result: Modes | Track) -> Any:
    """Return a DataFrame of real numbers and text, with NaN where a point failed."""
    try:
        import pandas
    except ImportError:
        raise InputError("to_pandas needs pandas; install it, or use to_csv") from None

    def row(mode: Mode) -> dict[str, Any]:
        cells: list[Any] = [mode.omega.real, mode.omega.imag, mode.error, mode.w.real, mode.w.imag]
        cells += [] if mode.A is None else [mode.A.real, mode.A.imag, mode.A_error]
        columns = mode_columns(mode.A is not None)
        return dict(zip(columns, [*cells, mode.family, mode.special], strict=True))

    return pandas.DataFrame(
        [first | (row(mode) if mode else {}) for first, mode in _labels(result)]
    )


def csv(result: Modes | Track, path: str | os.PathLike[str] | None) -> str:
    """Return the text of a CSV file with the digits that hold, and write it to any ``path``."""
    rows = _labels(result)
    columns = mode_columns(any(mode and mode.A is not None for _, mode in rows))
    if isinstance(result, Modes):
        inputs, failures = describe(result.equation.name, result.equation.inputs), None
    else:
        inputs, failures = result.description, result.failures
    last = {"inputs": inputs, "conventions": "; ".join(map(": ".join, CONVENTIONS.items()))}
    leading = rows[0][0] if rows else ["n"]
    text = line(map(cell, [*leading, *columns, *["failure"] * (failures is not None), *last]))
    for index, (first, mode) in enumerate(rows):
        cells = mode_row(mode, result.digits) if mode else {}
        remarks = [*([] if failures is None else [failures.get(index, "")]), *last.values()]
        shown = (cells.get(column, "") for column in columns)
        text += line([*map(str, first.values()), *shown, *map(cell, remarks)])
    if path is not None:
        Path(path).expanduser().write_text(text, encoding="ascii")
    return text
