"""Chebyshev collocation: the paper's matrix method, for an equation that has no potential.

Such an equation asks only that its solution be regular, as a polynomial is. Its leading coefficient
may vanish or depend on w, so it cannot be integrated as a wave equation is. F is the determinant of
the matrix of eq. 3.8, on the Chebyshev nodes of the first kind, which avoid the singular ends.

At an irregular end the nodes leave the real axis along a cubic. That rotates the branch cut in w
away from the imaginary axis, as complex scaling does.

Sources: section III of the paper; Berrut and Trefethen, SIAM Rev. 46, 501 (2004), for the
differentiation matrices; Jansen, Eur. Phys. J. Plus 132, 546 (2017).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.numerics.arithmetic import bits_for
from qnmlib.numerics.arrays import Points
from qnmlib.numerics.null_vectors import null_vector
from qnmlib.numerics.taylor import mid, shifted
from qnmlib.ode.asymptotics import GENERIC_W
from qnmlib.ode.system import System
from qnmlib.zeros.determinant import SEARCH_DIGITS, Determinant, Subdomain, where_finite
from qnmlib.zeros.failures import Budget, Unreachable
from qnmlib.zeros.regions import BranchCut, SearchRegion

MAX_ROWS = 480
"""The largest matrix. One determinant of that size takes several seconds in balls."""
MAX_SLOPE = 0.7
"""The slope at which the nodes leave an irregular end, unless a singular point is in the way."""
E_FOLDS = 3
"""The first grid must converge by so many e-folds at every singular point, so that a finer one
differs from it. Two grids that both stepped over a feature would agree on a wrong answer."""


def nodes_for_features(ode: System) -> tuple[int, complex]:
    """Return the least number of nodes that sees every singular point, and the worst point.

    The error falls as ρ^(−N), where ρ is the size of the Bernstein ellipse through the point.
    """
    x = ode.singular_points()
    rates = abs(np.arccos(1 - 2 * x + 0j).imag)  # log ρ
    rates = np.where(abs(x) < 1e-6, 2 * abs(np.sqrt(x + 0j).imag), rates)
    if not len(x):
        return 0, 0
    return math.ceil(E_FOLDS / max(rates.min(), 1e-9)), complex(x[rates.argmin()])


@dataclass(frozen=True, kw_only=True)
class Collocation(Determinant):
    """F on ``resolution`` nodes.

    Attributes:
        slope: The slope at which the nodes leave an irregular end.
        side: The side of the branch cut that they serve, or 0 for that of the adapted points.
        least: The number of nodes below which the modes are known not to be resolved.
        deflated: Whether F is the product over :attr:`eigenvalues`, which lacks the spurious ones.
        cache: The matrices, which all copies share.
    """

    ode: System
    slope: float
    side: int = 0
    least: int = 0
    deflated: bool = False
    cache: dict[Any, Any] = field(default_factory=dict, compare=False)
    name = "the determinant of Chebyshev collocation"

    @staticmethod
    def of(ode: System, budget: Budget) -> Collocation:
        """Choose the largest slope that leaves each singular point on its own side of the nodes."""
        slope = MAX_SLOPE * any(end.branch_point is not None for end in ode.ends)
        for x in ode.singular_points() if slope else ():
            if 1e-6 < x.real < 1 - 1e-6 and x.imag > 1e-9:
                slope = min(slope, 0.4 * x.imag / (x.real * (1 - x.real)))
        return Collocation(ode=ode, slope=slope, least=nodes_for_features(ode)[0], budget=budget)

    @property
    def rows(self) -> int:
        return self.resolution * self.ode.size

    @property
    def branch_cuts(self) -> Sequence[BranchCut]:
        points = {end.branch_point for end in self.ode.ends}
        return [BranchCut(point) for point in points if point is not None]

    @property
    def is_symmetric(self) -> bool:
        """Whether −w* is a mode whenever w is, as |F| on a few real nodes shows."""
        if "symmetric" not in self.cache:
            w, F = np.array(GENERIC_W), replace(self, slope=0, resolution=6, bits=0)
            log, mirrored = F.log(np.array([w, -w.conj()])).real
            self.cache["symmetric"] = bool(abs(log - mirrored).max() < 1e-9)
        return self.cache["symmetric"]

    def adapted(self, w: Points, digits: float) -> Collocation:
        # The error falls geometrically, or at an irregular end as exp(−N^(2/3)).
        nodes = math.ceil(10 + (0.55 * digits**1.5 if self.slope else 1.3 * digits))
        nodes = min(max(nodes, self.least), MAX_ROWS // 2 // self.ode.size)
        is_right = self.is_symmetric or w.real.mean() > sum(cut.centre for cut in self.branch_cuts)
        side = self.side or (1 if is_right else -1)
        return replace(self, resolution=nodes, side=side, deflated=False)

    def refined(self, factor: float = 1.5) -> Collocation | None:
        refined = replace(self, resolution=math.ceil(self.resolution * factor**0.8))
        return refined if refined.rows <= MAX_ROWS else None

    def refined_for_search(self) -> Collocation | None:
        refined = self.refined() if self.resolution < 130 else None  # a count would take minutes
        return refined and replace(refined, least=refined.resolution)

    def improved(self, trouble: Points) -> Collocation | None:
        return self.refined_for_search() if self.deflated else super().improved(trouble)

    def subdomains(self, region: SearchRegion) -> Sequence[Subdomain]:
        """One polygon serves each side of the cut, and extends a little way across it."""
        shapes = [(0, region.polygon)]
        if self.slope:
            centre = float(np.mean([cut.centre for cut in self.branch_cuts]))
            sides = (1,) if region.symmetric else (1, -1)
            shapes = [(side, region.beside_cut(centre, side, 0.12 * self.slope)) for side in sides]
        subdomains = []
        for side, polygon in shapes:
            F = replace(self, side=side).adapted(polygon.boundary, SEARCH_DIGITS)
            subdomains.append(
                Subdomain(polygon, replace(F, deflated=F._moving_leading is not None))
            )
        return subdomains

    @property
    def _precision(self) -> int:
        return self.bits + self.resolution if self.bits else 64

    @cached_property
    def _nodes(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The nodes in the real parameter y of the path, and their barycentric weights."""
        n = self.resolution
        with ctx.workprec(self._precision):
            y = np.array(
                [acb((1 - arb(fmpq(2 * j + 1, 2 * n)).cos_pi()) / 2).mid() for j in range(n)]
            )
            return y, np.sqrt(y * (1 - y)) * (-1) ** np.arange(n).astype(object)

    @cached_property
    def _discretised(self) -> tuple[Any, NDArray[Any]]:
        """The matrix, and A₂ at the nodes, each by powers of w."""
        if (key := (self.resolution, self.bits, self.side, self.slope)) in self.cache:
            return self.cache[key]
        self.budget.spend(self.rows**2 * (20 if self.bits else 0.2) + 100 * self.rows)
        with ctx.workprec(self._precision):
            (y, weights), unit = self._nodes, np.eye(self.resolution, dtype=int)
            A = self._coefficients(y)
            if not self.bits:
                A, y, weights = (part.astype(complex) for part in (A, y, weights))
            inverse = (1 - unit) / (y[:, None] - y + unit)
            D1 = inverse * (weights / weights[:, None])
            D1 = D1 - np.diag(D1.sum(axis=1))
            D2 = 2 * D1 * (D1.diagonal()[:, None] - inverse) * (1 - unit)
            D2 = D2 - np.diag(D2.sum(axis=1))
            M = [_blocks(by_order, (unit, D1, D2)) for by_order in A]
            matrices = [acb_mat(m.tolist()).mid() for m in M] if self.bits else np.array(M)
        return self.cache.setdefault(key, (matrices, A[:, 2]))

    def _coefficients(self, y: NDArray[Any]) -> NDArray[Any]:
        """Return the rows of the equation in y along the path x(y), with each equation scaled."""
        left, right = (end.branch_point is not None for end in self.ode.ends)
        departure = np.polymul([-1, 1, 0], [left + right, -left]) * 1j * self.slope * self.side
        path = np.polyadd(departure, [1, 0])
        x, dx, ddx = (np.polyval(np.polyder(path, k).tolist(), y) for k in range(3))
        A, dy = self.ode.rows(mid(x + acb(0))), (1 / dx)[:, None, None]
        A[:, 1] = (A[:, 1] - A[:, 2] * (ddx / dx**2)[:, None, None]) * dy
        A[:, 2] = A[:, 2] * dy**2
        largest = np.vectorize(lambda z: abs(z).mid())(A).max(axis=(0, 1, 4))
        return mid(A / largest[..., None])

    def log_in_floats(self, w: Points) -> Points:
        if self.deflated:
            return np.log(w[..., None] - self.eigenvalues).sum(axis=-1)
        return where_finite(self._log_determinant, w)

    def _log_determinant(self, w: Points) -> Points:
        self.budget.spend(len(w) * (2e-3 * self.rows**3 + 0.02 * self.rows**2))
        M, logs = self.with_bits(0)._discretised[0], []
        for batch in np.array_split(w, 1 + len(w) * self.rows**2 // 10**6):
            phase, log_modulus = np.linalg.slogdet(_evaluated(M, batch))
            logs.append(np.log(phase) + log_modulus)
        return np.concatenate(logs)

    @property
    def _work_in_balls(self) -> float:
        return 0.06 * self.rows**3 * (1 + (self.bits / 500) ** 1.5)

    def expected_work(self, w: Points, digits: float) -> float:
        return self.with_bits(bits_for(digits)).adapted(w, digits)._work_in_balls

    def _matrix(self, w: acb) -> acb_mat:
        self.budget.spend(self._work_in_balls)
        *lower, M = self._discretised[0]
        for coefficient in reversed(lower):
            M = M * w + coefficient
        return M.mid()

    def log_in_balls(self, w: Points) -> Points:
        with ctx.workprec(self._precision + self.rows):  # elimination widens the balls
            return np.array([complex(self._matrix(acb(z)).det().mid().log()) for z in w.tolist()])

    def value(self, w: acb) -> acb:
        """Return 1/(uᵀM⁻¹v) for arbitrary u and v, which costs a third of the determinant."""
        with ctx.workprec(ctx.prec + self.resolution):
            solution = null_vector(self._matrix(w))
            return (
                1 / sum((z * math.cos(k * k) for k, z in enumerate(solution)), acb(0)).mid()
            ).mid()

    def eigenfunction(self, w: acb) -> Callable[[acb], Any]:
        on_axis = replace(self, slope=0)
        values = np.array(null_vector(on_axis._matrix(w))).reshape(self.resolution, -1)
        nodes, weights = on_axis._nodes

        def psi(x: acb) -> Any:  # the barycentric formula, just beside x, which may be a node
            terms = weights / (x + acb(0, 2.0**-100) - nodes)
            components = mid(terms @ values / terms.sum())
            return components if len(components) > 1 else components[0]

        return psi

    @property
    def _moving_leading(self) -> Points | None:
        """A₂ at the nodes by powers of w, if it depends on w and is invertible."""
        A = self.with_bits(0)._discretised[1]
        return A if A[1:].any() and _determinants(A, np.array(GENERIC_W[:1])).all() else None

    @cached_property
    def eigenvalues(self) -> Points:
        """The zeros of the determinant, without those that a moving singular point causes.

        If A₂ depends on w, it vanishes at an x that moves with w, and as a rule all solutions are
        regular there. When it passes a node, that row of the matrix degenerates. The spurious zero
        that results moves with the nodes, which is how it is recognised.
        """
        w = self._all_eigenvalues()
        if (A := self._moving_leading) is None:
            return w
        with ctx.workprec(200):
            at_ends = self.ode.rows(np.array([acb(1e-14), 1 - acb(1e-14)]))[:, 2].astype(complex)
        A = np.concatenate([at_ends[:, :1], A, at_ends[:, 1:]], axis=1)
        ratios = _determinants(A, w) / _determinants(A, np.array(GENERIC_W[:1]))
        sizes = abs(ratios) / abs(ratios).max(axis=1, keepdims=True)
        changes_sign = (ratios[:, 1:] / ratios[:, :-1]).real.min(axis=1) < 0
        is_suspect = changes_sign | (sizes.min(axis=1) < 0.02)

        # The motion is measured against the distance from a w at which that point meets an end.
        here, beside = (_determinants(at_ends, z) for z in (w, w * (1 + 1e-7)))
        distance = abs(w) * np.nan_to_num(1e-7 / abs(beside / here - 1).max(axis=1)).clip(max=1)
        other = replace(self, resolution=self.resolution + 7)._all_eigenvalues()
        is_stable = abs(w[:, None] - other).min(axis=1) < 1e-5 * distance
        return w[(is_stable | ~is_suspect) & (sizes[:, [0, -1]].min(axis=1) > 1e-9)]

    def _all_eigenvalues(self) -> Points:
        """Linearise the polynomial in 1/(w − w₀), whose leading matrix is invertible."""
        w0, n = 0.3 + 0.7j, self.rows
        M = shifted(self._discretised[0], w0)
        self.budget.spend(0.02 * (n * (len(M) - 1)) ** 3)
        try:
            first_rows = np.linalg.solve(-M[0], np.hstack(list(M[1:])))
            companion = np.vstack([first_rows, np.eye(n * (len(M) - 2), n * (len(M) - 1))])
            values = np.linalg.eigvals(companion)
        except np.linalg.LinAlgError:
            raise Unreachable("the equations do not fix their solution at any frequency") from None
        return w0 + 1 / values[values != 0]


def _evaluated(matrices: Points, w: Points) -> Points:
    """Return Σ matrices[j] w^j, with a new first axis for w."""
    return np.tensordot(np.vander(w, len(matrices), True), matrices, 1)


def _determinants(A: Points, w: Points) -> Points:
    return np.linalg.det(_evaluated(A, w))


def _blocks(by_order: NDArray[Any], derivatives: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return Σ A_k D_k, with a row for each node and equation, and a column for each unknown."""
    _, n, N, _ = by_order.shape
    total = np.zeros((n, N, n, N), dtype=by_order.dtype)
    for A, D in zip(by_order, derivatives, strict=True):
        for i, j in zip(*np.nonzero((A != 0).any(axis=0)), strict=True):
            total[:, i, :, j] += A[:, i, j, None] * D
    return total.reshape(n * N, -1)
