"""The contour of integration, divided into panels on each of which the solutions are polynomials.

The contour has three parts: the segment of the inner boundary condition, the real axis, and the
segment of the outer one. Both Jost solutions are integrated towards the matching point, at which
the outer segment meets the real axis. The part on the real axis is divided at the junctions of the
equation, each of which has a transfer matrix of its own.

A panel is short enough if the nearest singular point lies outside its Bernstein ellipse of a fixed
size, and if the solutions turn through only a few radians across it.

Source: Trefethen, Approximation Theory and Approximation Practice (2013), ch. 8 and 19.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnmlib.numerics import panels, precise_panels
from qnmlib.numerics.arithmetic import bits_for
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.numerics.taylor import mid
from qnmlib.ode.boundary import Request, Segment
from qnmlib.ode.wave import Sample, WaveEquation
from qnmlib.zeros.failures import Unreachable

if TYPE_CHECKING:
    from qnmlib.ode.piecewise import Junction

SINGULARITY_DISTANCE = 2.6
"""The least distance from the middle of a panel to a singular point, in half-lengths. Collocation
at n Gauss nodes then has the error 5^(−2n), so that a digit takes 0.72 nodes."""
MAX_PHASE = 3.5
"""The radians by which a solution may turn across a panel, or the e-folds by which it may grow."""
FLOAT_DIGITS = 14
"""The digits of a transfer matrix in double precision."""
MAX_PANELS = 4000
"""The most panels in one part of a contour. Their tables then take about 100 MB."""


class Panels(NamedTuple):
    """Panels with the equation d²Φ/dt² = p dΦ/dt + qΦ in the variable t, which runs from −1 to 1.

    Attributes:
        q: Its values at the nodes, as ``[power of the frequency, panel, node, N, N]``.
        p: Its values at the nodes, as ``[panel, node]``.
        half: dz/dt for each panel.
    """

    q: NDArray[Any]
    p: NDArray[Any]
    half: NDArray[Any]

    @staticmethod
    def of(
        z: NDArray[Any], nodes: NDArray[Any], sample: Callable[..., Sample], first: int = 0
    ) -> Panels:
        """Sample the panels from vertex ``first`` on, along a path through the earlier vertices."""
        half = (z[first + 1 :] - z[first:-1]) / 2
        points = z[first:-1, None] + half[:, None] * (nodes + 1)
        _, P, Q = sample(np.append(z[: first + 1], points))
        Q = Q[:, first + 1 :].reshape(len(Q), *points.shape, *Q.shape[2:])
        p = P[first + 1 :].reshape(points.shape) * half[:, None]
        return Panels(Q * (half * half)[:, None, None, None], p, half)

    def reversed(self) -> Panels:
        return Panels(self.q[:, ::-1, ::-1], -self.p[::-1, ::-1], -self.half[::-1])


@dataclass(frozen=True, eq=False)
class Contour:
    """The contour of a wave equation for the frequencies of one request."""

    ode: WaveEquation
    inner: Segment
    outer: Segment
    request: Request

    @property
    def loss(self) -> float:
        """The digits by which rounding errors are expected to grow."""
        return max(self.inner.loss, self.outer.loss)

    @property
    def digits(self) -> float:
        """The digits to which each step must be accurate."""
        return self.request.digits + self.loss

    @property
    def bits(self) -> int:
        """The precision of balls. Coupled solutions grow at different rates, and need twice it."""
        return 64 * (2 + (bits_for(self.digits * min(self.ode.size, 2)) - 1) // 64)

    @cached_property
    def _real_axis(self) -> tuple[list[tuple[WaveEquation, Reals]], list[Junction]]:
        """The runs between the two segments. One between two junctions is varied by a vertex."""
        edges, fraction = (
            [junction.z for junction in self.ode.junctions],
            0.3 + 0.4 * self.request.variant,
        )
        between = [low + fraction * (high - low) for low, high in pairwise(edges)]
        return self.ode.runs(np.array([self.inner.z[0].real, *between, self.outer.z[0].real]))

    @cached_property
    def parts(self) -> list[Segment]:
        """The inner segment, the runs and the outer segment. Segments start on the real axis."""
        runs = (Segment(piece, z.astype(complex)) for piece, z in self._real_axis[0])
        return [self.divided(part) for part in (self.inner, *runs, self.outer)]

    def _is_run(self, index: int) -> bool:
        return 0 < index < len(self.parts) - 1

    @cached_property
    def planned_panels(self) -> int:
        return sum(len(part.z) - 1 for part in self.parts)

    def divided(self, part: Segment) -> Segment:
        """Return the part with the vertices that the singular points and the phase require."""
        part = part._replace(suppression=part.suppression + np.zeros(len(part.z)))
        if len(part.z) == 1:
            return part
        singular = part.ode.singular_points()
        ends = [z for z in self.ode.interval if np.isfinite(z) and z not in part.z]
        singular = np.concatenate([singular, singular.conj(), ends])
        for _ in range(1000):  # a float cannot be halved more often
            middles, lengths = (part.z[1:] + part.z[:-1]) / 2, abs(np.diff(part.z))
            distances = abs(middles[:, None] - singular).min(axis=1, initial=np.inf)
            if not (too_long := lengths * SINGULARITY_DISTANCE > 2 * distances).any():
                break
            part = _subdivided(part, 1 + too_long)
        rate = self._sample(part.ode, 1e-2, part.z).rate(self.request.span)
        rate[np.isnan(rate)] = 0  # a vertex may lie on a removable singularity, such as 0/0
        phases = abs(np.diff(part.z)) * (rate[1:] + rate[:-1]) / 2
        longest = np.pi / 2 if self.request.nodeless else MAX_PHASE  # nodes are π apart
        return _subdivided(part, np.ceil(phases / longest).clip(1, MAX_PANELS))

    def _sample(self, ode: WaveEquation, tolerance: float, z: Points) -> Sample:
        request = self.request
        speed, P, Q = ode.rows_in_floats(z, request.modulus, tolerance, 1 + request.variant)
        return Sample(speed, P, ode.expanded(Q, request.centre, request.span))

    def resolved(self, part: Segment) -> tuple[Segment, Panels]:
        """Bisect panels until their Legendre coefficients decay, and return them in floats.

        The frequency in q is (w − centre)/span, which lies in the unit disc.
        """
        tolerance = max(2e-14, 10.0 ** -(self.digits + 2))
        for _ in range(12):
            q, p, half = Panels.of(part.z, panels.NODES, partial(self._sample, part.ode, tolerance))
            q = (q.T * self.request.span ** np.arange(len(q))).T
            # The error at the ends of a panel is about the square of its last coefficients.
            slack = 10.0 ** np.minimum(np.asarray(part.suppression)[:-1] / 2, 6)
            unresolved = ~(panels.last_coefficients(q, p) < max(1e-10, tolerance) * slack)
            if not unresolved.any():
                return part, Panels(q, p, half)
            part = _subdivided(part, 1 + unresolved)
        raise Unreachable("the equation has a singular point on the contour that its formulas hide")

    @cached_property
    def _resolved(self) -> dict[int, tuple[Segment, Panels]]:
        return {i: self.resolved(part) for i, part in enumerate(self.parts) if len(part.z) > 1}

    @cached_property
    def counts(self) -> list[int]:
        """The number of panels in each part."""
        resolved = self._resolved
        return [len(resolved[i][1].half) if i in resolved else 0 for i in range(len(self.parts))]

    @cached_property
    def _table(self) -> panels.TransferMatrices:
        in_order = (
            run if self._is_run(i) else run.reversed() for i, (_, run) in self._resolved.items()
        )
        q, p, half = zip(*in_order, strict=True)
        return panels.TransferMatrices(np.hstack(q), np.vstack(p), np.hstack(half))

    def panel_digits(self, part: Segment) -> NDArray[np.int64]:
        """Return the digits that each panel needs in balls, or 0 if floats serve.

        They depend on its suppression, in steps of an eighth.
        """
        needed = self.digits - np.maximum(np.asarray(part.suppression)[:-1], 0)
        rounded = np.ceil(np.ceil(8 * needed / self.digits) / 8 * self.digits).astype(int)
        return np.where((needed < FLOAT_DIGITS) & (needed < self.digits - 1), 0, rounded.clip(4))

    @cached_property
    def _precise_runs(self) -> list[tuple[slice, Panels, int]]:
        """The runs of panels that need more digits than floats have.

        Each has its place in the table, its equation in balls, and its digits.
        """
        runs, offset = [], 0
        for i, (part, _) in self._resolved.items():
            z, digits = part.ode.exact(part.z), self.panel_digits(part)
            for first, last in pairwise([0, *np.flatnonzero(np.diff(digits)) + 1, len(digits)]):
                if not digits[first]:
                    continue
                nodes = precise_panels.rule_for(digits[first]).nodes
                run = Panels.of(z[: last + 1], nodes, partial(_in_balls, part.ode), first)
                start = offset + (first if self._is_run(i) else len(digits) - last)
                place = slice(start, start + last - first)
                runs.append((place, run if self._is_run(i) else run.reversed(), int(digits[first])))
            offset += len(digits)
        return runs

    @property
    def is_sampled_in_balls(self) -> bool:
        return "_precise_runs" in vars(self)

    def transfer_matrices(self, w: NDArray[Any]) -> list[NDArray[Any]]:
        """Return the matrices ``[panel, 2N, 2N, w]`` that advance (Φ, dΦ/dz).

        There is one array for the inner segment, the real axis and the outer segment. They are in
        the order of integration, which is backwards along both segments.
        Balls need the precision ``bits``, and a single w.
        """
        matrices: NDArray[Any]
        if not self._resolved:
            matrices = np.empty(0)
        else:
            matrices = self._table((w.astype(complex) - self.request.centre) / self.request.span)
        if w.dtype == object:
            matrices = mid(matrices.astype(object))
            for place, (q, p, half), digits in self._precise_runs:
                q, rule = self.ode.weighted(q, w)[0], precise_panels.rule_for(digits)
                matrices[place, ..., 0] = precise_panels.transfer_matrices(rule, q, p, half, digits)
        inner, across, *later, outer = np.split(matrices, np.cumsum(self.counts[:-1]))
        for junction, run in zip(self._real_axis[1], later, strict=True):
            across = np.concatenate([across, junction.matrix(w)[None], run])
        return [inner, across, outer]


def _in_balls(ode: WaveEquation, z: NDArray[Any]) -> Sample:
    return ode.in_balls(mid(z))


def _subdivided(part: Segment, counts: NDArray[Any]) -> Segment:
    """Divide each panel into the given number of equal ones."""
    if not counts.sum() <= MAX_PANELS:
        raise Unreachable("the contour spans too many wavelengths")
    if counts.max() == 1:
        return part
    counts = counts.astype(int)
    panel = np.repeat(np.arange(len(counts)), counts)
    fraction = (np.arange(len(panel)) - (np.cumsum(counts) - counts)[panel]) / counts[panel]

    def interpolated(values: Any) -> Any:
        return np.append(values[panel] + fraction * np.diff(values)[panel], values[-1])

    return part._replace(z=interpolated(part.z), suppression=interpolated(part.suppression))
