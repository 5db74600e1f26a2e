"""What every kind of end is asked for, and what it gives: one leg of the path, and a start."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from flint import acb, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.formulas.features import Points, Tail, exponentials, tails
from qnmlib.numerics.taylor import log_size, mid
from qnmlib.waves.ode import Ode, Reals

NATS = float(np.log(10))  # in a digit
NARROWEST = 3e-8  # of its distance: the width of a feature that floats can still place
STEPS = 4  # of the real grid, to an octave of the distance from an end
GRADED = np.array([-8, -6, -4.5, -3, -2, -1, -0.4, 0, 0.4, 1, 2, 3, 4.5, 6, 8, 11, 15, 20, 28])
"""More points of the grid about a singular point, in units of its distance from the axis."""


class NoPath(Exception):
    """There is no path along which the wave of these frequencies decays. The message says why."""


class Request(NamedTuple):
    """The frequencies that a path must serve, and how well."""

    w: Points
    digits: float
    column: float  # a Re w on the same side of every branch cut as these
    variant: float  # from 0 to 1; paths with different ones share no point and no rounding
    centre: complex  # of a disc that holds them with room to spare,
    span: float  # and its radius
    beyond: float | None = None  # a z that the foot of a ray must lie beyond
    detour: Points | None = None  # a way round the horizon, whose foot then stands for the peak

    @property
    def top(self) -> float:
        return float(abs(self.w).max())

    @property
    def growing(self) -> bool:
        return bool((self.w.imag > 0).all())

    @property
    def depth(self) -> float:
        return max(0.0, -float(self.w.imag.min()))


Solutions = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]
"""Φ and dΦ/dz as ``[w, N, N]``, and the logarithm of a factor that makes F smooth."""

Start = Callable[[NDArray[Any], float], Solutions]
"""The solutions for an array of w, floats or balls, to so many digits."""


class Leg(NamedTuple):
    """A polygon from its foot on the real axis towards an end, where the solutions start."""

    ode: Ode
    z: Points
    spare: Reals  # the digits by which an error at each vertex dies away before the foot
    loss: float  # the digits by which rounding grows between the barrier and this leg
    starts: tuple[Start, ...]  # there is one for each parity of a mirrored wave
    work: float = 0  # of the starts in balls, in products for each digit squared


class Cut(NamedTuple):
    """Branch points at w = centre ± mass, and a cut from between them down the plane."""

    centre: float
    masses: tuple[float, ...]
    width: float = 0  # if it stands for a ladder of modes, how far to its sides they may lie


class End(Protocol):
    """One end of the real range."""

    @property
    def z(self) -> float:
        """Where it is."""

    @property
    def gravity(self) -> float:
        """The step of the ladder of imaginary modes that it brings; 0 if there is none."""

    @property
    def reflects(self) -> bool:
        """Whether no wave leaves through it."""

    def cut(self, land: Landscape, top: float) -> Cut | None:
        """The branch cut that it brings, or the ladder that is as good as one at |w| = top."""

    def leg(self, land: Landscape, request: Request) -> Leg:
        """The way towards it."""

    def at_rest(self, land: Landscape, request: Request) -> Leg:
        """The same for w = 0."""


class Profile(NamedTuple):
    """The equation on the real axis."""

    z: Reals
    tortoise: Reals  # from the peak
    height: Reals  # the Re w at which a wave turns back there
    floor: Reals  # the least eigenvalue of V at w = 0
    peak: int


@dataclass(frozen=True, eq=False)
class Landscape:
    """What paths are planned from: an equation between two ends, looked at once and for all."""

    ode: Ode
    low: float
    high: float

    def _grid(self, near: int, far: int, steps: float = STEPS) -> Reals:
        """Points whose distances from the ends run from 2^−near to 2^far."""
        d = 1.359 * 2.0 ** (np.arange(-near * steps, far * steps) / steps)
        if np.isinf(self.low):
            return np.concatenate([-d[d > 0.01][::-1], d[d > 0.01]])
        if np.isinf(self.high):
            return self.low + d
        d = min(1, self.high) * d
        d = d[d < self.high / 2]
        return np.concatenate([d, self.high - d[d > 1e-13 * self.high][::-1]])

    def singular(self, ode: Ode) -> Points:
        """The singular points of the equation, or of one with its tails dropped, but the ends."""
        if ode not in self._known:
            deep = 2.0 ** np.arange(-400.0, -24, 8) if np.isfinite(self.low) else np.empty(0)
            points = ode.singular(np.append(deep, self._grid(24, 30, 2)))
            ends = np.array([self.low, self.high])
            blur = 1e-6 * np.maximum(abs(ends), min(1, self.high - self.low))
            same = abs(points[:, None] - ends) < np.where(np.isfinite(ends), blur, 0)
            self._known[ode] = points[~same.any(axis=1)]
        return self._known[ode]

    @cached_property
    def _known(self) -> dict[Any, Any]:
        return {}

    def remembered(self, key: Any, make: Callable[[], Any]) -> Any:
        """What ``make`` gives, which is called only the first time."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    @cached_property
    def reach(self) -> float:
        """The distance of the farthest singular point."""
        return float(abs(self.singular(self.ode)).max(initial=1))

    @cached_property
    def profile(self) -> Profile:
        """The real range, more finely about each feature."""
        points = self.singular(self.ode)
        inside = (points.real > self.low) & (points.real < self.high) & (points.imag > 0)
        if len(sharp := points[inside & (points.imag < NARROWEST * abs(points))]):
            raise NoPath(f"the feature at r = {self._r(sharp[0].real)} is too narrow to resolve")
        close = points[(points.imag < abs(points.real)) & (points.imag > 0)]
        fine = (close.real[:, None] + close.imag[:, None] * GRADED).ravel()
        z = self._grid(14, 12 + int(np.log2(min(max(self.reach, 1), 1e18))) + self._octaves)
        z = np.unique(np.append(z, fine[(fine > z[0]) & (fine < z[-1])]))
        speed, _, Q = self.ode.in_floats(z.astype(complex), 1, 1e-4)
        if len(bad := z[~(speed.real > abs(speed.imag))]):
            raise NoPath(f"f·h is not positive at r = {self._r(bad[0])}, within the static region")
        V = np.nan_to_num(Q * speed[:, None, None] ** 2)
        levels = np.linalg.eigvals(V[0]).real if self.ode.size > 1 else V[0, :, 0].real
        shift = abs(V[1]).max(axis=(1, 2)) / 2
        height = np.sqrt(abs(levels + shift[:, None] ** 2).max(axis=1)) + shift
        slope = 1 / speed.real
        tortoise = np.append(0, np.cumsum(np.diff(z) * np.sqrt(slope[1:] * slope[:-1])))
        # The peak is the first that stands out, or the place of one where V only rises.
        bumps = np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] > height[2:])) + 1
        bumps = bumps[height[bumps] > 0.7 * height[bumps].max(initial=0)]
        usual = abs(z - (0 if np.isinf(self.low) else min(0.5, self.high / 2))).argmin()
        peak = int(bumps[0] if len(bumps) and height[bumps[0]] > 0.5 * height[usual] else usual)
        return Profile(z, tortoise - tortoise[peak], height, levels.min(axis=1), peak)

    def _r(self, z: float) -> str:
        return f"{float(arb(self.ode.origin) + arb(self.ode.unit) * z):.6g}"

    @property
    def _octaves(self) -> int:
        return int(np.log2(max(self.high, 1))) if np.isfinite(self.high) else 0

    def distance(self, z: float, detour: Points | None = None) -> float:
        """|r*| from where waves are reflected: the peak, or the foot of a detour."""
        grid, tortoise = self.profile[:2]
        start = 0 if detour is None else np.interp(detour[0].real, grid, tortoise)
        return abs(float(np.interp(z, grid, tortoise) - start))

    def tails(self, far: arb, farther: arb) -> list[Tail]:
        """The exponentials that die away, or grow, from one z to another nearer to an end."""
        if not self.remembered("exponentials", lambda: exponentials(self.ode.trees)):
            return []
        r = (z * self.ode.unit + self.ode.origin for z in (far, farther))
        return tails(self.ode.trees, *r)

    def clear_of(self, other: Ode, side: int, request: Request) -> float:
        """The z beyond which the equation may be taken for another, towards one side.

        Damping magnifies what lies at a distance d by exp(2d |Im w|), so it must be that small.
        """
        bits = 256 * (2 + int(request.digits) // 25)
        gaps = self.remembered((other, bits), lambda: self._gaps(other, bits))
        z, distance, _, _, peak = self.profile
        weight = np.log(np.gradient(distance) / request.top)
        felt = gaps + weight + 2 * request.depth * abs(distance) > -NATS * request.digits
        beyond = np.flatnonzero(felt[peak::side])
        last = peak + side * (beyond[-1] + 1 if len(beyond) else 0)
        return float(z[last]) if 0 <= last < len(z) else side * np.inf

    def _gaps(self, other: Ode, bits: int) -> Reals:
        """log |V − V_other| on the real grid."""
        with ctx.workprec(bits):
            z = mid(self.profile.z.astype(object))
            (speed, P, Q), (_, p, q) = self.ode.in_balls(z), other.in_balls(z)
            sizes = log_size(mid((Q - q) * speed[:, None, None] ** 2)).max(axis=(0, 2, 3))
            sizes = np.maximum(sizes, log_size(mid((P - p) * speed)))
        return np.where(sizes > -0.6 * bits, sizes, -np.inf)


def identity(w: NDArray[Any], size: int, times: Any = 1) -> NDArray[Any]:
    """A multiple of the unit matrix for each w, in floats or balls as w is."""
    unit = np.eye(size) * np.broadcast_to(times, len(w))[:, None, None] + 0j
    return mid(unit.astype(object)) if w.dtype == object else unit


def exactly(z: float | fmpq) -> acb:
    """A place, as a ball at the working precision."""
    return acb(z).mid()
