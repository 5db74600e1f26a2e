"""The researcher's level of the library: physical modes only, each with an error."""

from collections.abc import Callable

import numpy as np

from qnmlib.black_holes.kerr import Kerr
from qnmlib.display.progress import progress as progress_bar
from qnmlib.equation import Equation, describe
from qnmlib.errors import ConvergenceError, InputError, whole_number
from qnmlib.modes import static
from qnmlib.modes.kerr import branch as rotating
from qnmlib.modes.results import Modes
from qnmlib.numerics.arithmetic import MAX_DIGITS
from qnmlib.numerics.threads import serial

MAX_COUNT = 100
LEAST_DIGITS = 10
"""Never fewer are worked out, so that which modes are listed does not depend on ``digits``."""


def checked_problem(name: str, problem: object) -> Equation | Kerr:
    """Return ``problem``, if it is one."""
    if isinstance(problem, Equation | Kerr):
        return problem
    raise InputError(
        f"{name} must be a problem such as schwarzschild(l=2), static_black_hole(...) or "
        f"kerr(l=2, m=2, a=0.7); got {problem!r}"
    )


@serial
def find_modes(
    equation: Equation | Kerr, *, count: int = 1, digits: int = 12, progress: bool | None = None
) -> Modes:
    """Find the least damped physical modes, each with an error, with no guess and no grid.

    A static black hole's modes are listed by falling Im ω, for Re ω ≥ 0, purely imaginary and
    growing ones included. Kerr's are listed by n, the label continued from a = 0.

    Args:
        equation: For instance ``schwarzschild(l=2)``, or ``kerr(l=2, m=2, a=0.7)``.
        count: How many modes: 1 to 100.
        digits: The accuracy of each relative to |ω|: 1 to 500.
        progress: Whether long work shows a bar; by default, only in a terminal or live notebook.

    Raises:
        ConvergenceError: If the count or the digits are out of reach. Its ``converged`` holds the
            leading modes that do have these digits.
    """
    problem = checked_problem("equation", equation)
    count = whole_number("count", count, 1, MAX_COUNT)
    digits = whole_number("digits", digits, 1, MAX_DIGITS)
    solve: Callable = rotating.modes if isinstance(problem, Kerr) else static.modes
    with progress_bar(count, "modes", progress) as bar, np.errstate(all="ignore"):
        done = 0

        def tick(now: int) -> None:
            nonlocal done
            bar.update(max(0, now - done))
            done = max(done, now)

        try:
            found = solve(problem, count, max(digits, LEAST_DIGITS), tick)
        except ConvergenceError as failure:
            part = Modes(_items=tuple(failure.converged or ()), equation=problem, digits=digits)
            advice = f"try count={len(part)}" if part else "try fewer digits or other parameters"
            raise ConvergenceError(
                f"only {len(part)} of {count} modes reach {digits} digits for "
                f"{describe(problem.name, problem.inputs)}: {failure}. This error's `converged` "
                f"holds those that do; {advice}",
                part,
            ) from None
    return Modes(_items=tuple(found), equation=problem, digits=digits)
