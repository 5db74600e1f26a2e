"""The wave equation d²Φ/dr*² + (ω² − V)Φ = 0, for one field or for N coupled ones.

With r = origin + unit·z, w = ω·unit and the speed v = dr/dr*, it is solved in the form

    Φ″ = PΦ′ + QΦ,      P = −v′/v,      Q = (unit²·V − w²)/v²,

where a prime is d/dz. Q is a sum of rows, each times a weight that depends on w. The weights are
the powers of w, unless a subclass has further ones.

Source: eq. 2.2 of the paper.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from flint import acb, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.formulas.along import NUDGE, BallsAlong, FloatsAlong
from qnmlib.formulas.binding import ZERO, formula, replaced
from qnmlib.formulas.evaluation import Program, in_two_floats
from qnmlib.formulas.exponentials import Tail
from qnmlib.formulas.features import Axis, singular_points
from qnmlib.formulas.pieces import Interval
from qnmlib.formulas.tree import Tree, constant
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.numerics.taylor import identity, log_size, mid, polynomial, shifted
from qnmlib.ode.linear import LinearODE

if TYPE_CHECKING:
    from qnmlib.ode.piecewise import Junction

MAX_GUARD_BITS = 8192
"""The most precision that is spent on cancellation in a formula. The ends are examined at distances
of 2^±1000, where this allows the eighth power of the distance to cancel."""


class Entry(NamedTuple):
    """A term of V: the coefficient of a power of ω, perhaps times i, in one row and column."""

    power: int
    row: int
    column: int
    imaginary: bool = False


class Sample(NamedTuple):
    """The equation at some points, in floats or in balls.

    P is a multiple of the unit matrix, and so one number for each point. Q is an array
    ``[row, point, N, N]``. The methods need its rows to be the powers of w.
    """

    speed: NDArray[Any]
    P: NDArray[Any]
    Q: NDArray[Any]

    def rate(self, modulus: float) -> Reals:
        """Return a bound on |Φ′/Φ| by the WKB approximation, for |w| up to ``modulus``."""
        norms = abs(self.Q).sum(axis=-1).max(axis=-1)
        return abs(self.P) + np.sqrt(modulus ** np.arange(len(norms)) @ norms)

    def about(self, centre: complex) -> Sample:
        """Return the sample with Q expanded in powers of w − centre."""
        return self._replace(Q=shifted(self.Q, centre)) if centre else self

    def k_squared(self, w: NDArray[Any]) -> NDArray[Any]:
        """Return the squared local wave number w² − unit²·V, as ``[w, point, N, N]``."""
        return -polynomial(self.Q, w) * self.speed[:, None, None] ** 2


@dataclass(frozen=True, eq=False)
class WaveEquation(LinearODE):
    """The formulas of the speed, of P, and of each entry of Q, on an interval of the real axis.

    Attributes:
        axis: The coordinate z, and the interval of the whole problem.
        within: The part of that on which the formulas hold, if this is one of several pieces.
    """

    trees: Sequence[Tree]
    entries: Sequence[Entry]
    axis: Axis
    within: Interval | None = None
    reach: ClassVar[float] = np.inf
    """The distance in w over which a short Taylor series represents the weights."""

    @staticmethod
    def of(
        speed: Tree, V: Mapping[Entry, Tree], inner: fmpq | None, outer: fmpq | None, unit: fmpq
    ) -> WaveEquation:
        """Return the equation between two radii, of which None stands for infinity."""
        size = 1 + max((max(entry.row, entry.column) for entry in V), default=0)
        entries = list({Entry(2, i, i): ZERO for i in range(size)} | dict(V))
        is_root = speed[0] == "^" and speed[2][1] * 2 == 1
        speed_squared = speed[1] if is_root else formula("v*v", v=speed)
        trees = [speed, formula("-unit*v'/v", v=speed, unit=constant(unit))]
        for entry in entries:
            kinetic = constant(fmpq(entry == Entry(2, entry.row, entry.row)))
            term, scale = V.get(entry, ZERO), constant(unit ** (2 - entry.power))
            trees.append(formula("(V - k)*c/s", V=term, k=kinetic, c=scale, s=speed_squared))
        return WaveEquation(trees, entries, Axis(inner or fmpq(0), unit, outer, inner is None))

    @property
    def origin(self) -> fmpq:
        return self.axis.origin

    @property
    def unit(self) -> fmpq:
        return self.axis.unit

    @property
    def limits(self) -> Interval:
        """The exact radii of its two ends."""
        axis = self.axis
        return self.within or Interval(None if axis.is_whole_line else axis.origin, axis.end)

    @cached_property
    def interval(self) -> tuple[float, float]:
        low, high = (
            side * np.inf if r is None else float(arb((r - self.origin) / self.unit))
            for r, side in zip(self.limits, (-1, 1), strict=True)
        )
        return low, high

    def exact(self, z: Points) -> NDArray[Any]:
        """Return vertices as balls. A float that stands for an end is replaced by that end."""
        balls = mid(z.astype(object))
        for r, rounded in zip(self.limits, self.interval, strict=True):
            if r is not None:
                balls[z == rounded] = acb((r - self.origin) / self.unit).mid()
        return balls

    @property
    def pieces(self) -> Sequence[WaveEquation]:
        """The equations that are analytic between the junctions, by increasing r."""
        return [self]

    @property
    def junctions(self) -> Sequence[Junction]:
        return ()

    def runs(self, z: Reals) -> tuple[list[tuple[WaveEquation, Reals]], list[Junction]]:
        """Divide a monotonic list of real vertices at the junctions, and return those too."""
        order, low, high = 1 if z[-1] >= z[0] else -1, z.min(), z.max()
        crossed = [junction for junction in self.junctions if low < junction.z < high]
        first = sum(junction.z <= low for junction in self.junctions)
        edges = pairwise([low, *(junction.z for junction in crossed), high])
        runs = [
            (piece, np.unique([a, *z[(z > a) & (z < b)], b])[::order])
            for piece, (a, b) in zip(self.pieces[first:], edges, strict=False)
        ]
        return runs[::order], crossed[::order]

    @cached_property
    def size(self) -> int:
        return 1 + max(entry.row for entry in self.entries)

    @cached_property
    def terms(self) -> int:
        return 1 + max(entry.power for entry in self.entries)

    @property
    def is_real(self) -> bool:
        """Whether the potential is real at real frequencies."""
        return not any(entry.imaginary for entry in self.entries)

    def radius(self, z: float) -> float:
        return float(arb(self.origin) + arb(self.unit) * z) if np.isfinite(z) else z

    def x(self, z: Reals) -> Reals:
        """Return the coordinate that runs from 0 to 1 between the two ends."""
        low, high = self.interval
        if np.isinf(low):
            return 0.5 + z / (2 + 2 * np.hypot(1, z))
        return z / (1 + z) * (1 + 1 / high)

    def z(self, x: Reals) -> Reals:
        low, high = self.interval
        return (x - 0.5) / (x * (1 - x)) if np.isinf(low) else x / (1 - x + 1 / high)

    def without(self, tails: Sequence[Tail]) -> WaveEquation:
        """Return the equation in which these exponentials are replaced by their limits."""
        limits = {id(tail.node): tail.limit for tail in tails if tail.limit}
        return replace(self, trees=replaced(self.trees, limits)) if limits else self

    def grid(self, nearest: int, farthest: int, per_octave: int) -> Reals:
        """Return real points whose distances from the ends run from 2^−nearest to 2^farthest."""
        (low, high), octaves = self.interval, np.arange(-nearest, farthest, 1 / per_octave)
        d = 1.359 * 2.0**octaves  # the factor keeps the points off round radii
        if np.isinf(low):
            return np.concatenate([-d[d > 0.01][::-1], d[d > 0.01]])
        if np.isinf(high):
            return d
        d = min(1, high) * d
        d = d[d < high / 2]
        return np.concatenate([d, high - d[d > 1e-13 * high][::-1]])

    def singular_points(self) -> Points:
        return self._singular_points

    @cached_property
    def _singular_points(self) -> Points:
        """Those with Im z ≥ 0, as ball arithmetic finds them in the formulas."""
        (low, high), (z_low, z_high) = self.limits, self.interval
        if low is not None:
            return singular_points(self.trees, Axis(low, self.unit, high)) + z_low
        if high is not None:  # the first of several pieces of a line, seen from its junction
            return z_high - singular_points(self.trees, Axis(high, -self.unit, None)).conj()
        return singular_points(self.trees, self.axis)

    def rows(self, x: NDArray[Any]) -> NDArray[Any]:
        _, P, Q = self.in_balls(x)
        rows, unit = np.full((len(Q), 3, *Q.shape[1:]), acb(0)), identity(x, self.size)
        rows[:, 0], rows[0, 1], rows[0, 2] = -Q, -P[:, None, None] * unit, unit
        return rows

    @cached_property
    def _program(self) -> Program:
        return Program(*self.trees)

    @cached_property
    def _rounded_scales(self) -> dict[float, Any]:
        return {}

    def _evaluated(self, z: Points, seed: float) -> Points:
        """Return the formulas along a path, and again with every number slightly perturbed."""
        algebra = FloatsAlong(seed)
        if seed not in self._rounded_scales:
            self._rounded_scales[seed] = algebra.rounded(in_two_floats([self.origin, self.unit]))
        origin, unit = self._rounded_scales[seed]
        return np.array(self._program(origin + unit * z, algebra)).swapaxes(0, 1)

    def speed(self, z: Points) -> Points:
        """Return dr/dr* at points of any shape, which in their order form a path."""
        return self._evaluated(z.ravel(), 0)[0, 0].reshape(z.shape)

    def weighted(self, rows: NDArray[Any], w: NDArray[Any]) -> NDArray[Any]:
        """Return the sum of the rows times their weights, with a new first axis for w."""
        return polynomial(rows, w)

    def expanded(self, rows: Points, centre: complex, span: float) -> Points:
        """Return that sum by powers of w − centre, to double precision within the span."""
        return shifted(rows, centre) if centre else rows

    def frozen(self, rows: Points) -> Points:
        """Return that sum by powers of w, with any other weight fixed at a typical value."""
        return rows

    def in_floats(self, z: Points, modulus: float, tolerance: float, seed: float = 0) -> Sample:
        """Return :meth:`rows_in_floats` with Q by powers of w, as a contour is planned from it."""
        speed, P, Q = self.rows_in_floats(z, modulus, tolerance, seed)
        return Sample(speed, P, self.frozen(Q))

    def rows_in_floats(self, z: Points, modulus: float, tolerance: float, seed: float) -> Sample:
        """Sample the equation along a path, to a relative tolerance for |w| up to ``modulus``.

        Different seeds round the constants differently. If a formula cancels too much for double
        precision, which the perturbed evaluation shows, it is evaluated in balls.
        """
        values, perturbed = self._evaluated(z, seed)
        sizes, errors = abs(values), abs(perturbed - values) * (2.0**-53 / NUDGE / tolerance)
        powers = np.array([modulus**entry.power for entry in self.entries])
        rate = sizes[1] + np.sqrt(powers @ sizes[2:] / self.size)
        if (np.maximum(errors[1], np.sqrt(powers @ errors[2:])) <= rate).all():
            return self._assembled(values)
        with ctx.workprec(64):
            return Sample(*(part.astype(complex) for part in self.in_balls(mid(z.astype(object)))))

    def in_balls(self, z: NDArray[Any]) -> Sample:
        """Sample the equation along a path of exact points, to about the working precision."""
        bits, guard = ctx.prec, 64
        while True:
            with ctx.workprec(bits + guard):
                values = self._program(z * acb(self.unit) + acb(self.origin), BallsAlong())
            # A coefficient that vanishes is compared with the term w²/v² instead.
            speed, P, kinetic, *rest = values
            errors = [_log_error(speed, speed, 1), _log_error(P, kinetic, 2)]
            error = max(errors + [_log_error(entry, kinetic, 1) for entry in (kinetic, *rest)])
            if error < -0.69 * bits or guard >= MAX_GUARD_BITS:
                return self._assembled([mid(value) for value in values])
            guard = min(MAX_GUARD_BITS, 2 * guard + int(min(1.5 * error + bits, 2 * guard)))

    def _assembled(self, values: Sequence[NDArray[Any]] | NDArray[Any]) -> Sample:
        speed, P, *entries = values
        zero = acb(0) if speed.dtype == object else 0j
        Q = np.full((self.terms, len(speed), self.size, self.size), zero)
        for (power, row, column, imaginary), value in zip(self.entries, entries, strict=True):
            Q[power, :, row, column] += value * 1j if imaginary else value
        return Sample(speed, P, Q)


def _log_error(values: NDArray[Any], scales: NDArray[Any], root: int) -> float:
    """Return the log of the worst radius, relative to its value or to a root of its scale."""
    worst = -np.inf
    for value, scale in zip(values.tolist(), scales.tolist(), strict=True):
        if value.rel_accuracy_bits() <= ctx.prec:
            if not value.is_finite():
                return np.inf
            size = log_size(np.array([value, scale])) / (1, root)
            worst = max(worst, float(arb(value.rad()).log()) - size.max())
    return worst
