"""The route for a user's own equation: the paper's matrix method, on Chebyshev's nodes.

Such an equation says only that its solution is regular, and a polynomial is just that. Its leading
coefficient may hold ω or vanish, so it cannot be solved for y″ as a wave equation is. At an
irregular end the nodes leave the real axis, which turns the branch cut away, as a ray does.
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

from qnmlib.black_holes.coefficients import ANY_W, Coefficients
from qnmlib.modes.region import ABOVE, BEYOND, MARGIN, Box, Budget, Frame, Points
from qnmlib.modes.routes.base import Tile
from qnmlib.numerics.null_vectors import null_vector
from qnmlib.numerics.taylor import mid
from qnmlib.waves.legs import NoPath

MAX_ROWS = 480
MAX_SEARCH_NODES = 130
TURN = 0.7  # the slope at which the nodes leave an irregular end
SLANT = 0.12  # of that: so far does a search reach behind the cut
SURVEY = (20, 30, 45, 68, 100)  # nodes, on which the modes are first seen
SETTLED = 2e-3  # of its size, by which an eigenvalue of the survey may move
NOISE = 1e-5
EDGE = 1e-14  # the distance from an end at which A₂ is looked at
NEARLY, AT_AN_END = 0.02, 1e-9  # of its largest size: A₂ nearly vanishes inside; or does at an end
STAYS = 1e-5
"""A true eigenvalue moves by less than this as nodes are added, beside its distance from a w at
which the singular point meets an end."""
FLOAT_WORK, BALL_WORK, ENTRY_WORK = 2e-3, 0.06, 4.0  # for each of rows³, and for making an entry


@dataclass(frozen=True)
class Collocated:
    """The determinant on ``size`` nodes, which turn to the ``side`` of the modes sought."""

    master: Coefficients
    budget: Budget
    turn: float
    side: int = 0  # 0 for that of the points that it is fitted to
    size: int = 0
    bits: int = 0
    least: int = 0  # the nodes that the search has needed
    by_list: bool = False  # whether F is the product over the eigenvalues that are listed
    known: dict[Any, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, master: Coefficients, budget: Budget | None = None) -> Collocated:
        """With as much turn as leaves every singular point on its own side of the nodes."""
        irregular, turn = any(end.cut is not None for end in master.ends), TURN
        for z in master.singular() if irregular else ():
            if 1e-6 < z.real < 1 - 1e-6 and z.imag > 1e-9:
                turn = min(turn, 0.4 * z.imag / (z.real * (1 - z.real)))
        return cls(master, budget or Budget(), turn * irregular)

    @property
    def rows(self) -> int:
        return self.size * self.master.size

    def cuts(self) -> Sequence[tuple[float, float]]:
        return [
            (centre, 0) for centre in {end.cut for end in self.master.ends} if centre is not None
        ]

    def fitted(self, w: Points, digits: float) -> Collocated:
        size = 10 + (0.55 * digits**1.5 if self.turn else 1.3 * digits)
        side = self.side or (
            1 if self.is_mirrored or w.real.mean() > sum(c for c, _ in self.cuts()) else -1
        )
        size = min(max(math.ceil(size), self.least), MAX_ROWS // 2 // self.master.size)
        return replace(self, size=size, side=side, by_list=False)

    def finer(self, factor: float = 1.5) -> Collocated | None:
        finer = replace(self, size=math.ceil(self.size * factor**0.8))
        return finer if finer.rows <= MAX_ROWS else None

    def with_bits(self, bits: int) -> Collocated:
        return self if bits == self.bits else replace(self, bits=bits)

    def arithmetics(self) -> list[Collocated]:
        return [] if self.bits else [self]

    is_worth_a_try = True

    def stronger(self, trouble: Points) -> Collocated | None:
        probes, sharper = trouble[np.argsort(trouble.imag)[:2]] * (1 + 1e-4j), self.with_bits(128)
        if (
            not (self.bits or self.by_list)
            and not abs(np.exp(self.log(probes) - sharper._in_balls(probes)) - 1).max()
            < 100 * NOISE
        ):
            return sharper
        finer = self.finer()
        return replace(finer, least=finer.size) if finer and self.size < MAX_SEARCH_NODES else None

    @cached_property
    def _nodes(self) -> NDArray[Any]:
        """In y, which is x but for the turn. They keep off the ends, where a term may diverge."""
        with ctx.workprec(self._precision):
            angles = (fmpq(2 * j + 1, 2 * self.size) for j in range(self.size))
            return np.array([acb((1 - arb(angle).cos_pi()) / 2).mid() for angle in angles])

    @cached_property
    def _weights(self) -> NDArray[Any]:
        """Those of barycentric interpolation."""
        with ctx.workprec(self._precision):
            return np.sqrt(self._nodes * (1 - self._nodes)) * (-1) ** np.arange(self.size).astype(
                object
            )

    @property
    def _precision(self) -> int:
        return self.bits + self.size if self.bits else 64

    @cached_property
    def _matrices(self) -> Any:
        """The coefficient of each power of w: eq. 3.8, with these nodes' derivative matrices."""
        if (key := (self.size, self.bits, self.side, self.turn)) in self.known:
            return self.known[key]
        self.budget.spend(self.rows**2 * (ENTRY_WORK * 5 if self.bits else 0.2) + 100 * self.rows)
        with ctx.workprec(self._precision):
            y, weights, unit = self._nodes, self._weights, np.eye(self.size, dtype=int)
            left, right = (end.cut is not None for end in self.master.ends)
            bend = np.polymul([-1, 1, 0], [left + right, -left]) * 1j * self.turn * self.side
            x, dx, ddx = (
                np.polyval(np.polyder(np.polyadd(bend, [1, 0]), k).tolist(), y) for k in range(3)
            )
            A = self.master.at(mid(x + acb(0)))
            slope = (1 / dx)[:, None, None]
            A[:, 1], A[:, 2] = (
                (A[:, 1] - A[:, 2] * (ddx / dx**2)[:, None, None]) * slope,
                A[:, 2] * slope**2,
            )
            scale = np.vectorize(lambda z: abs(z).mid())(A).max(axis=(0, 1, 4))
            A = mid(A / scale[..., None])
            if not self.bits:
                A, y, weights = (part.astype(complex) for part in (A, y, weights))
                self.known[key, "leading"] = A[:, 2]
            inverse = (1 - unit) / (y[:, None] - y + unit)
            D1 = inverse * (weights / weights[:, None])
            D1 = D1 - np.diag(D1.sum(axis=1))
            D2 = 2 * D1 * (D1.diagonal()[:, None] - inverse) * (1 - unit)
            D2 = D2 - np.diag(D2.sum(axis=1))
            M = [_blocks(by_order, (unit, D1, D2)) for by_order in A]
            self.known[key] = [acb_mat(m.tolist()).mid() for m in M] if self.bits else np.array(M)
        return self.known[key]

    def _at(self, w: acb) -> acb_mat:
        self.budget.spend(BALL_WORK * self.rows**3 * (1 + (self.bits / 500) ** 1.5))
        M = self._matrices[-1]
        for coefficient in self._matrices[-2::-1]:
            M = M * w + coefficient
        return M.mid()

    def _in_floats(self, w: Points) -> Points:
        self.budget.spend(len(w) * (FLOAT_WORK * self.rows**3 + 0.02 * self.rows**2))
        M, logs = self.with_bits(0)._matrices, []
        for lot in np.array_split(w, 1 + len(w) * self.rows**2 // 10**6):
            sign, size = np.linalg.slogdet(np.tensordot(np.vander(lot, len(M), True), M, 1))
            logs.append(np.log(sign) + size)
        return np.concatenate(logs)

    @property
    def _leading(self) -> Points | None:
        """A₂ by powers of w at each node, if it holds w and has an inverse."""
        count = len(self.with_bits(0)._matrices)
        A = self.known[(self.size, 0, self.side, self.turn), "leading"][:count]
        return A if A[1:].any() and _determinants(A, np.array(ANY_W[:1])).all() else None

    @cached_property
    def _listed(self) -> Points:
        """The eigenvalues, but for those that a moving singular point makes.

        If A₂ holds w, it vanishes at a place that moves with w. As a rule all solutions are regular
        there. So as it passes a node, that node's row says nothing, and makes a false zero.
        """
        w = self._eigenvalues()
        if (A := self._leading) is None:
            return w
        with ctx.workprec(200):
            ends = self.master.at(np.array([acb(EDGE), 1 - acb(EDGE)]))[:, 2].astype(complex)
        A = np.concatenate([ends[:, :1], A, ends[:, 1:]], axis=1)
        ratios = _determinants(A, w) / _determinants(A, np.array(ANY_W[:1]))
        sizes = abs(ratios) / abs(ratios).max(axis=1, keepdims=True)
        turned = (ratios[:, 1:] / ratios[:, :-1]).real.min(axis=1) < 0
        other = replace(self, size=self.size + 7)._eigenvalues()
        here, beside = (_determinants(ends, z) for z in (w, w * (1 + 1e-7)))
        room = abs(w) * np.nan_to_num(1e-7 / abs(beside / here - 1).max(axis=1)).clip(max=1)
        stays = abs(w[:, None] - other).min(axis=1) < STAYS * room
        passing = turned | (sizes.min(axis=1) < NEARLY)
        return w[(stays | ~passing) & (sizes[:, [0, -1]].min(axis=1) > AT_AN_END)]

    def _in_balls(self, w: Points) -> Points:
        with ctx.workprec(self._precision + self.rows):
            logs = [complex(self._at(acb(z)).det().mid().log()) for z in w.tolist()]
        return np.array(logs, dtype=complex)

    def logs(self, finer: Collocated, w: Points) -> Points:
        return np.array([self.log(w), finer.log(w)])

    def log(self, w: Points) -> Points:
        if self.by_list:
            return np.log(w[..., None] - self._listed).sum(axis=-1)
        log, wanted = w.astype(complex), np.isfinite(w)
        log[wanted] = self._in_floats(w[wanted])
        if self.bits:  # balls are slow, so they serve only where rounding shows
            noise = abs(np.exp(log[wanted] - self._in_floats(w[wanted] * (1 + 1e-14))) - 1)
            wanted[wanted] = ~(noise < NOISE)
            log[wanted] = self._in_balls(w[wanted])
        return log

    def value(self, w: acb) -> acb:
        with ctx.workprec(ctx.prec + self.size):
            vector = null_vector(self._at(w))
            return (
                1 / sum((z * math.cos(k * k) for k, z in enumerate(vector)), acb(0)).mid()
            ).mid()

    def psi(self, w: acb) -> Callable[[acb], Any]:
        real = replace(self, turn=0)  # it is wanted on the real axis
        values = np.array(null_vector(real._at(w))).reshape(self.size, -1)

        def psi(x: acb) -> Any:  # the barycentric formula, just beside x, which may be a node
            terms = real._weights / (x + acb(0, 2.0**-100) - real._nodes)
            found = mid(terms @ values / terms.sum())
            return found if len(found) > 1 else found[0]

        return psi

    @cached_property
    def is_mirrored(self) -> bool:
        """Whether −w* is a mode with every w."""
        if "mirrored" not in self.known:
            w = np.array(ANY_W)
            log = replace(self, turn=0, size=6, bits=0).log(np.array([w, -w.conj()])).real
            self.known["mirrored"] = bool(abs(log[0] - log[1]).max() < 1e-9)
        return self.known["mirrored"]

    def _eigenvalues(self) -> Points:
        """All roots, from the companion matrix of the polynomial in 1/(w − w₀)."""
        M, n, w0 = self._matrices.copy(), self.rows, 0.3 + 0.7j
        self.budget.spend(0.02 * (n * (len(M) - 1)) ** 3)
        for low in range(len(M) - 1):  # in powers of w − w₀
            for j in range(len(M) - 2, low - 1, -1):
                M[j] += w0 * M[j + 1]
        try:
            upper = np.linalg.solve(-M[0], np.hstack(M[1:]))
            values = np.linalg.eigvals(
                np.vstack([upper, np.eye(n * (len(M) - 2), n * (len(M) - 1))])
            )
        except np.linalg.LinAlgError:
            raise NoPath("the equations do not fix their solution at any frequency") from None
        return w0 + 1 / values[values != 0]

    def frame(self, count: int, off_axis: bool) -> Frame:
        """From those eigenvalues of a survey that stay put as the nodes are increased."""
        before, seen, least = np.empty(0, complex), np.empty(0, complex), SURVEY[0]
        for size in (size for size in SURVEY if size * self.master.size <= MAX_ROWS / 2):
            sides = (1,) if self.is_mirrored or not self.turn else (1, -1)
            w = np.hstack([replace(self, size=size, side=side)._listed for side in sides])
            moved = abs(w[:, None] - before).min(axis=1, initial=np.inf)
            settled = w[
                moved < SETTLED * np.maximum(abs(w), 1e-2 * np.sort(abs(w))[len(w) // 8]) / 10
            ]
            settled = settled[settled.real > -1e-3 * abs(settled)] if self.is_mirrored else settled
            if len(settled) >= len(seen):
                seen, least = settled, max(SURVEY[0], math.ceil(size / 1.5))
            before = w
            if len(seen) > count + 1 and size > SURVEY[1]:
                break
        if not len(seen):
            raise NoPath(
                "no frequency settles as the nodes are increased; is the solution regular?"
            )
        if min((w.imag > 1e-3 * abs(w)).mean() for w in (seen, before)) > 0.75:
            raise NoPath(
                "its modes rise without end in Im ω; if it is written for exp(+iωt), "
                "change the sign of i"
            )
        self.known["least"] = least
        leading = seen[np.lexsort((abs(seen.real), -np.round(seen.imag / abs(seen).max(), 5)))][
            : count + 1
        ]
        distances = abs(leading[:, None] - leading)
        scale = float(abs(leading).max()) or 1
        step = float(np.median(np.where(distances > 1e-3 * scale, distances, scale).min(axis=1)))
        right = BEYOND * float(abs(leading[:count].real).max()) + step
        bottom = min(float(leading[:count].imag.min()), 0) - ABOVE * step
        top = 1.2 * max(float(leading.imag.max()), 0) + ABOVE * step
        left = -MARGIN * step if self.is_mirrored else -right
        return Frame(left, right, bottom, top, step, self.is_mirrored, False, pace=step / 2)

    def _searching(self, corners: Points) -> Collocated:
        level = self.fitted(corners, 4)
        return replace(level, by_list=level._leading is not None)

    def tiles(self, frame: Frame) -> Sequence[Tile]:
        route = replace(self, least=self.known.get("least", 0))
        if not self.turn:
            return [Tile(frame.box, route._searching(frame.box.outline()))]
        centre, tiles = float(np.mean([c for c, _ in self.cuts()])), []
        heights = [frame.top, 0, frame.bottom] if frame.top > 0 else [frame.top, frame.bottom]
        for side, x in ((1, frame.right), (-1, frame.left))[: 1 if frame.mirrored else 2]:
            edge = (complex(centre - side * SLANT * self.turn * abs(y), y) for y in heights)
            corners = (complex(x, frame.bottom), complex(x, frame.top), *edge)[::side]
            tiles.append(
                Tile(Box(corners), replace(route, side=side)._searching(np.array(corners)))
            )
        return tiles


def _determinants(A: Points, w: Points) -> Points:
    """det Σ A_j w^j, as ``[w, node]``."""
    return np.linalg.det(np.tensordot(np.vander(w, len(A), True), A, 1))


def _blocks(by_order: NDArray[Any], derivatives: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Σ A_k D_k, with a row for each node and equation, and a column for each node and unknown."""
    _, n, N, _ = by_order.shape
    total = np.zeros((n, N, n, N), dtype=by_order.dtype)
    for A, D in zip(by_order, derivatives, strict=True):
        for i, j in zip(*np.nonzero((A != 0).any(axis=0)), strict=True):
            total[:, i, :, j] += A[:, i, j, None] * D
    return total.reshape(n * N, -1)
