"""Where a static metric's horizons lie, and whether all is regular between them."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq, fmpq_poly
from numpy.typing import NDArray

from qnmlib.errors import InputError
from qnmlib.formulas.along import FloatsApart
from qnmlib.formulas.binding import derivative, formula, substituted
from qnmlib.formulas.evaluation import BITS, Program, as_ratio
from qnmlib.formulas.tree import Tree, is_constant, nodes
from qnmlib.numerics.arithmetic import rational

CLOSE = fmpq(1, 2**40)
"""Points nearer to each other than this, relative to their radius, count as one."""


class Point(NamedTuple):
    """A radius at which a function vanishes ``order`` times, or is singular if that is 0."""

    r: fmpq
    order: int
    exact: bool = False


@dataclass(frozen=True)
class Region:
    """The range of r. It begins at a horizon or a throat, or at −∞ if ``inner`` is None, and ends
    at a cosmological horizon or else at infinity."""

    inner: fmpq | None
    outer: fmpq | None
    exact: bool  # whether the radii are exact, not rounded

    @property
    def k(self) -> fmpq:
        """1 − r_h/r_c, so that r_h/r = 1 − kx."""
        return 1 - self.inner / self.outer if self.inner and self.outer else fmpq(1)

    def holds(self, r: fmpq) -> bool:
        """Whether r lies well inside."""
        above = self.inner is None or r > self.inner * (1 + CLOSE)
        return above and (self.outer is None or r < self.outer * (1 - CLOSE))


def with_slope(g: Tree) -> Program:
    """g and dg/dr."""
    return Program(g, derivative(g))


def static_region(f: Program, h: Program) -> Region:
    """The outermost range of r in which f and h are positive, which must begin at a horizon.

    Here and below, a function comes from :func:`with_slope`.
    """
    found = [(point, g) for g in ((f,) if h is f else (f, h)) for point in _points(g)]
    groups: list[list[tuple[Point, Program]]] = []
    for point, g in sorted(found, key=lambda pair: -pair[0].r):
        if groups and point.r > groups[-1][0][0].r * (1 - CLOSE):
            groups[-1].append((point, g))
        else:
            groups.append([(point, g)])
    radii = [group[0][0].r for group in groups]
    for i, r in enumerate(radii):
        probe = (r + radii[i - 1]) / 2 if i else 2 * r
        if _sign(f, probe) == _sign(h, probe) == 1:
            inner = _horizon(groups[i], f, h)
            if i == 0:
                return Region(inner.r, None, inner.exact)
            outer = _horizon(groups[i - 1], f, h)
            return Region(inner.r, outer.r, inner.exact and outer.exact)
    raise InputError(
        "this metric has no event horizon: there is no radius r > 0 at which f and h vanish and "
        "outside which they are positive; check the signs and the parameters (past extremality, "
        "as with too large a charge or cosmological constant, there is no black hole)"
    )


def wormhole_region(f: Program, h: Program) -> Region:
    """The whole line; or, if h has a zero, what lies outside the last one, which is the throat."""
    throat = max(_points(h), default=None) if h is not f else None
    if throat is not None and throat.order == 1:
        throat = _refined(throat, h, 1)
        region = Region(throat.r, None, throat.exact)
        bad = [(p, f) for p in _points(f) if p.r > throat.r * (1 - CLOSE)]
    else:
        region = Region(None, None, True)
        bad = [(p, g) for g in (f, h) for p in _on_the_line(g)]
    for point, _ in sorted(bad, key=lambda pair: (-min(pair[0].order, 1), -pair[0].r)):
        where = f"r = {_shown(point.r):.6g}"
        if point.order:
            raise InputError(
                f"this wormhole has a horizon at {where}. If that is an event horizon, use "
                "static_black_hole; a wormhole between cosmological ones is not supported"
            )
        raise InputError(
            f"the metric is singular or not real at {where}; a wormhole is regular on the whole "
            "line, or has a throat at which h passes through zero"
        )
    if not _sign(f, probe := 2 * (region.inner or fmpq(1))) == _sign(h, probe) == 1:
        raise InputError("f and h must be positive outside a wormhole's throat")
    return region


def _on_the_line(g: Program) -> list[Point]:
    """The zeros and singular points at every real r."""
    mirrored = with_slope(substituted(g.trees[0], formula("-r")))
    with ctx.workprec(192):
        value, slope = g(arb(0))
    middle = [Point(fmpq(0), int(value.is_finite()))] * (0 in value or not slope.is_finite())
    return _points(g) + middle + [Point(-p.r, p.order) for p in _points(mirrored)]


def in_unit_interval(tree: Tree) -> list[tuple[fmpq, int]]:
    """The zeros and singular points strictly between 0 and 1, with their orders."""
    points = _points(with_slope(substituted(tree, formula("r/(1 + r)"))))
    return [(p.r / (1 + p.r), p.order) for p in points if CLOSE < p.r < 1 / CLOSE]


def _within(g: Program, region: Region) -> tuple[list[Point], fmpq]:
    """The zeros and singular points in the region, and a radius well within it."""
    if region.inner is None:
        return _on_the_line(g), fmpq(1)
    points = [p for p in _points(g, region) if region.holds(p.r)]
    return points, (region.inner + (region.outer or 3 * region.inner)) / 2


def check_regular(potential: Program, region: Region) -> None:
    """Refuse a potential that is singular, or not real, somewhere in the region."""
    points, middle = _within(potential, region)
    if (bad := [p.r for p in points if p.order == 0]) or _sign(potential, middle) is None:
        raise InputError(
            f"the potential is singular or not real at r = {_shown(max(bad, default=middle)):.6g}"
            + (f", outside the horizon at r = {_shown(region.inner):.6g}" if region.inner else "")
        )


def check_positive(areal: Program, region: Region) -> None:
    """Refuse an areal radius that is not positive and finite throughout the region."""
    points, middle = _within(areal, region)
    bad = [p.r for p in points] + [r for r in (middle, region.inner) if r and _sign(areal, r) != 1]
    if bad:
        raise InputError(
            f"the areal radius must be positive and finite, and is not at {_shown(max(bad)):.6g}"
            + "; give areal_radius, or an h that vanishes at a throat" * (not region.inner)
        )


def _shown(r: fmpq) -> float:
    return float(arb(r))


def _horizon(group: list[tuple[Point, Program]], f: Program, h: Program) -> Point:
    """The horizon for which a group of coincident points stands, to full precision."""
    point, g = group[0]
    of_f, of_h = (sum(p.order for p, owner in group if owner is g) for g in (f, h))
    where = f"r = {_shown(point.r):.6g}"
    if any(p.order == 0 for p, _ in group):
        hint = "; h is 1/g_rr, and vanishes at a horizon" if of_f and h is not f else ""
        raise InputError(
            f"the metric is singular or stops being real at {where}, and no horizon hides it{hint}"
        )
    if of_f + of_h == 1 or not of_f:
        raise InputError(
            f"only one of f and h vanishes at {where}, so that is no horizon (the metric is "
            "-f dt² + dr²/h + R² dΩ²); if it is a throat, use wormhole or --wormhole"
        )
    if not fmpq(1, 10**101) < point.r < 10**101:
        raise InputError("a horizon's radius must be from 1e-100 to 1e100; change the units")
    order = of_f if g is f else of_h
    return point if point.exact and point.order == order else _refined(point, g, order)


def _refined(point: Point, g: Program, order: int) -> Point:
    """A zero of g, by Newton's method on the derivative that has a simple one there."""
    if point.exact and order == 1:
        return point
    simple = g
    for _ in range(order - 1):
        simple = with_slope(simple.trees[1])
    with ctx.workprec(200):
        r = arb(point.r).mid()
    for bits in (200, 200, 200, 200, 400, 800, 1600, 3000, BITS, BITS):
        with ctx.workprec(bits + 200):
            value, slope = simple(r)
            step = value / slope
            r = (r - step).mid()
    where = f"r = {_shown(point.r):.6g}"
    if not abs(step.mid()) < r * arb(2) ** (200 - BITS):
        raise InputError(f"f and h must pass smoothly through zero at the horizon, {where}")
    with ctx.workprec(BITS):
        depth = -2 * (g(r)[0] / slope).mid() if order > 1 else arb(0)
        if abs(depth) < r**order * arb(2) ** (400 - BITS):
            return Point(rational(r), order)
        if order > 2 or depth < 0:
            raise InputError(
                f"this metric has no event horizon: at {where} it misses an extremal one by a "
                "hair; give the parameters exactly, as fractions or as formulas"
            )
        return _refined(Point(rational(r + depth.sqrt()), 1), g, 1)  # the outer of a close pair


def _points(g: Program, region: Region | None = None) -> list[Point]:
    """The zeros and singular points at r > 0: all of them if g is rational, else by a scan."""
    if (ratio := as_ratio(g.trees[0])) is None:
        powers = (n for n in nodes(g.trees[0]) if n[0] in ("/", "^"))
        divisors = {id(d): d for d in (n[2] if n[0] == "/" else n[1] for n in powers)}.values()
        zeros = {p.r for d in divisors if (ratio := as_ratio(d)) for p in _roots(ratio.top)}
        return _scanned(g, region) + [Point(r, 0) for r in zeros if _is_singular(g, r)]
    poles = [Point(point.r, 0) for point in _roots(ratio.bottom)]
    return poles + _roots(ratio.top)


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


def _sign(g: Program, r: fmpq) -> int | None:
    return _sign_of(_local(g, r)[0])


def _bisected(g: Program, part: int, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
    """A narrow bracket on the point where g, or its derivative, loses its sign at ``high``."""
    sign = _sign_of(_local(g, high)[part])
    for _ in range(52):
        middle = (low + high) / 2
        same = _sign_of(_local(g, middle)[part]) == sign
        low, high = (low, middle) if same else (middle, high)
    return low, high


def _scanned(g: Program, region: Region | None) -> list[Point]:
    """Search a logarithmic grid, which is dense over the scales of the formula's own numbers.

    Each extremum is found too, as a close pair of zeros, a double zero or a pole may hide there.
    """
    numbers = (node[1] for node in nodes(g.trees[0]) if is_constant(node))
    sizes = (abs(c.p.bit_length() - c.q.bit_length()) for c in numbers)
    dense = min(max(sizes, default=0), 340) + 5
    octaves = np.append(np.arange(12 * dense) / 12, np.arange(dense, min(4 * dense, 400) + 40))
    grid = math.e / 2 * 2.0 ** np.unique([octaves, -octaves])
    if region and region.inner:
        inner, outer = _shown(region.inner), _shown(region.outer) if region.outer else np.inf
        steps = np.array([2.0**-20, *np.arange(1, 17) / 17, 1 - 2.0**-20])
        close = inner + steps * (outer - inner if region.outer else inner)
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
                if _sign(g, before) is not None and None in signs:  # a zero beside a branch point
                    points.append(Point(_bisected(g, 0, a, before)[1], 0))
                singular = None in (_sign(g, before), _sign(g, r)) or _is_singular(g, r)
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
