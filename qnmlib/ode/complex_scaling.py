"""Exterior complex scaling: a ray in the complex plane along which the outgoing wave decays.

On the real axis, the outgoing wave exp(ikr*) of a damped mode grows towards the end, so the ingoing
wave cannot be excluded numerically. On a ray that leaves the axis at the angle θ with
0 < θ + arg k < π, it decays instead. Any solution that is integrated inwards from far enough along
that ray therefore tends to the outgoing one.

The ray must not enclose a singular point of the equation together with the real axis, nor enter a
sector in which an exponential of the equation grows. Among the rays that qualify, the planner takes
the one of least cost, which counts the radians of phase along it and the digits lost to rounding.
The choice affects only the work, since two resolutions never use the same ray.

Sources: Simon, Phys. Lett. A 71, 211 (1979); Andersson, Proc. R. Soc. A 439, 47 (1992).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx

from qnmlib.formulas.along import CutCrossed
from qnmlib.formulas.exponentials import Tail
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.numerics.taylor import LOG_10
from qnmlib.ode.boundary import Request, Segment
from qnmlib.ode.domain import NARROWEST, Domain
from qnmlib.ode.wave import WaveEquation
from qnmlib.zeros.failures import Unreachable

ANGLES = np.radians([126, 106, 90, 74, 58, 42, 26, 12])
"""The scaling angles that are tried. Beyond 90° a ray serves the negative imaginary axis of w.
Beyond the first, it would come too near the singular points behind the horizon."""
CLEARANCE = 0.45
"""The distance between a ray and a singular point, as a fraction of that point's distance from the
real axis. A closer ray needs more panels, and a farther one loses more digits."""
LOSS_COST = (6, 19, 30, 400), (0, 300, 12_000, 20_000)
"""E-folds of rounding, and the radians of phase that cost as much. Past 19, floats fail."""
CAREFUL_LOSS_COST = (2, 5, 30, 400), (0, 300, 12_000, 20_000)
"""The same where floats must give their last digits, for which they can spare about 5 e-folds."""
ACCEPTABLE_COST = 250
"""In radians. Below this cost, a better ray takes longer to find than it would save."""
ABRUPT = 2
"""If log(dr/dr*) changes by more between two vertices, they do not resolve the ray from there."""
MAX_COST = 20_000
"""In radians. A ray above this cost has more panels than a contour may have."""


@dataclass(frozen=True)
class Chart:
    """A coordinate ξ that is about linear in r*, and grows towards the end on the given ``side``.

    It is distance^power, or −log(distance) if the power is 0. The distance is that from ``base``.
    """

    base: float
    side: int
    power: float

    @property
    def _sign(self) -> int:
        return self.side if self.power > 0 else -self.side

    @property
    def remote(self) -> float:
        """A ξ at which the leading term of any exponent dominates."""
        return 1e30 if self.power else 900

    def xi(self, z: Any) -> Any:
        distance = self._sign * (z - self.base) + 0j
        return distance**self.power if self.power else -np.log(distance)

    def z(self, xi: Any) -> Any:
        return self.base + self._sign * (xi ** (1 / self.power) if self.power else np.exp(-xi))

    def scale(self, xi: float) -> float:
        """Return the distance in ξ over which the equation changes."""
        return max(xi, 1) if self.power > 0 else xi if self.power else 1.0

    def tails(self, domain: Domain) -> list[Tail]:
        """Return the exponentials of the equation as ξ → ∞, with their orders in ξ."""

        def compute() -> list[Tail]:
            with ctx.workprec(3000):
                xis = [arb(self.remote), arb(2 * self.remote)]
                distances = (x ** (1 / arb(self.power)) if self.power else (-x).exp() for x in xis)
                return domain.tails(*(self.base + self._sign * d for d in distances))

        return domain.cached((self, "tails"), compute)


class Ray(NamedTuple):
    """A segment without initial data, its cost in radians, and the change of ±r* along it."""

    cost: float
    segment: Segment
    tortoise: complex


@dataclass(frozen=True)
class RayPlanner:
    """The choice of a ray for the wave numbers k, which turns upwards if ``direction`` is +1."""

    domain: Domain
    request: Request
    chart: Chart
    k: Points
    direction: int

    @cached_property
    def _window(self) -> tuple[float, float]:
        """The range of scaling angles at which every wave decays."""
        k = self.k if self.direction > 0 else -self.k.conj()
        phases = np.angle(k * np.exp(-0.5j)) + 0.5  # from −151° to 209°
        return float(-phases.min()), float(np.pi - phases.max())

    def cheapest(self) -> Ray:
        """Try the angle of steepest descent first, and then smaller ones."""
        least, most = self._window
        steepest = min((least + most) / 2, ANGLES[0])
        # A decaying exponential may be dropped where it is negligible, so that it limits no angle.
        decaying = [tail for tail in self.chart.tails(self.domain) if tail.limit]
        steep = [tail for tail in decaying if tail.order > 1.05]

        rays = list(self._after_detour(steepest))
        for angle in (steepest, *ANGLES[steepest - 0.02 > ANGLES]):
            if any(ray.cost < ACCEPTABLE_COST for ray in rays):
                break
            for dropped in [steep, decaying] if len(steep) < len(decaying) else [steep]:
                for ray in self._at_angle(angle, dropped):
                    rays.append(ray)
                    if ray.cost < ACCEPTABLE_COST:
                        break
        if not (rays := [ray for ray in rays if ray.cost < MAX_COST]):
            raise Unreachable(
                "singular points or growing exponentials near the real r-axis leave no contour "
                "along which the outgoing wave decays"
            )
        return min(rays, key=lambda ray: ray.cost)

    def _varied(self, angle: float) -> float:
        least, most = self._window
        return angle - min(0.07, (most - least) / 6) * self.request.variant

    def _after_detour(self, angle: float) -> Iterator[Ray]:
        if self.request.detour is not None and self.chart.power == 1:
            detour = self.request.detour * (1 + 0.05 * self.request.variant)
            lengths = self._lengths(abs(detour[-1]))[1:]
            z = np.append(detour, detour[-1] + lengths * np.exp(1j * self._varied(angle)))
            with suppress(CutCrossed):
                yield from self._truncated(
                    self.domain.ode, z if self.direction > 0 else z.conj(), 0
                )

    def _at_angle(self, angle: float, dropped: list[Tail]) -> Iterator[Ray]:
        """Yield rays at about this angle, unless an exponential that is kept grows along them."""
        chart, domain = self.chart, self.domain
        kept = [tail for tail in chart.tails(domain) if not any(tail is d for d in dropped)]
        stokes_angle = np.pi / 2 / max([0.5 if chart.power else 1, *(tail.order for tail in kept)])
        if angle < stokes_angle - 1e-6:
            angle = self._varied(angle)
        least, most = self._window
        if not (least < angle < most and abs(angle) <= stokes_angle + 1e-6):
            return
        ode = domain.cached((chart, len(dropped)), partial(domain.ode.without, dropped))
        first, _ = self._first_start(ode, self.direction * angle)
        if not np.isfinite(first):
            return
        if angle > np.pi / 2 and chart.power:
            upright, height = self._first_start(ode, self.direction * angle, is_upright=True)
            if upright < first:
                yield from self._from(upright, ode, self.direction * angle, height)
        # A kept exponential oscillates along the ray without decaying, so a later start may pay.
        frequency = sum(tail.size / chart.remote for tail in kept if abs(tail.order - 1) < 0.05)
        for delay in (0, 1.5, 4, 10) if kept or not chart.power else (0,):
            for ray in self._from(first + delay * chart.scale(first), ode, self.direction * angle):
                length = abs(np.diff(chart.xi(ray.segment.z))).sum()
                yield ray._replace(cost=ray.cost + frequency * length)

    def _first_start(
        self, ode: WaveEquation, angle: float, is_upright: bool = False
    ) -> tuple[float, float]:
        """Return the least real ξ from which a ray encloses no singular point that matters.

        An upright ray first rises at a right angle, to the height that is returned as well, and
        leans over the singular points only from there. It passes nearer to the barrier.
        """
        chart, request, (z, tortoise, _, _, peak) = self.chart, self.request, self.domain.profile
        xi, at_peak = chart.xi(z).real, chart.xi(z[peak]).real
        reach = 1 / abs(self.k).max() if self.domain.whole else np.inf  # from a junction
        start = at_peak + min(chart.scale(at_peak), reach) * (0.02 + 0.1 * request.variant)
        if request.beyond is not None:
            start = max(start, chart.xi(request.beyond).real * (1 + 0.1 * request.variant))
        if ode is not self.domain.ode:
            matching = self.domain.matches_beyond(ode, chart.side, request.w, request.digits)
            start = max(start, chart.xi(matching).real if np.isfinite(matching) else np.inf)

        points = chart.xi(ode.singular_points())
        points = points[abs(points.imag) > NARROWEST / 100 * abs(points)]  # or it is real
        points = points.real + 1j * np.sign(angle) * abs(points.imag)
        # A singular point reflects the fraction exp(−2 Im kr*) of the wave, which may be tiny.
        order, offsets = np.argsort(xi), points - at_peak
        before = abs(tortoise[peak])  # from the barrier to the last junction, if that lies beyond
        distances = np.interp(at_peak + abs(offsets), xi[order], abs(tortoise)[order]) - before
        paths = before + offsets / abs(offsets) * distances
        decay = 2 * (self.k.reshape(-1, 1) * paths).imag.min(axis=0)
        points = points[decay < 2 * LOG_10 * request.digits + 10]

        # A column of points, such as the poles of sech, is passed as closely as its lowest one.
        x, y = points.real, abs(points.imag)
        lowest = np.where(x >= x[:, None] - y, y, np.inf).min(axis=1, initial=np.inf)
        overhang = max(np.tan(abs(angle) - np.pi / 2), -1)
        clear = x + CLEARANCE * lowest
        if not is_upright:
            return float(np.max(clear + y * overhang, initial=start)), 0
        start = float(np.max(clear, initial=start))
        return start, float(np.max(y - (start - clear) / overhang + CLEARANCE * lowest, initial=0))

    def _lengths(self, scale: float) -> Reals:
        """Return the distances of the vertices from the start, far beyond any that is needed."""
        decay_length = self.request.digits / abs(self.k).min()
        if not self.chart.power:  # z turns about the end once in every 2π of ξ
            return 0.4 * np.arange(min(3000, 30 + 60 * decay_length))
        ratio = 1.3
        count = min(np.log(1e4 * max(1, decay_length)) / np.log(ratio), 250)
        return min(scale, 3) * (ratio ** np.arange(count) - 1)

    def _from(
        self, start: float, ode: WaveEquation, angle: float, height: float = 0
    ) -> Iterator[Ray]:
        """Yield the ray that is upright to this height; or else the straight ray, and those that
        first pass over a tall barrier at 50°."""
        chart, request = self.chart, self.request
        distance = self.domain.distance(chart.z(start).real, request.detour)
        if not self._cost(distance, 2 * self._growth.max() * distance) < MAX_COST:
            return
        scale = chart.scale(start)
        lengths = self._lengths(scale)
        gap = start - chart.xi(0).real if chart.power == 1 and ode.interval[0] == 0 else 0
        if 0 < gap < lengths[1] / 4:
            # Right beside the horizon, the equation changes on the scale of the distance from it.
            nearer = np.geomspace(gap, lengths[1], 2 + int(np.log2(lengths[1] / gap)))
            lengths = np.unique(np.append(lengths, nearer))
        bends = [(0.0, 0.0)]
        if abs(angle) > 1 and chart.power:
            bends += [(0.8 * scale, 0.87), (3 * scale, 0.87)]
        if height:
            bends, lengths = [(height, np.pi / 2)], np.unique(np.append(lengths, height))
        for bend, first_angle in bends:
            before_bend = np.minimum(lengths, bend)
            xi = start + before_bend * np.exp(1j * first_angle * np.sign(angle))
            z = chart.z(xi + (lengths - before_bend) * np.exp(1j * angle))
            z[0] = z[0].real
            z = z[abs(z - chart.base) > 1e-14 * abs(chart.base)]
            try:
                yield from self._truncated(ode, z, distance)
            except CutCrossed:
                return

    @cached_property
    def _growth(self) -> Reals:
        """For each frequency, the rate at which the wanted wave grows along the real axis."""
        return np.maximum(0, -self.k.imag).max(axis=0)

    def _cost(self, distance: float, loss: float) -> float:
        """Return the cost of a tortoise distance along the real axis, and of lost e-folds."""
        costs = CAREFUL_LOSS_COST if self.request.careful else LOSS_COST
        return float(abs(self.k).max() * distance + np.interp(loss, *costs))

    def _truncated(self, ode: WaveEquation, z: Points, distance: float) -> Iterator[Ray]:
        """Yield the ray as far as it must go by the WKB approximation, if it decays enough."""
        request, k = self.request, self.k
        sample = ode.in_floats(z, request.modulus, 1e-2)
        slope = self.chart.side / sample.speed
        steps = np.diff(z) * slope[1:] * np.sqrt(slope[:-1] / slope[1:])
        tortoise = np.append(0, np.cumsum(steps))
        # Near a horizon r* eventually turns back, and the ray is of use only until then.
        is_abrupt = np.append(abs(np.log(slope[1:] / slope[:-1])) > ABRUPT, True)
        tortoise = tortoise[: is_abrupt.argmax() + 1]
        last = int(np.nan_to_num(k.reshape(-1, 1) * tortoise).imag.min(axis=0).argmax())
        if last < 2:
            return

        # The local wave number takes the sign that is continuous with k at the far end of the ray.
        k_squared = sample.k_squared(request.w)
        mean = np.trace(k_squared, 0, 2, 3) / ode.size
        splitting = (k * k - mean[:, last])[..., None] * (len(k) > 1)  # between unequal masses
        k_squared, local = k_squared[:, : last + 1], np.sqrt(splitting + mean[:, last::-1])
        flips = (local * np.concatenate([k[..., None], local[..., :-1]], axis=-1).conj()).real < 0
        local = (local * (1 - 2 * (np.cumsum(flips, axis=-1) % 2)))[..., ::-1]
        decay = np.cumsum(((local[..., 1:] + local[..., :-1]) * steps[:last]).imag, axis=-1)
        decay = np.append(0 * decay[..., :1], decay, axis=-1).min(axis=0)  # 2 Im ∫ k dr*

        # A free wave has an ingoing admixture of about V/4k².
        V = (k[0] ** 2)[:, None, None, None] * np.eye(ode.size) - k_squared
        admixture = np.clip(abs(V).max(axis=(2, 3)) / abs(2 * k[0, :, None]) ** 2, 1e-13, 1)
        magnification = 2 * self._growth[:, None] * distance
        accuracy = (decay - magnification - np.log(admixture)).min(axis=0)
        too_near = ~(accuracy > LOG_10 * request.digits)
        if too_near[-1]:
            return

        end = max(2, int(np.flatnonzero(too_near).max(initial=0)) + 1)
        z, loss = z[: end + 1], float((magnification - decay[:, :end]).max())
        radians = sample.about(request.centre).rate(request.span)[1 : end + 1] @ abs(np.diff(z))
        suppression = np.minimum.accumulate(decay.min(axis=0)[end::-1])[::-1] / LOG_10
        segment = Segment(ode, z, suppression=suppression, loss=loss / LOG_10)
        yield Ray(float(radians) + self._cost(distance, loss), segment, tortoise[end])
