"""The zeros and singular points of a formula on the real axis."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq, fmpq_poly
from numpy.typing import NDArray

from qnmlib.formulas.along import FloatsApart
from qnmlib.formulas.binding import derivative, formula, substituted
from qnmlib.formulas.evaluation import Program, as_ratio
from qnmlib.formulas.tree import Tree, is_constant, nodes
from qnmlib.numerics.arithmetic import rational

CLOSE = fmpq(1, 2**40)
"""Points nearer to each other than this, relative to their radius, count as one."""

HALVINGS, SECANT_STEPS = 52, 10  # of a cell of the grid; and the steps that may save them

Range = tuple[float, float]


class Point(NamedTuple):
    """A radius at which a function vanishes ``order`` times, or is singular if that is 0."""

    r: fmpq
    order: int
    exact: bool = False


def with_slope(g: Tree) -> Program:
    """g and dg/dr."""
    return Program(g, derivative(g))


def points_of(g: Program, between: Range | None = None) -> list[Point]:
    """The zeros and singular points at r > 0: all of them if g is rational, else by a scan."""
    if (ratio := as_ratio(g.trees[0])) is None:
        powers = (n for n in nodes(g.trees[0]) if n[0] in ("/", "^"))
        divisors = {id(d): d for d in (n[2] if n[0] == "/" else n[1] for n in powers)}.values()
        zeros = {p.r for d in divisors if (ratio := as_ratio(d)) for p in _roots(ratio.top)}
        return _scanned(g, between) + [Point(r, 0) for r in zeros if _is_singular(g, r)]
    poles = [Point(point.r, 0) for point in _roots(ratio.bottom)]
    return poles + _roots(ratio.top)


def on_the_line(g: Program) -> list[Point]:
    """The zeros and singular points at every real r."""
    mirrored = with_slope(substituted(g.trees[0], formula("-r")))
    with ctx.workprec(192):
        value, slope = g(arb(0))
    middle = [Point(fmpq(0), int(value.is_finite()))] * (0 in value or not slope.is_finite())
    return points_of(g) + middle + [Point(-p.r, p.order) for p in points_of(mirrored)]


def in_unit_interval(tree: Tree) -> list[tuple[fmpq, int]]:
    """The zeros and singular points strictly between 0 and 1, with their orders."""
    points = points_of(with_slope(substituted(tree, formula("r/(1 + r)"))))
    return [(p.r / (1 + p.r), p.order) for p in points if CLOSE < p.r < 1 / CLOSE]


def _roots(p: fmpq_poly) -> list[Point]:
    """The radii at which a polynomial in 1/r vanishes, or but for rounding would."""
    points = []
    for factor, order in p.factor()[1]:
        if factor.degree() == 1:
            points += [Point(-factor[1] / factor[0], order, True)] if factor[0] else []
            continue
        with ctx.workprec(256):  # cut short, or roots that only rounding splits take for ever
            short: Any = fmpq_poly([rational(arb(c)) for c in factor.coeffs()])
            for y, times in short.complex_roots():
                if abs(y.imag) < abs(y.real) * CLOSE:
                    points.append(Point(rational(1 / y.real), order * times))
    return [point for point in points if point.r > 0]


def _local(g: Program, r: fmpq) -> list[arb]:
    """g and dg/dr, with bits to spare for terms that cancel at a large or small r."""
    with ctx.workprec(192 + 8 * abs(r.p.bit_length() - r.q.bit_length())):
        return g(arb(r))


def _sign_of(value: arb) -> int | None:
    return int(value > 0) - int(value < 0) if value.is_finite() else None


def sign_at(g: Program, r: fmpq) -> int | None:
    return _sign_of(_local(g, r)[0])


def _bisected(g: Program, part: int, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
    """A narrow bracket on the point where g, or its derivative, loses its sign at ``high``."""
    sign = _sign_of(at_high := _local(g, high)[part])
    width = (high - low) / 2**HALVINGS
    if (r := _by_secant(g, part, low, high, at_high)) is not None:
        below, above = (_sign_of(_local(g, x)[part]) for x in (r - width / 2, r + width / 2))
        if sign and above == sign and below == -sign:
            return r - width / 2, r + width / 2
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        same = _sign_of(_local(g, middle)[part]) == sign
        low, high = (low, middle) if same else (middle, high)
    return low, high


def _by_secant(g: Program, part: int, low: fmpq, high: fmpq, value: arb) -> fmpq | None:
    """A simple zero between two points, if a few steps lead there. ``value`` is that at high."""
    r, step = high, high - low
    for _ in range(SECANT_STEPS):
        if not low <= (r := r - step) <= high:
            break
        before, value = value, _local(g, r)[part]
        if not (share := value / (before - value)).is_finite():
            break
        if abs(step := rational(share * step)) * 2 ** (HALVINGS - 8) < high - low:
            return r - step
    return None


def _scanned(g: Program, between: Range | None) -> list[Point]:
    """Search a logarithmic grid, which is dense over the scales of the formula's own numbers.

    Each extremum is found too, as a close pair of zeros, a double zero or a pole may hide there.
    """
    numbers = (node[1] for node in nodes(g.trees[0]) if is_constant(node))
    sizes = (abs(c.p.bit_length() - c.q.bit_length()) for c in numbers)
    dense = min(max(sizes, default=0), 340) + 5
    octaves = np.append(np.arange(12 * dense) / 12, np.arange(dense, min(4 * dense, 400) + 40))
    grid = math.e / 2 * 2.0 ** np.unique([octaves, -octaves])
    if between:
        inner, outer = between
        steps = np.array([2.0**-20, *np.arange(1, 17) / 17, 1 - 2.0**-20])
        close = inner + steps * (outer - inner if np.isfinite(outer) else inner)
        grid = np.unique(np.append(grid[(grid > close[0]) & (grid < outer * (1 - 1e-12))], close))
    points = []
    for cell in _eventful(g, grid):
        low, high = (rational(arb(r)) for r in grid[cell : cell + 2].tolist())
        (below, dlow), (above, dhigh) = _local(g, low), _local(g, high)
        cuts = [(low, below), (high, above)]
        if {_sign_of(dlow), _sign_of(dhigh)} == {-1, 1} and not _is_gentle(g, low, high):
            turn = _bisected(g, 1, low, high)[1]
            value = _local(g, turn)[0]
            if _is_singular(g, turn):
                points.append(Point(turn, 0))
            elif any(abs(value) < abs(end.mid()) * CLOSE**2 for end in (below, above)):
                points.append(Point(turn, 2))
                continue
            cuts.insert(1, (turn, value))
        for (a, at_a), (b, at_b) in pairwise(cuts):
            signs = {_sign_of(at_a), _sign_of(at_b)}
            if len(signs) > 1 and signs not in ({0, 1}, {0, -1}):
                before, r = _bisected(g, 0, a, b)
                if sign_at(g, before) is not None and None in signs:  # a zero beside a branch point
                    points.append(Point(_bisected(g, 0, a, before)[1], 0))
                singular = None in (sign_at(g, before), sign_at(g, r)) or _is_singular(g, r)
                points.append(Point(r, 0 if singular else 1))
    return points


def _eventful(g: Program, grid: NDArray[np.float64]) -> list[int]:
    """The cells of a grid, but those where floats are sure that g and g′ keep their signs."""
    with np.errstate(all="ignore"):
        both = np.array(g(np.array([grid, grid], dtype=complex), FloatsApart()))
        (value, slope), nudged = both[:, 0], both[:, 1]
        signs = np.sign(both[:, 0].real) * (abs(nudged - both[:, 0].real) < abs(nudged) / 10)
        level = abs(slope) * grid < abs(value) * 1e-30
    real = (both[:, 0].imag == 0).all(axis=0)
    same = (signs[:, 1:] * signs[:, :-1] > 0) & real[1:] & real[:-1]
    return np.flatnonzero(~(same[0] & (same[1] | (level[1:] & level[:-1])))).tolist()


def _is_gentle(g: Program, low: fmpq, high: fmpq) -> bool:
    """Whether an extremum is about that of a parabola, and far from zero."""
    (a, da), (b, db) = _local(g, low), _local(g, high)
    value, slope = _local(g, low + (high - low) * rational(da / (da - db)))
    return abs(slope) < abs(da - db) / 20 and abs(2 * value - a - b) < abs(value) / 10


def _is_singular(g: Program, r: fmpq) -> bool:
    """Whether g or its slope is far larger next to r than a little further off."""
    near, far = (_local(g, r * (1 + CLOSE * k)) for k in (fmpq(1, 2**8), 2**8))
    return any(abs(a) > 2 * abs(b) or not a.is_finite() for a, b in zip(near, far, strict=True))
