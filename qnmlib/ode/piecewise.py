"""A wave equation whose coefficients are analytic only between junctions.

Integrating the equation across a junction at which V holds the term α δ(r* − r*₀) gives

    [Φ] = 0,      [dΦ/dr*] = α Φ,

where the brackets denote the discontinuity. Any finite jump of V or of dr/dr* has α = 0. Each piece
is a :class:`~qnmlib.ode.wave.WaveEquation` of its own, whose formulas are continued into the
complex plane. A contour can therefore leave the real axis only in the first piece and in the last.

Source: Visser, Lorentzian Wormholes (1995), ch. 15, for thin shells.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from flint import acb, acb_series, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.formulas.deltas import mean
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.tree import Tree
from qnmlib.numerics.arithmetic import series_terms
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.numerics.taylor import identity, mid, polynomial
from qnmlib.ode.wave import Entry, Sample, WaveEquation

ORDERS = 6
"""The derivatives of V whose jumps are computed. A later one reflects less than 1/(2w)⁸."""


@dataclass(frozen=True, eq=False)
class Junction:
    """The radius at which two pieces meet.

    Attributes:
        strengths: For each entry of V that has a delta there, a formula whose
            :func:`~qnmlib.formulas.deltas.mean` is α.
    """

    r: fmpq
    left: WaveEquation
    right: WaveEquation
    strengths: Mapping[Entry, Tree]
    _cache: dict[int, tuple[acb, NDArray[Any]]] = field(default_factory=dict)

    @property
    def z(self) -> float:
        return self.left.interval[1]

    def _strength(self) -> NDArray[Any]:
        """Return α in the unit of w, as balls ``[power of w, N, N]``."""
        ode = self.left
        alpha = np.full((ode.terms, ode.size, ode.size), acb(0))
        for (power, row, column, imaginary), tree in self.strengths.items():
            factor = acb(ode.unit ** (1 - power)) * (1j if imaginary else 1)
            alpha[power, row, column] += mean(tree, self.r) * factor
        return mid(alpha)

    @cached_property
    def strength(self) -> Points:
        with ctx.workprec(80):
            return self._strength().astype(complex)

    def _coefficients(self) -> tuple[acb, NDArray[Any]]:
        """Return the factors of dΦ/dz and of Φ on the left, in dΦ/dz on the right."""
        if ctx.prec not in self._cache:
            before, after = (mean(piece.trees[0], self.r) for piece in (self.left, self.right))
            self._cache[ctx.prec] = (before / after).mid(), mid(self._strength() / after)
        return self._cache[ctx.prec]

    def matrix(self, w: NDArray[Any], direction: int = 1) -> NDArray[Any]:
        """Return the matrix ``[2N, 2N, w]`` that takes (Φ, dΦ/dz) across, towards ±z."""
        if w.dtype == object:
            ratio, kick = self._coefficients()
        else:
            with ctx.workprec(80):
                ratio, kick = self._coefficients()
            ratio, kick = complex(ratio), kick.astype(complex)  # type: ignore[assignment]
        unit, kick = identity(w, self.left.size), polynomial(kick, w)
        lower = [kick, unit * ratio] if direction > 0 else [-kick / ratio, unit / ratio]
        return np.moveaxis(np.block([[unit, 0 * unit], lower]), 0, 2)

    @cached_property
    def jumps(self) -> Reals:
        """The size of the jump in each derivative of V by r*, as ``[order, power of w]``."""

        def derivatives(piece: WaveEquation) -> Iterator[Points]:
            beside = arb(self.r) + arb(piece.unit) * 2.0**-70  # a formula may be 0/0 at r itself
            speed, _, *Q = Program(*piece.trees)(acb_series([beside, piece.unit]))
            V = [entry * speed * speed for entry in Q]
            for _ in range(ORDERS):
                yield np.array([complex(entry[0]) for entry in V])
                V = [speed * entry.derivative() for entry in V]

        with ctx.workprec(200 + 140 * ORDERS), series_terms(ORDERS + 1):
            left, right = (np.array(list(derivatives(piece))) for piece in (self.left, self.right))
        sizes = np.where(abs(left - right) > 1e-14 * abs(left), abs(left - right), 0)
        powers = np.array([entry.power for entry in self.left.entries])
        return sizes @ (powers[:, None] == np.arange(self.left.terms))


@dataclass(frozen=True, eq=False)
class PiecewiseEquation(WaveEquation):
    """The equation on the real axis, where each point belongs to one piece."""

    joined_by: Sequence[Junction] = ()

    @staticmethod
    def of_pieces(
        pieces: Sequence[WaveEquation], strengths: Sequence[Mapping[Entry, Tree]]
    ) -> WaveEquation:
        """Join pieces that have the same entries and axis, with a delta between each two."""
        first = pieces[0]
        junctions = [
            Junction(left.limits[1] or fmpq(0), left, right, delta)
            for (left, right), delta in zip(pairwise(pieces), strengths, strict=True)
        ]
        trees = [tree for piece in pieces for tree in piece.trees]
        return PiecewiseEquation(trees, first.entries, first.axis, None, junctions)

    @property
    def junctions(self) -> Sequence[Junction]:
        return self.joined_by

    @property
    def pieces(self) -> Sequence[WaveEquation]:
        return [self.junctions[0].left, *(junction.right for junction in self.junctions)]

    @cached_property
    def _edges(self) -> Reals:
        return np.array([junction.z for junction in self.junctions])

    @cached_property
    def _singular_points(self) -> Points:
        """The junctions, and those singular points of each piece that lie above it or behind."""
        points = [self._edges + 0j]
        for index, piece in enumerate(self.pieces):
            own = piece.singular_points()
            points.append(own[np.searchsorted(self._edges, own.real) == index])
        return np.concatenate(points)

    def grid(self, nearest: int, farthest: int, per_octave: int) -> Reals:
        """Add points that close in on each junction, as far as the equation varies beside it."""
        grids = [super().grid(nearest, farthest, per_octave)]
        for junction in self.junctions:
            for piece, side in ((junction.left, -1), (junction.right, 1)):
                length = min(np.ptp(piece.interval), 2 * max(abs(junction.z), 1))
                scale = abs(piece.singular_points() - junction.z).min(initial=length)
                distances = np.geomspace(
                    length / 2, scale / 100, 4 * int(np.log2(100 * length / scale))
                )
                closest = max(1e-9 * scale, 1e-15 * abs(junction.z))
                evenly = np.linspace(0, length / 2, 12)[1:]
                grids.append(junction.z + side * np.concatenate([distances, evenly, [closest]]))
        return np.unique(np.concatenate(grids))

    def _by_piece(self, z: NDArray[Any], sample: Callable[..., Sample]) -> Sample:
        index = np.searchsorted(self._edges, z.astype(complex).real)
        parts = [sample(self.pieces[i], z[index == i]) for i in np.unique(index)]
        places = np.argsort(np.argsort(index, kind="stable"))
        speeds, Ps, Qs = zip(*parts, strict=True)
        return Sample(np.hstack(speeds)[places], np.hstack(Ps)[places], np.hstack(Qs)[:, places])

    def in_floats(self, z: Points, modulus: float, tolerance: float, seed: float = 0) -> Sample:
        return self._by_piece(z, lambda piece, z: piece.in_floats(z, modulus, tolerance, seed))

    def in_balls(self, z: NDArray[Any]) -> Sample:
        return self._by_piece(z, WaveEquation.in_balls)

    def speed(self, z: Points) -> Points:
        return self.in_floats(z.ravel(), 0, 1e-14).speed.reshape(z.shape)
