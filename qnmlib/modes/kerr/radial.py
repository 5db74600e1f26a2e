"""Teukolsky's radial function R: the smooth part Ψ, times Leaver's factors for the two ends."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qnmlib.black_holes.kerr import Kerr
from qnmlib.errors import InputError
from qnmlib.modes.results import Values, Wave
from qnmlib.numerics.arrays import reals


def radial(hole: Kerr, omega: complex, psi: Wave, r: ArrayLike) -> Values:
    """R at Boyer and Lindquist's r, for the frequency Mω. Its factors take r in units of M."""
    s, a, b = hole.s, float(hole.spin), math.sqrt(float(1 - hole.spin**2))
    radii = reals(r) / float(hole.mass)
    outer, inner = radii - (1 + b), radii - (1 - b)
    if not ((outer > 0) & (outer < np.inf)).all():
        raise InputError(
            f"r must be a finite number beyond the horizon at {hole.radius:.12g}, or an array of "
            f"such; got {r!r}"
        )
    sigma, x = (2 * omega * (1 + b) - hole.m * a) / (2 * b), outer / inner
    exponent = 1j * omega * radii - (s + 1j * sigma) * np.log(x)
    exponent = exponent + (2j * omega - 1 - 2 * s) * np.log(inner)
    with np.errstate(all="ignore"):
        R = np.exp(exponent) * psi(x)
    if not np.isfinite(R).all():
        raise InputError(
            "a damped wave grows without bound towards both ends, and at "
            f"r = {reals(r)[~np.isfinite(R)][0]:.12g} it is too large for a float"
        )
    return R
