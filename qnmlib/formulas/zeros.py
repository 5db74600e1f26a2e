"""The zeros and singular points of a formula on the real axis."""

import math
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq, fmpq_poly

from qnmlib.formulas.binding import derivative, formula, substituted
from qnmlib.formulas.evaluation import BITS, Program, as_ratio
from qnmlib.formulas.subdivision import subdivided
from qnmlib.formulas.tree import Tree, is_constant, nodes
from qnmlib.numerics.arithmetic import rational
from qnmlib.zeros.iteration import newton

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
    """The zeros and singular points at r > 0: exactly if g is rational, or else isolated."""
    if (ratio := as_ratio(g.trees[0])) is None:
        return _isolated(g, between)
    poles = [Point(point.r, 0) for point in _roots(ratio.bottom)]
    return poles + _roots(ratio.top)


def on_the_line(g: Program) -> list[Point]:
    """The zeros and singular points at every real r."""
    mirrored = with_slope(substituted(g.trees[0], formula("-r")))
    with ctx.workprec(192):
        value = g(arb(0))[0]
    middle = [Point(fmpq(0), int(value.is_finite()))] * (0 in value or not value.is_finite())
    return points_of(g) + middle + [p._replace(r=-p.r) for p in points_of(mirrored)]


def in_unit_interval(tree: Tree) -> list[tuple[fmpq, int]]:
    """The zeros and singular points strictly between 0 and 1, with their orders."""
    points = points_of(with_slope(substituted(tree, formula("r/(1 + r)"))))
    return [(p.r / (1 + p.r), p.order) for p in points if CLOSE < p.r < 1 / CLOSE]


def refined(point: Point, g: Program) -> Point | None:
    """Return a simple zero to the precision of constants, or None if Newton's method fails."""
    if point.exact:
        return point

    def correction(r: arb) -> arb:
        value, slope = g(r)
        return (value / slope).mid()

    with ctx.workprec(200):
        r = arb(point.r).mid()
    for bits in (BITS // 16, BITS // 4, BITS):  # the last step leaves about its square
        with ctx.workprec(bits + 200):
            r = newton(correction, r, abs(r) * arb(2) ** (-bits // 2))
    with ctx.workprec(BITS + 200):
        is_zero = abs(correction(r)) < abs(r) * arb(2) ** (200 - BITS)
    return Point(rational(r), point.order) if is_zero else None


def zero_between(g: Program, low: fmpq, high: fmpq) -> Point | None:
    """Return the only zero between two radii at which g has opposite signs, as refined does."""
    return refined(Point(_bisected(g, 0, low, high)[1], 1), g)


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


def _isolated(g: Program, between: Range | None) -> list[Point]:
    """Subdivide the axis until g has no zero in a cell, or is monotonic there.

    The cells that remain are tiny, and hold a multiple zero or a singular point. The search spans
    four times as many octaves as the formula's own numbers do, and 40 more.
    """
    numbers = (node[1] for node in nodes(g.trees[0]) if is_constant(node))
    sizes = (abs(c.p.bit_length() - c.q.bit_length()) for c in numbers)
    reach = min(4 * max(sizes, default=0) + 20, 400) + 40
    edges = math.e / 2 * 2.0 ** np.arange(-reach, reach + 1, 4)
    if between:
        inner, outer = np.array(between) * [1 + 2.0**-39, 1 - 2.0**-39]
        inner = inner or edges[0]
        edges = np.unique([inner, *edges[(edges > inner) & (edges < outer)], min(outer, edges[-1])])

    def is_simple(value: arb, enclosure: arb, slope: arb) -> bool:
        return 0 not in enclosure or 0 not in slope or 0 in value  # the last, if g is identically 0

    points: list[Point] = []
    cells = subdivided(g, fmpq(0), fmpq(1), edges, is_simple)
    for is_accepted, group in groupby(cells, key=lambda cell: cell.is_accepted):
        run = list(group)
        if is_accepted:
            signs = {cell.middle: _sign_of(cell.value) for cell in run}
            doubtful = (z for cell in run if 0 in cell.enclosure for z in (cell.low, cell.high))
            for z in {run[0].low, run[-1].high, *doubtful}:
                signs[z] = sign_at(g, rational(arb(z)))
            samples = [(z, sign) for z, sign in sorted(signs.items()) if sign != 0]
            for (a, before), (b, after) in pairwise(samples):
                if before != after:
                    r = _bisected(g, 0, rational(arb(a)), rational(arb(b)))[1]
                    points.append(Point(r, int(None not in (before, after))))
        elif point := _in_cluster(g, rational(arb(run[0].low)), rational(arb(run[-1].high))):
            points.append(point)
    return points


def _in_cluster(g: Program, low: fmpq, high: fmpq) -> Point | None:
    """Classify a tiny interval in which neither g nor its slope could be kept from 0."""
    width, middle = high - low, (low + high) / 2
    (below, falls), (above, rises) = (_local(g, r) for r in (low - width, high + width))
    signs = {_sign_of(below), _sign_of(above)}
    if None in signs or _is_singular(g, middle):
        return Point(middle, 0)
    if signs == {-1, 1}:
        return Point(_bisected(g, 0, low - width, high + width)[1], 1)
    farther = _local(g, middle + 2**8 * width)[0]
    if falls * rises < 0 and abs(above) < abs(farther) / 2**8:
        return Point(_bisected(g, 1, low - width, high + width)[1], 2)
    return None  # a kink or a removable singularity, at which g does not vanish


def _is_singular(g: Program, r: fmpq) -> bool:
    """Whether g or its slope is far larger next to r than a little further off."""
    near, far = (_local(g, r * (1 + CLOSE * k)) for k in (2**2, 2**10))
    return any(abs(a) > 2 * abs(b) or not a.is_finite() for a, b in zip(near, far, strict=True))
