"""The least-squares fit of a formula to one column, and the other fits that the data allow.

A column y on an interval is fitted by

    y(r) = prefactor(r) Σ c_k T_k(v(r)),

where the variable v is finite at an infinite end, as 1/r is. The prefactor holds the powers with
which y vanishes or grows at the ends, since even a tiny violation of those changes the boundary
condition. The number of terms is that at which the next three change the fit the least, over the
whole interval, including the part beyond the data.

The residual is not the error of a mode, which depends on the fit far into the complex plane. So a
fit comes with others: with more terms, in another variable, and to data with renewed noise.

Sources: Boyd, Chebyshev and Fourier Spectral Methods (2001), ch. 17, for the variables; Wu, Ann.
Stat. 14, 1261 (1986), for resampling the residuals.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from qnmlib.formulas.along import FloatsOnce
from qnmlib.formulas.binding import ONE, ZERO, formula
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.pieces import Interval
from qnmlib.formulas.tree import R, Tree, constant
from qnmlib.numerics.arrays import Reals

MAX_TERMS = 28
"""The most terms of a fit. A potential, which is a product of fits, then stays rational."""
LOOK_AHEAD = 3
"""The further terms with which a fit is compared. Two could vanish by chance and by parity."""
PENALTY = 1.25
"""The factor by which a term must improve a fit, as it is that much larger off the real axis."""
MAX_SAMPLES = 1200
"""The rows that are used of a longer table. More would only average errors that may be biased."""
INDEPENDENT = 30
"""Noise is renewed as if so many rows were independent, since errors of neighbours are alike."""
SIGNIFICANT = 30
"""A value at an end is not 0 if it exceeds its change with the number of terms by this factor."""
SMALL = 0.05
"""Nor is it taken for 0 if it exceeds this fraction of the largest value, however uncertain."""
MAX_ORDER = 3
"""The most powers that are taken out at an end: those of a mass at a centre, or of a 1/r³ tail."""
MAX_GROWTH = 4
"""The highest power of r with which a column may grow. A metric function grows at most as r²."""
UNSUITED = 1000, 10
"""A variable whose fit is so many times worse than the best says nothing about that one. The first
factor holds where there is an extrapolation to infinity, which depends on the variable."""
SHIFTS = (0, 0.5, 1.5, 4, 12)
"""The variables 1/(r + shift·r_h) are tried. The later ones suit a tail that decays quickly."""
SCALES = 1.5 ** np.arange(-4, 5)
"""Without an r_h, these multiples of a length of the data are tried as the scale of v."""


class Variant(NamedTuple):
    """A change to a fit: further terms, the second-best variable, or a seed for renewed noise."""

    terms: int = 0
    variable: int = 0
    noise: int = 0


VARIANTS = (Variant(1), Variant(3), Variant(1, 1), Variant(1, 0, 1), Variant(2, 0, 2))
"""The fits with which the best one is compared."""


def _number(x: float) -> Tree:
    return constant(fmpq(*float(x).as_integer_ratio()))


def _values(tree: Tree, r: Reals) -> Reals:
    return (Program(tree)(r[None] + 0j, FloatsOnce())[0][0] + 0 * r).real


class Coordinate(NamedTuple):
    """The variable v, a length that grows as |r| or else is 1, and a first power of that length."""

    v: Tree
    length: Tree = ONE
    power: int = 0


def _coordinates(interval: Interval, r: Reals, y: Reals) -> Iterator[Coordinate]:
    """Yield the variables that suit an interval."""
    low, high = interval.floats
    if np.isfinite(high - low):
        yield Coordinate(R)
        if low > 0:
            yield Coordinate(formula("1/r"))
            yield Coordinate(formula("1/r"), R, 2)  # for a cosmological constant
        else:  # a function that is smooth at a centre is even
            yield Coordinate(formula("1/(r - a)" if low else "r^2", a=_number(2 * low - high)))
        return
    if low > 0:
        lengths = [formula("r + a", a=_number(shift * low)) for shift in SHIFTS]
    else:
        origin = low if np.isfinite(low) else high if np.isfinite(high) else 0
        x = formula("o - r" if np.isfinite(high) else "r - o", o=_number(origin))
        scales = list(map(_number, _distance_of_change(r - origin, y) * SCALES))
        lengths = [formula("sqrt(x^2 + a^2)", x=x, a=a) for a in scales]
        if np.isinf(low) and np.isinf(high):
            for a, length in zip(scales, lengths, strict=True):
                yield Coordinate(formula("atan(r/a)", a=a), length)
            return
        lengths += [formula("x + a", x=x, a=a) for a in scales[::2]]
    for length in lengths:
        yield Coordinate(formula("1/d", d=length), length)


def _distance_of_change(x: Reals, y: Reals) -> float:
    """Return the geometric mean of the distances from x = 0 at which the slope of y changes."""
    rows = _thinned(np.arcsinh(1000 * x / abs(x).max()))[::4] if len(x) > 100 else slice(None)
    x, y = x[rows], y[rows]
    weights = abs(np.diff(np.diff(y) / np.diff(x))) + 1e-300
    return float(np.exp(np.average(np.log(abs(x[1:-1]) + np.diff(x)[1:]), weights=weights)))


@dataclass(frozen=True, eq=False)
class Series:
    """The fits with every number of terms, in one variable and with one prefactor.

    Attributes:
        at_infinity, at_centre: The powers of r in the prefactor, at those ends.
        zeros: The radii at which it vanishes.
    """

    r: Reals
    y: Reals
    interval: Interval
    coordinate: Coordinate
    at_infinity: int = 0
    at_centre: int = 0
    zeros: tuple[fmpq, ...] = ()

    @cached_property
    def _prefactor(self) -> Tree:
        powers = {"p": _number(self.at_infinity), "q": _number(self.at_centre)}
        tree = formula("d^p*(r/d)^q", d=self.coordinate.length, **powers)
        for zero in self.zeros:
            tree = formula("a*(r - z)/d", a=tree, z=constant(zero), d=self.coordinate.length)
        return tree

    @cached_property
    def _range(self) -> tuple[float, float]:
        """The middle and the half-width of v over the data."""
        ends = _values(self.coordinate.v, self.r[[0, -1]])
        return float(ends.mean()), float(np.diff(ends)[0] / 2)

    def _weights(self, r: Reals) -> Reals:
        """Errors count absolutely, but relative to a column that diverges."""
        length = _values(self.coordinate.length, r)
        growth = max(self.at_infinity, 0) if np.isinf(self.interval.floats).any() else 0
        return length**-growth * (abs(r) / length) ** -min(self.at_centre, 0)

    def _basis(self, r: Reals, bare: bool = False) -> Reals:
        middle, half = self._range
        terms = min(MAX_TERMS + LOOK_AHEAD, max(len(self.r) * 2 // 3, 2 + LOOK_AHEAD))
        u = (_values(self.coordinate.v, r) - middle) / half
        T = chebyshev.chebvander(u, terms - 1).astype(float)
        return T if bare else T * (_values(self._prefactor, r) * self._weights(r))[:, None]

    @cached_property
    def _factorised(self) -> tuple[Reals, Reals, Reals]:
        """The weighted data, Q, and R⁻¹. The first k columns give the fit with k terms."""
        Q, triangle = np.linalg.qr(self._basis(self.r))
        triangle += np.diag(1e-300 + 0 * triangle[0])
        return self.y * self._weights(self.r), Q, np.linalg.inv(triangle)

    @cached_property
    def _increments(self) -> Reals:
        """Column k holds the change of the coefficients when term k is added."""
        data, Q, inverse = self._factorised
        return inverse * (data @ Q)

    @cached_property
    def _grid(self) -> Reals:
        """Points that span the interval, from its lower end to its upper one."""
        span, far = np.ptp(self.r), np.geomspace(1e-2, 1e14, 33)
        low, high = self.interval.floats
        inside = np.interp(np.linspace(0, len(self.r) - 1, 120), range(len(self.r)), self.r)
        between = (self.r[1:] + self.r[:-1])[np.r_[0:4, -4:0]] / 2
        below = self.r[0] - span * far if np.isinf(low) else [low or 1e-14 * span]
        return np.sort(
            np.r_[below, inside, between, self.r[-1] + span * far if np.isinf(high) else high]
        )

    @cached_property
    def _choice(self) -> tuple[int, float]:
        """The number of terms, and the largest change that the next ones make."""
        sums = np.cumsum(self._basis(self._grid) @ self._increments, axis=1)
        last = sums.shape[1] - LOOK_AHEAD
        ahead = (sums[:, j : last + j] - sums[:, :last] for j in range(1, LOOK_AHEAD + 1))
        changes = np.max([abs(difference).max(axis=0) for difference in ahead], axis=0)
        data, Q, _ = self._factorised
        residuals = (data[:, None] - np.cumsum(Q * (data @ Q), axis=1)[:, :last]).std(axis=0)
        errors = np.nan_to_num(changes + residuals, nan=np.inf) + 1e-15 * self.scale
        best = int((errors * PENALTY ** np.arange(last)).argmin())
        return best + 1, float(errors[best])

    def residuals(self, longest: bool) -> Reals:
        """Return the weighted residuals of the chosen fit, or of the one with the most terms."""
        data, Q, _ = self._factorised
        Q = Q if longest else Q[:, : self._choice[0]]
        return data - Q @ (data @ Q)

    @property
    def scale(self) -> float:
        return float(abs(self._factorised[0]).max())

    @property
    def error(self) -> float:
        """An estimate of the largest error on the real axis, relative to the largest value."""
        return self._choice[1] / self.scale if self.scale else 0

    @property
    def cost(self) -> float:
        return self.error * PENALTY ** self._choice[0]

    def may_vanish_at(self, r: float, allowance: float = 0) -> bool:
        """Return True if the series is 0 at r within its errors, or within this relative one."""
        terms, coefficients = self._choice[0], np.cumsum(self._increments, axis=1)
        value, *others = self._basis(np.array([r]), True)[0] @ coefficients[:, terms - 1 :]
        largest = abs(self._basis(self.r, True) @ coefficients[:, terms - 1]).max()
        spread = abs(others[:LOOK_AHEAD] - value).max() + (allowance + 1e-14) * largest
        return bool(abs(value) < min(SIGNIFICANT * spread, SMALL * largest))

    def with_powers(self) -> Series:
        """Start from the powers that the first and last rows show, and take out all that vanish."""
        series, (low, high), (r, y) = self, self.interval, (self.r, self.y)

        def slope(i: int, j: int) -> float:
            is_clear = min(abs(y[[i, j]])) > SMALL * abs(y).max() and r[i] * r[j] > 0
            return float(np.log(abs(y[i] / y[j])) / np.log(r[i] / r[j])) if is_clear else 0

        if low == 0 and r[0]:
            series = replace(series, at_centre=max(min(0, round(slope(0, 1))), -2 * MAX_ORDER))
        ends = [*[0] * (low is None), *[-1] * (high is None)]
        if ends:
            inner = (int(abs(r - r[end] * 0.8).argmin()) for end in ends)
            slopes = [
                slope(end, j if r[j] != r[end] else 1 + 3 * end)
                for end, j in zip(ends, inner, strict=True)
            ]
            powers = range(1 + int(np.clip(np.ceil(max(slopes) - 0.3), 0, MAX_GROWTH)))
            series = min((replace(series, at_infinity=p) for p in powers), key=lambda s: s.cost)
        while low == 0 and series.at_centre < MAX_ORDER and series.may_vanish_at(self._grid[0]):
            series = replace(series, at_centre=series.at_centre + 1)
        while ends and series.at_infinity > -MAX_ORDER:
            if not all(series.may_vanish_at(self._grid[end]) for end in ends):
                break
            series = replace(series, at_infinity=series.at_infinity - 1)
        return series

    def tree(self, variant: Variant) -> Tree:
        (data, Q, inverse), terms = self._factorised, self._choice[0] + variant.terms
        if variant.noise:
            residuals = data - Q[:, :terms] @ (data @ Q)[:terms]
            rms = np.sqrt((residuals**2).sum() / (len(data) - terms)) + 2e-16 * self.scale
            noise = np.random.default_rng(variant.noise).choice([-1, 1], len(data))
            correlation = np.sqrt(max(1, len(data) / INDEPENDENT))
            data = data + noise * np.maximum(abs(residuals), rms) * correlation
        coefficients = chebyshev.cheb2poly(inverse[:terms, :terms] @ (data @ Q)[:terms])
        middle, half = self._range
        u = formula("(v - a)*b", v=self.coordinate.v, a=_number(middle), b=_number(1 / half))
        total = ZERO
        for coefficient in coefficients[::-1]:
            total = formula("t*u + c", t=total, u=u, c=_number(coefficient))
        return formula("p*t", p=self._prefactor, t=total)


def fitted(r: Reals, y: Reals, interval: Interval) -> tuple[Series, Series]:
    """Return the series in the best variable and in the second best, with the same powers."""
    candidates = []
    for coordinate in _coordinates(interval, r, y):
        rows = _thinned(_values(coordinate.v, r))
        candidates.append(
            Series(r[rows], y[rows], interval, coordinate, coordinate.power).with_powers()
        )
    best = min(candidates, key=lambda series: series.cost)
    if is_infinite := np.isinf(interval.floats).any():  # all must have the same asymptotics
        candidates = [replace(one, at_infinity=best.at_infinity) for one in candidates]
    candidates = [replace(one, at_centre=best.at_centre) for one in candidates]
    best, second, *_ = sorted(candidates, key=lambda series: series.cost)
    return best, second if second.error < UNSUITED[not is_infinite] * best.error else best


def _thinned(v: Reals) -> NDArray[np.intp]:
    """Return the indices of rows that are evenly spread, both in their number and in v."""
    if len(v) <= MAX_SAMPLES:
        return np.arange(len(v))
    fractions, rising = np.linspace(0, 1, MAX_SAMPLES // 2), (v - v[0]) / (v[-1] - v[0])
    rows = np.append(fractions * (len(v) - 1), np.searchsorted(rising, fractions))
    return np.unique(rows.astype(int).clip(max=len(v) - 1))
