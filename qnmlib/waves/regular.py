"""The ends at which solutions start from a series: a horizon, and the throat of a wormhole."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.numerics.arithmetic import bits_for
from qnmlib.numerics.taylor import frobenius, log_size, mid
from qnmlib.waves.discs import MAX_ROOT, SHARE, Disc, widest
from qnmlib.waves.legs import NATS, Cut, Landscape, Leg, NoPath, Request, Solutions, identity
from qnmlib.waves.ode import Ode, polynomial
from qnmlib.waves.rays import Chart, Open

MAX_GROWTH = 4.0  # nats by which the terms of a series may outgrow its sum; twice that in a search
WIDE_LOSS = 9  # nats of loss, from which on a wide circle is worth its far longer series
CROWDED = 60
"""A ladder of imaginary modes is as good as a branch cut, at a |w| of this many of its steps."""
NARROW = 5  # if that |w| is also this many times its width,
BEYOND = 1.3  # which is this many times √V beside the horizon, and at least
CLEAR, DEEP = 2, 8
"""so many steps. To the side of that, a ray does in its stead, also from a depth of so many."""
PERIOD = 12
"""Poles that a symmetry removes recur at every second, third or fourth place, so at this one."""


@dataclass(frozen=True)
class Regular:
    """What horizons and throats share. The range lies on the side ``sign`` of ``centre``."""

    centre: fmpq
    sign: int
    reflects = False

    @property
    def z(self) -> float:
        return float(arb(self.centre))

    def exponents(self, q: NDArray[Any], w: NDArray[Any]) -> list[tuple[Any, Any]]:
        """Each start's power of t, and its excess over the other power, from the series of q."""
        raise NotImplementedError

    def widest(self, land: Landscape, ode: Ode, pole: float | None = None) -> Disc | None:
        find = partial(widest, land, ode, self.centre, self.sign, pole)
        return land.remembered((self, ode, pole), find)

    def best(
        self, land: Landscape, request: Request, disc: Disc, most: float = np.inf
    ) -> tuple[float, Disc]:
        """The circle within this one on which the fewest nats are lost, and those nats.

        A smaller one has a better series, but a longer way to the barrier.
        """
        if request.detour is not None:
            most = min(most, abs(request.detour[0] - self.z))
        radius, best = min(abs(disc.radius), most) * (1 - 0.08 * request.variant), None
        while True:
            disc = replace(disc, foot=self.z + self.sign * radius, seed=1 + request.variant)
            growth, way = disc.growth(request.w.real), land.distance(disc.foot, request.detour)
            loss = max(growth, disc.growth(request.w) / 2) + 2 * request.depth * way
            if best and not loss < best[0]:
                return best
            best = loss, disc
            if not growth > MAX_GROWTH * (2 if request.digits < 8 else 1):
                return best
            radius *= np.clip(MAX_GROWTH / growth, 0.2, 0.6)

    def from_disc(self, land: Landscape, request: Request, loss: float, disc: Disc) -> Leg:
        """The leg that is only a start."""
        gaps = (np.real(gap) for _, gap in self.exponents(disc.in_floats()[1], request.w))
        starts = tuple(
            partial(self._start, disc, which, math.ceil(max(0, -np.min(gap))) + 2)
            for which, gap in enumerate(gaps)
        )
        work = 0.7 * disc.samples(1000) ** 2 / 1e6 * len(starts)
        return Leg(land.ode, np.array([disc.foot + 0j]), np.zeros(1), loss / NATS, starts, work)

    def terms(
        self, disc: Disc, which: int, least: int, w: NDArray[Any], digits: float
    ) -> tuple[NDArray[Any], Any, Any]:
        """The series of one start, as :func:`frobenius` gives it, with its ρ and its gap."""
        if w.dtype == object:
            p, q = disc.in_balls(digits)
        else:
            (p, q), digits = disc.in_floats(), min(digits, 16.5)
            p, q = p[: (kept := 2 * len(p) // 3)], q[:, :kept]
        (rho, gap), unit = self.exponents(q, w)[which], identity(w, disc.ode.size)
        p = p[:, None, None] * unit[:, None]
        return frobenius(p, polynomial(q, w), rho, gap, [unit], digits, least), rho, gap

    def _start(
        self, disc: Disc, which: int, poles: int, w: NDArray[Any], digits: float
    ) -> Solutions:
        """The series has poles in w. The first few are multiplied out, so that F has none."""
        c, _, gap = self.terms(disc, which, poles, w, digits)
        y, slope = np.moveaxis(c.sum(axis=1), 1, 0)
        factors = np.reshape(gap, (-1, 1)) / np.arange(1, poles + 1).astype(w.dtype) + 1
        log = np.log(factors.astype(complex)).sum(axis=1) * disc.ode.size
        return y, slope / disc.stretch(w.dtype == object), log


@dataclass(frozen=True)
class Throat(Regular):
    """The middle of a wormhole whose two sides are mirror images. A mode is even or odd there."""

    gravity = 0.0
    reflects = True

    def cut(self, land: Landscape, top: float) -> None:
        return None

    def exponents(self, q: NDArray[Any], w: NDArray[Any]) -> list[tuple[Any, Any]]:
        return [(0, -0.5), (0.5, 0.5)]

    def leg(self, land: Landscape, request: Request) -> Leg:
        if (disc := self.widest(land, land.ode)) is None or disc.root != 1:
            raise NoPath("the equation is not smooth at the throat")
        return self.from_disc(land, request, *self.best(land, request, disc))

    at_rest = leg


@dataclass(frozen=True)
class Horizon(Regular):
    """A horizon that is not extremal, through which the wave goes as exp(±i(w − shift)r*)."""

    gravity: float
    shift: float = 0
    index: float = 1  # k is this times w − shift

    def exponents(self, q: NDArray[Any], w: NDArray[Any]) -> list[tuple[Any, Any]]:
        _, linear, square = q[:3, 0, 0, 0]  # q₀ = ρ² = −a²(w − shift)²
        a = np.sqrt(np.array([-square]))
        rho = (w + linear / (2 * square)) * a * -1j
        return [(rho, 2 * rho)]

    def cut(self, land: Landscape, top: float) -> Cut | None:
        if top <= CROWDED * self.gravity or top < NARROW * (width := self.width(land)):
            return None
        return Cut(self.shift, (0,), width)

    def width(self, land: Landscape) -> float:
        """How far to the side the modes of its own neighbourhood may lie.

        They are those of the potential there. That is small, but for a field's mass or charge.
        """

        def find() -> float:
            if (disc := self.widest(land, land.ode)) is None:
                return np.inf
            sample = land.ode.in_floats(np.array([disc.foot + 0j]), abs(self.shift), 1e-12)
            V = sample.at(np.array([self.shift]))[0, 0] * sample.speed[0] ** 2
            return max(CLEAR * self.gravity, BEYOND * float(np.linalg.norm(V, 2)) ** 0.5)

        return land.remembered((self, "width"), find)

    def leg(self, land: Landscape, request: Request) -> Leg:
        w = request.w - self.shift
        distant = abs(w).max() > CROWDED * self.gravity or w.imag.min() < -DEEP * self.gravity
        if distant and max(w.real.min(), -w.real.max()) > self.width(land):
            # From afar it looks like an extremal horizon, or like flat infinity.
            chart = Chart(self.z, 1, -1) if self.sign > 0 else Chart(0, 1, 1)
            beside = request._replace(column=float(request.w.real.mean()))
            with suppress(NoPath):
                return Open(self.z, chart, self.index, self.shift).leg(land, beside)
        return self.at_rest(land, request)

    def at_rest(self, land: Landscape, request: Request) -> Leg:
        if disc := self.widest(land, land.ode):
            loss, best = self.best(land, request, disc)
            if loss > WIDE_LOSS + (request.digits if request.digits > 16 else 0):
                wide = (self.widest(land, land.ode, pole) for pole in self._poles(land, disc))
                for less, other in (self.best(land, request, one) for one in wide if one):
                    gain = WIDE_LOSS / 2 if best.share == disc.share else 0
                    loss, best = (less, other) if less + gain < loss else (loss, best)
            return self.from_disc(land, request, loss, best)
        spiral = Chart(self.z, self.sign, 0)
        ode = land.remembered((spiral, "bare"), lambda: land.ode.without(spiral.tails(land)))
        clear = land.clear_of(ode, -self.sign, request) if ode is not land.ode else np.inf
        if np.isfinite(clear) and (disc := self.widest(land, ode)):
            return self.from_disc(
                land, request, *self.best(land, request, disc, abs(clear - self.z))
            )
        return Open(self.z, spiral, self.index, self.shift).leg(land, request)

    def _poles(self, land: Landscape, disc: Disc) -> list[float]:
        """What a wide circle may send to infinity.

        That is a second horizon close behind, where dr/dr* ≈ 2κx(1 − x/pole). Or it is nothing,
        or the lowest real singular point, as de Sitter's mirror horizon is.
        """
        second = float((disc.radius * disc.root / disc.in_floats()[0][disc.root]).real)
        points = land.singular(land.ode)
        lowest = points.real[points.imag < 1e-9].min(initial=0) - self.z
        close = -4 < second / disc.radius * SHARE ** (disc.root - 1) < 0
        return [second] if close else [np.inf, *[lowest] * bool(lowest)]

    def is_blind(self, land: Landscape, w: complex, error: float, smooth: bool) -> bool:
        """Whether there was no pole at w, so that multiplying it out made a zero.

        A residue may also vanish by chance, as a mode passes. That one is alone in doing so, and
        has terms of V to cancel. Where all ``smooth`` waves count as modes, it need have none.
        """
        steps = 1j * (w - self.shift) / self.gravity * math.factorial(MAX_ROOT)
        if steps.real < 1 or abs(steps - round(steps.real)) > 50 * error / self.gravity + 1e-11:
            return False
        if (disc := self.widest(land, land.ode)) is None:
            return False
        k, rest = divmod(round(steps.real) * disc.root, math.factorial(MAX_ROOT))
        return not rest and self._lacks_poles(disc, k, smooth)

    def _lacks_poles(self, disc: Disc, first: int, smooth: bool) -> bool:
        """Whether terms stay the same as w comes far nearer to the places of their poles."""
        digits = 12 * math.ceil((24 + (first + PERIOD) / 3) / 12)
        with ctx.workprec(bits_for(digits) + 64):
            q = disc.in_balls(digits)[1]
            zero, one = self.exponents(q, np.array([acb(0), acb(1)]))[0][1]
            V = log_size(polynomial(q, mid(np.array([zero / (zero - one)])))[0]).max(axis=(1, 2))
            orders = np.flatnonzero(V.max() - NATS * (digits - 8) < V[: first + 1])
            bare = not (smooth and disc.root == 1) and not _is_a_sum(first, orders, disc.root)
            for k in (first,) if bare else (first, first + PERIOD):
                w = mid((np.array([acb(1e-3), acb(1e-15)]) - k - zero) / (one - zero))
                terms = self.terms(disc, 0, k, w, digits)[0][:, k, 0]
                far, near = log_size(terms).max(axis=(1, 2))
                if near > max(far, NATS * (20 - digits)) + 3:
                    return False
        return True


def _is_a_sum(k: int, orders: NDArray[np.intp], root: int) -> bool:
    """Whether the k-th term of a series feels a potential that has only these powers of t."""
    felt = {int(order) for order in orders if order}
    for j in range(1, k + 1):
        if any(j - step in felt for step in (root, *orders) if step):
            felt.add(j)
    return k in felt
