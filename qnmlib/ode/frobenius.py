"""The Frobenius expansion of the wave equation about a regular singular point.

The expansion variable t is defined by the distance x from that point,

    x = x₁ τ (1 − β)/(1 − βτ),      τ = t^p,

so that t = 1 is the real point x₁ at which the series is summed. The Puiseux order p is 2 for the
Dirac field, whose potential contains √f. The Möbius parameter β sends a neighbouring singular point
to t = ∞, so that the series reaches far beyond the gap between two close horizons.

The equation becomes t²Φ″ = t p(t) Φ′ + q(t) Φ. The Taylor coefficients of p and q are the discrete
Fourier transform of their values on the circle |t| = 1.

Sources: Leaver, Proc. R. Soc. A 402, 285 (1985), for the Möbius variable; Lyness and Moler, SIAM J.
Numer. Anal. 4, 202 (1967), for the coefficients.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.formulas.along import CutCrossed
from qnmlib.formulas.tree import nodes
from qnmlib.numerics.taylor import (
    LOG_10,
    frobenius,
    frobenius_sum,
    identity,
    log_size,
    mid,
    polynomial,
)
from qnmlib.ode.boundary import BoundaryCondition, Request, Segment
from qnmlib.ode.domain import Domain
from qnmlib.ode.wave import Sample, WaveEquation

RATIO = 0.55
"""The point of summation, as a fraction of the radius of convergence. A digit takes four terms."""
WIDE_RATIO = 0.86
"""The same for an expansion that must reach far. A digit then takes fifteen terms."""
MAX_PUISEUX_ORDER = 4
"""The highest root of the distance that is recognised. Beyond it, complex scaling is used."""
MAX_GROWTH = 4.0
"""The e-folds by which the terms of a series may exceed its sum, which costs two digits."""

Coefficients = tuple[NDArray[Any], NDArray[Any]]
"""The Taylor coefficients of p, and those of each row of q."""


@dataclass(frozen=True)
class Expansion:
    """The expansion about ``centre`` that is summed at the real point ``z``.

    Attributes:
        order: The Puiseux order p.
        pole: The x that is sent to t = ∞.
        ratio: 1 over the radius of convergence in t, or an upper bound on that.
        seed: It selects the rounding of the equation's constants.
    """

    ode: WaveEquation
    centre: fmpq
    z: float
    order: int
    pole: float = np.inf
    ratio: float = RATIO
    seed: float = 0
    _cache: dict[Any, Coefficients] = field(default_factory=dict, compare=False, init=False)

    @cached_property
    def x1(self) -> float:
        return float(arb(self.z) - self.centre) if self.centre else self.z

    @property
    def beta(self) -> float:
        return self.x1 / (self.x1 - self.pole) if np.isfinite(self.pole) else 0

    def length(self, digits: float) -> int:
        """Return the number of coefficients for these digits, rounded up to a multiple of 8."""
        return 8 * math.ceil(-digits * LOG_10 / np.log(self.ratio) / 7.5 + 1)

    def in_floats(self) -> Coefficients:
        """Return half as many again as double precision needs, so that the last third is noise."""
        if 0 not in self._cache:
            n = self.length(21)
            x, stretch = self._map(self.x1, np.exp(2j * np.pi * self.order * np.arange(n) / n))
            sample = self.ode.rows_in_floats(float(arb(self.centre)) + x, 0, 2e-14, self.seed)
            p, q = self._in_t(x, stretch, sample)
            self._cache[0] = np.fft.fft(p) / n, np.fft.fft(q, axis=1) / n
        return self._cache[0]

    def in_balls(self, digits: float) -> Coefficients:
        def transform(values: NDArray[Any]) -> NDArray[Any]:
            return mid(np.array(acb.dft(values.tolist())) / n)

        n = self.length(digits)
        if (key := (n, ctx.prec)) not in self._cache:
            tau = np.array([acb(fmpq(2 * self.order * j, n)).exp_pi_i() for j in range(n)])
            x, stretch = map(mid, self._map(acb(self.z) - self.centre, tau))
            with ctx.workprec(2 * ctx.prec + 1024):  # so that a tiny x is not rounded away
                z = mid(x + acb(self.centre))
            p, q = self._in_t(x, stretch, self.ode.in_balls(z))
            self._cache[key] = transform(p), np.apply_along_axis(transform, 1, q)
        return self._cache[key]

    def _map(self, x1: Any, tau: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return x and d log x/d log τ. The first τ is 1."""
        stretch = 1 / (1 - tau * self.beta)
        return tau * stretch / stretch[0] * x1, stretch

    def _in_t(self, x: NDArray[Any], stretch: NDArray[Any], sample: Sample) -> Coefficients:
        dx = x * stretch * self.order  # t dx/dt
        p = (2 * stretch - 1) * self.order + sample.P * dx - 1
        return p, sample.Q * (dx * dx)[:, None, None]

    def dx_dt(self, in_balls: bool) -> Any:
        """Return dx/dt at t = 1."""
        if in_balls:
            return (acb(self.z) - self.centre) * self.order / (1 - acb(self.beta))
        return self.x1 * self.order / (1 - self.beta)

    def growth(self, w: NDArray[Any]) -> float:
        """Estimate by WKB the e-folds by which the terms of a solution exceed the first."""
        q = self.ode.frozen(self.in_floats()[1])
        half = q.shape[1] // 2
        sizes = abs(polynomial(q[:, :half], w)).max(axis=(2, 3))
        integral = sizes[:, 1:] @ (1 / np.arange(1, half))  # of |q − q₀|/t
        return float((integral / (np.sqrt(sizes[:, 0] + integral) + 1)).max())

    @property
    def is_analytic(self) -> bool:
        """Whether the last Fourier coefficients, which belong to negative powers, are noise."""
        try:
            p, q = self.in_floats()
        except CutCrossed:
            return False
        sizes = [abs(p), *abs(q).max(axis=(2, 3))]
        return all(s[-len(p) // 3 :].max() <= 2e-13 * max(s.max(), 1e-3) for s in sizes)


@dataclass(frozen=True)
class RegularSingularPoint(BoundaryCondition):
    """An end at which the wanted solutions are Frobenius series."""

    point: fmpq

    @abstractmethod
    def exponents(self, q: NDArray[Any], w: NDArray[Any]) -> list[tuple[Any, Any]]:
        """Return, for each wanted solution, its power of t and the excess over the other power."""

    def widest(
        self, domain: Domain, ode: WaveEquation, pole: float | None = None
    ) -> Expansion | None:
        """Return the expansion that reaches farthest, if any. With a ``pole`` it is a wide one."""
        return domain.cached((self, ode, pole), partial(self._widest, domain, ode, pole))

    def _widest(self, domain: Domain, ode: WaveEquation, pole: float | None) -> Expansion | None:
        order = domain.cached((ode, self.point), partial(self._puiseux_order, ode))
        if order is None:
            return None
        ratio, pole = (RATIO, np.inf) if pole is None else (WIDE_RATIO, pole)
        inwards = -self.side
        x = np.append(ode.singular_points() - self.z, inwards * np.ptp(ode.interval))
        x = np.append(x[np.isfinite(x)], 2 * max(1, abs(self.z)) if np.isinf(pole) else 1e99)
        radius = abs(x / (1 - x / pole)).min() * ratio**order
        # The formulas may hide a singular point, or grow too fast, so smaller circles are tried.
        for factor in [0.92] * 3 if ratio > RATIO else [0.8] * 4 + [0.3] * 56:
            z = self.z + inwards * radius / (1 + inwards * radius / pole)
            if (expansion := Expansion(ode, self.point, z, order, pole, ratio)).is_analytic:
                return expansion
            radius *= factor
        return None

    def _puiseux_order(self, ode: WaveEquation) -> int | None:
        """Return the number of turns about the point after which the equation is unchanged."""
        if not any(n[0] == "log" or (n[0] == "^" and n[2][1].q > 1) for n in nodes(*ode.trees)):
            return 1
        with ctx.workprec(400):
            for order in range(1, MAX_PUISEUX_ORDER + 1):
                circle = np.array([acb(fmpq(j, 6)).exp_pi_i() for j in range(12 * order + 1)])
                _, P, Q = ode.in_balls(mid(circle * (-self.side * 2.0**-50) + acb(self.point)))
                first, last = (np.append(P[j], Q[:, j]) for j in (0, -1))
                if log_size(mid(last - first)).max() < log_size(first).max() - 240:
                    return order
        return None

    def least_loss(
        self, domain: Domain, request: Request, expansion: Expansion, reach: float = np.inf
    ) -> tuple[float, Expansion]:
        """Shrink an expansion until the fewest e-folds are lost to rounding, and return those too.

        A smaller circle has less cancellation in its series, but lies farther from the barrier.
        """
        if request.detour is not None:
            reach = min(reach, abs(request.detour[0] - self.z))
        radius, best = min(abs(expansion.x1), reach) * (1 - 0.08 * request.variant), None
        # A count can spare twice the digits. Below half an e-fold, Bargmann's bound allows no node.
        allowed_growth = 0.5 if request.nodeless else MAX_GROWTH * (2 if request.digits < 8 else 1)
        while True:
            expansion = replace(expansion, z=self.z - self.side * radius, seed=1 + request.variant)
            growth = expansion.growth(request.w.real)
            on_the_axis = 2 * request.damping * domain.distance(expansion.z, request.detour)
            loss = max(growth, expansion.growth(request.w) / 2) + on_the_axis
            if best and not loss < best[0]:
                return best
            best = loss, expansion
            if not growth > allowed_growth:
                return best
            radius *= np.clip(MAX_GROWTH / growth, 0.2, 0.6)

    def summed(
        self, domain: Domain, request: Request, loss: float, expansion: Expansion
    ) -> Segment:
        """Return the segment that consists of the point of summation alone."""
        gaps = (np.real(gap) for _, gap in self.exponents(expansion.in_floats()[1], request.w))
        data = tuple(
            partial(self._initial_data, expansion, which, math.ceil(max(0, -np.min(gap))) + 2)
            for which, gap in enumerate(gaps)
        )
        work = 0.7 * (expansion.length(1000) / 1000) ** 2 * len(data)
        return Segment(domain.ode, np.array([expansion.z + 0j]), data, 0, loss / LOG_10, work)

    def series(
        self,
        ode: WaveEquation,
        coefficients: Coefficients,
        which: int,
        w: NDArray[Any],
        **stop: Any,
    ) -> tuple[NDArray[Any], Any]:
        """Return the terms of one solution in balls, and the gap between the exponents."""
        (p, q), unit = coefficients, identity(w, ode.size)
        exponent, gap = self.exponents(q, w)[which]
        p, q = p[:, None, None] * unit[:, None], ode.weighted(q, w)
        return frobenius(p, q, exponent, gap, **stop), gap

    def _initial_data(
        self, expansion: Expansion, which: int, poles: int, w: NDArray[Any], digits: float
    ) -> tuple[NDArray[Any], NDArray[Any], Any]:
        """Term n has a pole where the gap is −n. The factor ∏(1 + gap/n) cancels the first few."""
        ode = expansion.ode
        if w.dtype == object:
            terms, gap = self.series(
                ode, expansion.in_balls(digits), which, w, digits=digits, least=poles
            )
            value, derivative = np.moveaxis(terms.sum(axis=1), 1, 0)
        else:
            (p, q), digits = expansion.in_floats(), min(digits, 16.5)
            exponent, gap = self.exponents(q, w)[which]
            kept = min(2 * len(p) // 3, expansion.length(digits + 1))
            weights = np.array(ode.weights(w))
            value, derivative = frobenius_sum(
                p[:kept], q[:, :kept], weights, exponent, gap, digits, poles
            )
        factors = 1 + np.reshape(gap, (-1, 1)) / np.arange(1, poles + 1).astype(w.dtype)
        log_factor = np.log(factors.astype(complex)).sum(axis=1) * ode.size
        return value, derivative / expansion.dx_dt(w.dtype == object), log_factor
