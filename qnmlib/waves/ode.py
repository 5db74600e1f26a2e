"""The wave equation as Φ″ = PΦ′ + QΦ in z, where r = origin + unit·z and w = ω·unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.formulas.along import NUDGE, BallsAlong, FloatsAlong
from qnmlib.formulas.binding import ZERO, formula, replaced
from qnmlib.formulas.evaluation import Program, in_two_floats
from qnmlib.formulas.features import Points, Tail, singular_points
from qnmlib.formulas.tree import Tree, constant
from qnmlib.numerics.taylor import log_size, mid

Reals = NDArray[np.float64]

ROUNDING = 2.0**-53
MAX_GUARD = 8192  # bits, against cancellation in a formula


class Entry(NamedTuple):
    """A place in V: the coefficient of a power of ω in one row and column, or of i times that."""

    power: int
    row: int
    column: int
    imaginary: bool = False


class Sample(NamedTuple):
    """The equation at some points, in floats or in balls."""

    speed: NDArray[Any]  # dr/dr*
    P: NDArray[Any]  # a multiple of the unit matrix, so one number for each point
    Q: NDArray[Any]  # [power of w, point, N, N]

    def rate(self, top: float) -> Reals:
        """A bound on how fast solutions change, for |w| up to ``top``."""
        sizes = abs(self.Q).sum(axis=-1).max(axis=-1)
        return abs(self.P) + np.sqrt(top ** np.arange(len(sizes)) @ sizes)

    def about(self, centre: complex) -> Sample:
        """With Q in powers of w − centre."""
        Q = self.Q.copy() if centre else self.Q
        for low in range(len(Q) - 1) if centre else ():  # Horner's rule, again and again
            for j in range(len(Q) - 2, low - 1, -1):
                Q[j] += centre * Q[j + 1]
        return Sample(self.speed, self.P, Q)

    def at(self, w: NDArray[Any]) -> NDArray[Any]:
        """Q as ``[w, point, N, N]``."""
        return polynomial(self.Q, w)


def polynomial(coefficients: NDArray[Any], w: NDArray[Any]) -> NDArray[Any]:
    """Σ coefficients[j] w^j, with a new first axis for w."""
    w, total = w.reshape(-1, *[1] * (coefficients.ndim - 1)), coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * w + coefficient
    return total


@dataclass(frozen=True, eq=False)
class Ode:
    """The trees of dr/dr*, of P, and of each entry of Q."""

    trees: Sequence[Tree]
    entries: Sequence[Entry]
    origin: fmpq
    unit: fmpq

    @staticmethod
    def of(speed: Tree, V: Mapping[Entry, Tree], origin: fmpq, unit: fmpq) -> Ode:
        """From dr/dr* and the potential."""
        size = 1 + max((max(entry[1:3]) for entry in V), default=0)
        entries = list({Entry(2, i, i): ZERO for i in range(size)} | dict(V))
        square = speed[1] if speed[0] == "^" and speed[2][1] * 2 == 1 else formula("s*s", s=speed)
        trees = [speed, formula("-unit*s'/s", s=speed, unit=constant(unit))]
        for e in entries:
            kinetic = constant(fmpq(e == Entry(2, e.row, e.row)))
            scale = constant(unit ** (2 - e.power))
            trees.append(formula("(V - k)*c/s", V=V.get(e, ZERO), k=kinetic, c=scale, s=square))
        return Ode(trees, entries, origin, unit)

    @cached_property
    def size(self) -> int:
        """The number of coupled fields."""
        return 1 + max(entry.row for entry in self.entries)

    @cached_property
    def program(self) -> Program:
        return Program(*self.trees)

    @cached_property
    def _places(self) -> dict[float, Any]:
        """The origin and the unit in floats, as each seed rounds them."""
        return {}

    def without(self, tails: Sequence[Tail]) -> Ode:
        """The equation with these exponentials at their limits."""
        limits = {id(tail.node): tail.limit for tail in tails if tail.limit}
        return replace(self, trees=replaced(self.trees, limits)) if limits else self

    def singular(self, grid: Reals) -> Points:
        """The singular points with Im z ≥ 0."""
        return singular_points(self.trees, self.origin, self.unit, grid)

    def _sample(self, values: Sequence[NDArray[Any]] | NDArray[Any]) -> Sample:
        shape = (1 + max(e.power for e in self.entries), len(values[0]), self.size, self.size)
        Q = np.full(shape, acb(0) if values[0].dtype == object else 0j)
        for e, value in zip(self.entries, values[2:], strict=True):
            Q[e.power, :, e.row, e.column] += value * 1j if e.imaginary else value
        return Sample(values[0], values[1], Q)

    def rows(self, z: Points, seed: float = 0) -> Points:
        """The trees along a path, as ``[row of FloatsAlong, tree, point]``."""
        algebra = FloatsAlong(seed)
        if seed not in self._places:
            self._places[seed] = tuple(algebra.rounded(in_two_floats([self.origin, self.unit])))
        origin, unit = self._places[seed]
        return np.array(self.program(origin + unit * z, algebra)).swapaxes(0, 1)

    def in_floats(self, z: Points, top: float, tolerance: float, seed: float = 0) -> Sample:
        """The equation along a path, good to ``tolerance`` for |w| up to ``top``."""
        values, nudged = self.rows(z, seed)
        sizes, blur = abs(values), abs(nudged - values) * (ROUNDING / NUDGE / tolerance)
        weights = np.array([top**entry.power for entry in self.entries])
        rate = sizes[1] + np.sqrt(weights @ sizes[2:] / self.size)
        if (np.maximum(blur[1], np.sqrt(weights @ blur[2:])) <= rate).all():
            return self._sample(values)
        with ctx.workprec(64):
            exact = self.in_balls(mid(z.astype(object)))
        return Sample(*(part.astype(complex) for part in exact))

    def in_balls(self, z: NDArray[Any]) -> Sample:
        """The equation along a path of exact points, good to about the working precision."""
        bits, guard = ctx.prec, 64
        while True:
            with ctx.workprec(bits + guard):
                r = z * acb(self.unit) + acb(self.origin)
                values = self.program(r, BallsAlong())
            # Each value is judged beside the kinetic term, and the speed by itself.
            kinetic = (0, 2, *[2] * (len(values) - 2))
            blur = max(
                _blur(value, values[k], 2 if i == 1 else 1)
                for i, (value, k) in enumerate(zip(values, kinetic, strict=True))
            )
            if blur < -0.69 * bits or guard >= MAX_GUARD:
                return self._sample([mid(value) for value in values])
            guard = min(MAX_GUARD, 2 * guard + int(min(1.5 * blur + bits, guard * 2)))


def _blur(values: NDArray[Any], beside: NDArray[Any], root: int) -> float:
    """The logarithm of the worst radius, relative to its value or to a root of another."""
    worst = -np.inf
    for value, other in zip(values.tolist(), beside.tolist(), strict=True):
        if value.rel_accuracy_bits() <= ctx.prec:
            if not value.is_finite():
                return np.inf
            size = log_size(np.array([value, other])) / (1, root)
            worst = max(worst, float(arb(value.rad()).log()) - size.max())
    return worst
