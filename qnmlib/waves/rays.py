"""An end that waves leave through, reached along a ray on which the outgoing wave decays.

Flat infinity, an extremal horizon and the far side of a wormhole are all of this kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

from qnmlib.formulas.along import CutCrossed
from qnmlib.formulas.features import Points, Tail
from qnmlib.waves.legs import NATS, Cut, Landscape, Leg, NoPath, Request, Solutions, identity
from qnmlib.waves.ode import Ode, Reals
from qnmlib.waves.walls import run_in

TURNS = np.radians([126, 106, 90, 74, 58, 42, 26, 12])
"""The angles that are tried. Past 90° a ray reaches the imaginary axis of w; past the first, it
would come too near the singular points that lie behind the horizon."""
CLEARANCE = 0.45  # between a ray and a singular point, in the point's distance from the axis
BENDS = (0, 0.8, 3)
"""A ray may first go this far at 50°, in units of its foot, to clear the top of a tall barrier."""
FARTHER = (0, 1.5, 4, 10)
"""An exponential does not fall along an upright ray, so such a ray may begin this much later."""
GROWTH = 1.3  # from one vertex to the next
LOSS_COST = (6, 19, 30, 400), (0, 300, 12_000, 20_000)
"""Nats of rounding, and the radians of path that they are worth. Past the second, floats fail."""
CHEAP = 250  # radians, below which no better ray is sought
MAX_COST = 20_000


@dataclass(frozen=True)
class Chart:
    """A coordinate ξ = distance^power, or −log(distance) for power 0, in which r* is about linear.

    The distance is ``sign``·(z − base).
    """

    base: float
    sign: int
    power: float

    @property
    def side(self) -> int:
        """1 if ξ grows with z, and else −1."""
        return self.sign if self.power > 0 else -self.sign

    @property
    def far(self) -> float:
        """A ξ at which an exponent shows its order."""
        return 1e30 if self.power else 900

    def xi(self, z: Any) -> Any:
        distance = self.sign * (z - self.base) + 0j
        return distance**self.power if self.power else -np.log(distance)

    def z(self, xi: Any) -> Any:
        return self.base + self.sign * (xi ** (1 / self.power) if self.power else np.exp(-xi))

    def tails(self, land: Landscape) -> list[Tail]:
        """The exponentials towards ξ = ∞, with their orders in ξ."""

        def find() -> list[Tail]:
            with ctx.workprec(3000):
                far = [arb(self.far), arb(2 * self.far)]
                d = (x ** (1 / arb(self.power)) if self.power else (-x).exp() for x in far)
                return land.tails(*(self.base + self.sign * x for x in d))

        return land.remembered((self, "tails"), find)


class Ray(NamedTuple):
    cost: float
    leg: Leg | None


@dataclass(frozen=True)
class Open:
    """An end where the wave number is k = index·√((w − centre)² − mass²), for each field's mass."""

    z: float
    chart: Chart
    index: float = 1
    centre: float = 0
    masses: tuple[float, ...] = (0,)
    gravity = 0.0
    reflects = False

    def cut(self, land: Landscape, top: float) -> Cut:
        return Cut(self.centre, self.masses)

    def wave_numbers(self, w: Points, growing: bool) -> Points:
        """k as ``[mass, w]``, on the sheet of outgoing waves, and continued a little beyond it."""
        x, mass = w - self.centre, np.array(self.masses)[:, None]
        if growing:
            return self.index * np.sqrt(x - mass) * np.sqrt(x + mass)
        return -1j * self.index * np.sqrt(1j * (x - mass)) * np.sqrt(1j * (x + mass))

    def at_rest(self, land: Landscape, request: Request) -> Leg:
        return run_in(land, request, self.z, self.chart.side)

    def leg(self, land: Landscape, request: Request) -> Leg:
        """The cheapest ray that passes no singular point that matters."""
        way = 1 if request.column > self.centre else -1  # mirror images turn the other way
        k = self.wave_numbers(request.w, request.growing)
        angles = np.angle((k if way > 0 else -k.conj()) * np.exp(-0.5j)) + 0.5  # from −150°
        ideal = min(np.pi / 2 - (angles.min() + angles.max()) / 2, TURNS[0])
        found, best = self.chart.tails(land), Ray(MAX_COST, None)
        dying = [tail for tail in found if tail.limit]
        steep = [tail for tail in dying if tail.order > 1.05]
        if request.detour is not None and self.chart.power == 1:
            best = self._round(land, request, way, ideal, k) or best
        for turn in (ideal, *TURNS[ideal - 0.02 > TURNS]):
            if best.cost < CHEAP:
                break
            for dropped in [steep, dying][: 1 + (len(steep) < len(dying))]:
                for ray in self._rays(land, request, dropped, way * turn, -angles.min(), k):
                    best = min(best, ray, key=lambda ray: ray.cost)
                    if ray.cost < CHEAP:
                        break
        if best.leg is None:
            raise NoPath(
                "singular points or growing exponentials beside the real r-axis leave no path "
                "along which such a wave decays"
            )
        return best.leg

    def _round(
        self, land: Landscape, request: Request, way: int, turn: float, k: Points
    ) -> Ray | None:
        """The ray that begins with the detour."""
        assert request.detour is not None
        line = request.detour * (1 + 0.05 * request.variant)
        t = self._steps(abs(line[-1]), request, k)[1:]
        z = np.append(line, line[-1] + t * np.exp(1j * (turn - 0.07 * request.variant)))
        with suppress(CutCrossed):
            return self._shortened(land.ode, z if way > 0 else z.conj(), request, k, 0)
        return None

    def _rays(
        self,
        land: Landscape,
        request: Request,
        dropped: list[Tail],
        turn: float,
        least: float,
        k: Points,
    ) -> Iterator[Ray]:
        """Those at about this angle, if the exponentials that are kept allow the ``least`` one."""
        kept = [tail for tail in self.chart.tails(land) if not any(tail is d for d in dropped)]
        most = np.pi / 2 / max([0.5 if self.chart.power else 1, *(tail.order for tail in kept)])
        angle = abs(turn) - (0.07 * request.variant if abs(turn) < most - 1e-6 else 0)
        if abs(turn) > most + 1e-6 or angle <= least:
            return
        turn = np.copysign(angle, turn)
        ode = land.remembered((self.chart, len(dropped)), partial(land.ode.without, dropped))
        foot = self._foot(land, request, ode, turn, k)
        # A kept exponential oscillates along the ray, and its radians count too.
        rate = sum(tail.size / self.chart.far for tail in kept if abs(tail.order - 1) < 0.05)
        for more in FARTHER if kept or not self.chart.power else (0,):
            moved = foot + more * self._scale(foot) if more else foot
            for cost, leg in self._bent(land, request, ode, turn, k, moved):
                assert leg is not None
                yield Ray(cost + rate * abs(np.diff(self.chart.xi(leg.z))).sum(), leg)

    def _foot(self, land: Landscape, request: Request, ode: Ode, turn: float, k: Points) -> float:
        """The least ξ from which a ray keeps the singular points on its inner side."""
        z, tortoise, _, _, peak = land.profile
        xi, near = self.chart.xi(z).real, self.chart.xi(z[peak]).real
        foot = near + self._scale(near) * (0.02 + 0.1 * request.variant)
        if request.beyond is not None:
            foot = max(foot, self.chart.xi(request.beyond).real * (1 + 0.1 * request.variant))
        if ode is not land.ode:
            clear = land.clear_of(ode, self.chart.side, request)
            foot = max(foot, self.chart.xi(clear).real if np.isfinite(clear) else np.inf)
        points = self.chart.xi(land.singular(ode))
        points = points[abs(points.imag) > 1e-7 * abs(points)]
        points = points.real + 1j * np.sign(turn) * abs(points.imag)
        # One is of no account if its echo is too faint. r* is taken to run as it does that far out.
        order = np.argsort(xi)
        run = np.interp(near + abs(points - near), xi[order], abs(tortoise)[order])
        echo = 2 * (k.reshape(-1, 1) * (points - near) / abs(points - near) * run).imag.min(axis=0)
        points = points[echo < 2 * NATS * request.digits + 10]
        # Those of a row, as a bump has, are passed as closely as its lowest one.
        x, y = points.real, abs(points.imag)
        lowest = np.where(x >= x[:, None] - y, y, np.inf).min(axis=1, initial=np.inf)
        lean = max(np.tan(abs(turn) - np.pi / 2), -1)
        return float(np.max(x + y * lean + CLEARANCE * lowest, initial=foot))

    def _scale(self, xi: float) -> float:
        return max(xi, 1) if self.chart.power > 0 else xi if self.chart.power else 1.0

    def _steps(self, scale: float, request: Request, k: Points) -> Reals:
        """The distances of a ray's vertices from its first, far beyond any that it needs."""
        if not self.chart.power:
            return 0.4 * np.arange(min(3000, 30 + 60 * request.digits / abs(k).min()))
        octaves = np.log(1e4 * max(1, request.digits / abs(k).min())) / np.log(GROWTH)
        return min(scale, 3) * (GROWTH ** np.arange(min(octaves, 250)) - 1)

    def _bent(
        self, land: Landscape, request: Request, ode: Ode, turn: float, k: Points, foot: float
    ) -> Iterator[Ray]:
        if not np.isfinite(foot):
            return
        stretch = land.distance(self.chart.z(foot).real, request.detour)
        if (
            not request.top * stretch + np.interp(2 * request.depth * stretch, *LOSS_COST)
            < MAX_COST
        ):
            return
        scale = self._scale(foot)
        t = self._steps(scale, request, k)
        for bend in BENDS if abs(turn) > 1 and self.chart.power else (0,):
            first = np.minimum(t, bend * scale) * np.exp(0.87j * np.sign(turn))
            z = self.chart.z(foot + first + (t - abs(first)) * np.exp(1j * turn))
            z[0], z = z[0].real, z[abs(z - self.chart.base) > 1e-14 * abs(self.chart.base)]
            try:
                ray = self._shortened(ode, z, request, k, stretch)
            except CutCrossed:
                return
            if ray is not None:
                yield ray

    def _shortened(
        self, ode: Ode, z: Points, request: Request, k: Points, stretch: float
    ) -> Ray | None:
        """The ray as far as it must go, by WKB; None if the wave does not decay enough on it."""
        sample = ode.in_floats(z, request.top, 1e-2)
        slope = self.chart.side / sample.speed
        steps = np.diff(z) * slope[1:] * np.sqrt(slope[:-1] / slope[1:])
        tortoise = np.append(0, np.cumsum(steps))
        # Beside a horizon r* ends by turning back, and the ray is of use only until then.
        last = int(np.nan_to_num(k.reshape(-1, 1) * tortoise).imag.min(axis=0).argmax())
        if last < 2:
            return None
        V = (sample.at(request.w) * sample.speed[:, None, None] ** 2)[:, : last + 1]
        squares = (k * k - (k * k).mean(axis=0))[..., None] - np.trace(V, 0, 2, 3) / ode.size
        local = np.sqrt(squares)[..., ::-1]
        flips = (local * np.concatenate([k[..., None], local[..., :-1]], axis=-1).conj()).real < 0
        local = (local * (1 - 2 * (np.cumsum(flips, axis=-1) % 2)))[..., ::-1]
        decay = np.cumsum(((local[..., 1:] + local[..., :-1]) * steps[:last]).imag, axis=-1)
        decay = np.append(0 * decay[..., :1], decay, axis=-1).min(axis=0)
        # The start is a free wave, which is wrong by as much as the potential that is left.
        free = (k[0] ** 2)[:, None, None, None] * np.eye(ode.size)
        wrong = np.clip(abs(V + free).max(axis=(2, 3)) / abs(2 * k[0, :, None]) ** 2, 1e-13, 1)
        magnified = 2 * np.maximum(0, -request.w.imag)[:, None] * stretch
        short = ~((decay - magnified - np.log(wrong)).min(axis=0) > NATS * request.digits)
        if short[-1]:
            return None
        end = max(2, int(np.flatnonzero(short).max(initial=0)) + 1)
        loss = float((magnified - decay[:, :end]).max())
        rate = sample.about(request.centre).rate(request.span)
        radians = rate[1 : end + 1] @ abs(np.diff(z[: end + 1]))
        cost = radians + request.top * stretch + np.interp(loss, *LOSS_COST)
        spare: Reals = np.minimum.accumulate(decay.min(axis=0)[end::-1])[::-1] / NATS
        start = partial(self._start, request, ode, z[: end + 1], tortoise[end], {})
        return Ray(float(cost), Leg(ode, z[: end + 1], spare, loss / NATS, (start,)))

    def _start(
        self,
        request: Request,
        ode: Ode,
        z: Points,
        tortoise: complex,
        known: dict[str, complex],
        w: NDArray[Any],
        _: float,
    ) -> Solutions:
        k = self.wave_numbers(w.astype(complex), request.growing)
        if not known:
            known["speed"] = ode.in_floats(z, request.top, 1e-14).speed[-1]
        speed = known["speed"]
        slope = 1j * k[0] * self.chart.side / speed
        log = 1j * k.mean(axis=0) * ode.size * tortoise
        return identity(w, ode.size), identity(w, ode.size, slope), log
