"""How much of a wave of real frequency passes from one end to the other.

The flux J = Im Φ* dΦ/dr* of each end's wave is conserved, and so is their Wronskian W. The share
that passes is −4 J₁J₂/|W|², whatever their scales. Each flux is taken outside the barrier, where it
is no small difference, so the result keeps its digits however small it is.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from qnmlib.formulas.features import Points
from qnmlib.waves.legs import End, Request
from qnmlib.waves.ode import Reals
from qnmlib.waves.path import Path
from qnmlib.waves.rays import Open
from qnmlib.waves.regular import Horizon
from qnmlib.waves.wave import Wave

OUTSIDE = 0.3  # of its final value, which k² must have regained where a flux is taken
OCTAVES = 44  # of distance, over which that place is sought


def wave_number(end: End, w: Reals) -> Reals:
    """k at an end, but for a positive factor; 0 where no wave runs there, and 1 at a throat."""
    if isinstance(end, Horizon):
        return w - end.shift
    if isinstance(end, Open):
        x = w - end.centre
        return np.sign(x) * np.sqrt(np.maximum(0, x * x - end.masses[0] ** 2))
    return np.ones_like(w)


def path_for(wave: Wave, w: Reals, digits: float, variant: float) -> Path:
    """One whose legs begin outside the barrier. The wave numbers must each keep their sign."""
    centre = float(w.mean())
    span = float(abs(w - centre).max() + 1e-3 * abs(wave_number(wave.far, w)).min())
    rim = np.array([w.min(), w.max()], dtype=complex)
    request = Request(rim, digits, float(w.mean()), variant, centre, span)
    near, far = (
        end.leg(wave.land, request._replace(beyond=_outside(wave, end, rim))) for end in wave.ends
    )
    return Path(wave.land, near, far, request)


def _outside(wave: Wave, end: End, w: Points) -> float | None:
    """A z beyond the last turning point of these frequencies."""
    if end.reflects:
        return None
    peak, steps = wave.land.profile.z[wave.land.profile.peak], 2.0 ** np.arange(0, OCTAVES, 0.5)
    z = peak + np.sign(end.z) * (steps - 0.9) if np.isinf(end.z) else end.z + (peak - end.z) / steps
    sample = wave.ode.in_floats(z.astype(complex), abs(w).max(), 1e-6)
    squares = -(sample.at(w)[..., 0, 0] * sample.speed**2).real
    inside = np.flatnonzero((squares < OUTSIDE * squares[:, -1:]).any(axis=0))
    return float(z[min(inside[-1] + 1, len(z) - 1)]) if len(inside) else None


def in_floats(wave: Wave, path: Path, w: Reals) -> Reals:
    """The share that passes, for many frequencies."""
    nears, carried, far = path.at_the_feet(w.astype(complex))
    feet = np.array([path.near.z[0], path.far.z[0]])
    speeds = path.land.ode.in_floats(feet, path.request.top, 1e-14).speed.real
    wronskians = [log + np.log(abs(_wronskian(state, far)) * speeds[1]) for state, log in carried]
    fluxes = [
        # A series starts from a wave of modulus 1, whose flux is known.
        -end.sign * end.index * (w - end.shift)
        if isinstance(end, Horizon) and len(leg.z) == 1
        else _flux(state, speed)
        for end, leg, state, speed in zip(
            wave.ends, (path.near, path.far), (nears[0], far), speeds, strict=True
        )
    ]
    return _share(nears, speeds[0], fluxes, np.exp(-np.sum(wronskians, axis=0).real))


def in_balls(path: Path, w: float, small: float) -> float:
    """The same for one frequency, at which it is about ``small``."""
    lost = np.clip(np.nan_to_num(abs(small)), 1e-300, 1) * min(1, abs(w))
    path = replace(path, request=path.request._replace(digits=path.request.digits - np.log10(lost)))
    with ctx.workprec(path.bits):
        nears, far = path.at_the_joint(acb(w))
        *states, last = (np.array(Y.entries()) for Y in (*nears, far))
        inverse = 1 / np.prod([abs(_wronskian(state, last)) for state in states])
        return float(_share(states, 1, [_flux(states[0], 1), _flux(last, 1)], inverse))


def _share(nears: list[NDArray[Any]], speed: float, fluxes: list[Any], inverse: Any) -> Any:
    """From the near solutions, both fluxes, and one over the product of the Wronskians."""
    if len(nears) == 2:  # the even and the odd one at a throat
        return (fluxes[1] * abs(_wronskian(*nears)) * speed * inverse) ** 2
    return -4 * fluxes[0] * fluxes[1] * inverse**2


def _flux(state: NDArray[Any], speed: float) -> Any:
    return (state[0].conjugate() * state[1]).imag * speed


def _wronskian(one: NDArray[Any], other: NDArray[Any]) -> Any:
    return one[0] * other[1] - one[1] * other[0]
