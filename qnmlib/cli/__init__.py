"""The ``qnmlib`` command."""

import io
import os
import sys
from collections.abc import Sequence

from qnmlib.cli import arguments, output
from qnmlib.errors import ConvergenceError, InputError

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line. Returns 0 if done, 1 if not converged, 2 for bad input, 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=output.SPELL)  # for a terminal that has no ω
    try:
        options = arguments.parse(sys.argv[1:] if argv is None else argv)
        options.run(options)
        sys.stdout.flush()
    except SystemExit as leaving:  # argparse's, after it has printed help or an error
        return int(leaving.code or 0)
    except InputError as error:
        return _stop(2, f"error: {error}")
    except ConvergenceError as error:
        return _stop(1, f"incomplete: {error}")
    except KeyboardInterrupt as interrupt:
        return _stop(130, f"interrupted{''.join(f'; {advice}' for advice in interrupt.args)}")
    except BrokenPipeError:  # as in `qnmlib ... | head`; Python would complain again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _stop(2, f"error: {error}")
    return 0


def _stop(status: int, message: str) -> int:
    print(f"qnmlib: {message}", file=sys.stderr)
    return status
