"""What the commands' outputs share: messages, the origin of a row, and the place of a picture."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import qnmlib
from qnmlib.display.tables import numbers
from qnmlib.errors import InputError
from qnmlib.modes.export import CONVENTIONS, Row, cell
from qnmlib.modes.results import Mode
from qnmlib.numerics.arithmetic import MAX_DIGITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GUARD = 2
"""A mode that :func:`is_blurred` is worked out again with this many more digits."""


def say(message: str) -> None:
    """Write to standard error, if anyone is there to read it."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(message, file=sys.stderr, flush=True)


def say_line_element(line_element: str) -> None:
    """State the line element of a metric with h ≠ f on standard error, as CSV has no heading."""
    if line_element:
        say(f"The line element is {line_element}.")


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
    path = Path(os.path.expanduser(name))
    if not os.path.isdir(path.parent):
        raise InputError(f"{flag}: there is no folder {path.parent}")
    try:
        taken = path.exists()
    except OSError as error:
        raise InputError(f"{flag}: {error}") from None
    if taken and not path.is_file():
        raise InputError(f"{flag}: {name!r} is not an ordinary file")
    if not os.access(path if taken else path.parent, os.W_OK):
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


def draw(path: Path, figure: Callable[[ModuleType], "Figure"]) -> None:
    """Save the ``figure`` that is made with the module of plots, once the results are out."""
    inherited = os.environ.get("MPLBACKEND")
    os.environ["MPLBACKEND"] = "agg"  # a notebook's back end may not exist here
    try:
        from qnmlib.display import plots
    finally:
        del os.environ["MPLBACKEND"]
        os.environ.update({} if inherited is None else {"MPLBACKEND": inherited})
    try:
        plots.save(figure(plots), path)
    except OSError as error:
        reason = error.strerror or error
        raise OSError(f"the picture {path} ({reason}); the results were written") from None
