"""The order of the modes, which rests only on digits that are known.

The error of a zero is relative to |w|. The imaginary part of a narrow resonance may lie far below
it, and yet decides whether the mode grows, and where it stands in the list. Such a zero is refined
further, until its imaginary part has digits of its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cmp_to_key
from typing import NamedTuple

from flint import acb

from qnmlib.display.digits import OWN_DIGITS
from qnmlib.modes.problem import Problem
from qnmlib.modes.results import Family
from qnmlib.zeros.failures import Unconverged
from qnmlib.zeros.finder import Located
from qnmlib.zeros.refinement import LAST_DIGIT, Estimate, Zero


class Found(NamedTuple):
    """A zero that is a mode.

    Attributes:
        origin: Where it was located, so that it can be refined further; None for a zero mode.
        n: Its label, if that is not its place among the modes of its family in the list.
    """

    zero: Zero
    family: Family
    origin: Located | None = None
    n: int | None = None

    @property
    def w(self) -> complex:
        return complex(self.zero.w)

    @property
    def grows(self) -> bool:
        return bool(self.zero.w.imag > self.zero.error)


def by_damping(modes: Iterable[Found]) -> tuple[Found, ...]:
    """Order by decreasing Im w; where the errors leave that undecided, by |Re w| and then Re w."""

    def compare(one: Found, other: Found) -> int:
        difference = other.zero.w - one.zero.w
        error, farther = one.zero.error + other.zero.error, abs(one.w.real) - abs(other.w.real)
        if not abs(difference.imag) < error:
            return 1 if difference.imag > 0 else -1
        if one.w.real * other.w.real < 0 and abs(farther) > error + 1e-15 * abs(one.w):
            return 1 if farther > 0 else -1
        is_negative = one.w.real < -error and other.w.real < -error
        return 1 if (difference.real < 0) != is_negative else -1

    return tuple(sorted(modes, key=cmp_to_key(compare)))


def coincide(one: Zero, other: Zero, is_symmetric: bool) -> bool:
    """Return True if two zeros, or one and the other's mirror image, agree within their errors."""
    error = one.error + other.error
    if abs(vertical := one.w.imag - other.w.imag) > error:
        return False
    horizontal = abs(one.w.real - other.w.real).mid()
    if is_symmetric:
        horizontal = min(horizontal, abs(one.w.real + other.w.real).mid())
    return bool(abs(acb(horizontal, vertical)) < error)


def is_resolved(problem: Problem, mode: Found, digits: int = OWN_DIGITS) -> bool:
    """Return True if Im w has so many digits of its own, or is known to vanish."""
    w, error = mode.zero
    has_digits = error < abs(w.imag) * LAST_DIGIT * 10.0**-digits
    is_zero_mode = abs(w) < 1e3 * error
    is_real = abs(w.imag) < error and problem.has_real_modes(mode.w, mode.family == "bound")
    return bool(has_digits or is_zero_mode or is_real)


def resolved(problem: Problem, mode: Found, digits: int = OWN_DIGITS) -> Found:
    """Refine a mode until Im w has so many digits of its own, or raise a Failure."""
    while not is_resolved(problem, mode, digits):
        assert mode.origin is not None
        (w, error), (estimate, subdomain) = mode.zero, mode.origin
        if abs(w.imag) > 3 * error:
            needed = math.ceil(digits + 0.5 + float((abs(w) / abs(w.imag)).log()) / math.log(10))
        else:  # the work grows about as the cube of the digits, so the last attempt dominates
            needed = math.ceil(1.6 * float((abs(w) / error).log()) / math.log(10))
        if needed > problem.max_digits:
            raise Unconverged
        start = Estimate(mode.w, estimate.separation)
        mode = mode._replace(zero=problem.refined(subdomain.determinant, start, needed)[0])
    return mode


def next_unresolved(
    problem: Problem, modes: Sequence[Found], count: int, given_up: Sequence[Found]
) -> Found | None:
    """Return a mode that could be among the first ``count``, and whose Im w lacks digits."""
    floors = sorted((mode.zero.w.imag - mode.zero.error).mid() for mode in modes)
    line = floors[-count] if len(floors) >= count else -math.inf
    contenders = (mode for mode in modes if not mode.zero.w.imag + mode.zero.error < line)
    return next(
        (mode for mode in contenders if mode not in given_up and not is_resolved(problem, mode)),
        None,
    )
