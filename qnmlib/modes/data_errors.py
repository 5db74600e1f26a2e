"""The error that a mode inherits from a table: its spread between the fits that the data allow.

The search uses the best fit. Each mode is then refined again on every other fit, which differs in
its number of terms, its variable or its noise. A mode that one of them lacks has no reliable digit.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import arb

from qnmlib.errors import InputError, InputNotice, notice
from qnmlib.modes.potential import PotentialProblem
from qnmlib.modes.problem import Problem
from qnmlib.modes.ranking import Found
from qnmlib.modes.results import Mode
from qnmlib.zeros.failures import Failure
from qnmlib.zeros.iteration import ostrowski
from qnmlib.zeros.refinement import TRUST_RADIUS

SAFETY = 12
"""The error in units of the largest change. A fit to an exponential tail converges slowly, and its
true error can then be five times that change. For an analytic tail it is about one."""
DIGITS = 13
"""The digits for which the other fits are solved, which are all that a table of floats has."""


def spreads(problem: Problem, found: Sequence[Found]) -> list[float]:
    """Return the largest change of each ω, as far down the list as every fit has the modes."""
    equation = problem.equation
    changes, unit = [0.0] * len(found), float(arb(equation.radius))
    for source in equation.source.alternatives:
        try:
            with warnings.catch_warnings(action="ignore", category=InputNotice):  # they were given
                _ = source.wave
            other = PotentialProblem(
                replace(equation, source=source, radius=source.radius), problem.budget
            )
            ratio = float(arb(source.radius / equation.radius))
            for index, mode in enumerate(found[: len(changes)]):
                if (w := _nearby_zero(other, mode, ratio)) is None:
                    del changes[index:]
                    break
                changes[index] = max(changes[index], abs(w / ratio - mode.w) / unit)
        except InputError:  # this fit does not even have the same boundaries
            return []
    return changes


def _nearby_zero(problem: Problem, mode: Found, ratio: float) -> complex | None:
    if mode.origin is None:  # it lies at w = 0, where any change of the data moves it off
        return None
    start, separation = np.array([mode.w * ratio]), np.array([mode.origin.estimate.separation])
    bits = mode.origin.subdomain.determinant.bits
    try:
        F = problem.continued(complex(start[0]), mode.family == "bound").with_bits(bits)
        F = F.adapted(mode.origin.estimate._replace(w=start[0]).anchor, DIGITS)
        (zero,) = ostrowski(F.log, start, 1e-5 * separation, 2e-5 * separation)
    except Failure:
        return None
    return complex(zero) if SAFETY * abs(zero - start) < 2 * TRUST_RADIUS * separation else None


def undetermined(problem: Problem, mode: Found) -> str:
    """Return the reason why a mode is not listed."""
    omega = mode.w / float(arb(problem.equation.radius))
    return (
        f"the table does not determine the mode near ω = {omega:.3g}, as fits that agree with the "
        "data do not agree on it; that needs more figures, more rows or a longer range"
    )


def with_spread(mode: Mode, spread: float) -> Mode:
    return replace(mode, error=mode.error + SAFETY * spread) if spread else mode


def tell_digits(modes: Sequence[Mode], digits: int) -> None:
    """Give a notice if the errors leave fewer digits than were asked for."""
    held = [
        max(0, math.floor(math.log10(abs(mode.omega) / mode.error))) for mode in modes if mode.omega
    ]
    if held and min(held) < digits:
        listed = ", ".join(str(min(count, digits)) for count in held)
        notice(
            "digits of a table",
            f"the table limits the accuracy: {listed} of the {digits} digits hold"
            + ", in the order of the modes" * (len(held) > 1)
            + ". Each error covers the data's rounding, the fit and its extrapolation",
        )
