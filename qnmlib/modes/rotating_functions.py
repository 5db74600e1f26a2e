"""The radial function and the angular harmonic of a mode of a rotating black hole.

Where the radial equation has a series, Ψ is its sum, and the factor R/Ψ is known in closed form.
Otherwise the radial wave equation is integrated, as that of a static problem is.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from numbers import Integral
from types import MappingProxyType

import numpy as np
from flint import acb, fmpq
from numpy.typing import ArrayLike

from qnmlib.black_holes.rotating import RotatingBlackHole
from qnmlib.determinants.hill import Hill
from qnmlib.errors import InputError
from qnmlib.modes.results import Values
from qnmlib.modes.wavefunctions import Integration, from_series
from qnmlib.numerics.arrays import Points, reals
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.separated import RadialODE, SeparatedEquations, SeparationConstant
from qnmlib.ode.spheroidal import AngularOperator
from qnmlib.ode.wavefunction import blended_slope

HARMONIC_DIGITS = 34
"""The digits of A for which the harmonics are chosen. Those left out then weigh less than 1e-16."""


def _series(hole: RotatingBlackHole, w: complex, A: complex, is_bound: bool) -> RadialODE:
    constant = SeparationConstant.near(hole.equations, hole.spin, w, A)
    return RadialODE(constant, Sheet(-np.inf if w.real < 0 else np.inf, is_bound))


def _integration(hole: RotatingBlackHole, w: complex, A: complex, is_bound: bool) -> Integration:
    wave = hole.equations.wave(SeparationConstant.near(hole.equations, hole.spin, w, A), hole.s)
    return Integration(wave, w, is_bound, partial(blended_slope, wave, w, is_bound, wave.ode.x))


def psi(hole: RotatingBlackHole, w: acb, A: complex, is_bound: bool, x: ArrayLike) -> Values:
    """Return Ψ(x). A series may span many powers of ten, so its logarithm is what converges."""
    if hole.equations.series is None:
        return _integration(hole, complex(w), A, is_bound).psi(x)
    return np.exp(from_series(Hill(ode=_series(hole, complex(w), A, is_bound)), w, 0, x, log=True))


def radial(hole: RotatingBlackHole, w: acb, A: complex, is_bound: bool, r: ArrayLike) -> Values:
    """Return the radial function R(r)."""
    radii, equations = reals(r), hole.equations
    outer = math.inf if equations.series else float(hole.metric.horizons(hole.spin)[1] or math.inf)
    if not ((radii > hole.radius) & (radii < outer)).all():
        within = f" and within the one at {outer:.12g}" * math.isfinite(outer)
        raise InputError(
            f"r must be a finite number beyond the horizon at {hole.radius:.12g}{within}, or an "
            f"array of such; got {r!r}"
        )
    with np.errstate(all="ignore"):
        if equations.series is None:
            Phi = _integration(hole, complex(w), A, is_bound).radial(radii)
            R = (Phi / equations.radial_factor(hole.spin, radii))[()]
        else:
            ode = _series(hole, complex(w), A, is_bound)
            parameters = [float(p[0]) for p in ode.constant.parameters(ode.constant.w)]
            scaled = radii / float(hole.scale)
            x, log_factor = equations.series.factor(parameters, complex(w), scaled, ode.sheet)
            R = np.exp(log_factor + from_series(Hill(ode=ode), w, 0, x, log=True))
    if not np.isfinite(R).all():
        raise InputError(
            "a damped wave grows without bound towards both ends, and at "
            f"r = {radii[~np.isfinite(R)][0]:.12g} it is too large for a float"
        )
    return R


class _Mixing(dict[int, complex]):
    def __missing__(self, l: int) -> complex:
        if isinstance(l, Integral) and l >= 0:  # it is negligible, or there is no such harmonic
            return 0j
        raise KeyError(f"mixing is indexed by the multipole number l; got {l!r}")


def _spherical_expansion(
    equations: SeparatedEquations, spin: fmpq, w: complex, A: complex
) -> tuple[AngularOperator, Points]:
    """Return the coefficients of S, with that of l positive."""
    (c,) = SeparationConstant.near(equations, spin, w, A).spheroidicities
    lowest = max(abs(equations.s), abs(equations.m))
    ks = range(lowest, equations.multipoles(spin, abs(c), HARMONIC_DIGITS).stop + 1)
    operator, own = equations.angular(spin, ks), equations.l - lowest
    coefficients = operator.eigenvector(c, A)
    coefficients = coefficients * np.exp(-1j * np.angle(coefficients[own]))
    coefficients[own] = coefficients[own].real
    return operator, coefficients


def mixing(
    equations: SeparatedEquations, spin: fmpq, w: complex, A: complex
) -> Mapping[int, complex]:
    """Return the coefficient of each spherical harmonic in the spheroidal one."""
    operator, coefficients = _spherical_expansion(equations, spin, w, A)
    return MappingProxyType(_Mixing(zip(operator.ks, coefficients.tolist(), strict=False)))


def harmonic(
    equations: SeparatedEquations, spin: fmpq, w: complex, A: complex, theta: ArrayLike
) -> Values:
    """Return the spheroidal harmonic S(θ)."""
    angles = reals(theta)
    if not ((angles >= 0) & (angles <= math.pi * (1 + 1e-7))).all():  # π as a float32 is above π
        raise InputError(f"theta must be from 0 to π, or an array of such; got {theta!r}")
    operator, coefficients = _spherical_expansion(equations, spin, w, A)
    return operator.harmonic(coefficients, angles)[()]
