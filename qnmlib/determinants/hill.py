"""The Hill determinant of Leaver's recurrence, for an equation with polynomial coefficients.

The series Ψ = Σ a_k y^k about the horizon converges at the far end, y = 1, only if a_k is the
minimal solution of its recurrence. The modes are therefore the limits of the zeros of

    F(w) = a_N ∏ (pivot k)/k²,

which is the determinant A.9 of the paper, truncated at N terms.

The variable y is defined by x/(1 − x) = c y/(1 − y). The modulus of c keeps the other singular
points outside the unit disc. In an asymptotically flat spacetime, the phase of c rotates the ray to
infinity, and with it the branch cut in w, away from the imaginary axis. High overtones then
converge as quickly as low ones, without an asymptotic expansion of the remainder.

Sources: appendix A of the paper; Leaver, Proc. R. Soc. A 402, 285 (1985); Gautschi, SIAM Rev. 9,
24 (1967), for minimal solutions.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_poly, ctx

from qnmlib.determinants import recurrence
from qnmlib.numerics.arithmetic import bits_for
from qnmlib.numerics.arrays import Points
from qnmlib.numerics.taylor import LOG_10
from qnmlib.ode.linear import FarField, PolynomialODE
from qnmlib.zeros.determinant import SEARCH_DIGITS, Determinant, Subdomain, differ
from qnmlib.zeros.refinement import FLOAT_DIGITS, GUARD_BITS
from qnmlib.zeros.regions import BranchCut, SearchRegion

MAX_TERMS = 400_000
"""The longest series. One value then takes a few seconds in balls."""
MODULI = 2.0 ** (np.arange(-96, 9) / 8)
"""The choices of |c|. Its phase also comes from a short list, so that the bands are reused."""
MAX_PHASE = 0.45
"""The phase of c, in radians, where rounding allows so much."""
ESSENTIAL = 4 * np.array([1, 1j, -1, -1j])
"""If x = ∞ is an essential singularity, Cauchy's estimate of the terms is taken on this circle."""


class Limits(NamedTuple):
    """How far an arithmetic lets c depart from 1, which makes the early terms large.

    The terms grow with the power of Ψ at x = ∞, and for high overtones with the exponent z of the
    unwanted solution. The limits were fitted to the rounding errors of the Schwarzschild overtones
    up to n = 99, and of the Kerr overtones up to a = 0.99.
    """

    phase: float  # the most that arg c times the power may be
    overtone_phase: float  # the most that arg c times |z|^(3/2) may be
    modulus: float  # the most that log|c| times the power may be
    e_folds: float  # that are planned for each digit, where the far end limits the convergence


FLOATS = Limits(phase=5, overtone_phase=math.inf, modulus=1, e_folds=2)
COMPENSATED = Limits(phase=9, overtone_phase=57, modulus=1.5, e_folds=2)
BALLS = Limits(phase=math.inf, overtone_phase=170, modulus=3, e_folds=2.25)


@dataclass(frozen=True, kw_only=True)
class Hill(Determinant):
    """F for the series of ``resolution`` terms.

    Attributes:
        guard_bits: The bits that the phase of c is expected to cost.
        in_balls: The fraction of the terms that needs more digits than compensated floats have.
        cache: What has been computed from the polynomials, which all copies share.
    """

    ode: PolynomialODE
    c: complex = 1
    compensated: bool = False
    guard_bits: int = 0
    in_balls: float = 1
    is_refined: bool = False
    cache: dict[object, Any] = field(default_factory=dict)
    first_bits = 192  # a third word costs little beside the interpreter, and a noisy count much
    max_bits = 1536
    name = "the Hill determinant of Leaver's recurrence"

    @property
    def branch_cuts(self) -> Sequence[BranchCut]:
        return self.ode.branch_cuts

    def selected(self, indices: Sequence[int]) -> Hill:
        ode = self.ode.selected(indices)
        return self if ode is self.ode else replace(self, ode=ode)

    def adapted(self, w: Points, digits: float) -> Hill:
        far = self.ode.far_field(w)
        plan = self.planned(far, digits)
        # Terms that grow as k^growth need more digits, or an imaginary mode is lost unnoticed.
        for _ in range(2 if far.growth else 0):
            plan = self.planned(
                far, digits + far.growth * math.log10(1 + plan.resolution / far.growth)
            )
        return plan

    def planned(self, far: FarField, digits: float) -> Hill:
        """Choose the c that needs the fewest terms N for these digits, and estimate N.

        A singular point at y adds the error |y|^(−N), and an unwanted solution exp(z/(1 − x)) adds
        exp(−4 Re √(zcN)). The second falls as c is rotated or enlarged.
        """
        z = float(abs(far.exponents).max())
        power, is_irregular = max(far.power, z, 1), z > 0
        limits = BALLS if self.bits else COMPENSATED if self.compensated else FLOATS
        allowed = min(MAX_PHASE, limits.phase / power, limits.overtone_phase / max(z, 1) ** 1.5)
        phase = is_irregular * MAX_PHASE * 2 ** (math.floor(4 * math.log2(allowed / MAX_PHASE)) / 4)
        rotation = cmath.exp(1j * far.side * phase)
        choices = bisect(MODULI, math.exp(limits.modulus / power))

        far_rate = 4 * float(np.sqrt(far.exponents * rotation).real.min()) + 1e-9

        def terms_for(digits: float) -> tuple[np.intp, float]:
            # Six e-folds allow for the power of N that multiplies |y|^(−N).
            near_terms = (LOG_10 * digits + 6 + self._e_folds) / self._decay_rates(rotation)[
                :choices
            ]
            far_terms = is_irregular * (limits.e_folds * digits / far_rate) ** 2 / MODULI[:choices]
            best = np.hypot(near_terms, far_terms).argmin()
            # An unwanted solution that may be negligible does not set the first length alone.
            cap = math.inf if far.is_excited else 3 * near_terms[best] + 2 * digits**2
            terms = 10 + math.hypot(near_terms[best], min(far_terms[best], cap)) + 1.5 * z
            # A series that is truncated while its terms still grow has stable but spurious zeros.
            return best, max(terms, is_irregular * power * (1 + 8 * phase), far.growth)

        best, terms = terms_for(digits)
        in_balls = 1.0  # unless the precision serves the digits of a zero, and not cancellation
        if (
            digits > FLOAT_DIGITS
            and 0 < self.bits <= bits_for(digits) + GUARD_BITS
            and not far.growth
        ):
            in_balls = (
                terms_for(max(digits - 20, 2))[1] / terms
            )  # compensated floats have 20 digits
        return replace(
            self,
            c=complex(MODULI[best] * rotation),
            resolution=math.ceil(min(terms, MAX_TERMS / 3)),
            guard_bits=int(2 * power * phase),
            in_balls=in_balls if in_balls < 1 / 2 else 1,
            is_refined=False,
        )

    @property
    def _e_folds(self) -> float:
        if "e-folds" not in self.cache:
            self.cache["e-folds"] = self.ode.e_folds_to(abs(ESSENTIAL[0]))
        return self.cache["e-folds"]

    def _decay_rates(self, rotation: complex) -> Points:
        """Return log|y| of the nearest singular point, x = ∞ included, for each choice of |c|."""
        if (key := ("rates", rotation)) not in self.cache:
            x = np.append(self.ode.singular_points(), ESSENTIAL[: 4 * bool(self._e_folds)])
            u = np.append(x / (1 - x), -1)[:, None]
            nearest = abs(u / (u + MODULI * rotation + 1e-30)).min(axis=0)
            self.cache[key] = np.log(np.fmax(nearest, 1 + 1e-12))
        return self.cache[key]

    def refined(self, factor: float = 1.5) -> Hill | None:
        terms = math.ceil(self.resolution * factor)
        # If two resolutions did not agree, the floats may be the cause, so the third has none.
        in_balls = 1 if self.is_refined else self.in_balls
        refined = replace(self, resolution=terms, in_balls=in_balls, is_refined=True)
        return refined if terms <= MAX_TERMS else None

    def for_floats(self, w: Points, digits: float, compensated: bool) -> Hill | None:
        if compensated:
            return replace(self, bits=0, compensated=True).adapted(w, digits)
        plan = None if self.bits else self.adapted(w, digits)
        return plan if plan and plan.guard_bits <= 6 else None  # or 12 digits are out of reach

    def subdomains(self, region: SearchRegion) -> Sequence[Subdomain]:
        """One polygon serves. It extends a quarter of the way to the rotated branch cut."""
        corners = [region.right + 1j * region.top, max(0, region.left) + 1j * region.bottom]
        F = self.adapted(np.array(corners), SEARCH_DIGITS)
        if not self.branch_cuts or region.left > 0:
            return [Subdomain(region.polygon, F)]
        return [Subdomain(region.beside_cut(0, 1, cmath.phase(F.c) / 4), F)]

    @property
    def _bands(self) -> list[list[list[acb]]]:
        bits = 128 * ((self.bits + self.guard_bits) // 128 + 2)
        if (key := (self.c, bits)) not in self.cache:
            with ctx.workprec(bits):
                self.cache[key] = recurrence.bands(self.ode.polynomials, self.c)
        return self.cache[key]

    @property
    def _table(self) -> Points:
        """The bands in floats, scaled so that each resolution rounds them in its own way."""
        if self.c not in self.cache:
            bands = self._bands
            table = recurrence.as_floats([q for row in bands for band in row for q in band])
            self.cache[self.c] = table.reshape(2, len(bands), -1, 3)
        high, low = self.cache[self.c]
        if self.compensated:  # the scale is 1 + a power of two, so the error of the sum is known
            excess = (-0.5) ** (2 + self.resolution % 13)
            scaled = high + excess * high
            return np.array([scaled, excess * high - (scaled - high) + (1 + excess) * low])
        return (high + (low + math.sin(self.resolution) / 100 * high))[None]

    def _work(self, terms: int, cost_of_product: float) -> float:
        bandwidth = len(self.ode.singular_points()) + 5
        return 100 + cost_of_product * terms * bandwidth

    @property
    def _work_in_balls(self) -> float:
        return self._work(self.resolution, 0.8 * (1 + (self.bits / 700) ** 1.6))

    def expected_work(self, w: Points, digits: float) -> float:
        far = self.ode.far_field(w)._replace(is_excited=True)
        return self.with_bits(bits_for(digits) + GUARD_BITS).planned(far, digits)._work_in_balls

    def _logs(self, w: Points, lengths: Sequence[int]) -> Points:
        """Return log F for series of these increasing lengths, from one run of the recurrence."""
        weights, finite = np.array(self.ode.weights(w)), np.isfinite(w)
        count = int(np.count_nonzero(finite))
        self.budget.spend(self._work(lengths[-1] * count, 0.06 if self.bits else 0.03))
        if count == w.size > 0:
            logs = recurrence.in_floats(self._table, weights.reshape(-1, count), lengths)
            return logs.reshape(-1, *w.shape)
        logs = np.full((len(lengths), *w.shape), np.nan, dtype=complex)
        if count:
            logs[:, finite] = recurrence.in_floats(self._table, weights[:, finite], lengths)
        return logs

    def log_in_floats(self, w: Points) -> Points:
        return self._logs(w, [self.resolution])[0]

    def log_pair(self, refined: Hill, w: Points) -> Points:
        lengths = [self.resolution, refined.resolution]
        logs = self._logs(w, lengths)
        if self.bits:  # as in log, but with one run of the recurrence for both
            spoilt = np.isfinite(w) & differ(logs, self._logs(w * (1 + 1e-14), lengths)).any(axis=0)
            with ctx.workprec(self.bits + self.guard_bits):
                bands = (refined._band(acb(z)) for z in w[spoilt].tolist())
                precise = [recurrence.logs_in_balls(band, lengths) for band in bands]
            logs[:, spoilt] = np.reshape(precise, (-1, 2)).T
        return logs

    def _band(self, w: acb) -> recurrence.Band:
        self.budget.spend(self._work_in_balls)
        weights = self.ode.weights(w)
        by_band = (zip(*rows, strict=True) for rows in zip(*self._bands, strict=True))
        return [[sum(map(mul, weights, q), acb(0)).mid() for q in qs] for qs in by_band]

    def value(self, w: acb) -> acb:
        with ctx.workprec(ctx.prec + self.guard_bits):
            band, N = self._band(w), self.resolution
            if self.in_balls < 1:
                F = recurrence.in_mixed_precision(band, int(self.in_balls * N), N)
                if F.is_finite():
                    return F.mid()
            coefficients, pivots = recurrence.in_balls(band, N)
            return (coefficients[-1] * pivots).mid()

    def eigenfunction(self, w: acb) -> Callable[[acb], acb]:
        with ctx.workprec(ctx.prec + self.guard_bits):
            coefficients, _ = recurrence.in_balls(self._band(w), self.resolution)
        series = acb_poly([a.mid() for a in coefficients])

        def psi(point: acb) -> acb:
            x = self.ode.variable(point)
            return series((x / (x + self.c * (1 - x))).mid())

        return psi
