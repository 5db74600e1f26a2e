"""The ``qnmlib`` command."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from qnmlib.cli import arguments, output
from qnmlib.display.encoding import SPELL
from qnmlib.errors import ConvergenceError, InputError, InputNotice, notices_once

__all__ = ["main"]

DONE, INCOMPLETE, BAD_INPUT, NOT_WRITTEN, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 3, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL)  # for a terminal that has no ω
    try:
        try:
            _run(sys.argv[1:] if argv is None else argv)
        finally:
            _flush()
    except SystemExit as leaving:  # argparse's, after it has printed help or an error
        return int(leaving.code or DONE)
    except InputError as error:
        return _stop(BAD_INPUT, f"error: {error}")
    except ConvergenceError as error:
        return _stop(INCOMPLETE, f"incomplete: {error}")
    except KeyboardInterrupt as interrupt:
        return _stop(INTERRUPTED, "; ".join(["interrupted", *interrupt.args]))
    except BrokenPipeError:  # as in `qnmlib ... | head`
        return PIPE_CLOSED
    except OSError as error:
        return _stop(NOT_WRITTEN, f"cannot write: {error}")
    return DONE


def _run(argv: Sequence[str]) -> None:
    options = arguments.parse(argv)
    to_file = getattr(options, "out", None) not in (None, "-") and options.format == "csv"
    if sys.stdout is None and not to_file:
        raise OSError("standard output is closed")
    with warnings.catch_warnings(action="always", category=InputNotice), notices_once():
        warnings.showwarning = lambda message, *_, **__: output.say(f"qnmlib: note: {message}")
        options.run(options)


def _flush() -> None:
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        with suppress(OSError):  # or Python would try again on leaving, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _stop(status: int, message: str) -> int:
    output.say(f"qnmlib: {message}")
    return status
