"""A table of functions of r, from a file, a mapping of arrays or a DataFrame."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qnmlib.errors import InputError
from qnmlib.formulas.parser import is_name
from qnmlib.numerics.arrays import Reals
from qnmlib.tables import files

MIN_ROWS = 8
"""A fit of two terms is compared with one of five, which leaves three rows to show the noise."""
SOURCE = "#source"
"""The key under which a stored table keeps the name of its file."""
_INDEX = ("", "Unnamed: 0")
"""The names that pandas and R give to a column of row numbers."""


@dataclass(frozen=True, eq=False)
class Table:
    """Finite columns at strictly increasing r, and the name of their file if they had one."""

    r: Reals
    columns: Mapping[str, Reals]
    source: str

    @staticmethod
    def of(data: Any) -> Table:
        if isinstance(data, str | os.PathLike):
            path = Path(os.path.expanduser(data))
            try:
                stat = path.stat()
                state: object = path.resolve(), stat.st_ino, stat.st_size, stat.st_ctime_ns
            except (OSError, ValueError):
                raise InputError(
                    f"cannot read the table {str(data)[:200]!r}: there is no such file"
                ) from None
            return _from_file(path, state)
        labels = getattr(getattr(data, "dtype", None), "names", None)  # of a structured array
        if labels is None and not hasattr(data, "keys"):
            raise InputError(
                "table must be a file's name, a dict of arrays such as {'r': r, 'f': f}, or a "
                f"DataFrame; got {type(data).__name__}"
            )
        if getattr(getattr(data, "index", None), "name", None) == "r":
            data = data.reset_index()
        labels = [label for label in labels or data.keys() if label != SOURCE]  # noqa: SIM118
        source = str(data[SOURCE]) if isinstance(data, dict) and SOURCE in data else ""
        try:
            _check_names(names := [files.column_name(label) for label in labels])
            arrays = [
                _numbers(name, data[label]) for name, label in zip(names, labels, strict=True)
            ]
            for name, column in zip(names, arrays, strict=True):
                if len(column) != len(arrays[0]):
                    lengths = f"{len(column)} rows, and {names[0]} has {len(arrays[0])}"
                    raise InputError(f"the column {name} has {lengths}")
            rows = np.column_stack(arrays)
            return _cleaned(names, rows, np.arange(1, len(rows) + 1), "row", source)
        except InputError as error:
            raise InputError(f"cannot use the table: {error}") from None

    @cached_property
    def label(self) -> str:
        """What identifies it in a heading or a file. The digest is that of its numbers."""
        digest = hashlib.sha256(self.r.astype("<f8").tobytes())
        for name in sorted(self.columns):
            digest.update(name.encode() + self.columns[name].astype("<f8").tobytes())
        return f"{self.source} ({len(self.r)} rows; sha256 {digest.hexdigest()[:12]})".lstrip()

    @property
    def stored(self) -> dict[str, Any]:
        """The argument that gives this table again, when its file is gone."""
        return {"r": self.r, **self.columns, SOURCE: self.source}


@lru_cache(maxsize=2)
def _from_file(path: Path, state: object) -> Table:
    """Read a file once for a whole sweep. ``state`` changes whenever the file does."""
    try:
        names, rows, lines = files.read(path)
        _check_names(names)
        return _cleaned(names, rows, lines, "line", path.name)
    except InputError as error:
        raise InputError(f"cannot read the table {str(path)!r}: {error}") from None


def _check_names(names: Sequence[str]) -> None:
    names = [name for index, name in enumerate(names) if index or name not in _INDEX]
    if len(names) < 2:
        raise InputError("it needs the column r and at least one other")
    for name in names[1:]:
        if not is_name(name):
            raise InputError(f"the name of a column must be a word, such as f or m; got {name!r}")
        if names.count(name) > 1:
            raise InputError(f"two columns are called {name}")


def _numbers(name: str, values: Any) -> Reals:
    try:
        column = np.ma.filled(values, np.nan) if np.ma.is_masked(values) else np.asarray(values)
    except (ValueError, TypeError):
        column = np.empty(())
    if column.ndim != 1:
        raise InputError(f"the column {name} must be a one-dimensional array of numbers")
    if len(column) > files.MAX_ROWS:
        raise InputError(f"it has more than {files.MAX_ROWS} rows, which is the limit")
    if column.dtype.kind in "iuf" or (column.dtype.kind == "c" and not column.imag.any()):
        return column.real.astype(float)
    numbers = np.empty(len(column))
    for index, text in enumerate(map(str, column.tolist())):
        try:
            numbers[index] = (
                np.nan if text.strip("<> ").lower() in files.MISSING else files.number(text)
            )
        except ValueError:
            cell = f"row {index + 1} has {text[:40]!r}"
            raise InputError(f"the column {name} is not numeric and real: {cell}") from None
    return numbers


def _cleaned(
    names: list[str], rows: Reals, places: NDArray[np.int64], unit: str, source: str
) -> Table:
    """Sort the rows, and drop those that are repeated. ``places`` are their lines or numbers."""
    if names[0] in _INDEX:
        names, rows = names[1:], rows[:, 1:]
    for row, column in np.argwhere(~np.isfinite(rows))[:1]:
        what = "no value" if np.isnan(rows[row, column]) else "an infinite value"
        raise InputError(f"{unit} {places[row]} has {what} in the column {names[column]}")
    radial = names.index("r") if "r" in names else 0
    order = np.argsort(rows[:, radial], kind="stable")
    rows, places = rows[order] + 0.0, places[order]  # which turns −0 into 0
    is_repeat = np.append(False, np.diff(rows[:, radial]) == 0)[: len(rows)]
    for row in np.flatnonzero(is_repeat):
        if (differs := rows[row] != rows[row - 1]).any():
            raise InputError(
                f"{unit}s {places[row - 1]} and {places[row]} have the same r = "
                f"{rows[row, radial]:.15g}, and different values in the column "
                f"{names[differs.argmax()]}; keep one of them"
            )
    columns = rows[~is_repeat].T.copy()
    if columns.shape[1] < MIN_ROWS:
        count = f"{columns.shape[1]} different row{'s' * (columns.shape[1] != 1)}"
        raise InputError(f"it has too few rows: {count}, and a fit needs at least {MIN_ROWS}")
    columns.flags.writeable = False
    others = {name: columns[i] for i, name in enumerate(names) if i != radial}
    return Table(columns[radial], MappingProxyType(others), source)
