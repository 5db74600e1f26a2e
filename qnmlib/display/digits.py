"""A number as text, with only the digits that hold and an error that covers their rounding."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import mpmath

OWN_DIGITS = 6
"""The digits that the imaginary part of a mode has at least, however small it is."""
_ROUNDING = Fraction(71, 100)  # rounding both parts moves a number by up to 1/√2 of a unit


class Printed(NamedTuple):
    """The two parts of a number, and a bound on the distance from these to the true value."""

    re: str
    im: str
    error: str


def printed(z: complex | mpmath.mpc, error: float | Fraction, digits: int) -> Printed:
    """Round z at the place that ``digits`` asks for, or at an earlier one if its error reaches it.

    The printed error is one unit of that place wherever this is enough, so that it does not
    depend on how far a solver happened to overshoot.
    """
    parts = fraction(z.real), fraction(z.imag)
    size = max(map(abs, parts))
    wanted, bound = (size or 1) / Fraction(10) ** digits, Fraction(error)
    if wanted < bound <= math.ulp(0):  # a float cannot hold the error, which digits still bounds
        bound = 2 * wanted
    place = _decade(wanted)
    if bound > Fraction(10) ** place:
        place = -_decade(1 / bound)
    unit = Fraction(10) ** place
    tenths = max(10, math.ceil(10 * (bound / unit + _ROUNDING)))
    style = "f" if place <= 0 and (size == 0 or size > 1e-5) else "e"
    re, im = (format(Decimal(f"{round(x / unit)}e{place}"), style) if x else "0" for x in parts)
    return Printed(re, im, f"{tenths / 10:g}e{place:+03}")


def fraction(x: float | mpmath.mpf) -> Fraction:
    """A float or an mpmath real, exactly."""
    if isinstance(x, mpmath.mpf):
        return Fraction(*map(int, mpmath.libmp.to_rational(x._mpf_)))
    return Fraction(x)


def _decade(x: Fraction) -> int:
    """The largest k with 10^k ≤ x."""
    k = math.floor(math.log10(x.numerator) - math.log10(x.denominator)) + 1
    while Fraction(10) ** k > x:
        k -= 1
    return k
