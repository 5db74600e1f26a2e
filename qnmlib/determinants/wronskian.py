"""The Wronskian of the Jost solutions of the two ends, which serves any wave equation.

Its resolution is the number of digits for which the contour is planned. Each refinement also takes
a different contour, so a zero on which two resolutions agree depends on neither.

Source: Nollert and Schmidt, Phys. Rev. D 45, 2617 (1992), who define the modes as its zeros.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from flint import acb

from qnmlib.determinants.partition import Patch, boundary_points, partition
from qnmlib.numerics.arrays import Points
from qnmlib.ode.boundary import Request, Sheet
from qnmlib.ode.contour import Contour
from qnmlib.ode.jost import cancellation, log_wronskian, wronskian_in_balls
from qnmlib.ode.problem import WaveProblem
from qnmlib.zeros.determinant import Determinant, Subdomain, where_finite
from qnmlib.zeros.failures import Unreachable
from qnmlib.zeros.regions import BranchCut, SearchRegion, branch_points

_GOLDEN = (5**0.5 - 1) / 2  # its multiples modulo 1 stay as far apart as any can

MAX_DIGITS = 640
"""The most digits of a contour: the 500 that may be requested, and two refinements beyond."""
MAX_LOSS = 45
"""The digits lost to rounding beyond which even a count in balls would exhaust any usual budget."""
COUNT_DIGITS = 3
"""The digits of the first contour of a count."""
MAX_BISECTIONS = 5
"""How often a polygon is bisected if no single contour serves it. What is left is omitted."""
MAX_CANCELLATION = 9.5
"""The digits of F that a count in floats can spare."""
MIN_WINDOW = 0.05
"""The least range of scaling angles, in radians, for which a contour is planned. Its ray grows as
the inverse of that range."""


@dataclass(frozen=True, kw_only=True)
class Wronskian(Determinant):
    """F on the contour for the frequencies around ``points``.

    Attributes:
        sheet: Their Riemann sheet; by default, that of the quasinormal modes.
        variant: The number of the contour.
        compensated: Whether only the transfer matrices are floats, as they lose the least.
        careful: Whether the contour is chosen for the least rounding, and not the least work.
        guard_digits: Further digits of the contour, where F is known to be a small difference.
        static: Whether it serves w = 0 alone.
    """

    problem: WaveProblem
    points: Points = field(default_factory=lambda: np.zeros(1, dtype=complex))
    digits: float = 0
    sheet: Sheet | None = None
    variant: int = 0
    compensated: bool = False
    careful: bool = False
    guard_digits: float = 0
    static: bool = False
    name = "the Wronskian of the Jost solutions"
    cancels_all_poles = True

    @property
    def branch_cuts(self) -> Sequence[BranchCut]:
        return self.problem.branch_cuts()

    @property
    def spacing(self) -> float:
        return self.problem.least_surface_gravity

    def adapted(self, w: Points, digits: float) -> Wronskian:
        resolution = round(10 * digits**2)
        return replace(
            self, points=w, digits=digits, resolution=resolution, variant=self.variant + 1
        )

    def refined(self, factor: float = 1.5) -> Wronskian | None:
        digits = self.digits * factor**0.5
        return self.adapted(self.points, digits) if digits < MAX_DIGITS else None

    def refined_for_search(self) -> Wronskian | None:
        return self.refined(2) if self.digits < 14 else None  # floats hold no more

    def for_floats(self, w: Points, digits: float, compensated: bool) -> Wronskian | None:
        if self.bits:
            return None
        F = replace(self, careful=compensated).adapted(w, digits)
        # If the initial data are much of the work in balls, the panels may as well be in balls too.
        is_cheap = compensated and 3 * F._work_of_initial_data < F._work_of_panels
        return replace(F, compensated=True) if is_cheap else F

    @cached_property
    def contour(self) -> Contour:
        problem, w = self.problem, self.points
        # The solutions are series in w − centre. Beside a threshold, k is far smaller than w.
        thresholds, reach = np.array(branch_points(self.branch_cuts)), problem.ode.reach
        if (thresholds.any() or reach < np.inf) and w.mean():
            centre = complex(w.mean())
            margin = 0.3 * abs(thresholds - centre).min(initial=abs(w).max())
            span = abs(w - centre).max() + min(margin, reach)
        else:
            centre, span = 0, max(1.1 * abs(w).max(), 1e-99)
        sheet = self.sheet or problem.sheet_of(w)
        digits = self.digits + self.guard_digits
        request = Request(w, digits, sheet, self.variant * _GOLDEN % 1, centre, float(span))
        request = request._replace(detour=problem.detour(request.damping), careful=self.careful)

        self.budget.spend(5000)
        inner, outer = problem.segments(request, self.static)
        contour = Contour(problem.ode, inner, outer, request)
        self.budget.spend(200 * contour.planned_panels * problem.ode.size**2)
        return contour

    # The work of one value in balls, fitted to measured times. It counts products of two balls.

    @property
    def _work_of_initial_data(self) -> float:
        contour = self.contour
        return (contour.inner.work + contour.outer.work) * contour.digits**2 * contour.ode.size**2.3

    @cached_property
    def _work_of_panels(self) -> float:
        contour = self.contour
        products = sum(((contour.panel_digits(part) + 4) ** 2).sum() for part in contour.parts)
        return 3 * float(products) * contour.ode.size**2.3

    @property
    def _overrun(self) -> float:
        """The factor on the planned work, if far more panels had to be bisected than is usual."""
        return max(1, sum(self.contour.counts) / max(2 * self.contour.planned_panels, 1))

    def log_in_floats(self, w: Points) -> Points:
        return where_finite(self._log, w)

    def _log(self, w: Points) -> Points:
        contour = self.contour
        per_point = (20 + 0.15 * contour.planned_panels * self._overrun) * contour.ode.size**2
        per_point += self.compensated * self._work_of_initial_data
        self.budget.spend(1500 + 5 * contour.planned_panels + len(w) * per_point)
        batches = np.array_split(w, 1 + len(w) * contour.planned_panels // 200_000)  # for the cache
        return np.concatenate(
            [log_wronskian(contour, batch, self.compensated) for batch in batches]
        )

    @property
    def _work_in_balls(self) -> float:
        products = self._work_of_panels + self._work_of_initial_data
        return products * (1 + (self.digits / 200) ** 1.6)

    def expected_work(self, w: Points, digits: float) -> float:
        try:
            return self.adapted(w, digits)._work_in_balls
        except Unreachable:
            return np.inf

    def value(self, w: acb) -> acb:
        work = self._work_in_balls
        self.budget.spend(work * self._overrun * (1 if self.contour.is_sampled_in_balls else 3))
        return wronskian_in_balls(self.contour, w)

    def derivative(self, w: complex, radius: float) -> tuple[acb, float] | None:
        logs = self._log(w + radius * np.exp(2j * np.pi * np.arange(3) / 3).astype(complex))
        constant, linear, quadratic = np.fft.fft(np.exp(logs - logs[0])) / 3
        error = (abs(constant) + abs(quadratic)) / abs(linear)  # rounding would show in these
        return (acb(logs[0]).exp() * acb(linear / radius), error) if error < 1e-2 else None

    def subdomains(self, region: SearchRegion) -> Sequence[Subdomain]:
        # Beside a zero that nearly meets w = 0, F is a small difference, which may go as w².
        digits = COUNT_DIGITS + max(0, -np.log10(max(region.nearest, region.size**2)))
        subdomains: list[Subdomain] = []
        for patches in partition(self.problem, region):
            if patches[0].points is None:
                subdomains += self.covering(patches[0], digits)
            else:
                subdomains += self._parted(self._easiest(patches, region, digits), digits)
        return subdomains

    @property
    def _difficulty(self) -> float:
        """It is 1 where floats have no digits to spare in a count, or the panels take a second."""
        if self.contour.loss > MAX_LOSS:
            raise Unreachable("the solutions grow by too many orders before the contour can turn")
        return max(self.contour.loss / MAX_CANCELLATION, self.contour.planned_panels / 1500)

    def _easiest(self, patches: Sequence[Patch], region: SearchRegion, digits: float) -> Subdomain:
        """Take the first shape whose contour is affordable, or else one that is clearly easier."""
        best, least_difficulty, failure = None, np.inf, Unreachable()
        for polygon, sheet, points, neighbourhoods, wedge, _ in patches:
            if wedge > region.max_wedge and (best or not region.max_wedge):
                failure = Unreachable("no contour reaches the imaginary axis")
                break
            assert points is not None
            F = replace(self, sheet=sheet).adapted(points, digits)
            try:
                difficulty = F._difficulty
            except Unreachable as error:
                failure = error
                continue
            if difficulty < least_difficulty / 1.2:
                best, least_difficulty = Subdomain(polygon, F, neighbourhoods, wedge), difficulty
            if difficulty < 1:
                break
        if best is None:
            raise failure
        return best

    def _parted(self, subdomain: Subdomain, digits: float) -> list[Subdomain]:
        """Divide a wide, difficult polygon, so that its outer part needs no steep contour."""
        polygon, F, near, *_ = subdomain
        assert isinstance(F, Wronskian)
        low, high = polygon.bounds()
        side = 1 if high.real > -low.real else -1
        x, width = -1.0731 * low.imag * side, max(high.real, -low.real)  # zeros may be round
        if F._difficulty < 1 or not 0 < 2 * x * side < width or not low.real < x < high.real:
            return [subdomain]
        parts = (polygon.clipped(x, normal) for normal in (-side, side))
        shapes = [(part, boundary_points(part, near)) for part in parts]
        if not all(len(points) for _, points in shapes):
            return [subdomain]
        return [
            subdomain._replace(polygon=part, determinant=F.adapted(points, digits))
            for part, points in shapes
        ]

    def covering(
        self, patch: Patch, digits: float = COUNT_DIGITS, bisections: int = 0
    ) -> Iterator[Subdomain]:
        """Bisect a polygon until each part has a contour, along which all its channels decay."""
        polygon, sheet, _, near, _, omission = patch
        if omission:
            yield Subdomain(polygon, self, omission=omission)
            return
        if not len(points := boundary_points(polygon, near)):
            suspects = tuple(one._replace(suspect=True) for one in near)
            yield Subdomain(polygon, self, suspects, is_deferred=True)
            return
        is_last = bisections == MAX_BISECTIONS
        with suppress(Unreachable):
            F = replace(self, sheet=sheet).adapted(points, digits)
            if F._window > MIN_WINDOW and (F._difficulty < 1 or is_last):
                # A damped wave that decays outwards is mostly ingoing, so that F is a small
                # reflection. The plan of a contour does not foresee that loss.
                while (lost := cancellation(F.contour, points)) > F.guard_digits + 1:
                    F = replace(F, guard_digits=lost + 1)
                    if lost > MAX_CANCELLATION:
                        break
                if lost < MAX_CANCELLATION:
                    yield Subdomain(polygon, F, near)
                    return
        if is_last:
            yield Subdomain(polygon, self, omission="no contour resolves all channels there")
            return
        for half in polygon.bisected(0.4871):  # off the centre, where the real axis may lie
            yield from self.covering(patch._replace(polygon=half), digits, bisections + 1)

    @property
    def _window(self) -> float:
        """The range of angles at which the waves of all points decay, at each end with a cut."""
        assert self.sheet is not None
        ends = (end for end in self.problem.ends if end.branch_cut(self.problem.domain_of(end), 0))
        ks = (end.wave_numbers(self.points, self.sheet) for end in ends)
        return np.pi - max(float(np.ptp(np.angle(k / (k / abs(k)).mean()))) for k in ks)
