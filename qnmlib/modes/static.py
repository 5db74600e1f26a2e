"""The modes of a static problem, with their labels."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from flint import acb, arb, ctx
from numpy.typing import ArrayLike

from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError, notice
from qnmlib.modes.polish import Polished
from qnmlib.modes.problem import Problem
from qnmlib.modes.region import Budget
from qnmlib.modes.results import Family, Mode, Values
from qnmlib.modes.search import THIN, OutOfReach, Search
from qnmlib.numerics.arithmetic import bits_for, to_mpc, upper_float

WORK = 2e7
"""The budget of a search: about 20 seconds of one core."""
ORDINARY_DIGITS, ORDINARY_COUNT = 20, 40  # past these, it grows as their squares
INSIDE = 4  # times as much inside a horizon, where the frame reaches far up to the special mode
MORE = 5  # times the budget, as the advice goes when it has run out


def allowance(budget: float, count: int, digits: int) -> Budget:
    """The work that a search may do."""
    job = max(1, digits / ORDINARY_DIGITS) ** 2 * max(1, count / ORDINARY_COUNT) ** 2
    return Budget(WORK * budget * job)


def modes(
    equation: Equation,
    count: int,
    digits: int,
    tick: Callable[[int], None],
    family: Family | None = None,
    budget: float = 1,
) -> list[Mode]:
    """The ``count`` least damped modes. A ConvergenceError holds the leading ones that converge."""
    inside = INSIDE if equation.far_end == "singularity" else 1
    problem = Problem.of(equation, allowance(budget * inside, count, digits))
    search = Search(problem, count, digits, family, tick)
    try:
        search.run()
    except OutOfReach as failure:
        found = labelled(problem, search.found, digits)
        parts = [str(failure), _sliver(search), *_advice(search, failure, found, budget)]
        raise ConvergenceError("; ".join(filter(None, parts)), found) from None
    if sliver := _sliver(search):
        notice("sliver", sliver)
    return labelled(problem, search.found, digits)


def _sliver(search: Search) -> str:
    """What a user should know of a part of the plane that was left out; or nothing."""
    depth, angle = search.sliver or (0, 0)
    if not angle or (search.family == "oscillating" and angle <= THIN):
        return ""
    below = f", below Im w = {depth:.3g}," if depth else ""
    others = "; family='oscillating' asks only for the others" * (angle < THIN)
    return (
        "no path reaches the negative imaginary axis for this equation, so modes within "
        f"{math.ceil(math.degrees(angle))}° of it{below} were not sought{others}"
    )


def _advice(search: Search, failure: OutOfReach, found: list[Mode], budget: float) -> list[str]:
    """What is sure to work, and then what may."""
    hints = [f"try count={len(found)}"] if found else []
    if failure.digits:
        hints.append(f"with digits={failure.digits}, that mode does settle")
    if search.family is None and search.problem.is_crowded:
        hints.append("family='oscillating' passes by the dense ladder of imaginary modes")
    if failure.work:
        hints.append(f"budget={MORE * budget:g} allows {MORE} times the work")
    return hints


def labelled(problem: Problem, found: Sequence[Polished], digits: int) -> list[Mode]:
    """Modes from frequencies that are in order, with n counted within each family and sign."""
    modes = []
    counts: Counter[tuple[str, bool]] = Counter()
    for result in found:
        family = problem.family_of(result)
        kin = family, family == "oscillating" and not problem.is_mirrored and result.w.real < 0
        modes.append(mode_of(problem, result, digits, family, counts[kin]))
        counts[kin] += 1
    return modes


def mode_of(problem: Problem, result: Polished, digits: int, family: Family, n: int) -> Mode:
    """One mode, with what is zero but for its error made exactly zero."""
    (w, error), equation, bits = result, problem.equation, bits_for(digits) + 32
    with ctx.workprec(bits):
        special = problem.is_special(result)
        error += abs(w) * arb((1, 3 - bits))  # w is stored at this precision
        if special:
            w = acb(0, equation.special)
        else:
            real, imag, least = abs(w.real) if problem.is_mirrored else +w.real, +w.imag, error / 3
            w = acb(real if abs(real) > least else 0, imag if abs(imag) > least else 0)
        return Mode(
            w_mp=to_mpc(w),
            omega_mp=to_mpc(w / equation.radius),
            n=n,
            family=family,
            special=special,
            error=upper_float(error / equation.radius),
            _mass=None if equation.mass is None else float(equation.mass),
            _psi=partial(_shape, equation, w, special, False),
            _radial=equation.source and partial(_shape, equation, w, special, True),
        )


def _shape(equation: Equation, w: acb, special: bool, radial: bool, x: ArrayLike) -> Values:
    from qnmlib.modes import shapes  # on first use, as it loads every route

    return shapes.of(equation, w, special, radial)(x)
