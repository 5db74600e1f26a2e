"""Grey-body factors: the probability that a wave of real frequency passes through the barrier."""

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from qnmlib.black_holes.spacetime import Spacetime
from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.numerics.arrays import reals
from qnmlib.numerics.threads import serial
from qnmlib.waves import flux
from qnmlib.waves.legs import NoPath
from qnmlib.waves.ode import Reals
from qnmlib.waves.wave import Wave

AGREED = 2e-11  # to which two paths must give the same probability, relative to it
DIGITS = 14  # to which the paths are planned
RANGE = 5.0  # the ratio of wave numbers that share a path
AT_REST = np.array([1e-9, 2e-9])  # values of w, from which the limit at 0 is seen
AT_ONCE = 2000


@serial
def greybody(equation: Equation, omega: ArrayLike) -> np.float64 | Reals:
    """The grey-body factor: the share of an incoming wave's flux that passes through the barrier.

    It has ten digits relative to itself, however small it is. Where a charged field is
    superradiant it is negative, as more comes back than went in. Up to a field's mass it is 0.

    Args:
        equation: One field with a real potential, whose waves leave at both ends: a black hole in
            flat or de Sitter surroundings, a wormhole, or Pöschl and Teller's barrier.
        omega: A real frequency, or an array of such, in the units of the metric's parameters.
    """
    wave, frequencies = _wave(equation), reals(omega)
    if not np.isfinite(frequencies).all():
        raise InputError(f"omega must be a real number, or an array of such; got {omega!r}")
    unit = float(arb(equation.radius))
    w = frequencies.ravel() * unit
    with np.errstate(all="ignore"):
        found = _shares(wave, w, unit)
        if (w == 0).any() and wave.is_mirrored:  # it is 0 there, unless the barrier lets all by
            near, farther = _shares(wave, AT_REST, unit)
            found[w == 0] = near if farther < 1.01 * near else 0
    return found.reshape(frequencies.shape)[()]


def _wave(equation: object) -> Wave:
    if not isinstance(equation, Equation):
        kind = "a rotating black hole" if hasattr(equation, "spin") else repr(equation)
    elif not isinstance(equation.source, Spacetime):
        kind = equation.novelty or equation.name
    elif (wave := equation.source.wave).far.reflects or (
        np.isinf(wave.near.z) and wave.near.reflects
    ):
        kind = "anti-de Sitter space, whose boundary reflects every wave"
    elif wave.ode.size > 1:
        kind = "coupled fields"
    elif any(entry.imaginary for entry in wave.ode.entries):
        kind = "a complex potential"
    else:
        return wave
    raise InputError(f"greybody needs one field with a wave at both ends, and not {kind}")


def _shares(wave: Wave, w: Reals, unit: float) -> Reals:
    """Frequencies whose wave numbers are alike share their paths."""
    found, k = np.zeros(len(w)), np.array([flux.wave_number(end, w) for end in wave.ends])
    passing = np.flatnonzero(k.all(axis=0))
    bands = np.vstack([np.sign(k), np.log(abs(k)) // np.log(RANGE)]).T[passing]
    for band in np.unique(bands, axis=0):
        alike = passing[(bands == band).all(axis=1)]
        for these in np.array_split(alike, 1 + len(alike) // AT_ONCE):
            try:
                found[these] = _settled(wave, w[these])
            except NoPath as error:
                where = f"ω = {w[these[0]] / unit:.6g}"
                raise ConvergenceError(
                    f"there is no grey-body factor near {where}: {error}"
                ) from None
    return found


def _settled(wave: Wave, w: Reals) -> Reals:
    """From two paths in floats, and in balls wherever those do not agree."""
    paths = [flux.path_for(wave, w, DIGITS, variant) for variant in (0.2, 0.8)]
    one, other = (flux.in_floats(wave, path, w) for path in paths)
    for i in np.flatnonzero(~(abs(one - other) <= AGREED * abs(other))):
        paths = [flux.path_for(wave, w[[i]], DIGITS + 4 + 4 * k, 0.2 + k / 2) for k in (0, 1)]
        first, other[i] = (flux.in_balls(path, w[i], other[i]) for path in paths)
        if not abs(first - other[i]) <= AGREED * abs(other[i]):
            raise NoPath("two paths do not agree on it")
    return other
