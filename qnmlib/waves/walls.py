"""An end at which the field vanishes, as at the boundary of anti-de Sitter space.

The solution that falls faster towards the end dominates inwards, along the real axis.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from qnmlib.numerics.arithmetic import bits_for
from qnmlib.numerics.taylor import log_size, mid
from qnmlib.waves.legs import NATS, Landscape, Leg, NoPath, Request, Solutions, identity
from qnmlib.waves.ode import Ode

RATIO = 4.0  # of the distances of one vertex and the next
MAX_VERTICES = 450  # so that the last is still a float


@dataclass(frozen=True)
class Wall:
    """Infinity, where it lies at a finite r*."""

    z: float
    gravity = 0.0
    reflects = True

    def cut(self, land: Landscape, top: float) -> None:
        return None

    def leg(self, land: Landscape, request: Request) -> Leg:
        return run_in(land, request, self.z, int(np.sign(self.z)))

    at_rest = leg


def run_in(land: Landscape, request: Request, end: float, side: int) -> Leg:
    """The real axis towards an end at which solutions go as powers of the distance."""
    peak, infinite = land.profile.z[land.profile.peak], np.isinf(end)
    base, sign = (0.0, side) if infinite else (end, -side)
    distance = abs(peak - base) * (1.1 + 0.2 * request.variant) ** (1 if infinite else -1)
    x = max(distance, 1) if infinite else distance
    z, spare, before, calm = [], [0.0], None, 0
    with ctx.workprec(bits_for(2 * request.digits) + 64):
        while calm < 2:
            z.append(base + sign * x)
            power, split = _powers(land.ode, z[-1], base, acb(request.top))
            if before is not None:
                spare.append(spare[-1] + min(split, before[1]) * np.log(RATIO) / NATS)
                change = log_size(np.array([power - before[0]]))[0] if land.ode.size == 1 else 0
                wrong = min(change, 0) / NATS + 2 * request.depth * land.distance(z[-1]) / NATS
                past = x > 2 * land.reach or not infinite
                calm = calm + 1 if past and wrong - spare[-1] < -request.digits else 0
            if len(z) > MAX_VERTICES:
                raise NoPath("the two solutions at the end do not part quickly enough")
            before, x = (power, split), x * RATIO if infinite else x / RATIO
    loss = 2 * request.depth * land.distance(z[-1]) / NATS
    start = partial(_start, land.ode, z[-1], base, {})
    return Leg(land.ode, np.array(z, dtype=complex), np.array(spare), loss, (start,))


def _powers(ode: Ode, z: float, base: float, w: acb) -> tuple[acb, float]:
    """The λ of the wanted (z − base)^λ with the equation frozen at z, and the gap to the other."""
    x, sample = acb(z) - base, ode.in_balls(np.array([acb(z)]))
    b, c = 1 + x * sample.P[0], 4 * x * x * sample.at(np.array([w]))[0, 0]
    root = (b * b + np.trace(c) / ode.size).mid().sqrt()
    gaps = np.sqrt(complex(b * b) + np.linalg.eigvals(c.astype(complex))).real
    return ((b + (root if abs(x) < 1 else -root)) / 2).mid(), float(gaps.min())


def _start(
    ode: Ode, z: float, base: float, known: dict[int, acb], w: NDArray[Any], digits: float
) -> Solutions:
    if (bits := 128 + bits_for(2 * digits)) not in known:
        with ctx.workprec(bits):
            known[bits] = _powers(ode, z, base, acb(0))[0] / (acb(z) - base)
    unit = identity(w, ode.size)
    slope = mid(unit * known[bits]) if w.dtype == object else unit * complex(known[bits])
    return unit, slope, np.zeros(len(w))
