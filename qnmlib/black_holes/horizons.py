"""Where a static metric's horizons lie, and whether all is regular between them."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq, fmpq_poly

from qnmlib.errors import InputError
from qnmlib.formulas.binding import derivative
from qnmlib.formulas.evaluation import BITS, Program, as_ratio
from qnmlib.formulas.tree import Tree, is_constant, nodes
from qnmlib.numerics.arithmetic import rational

CLOSE = fmpq(1, 2**40)
"""Points nearer to each other than this, relative to their radius, count as one."""

EXTREMAL = (
    "the horizon at r = {:.6g} is extremal (degenerate, with zero surface gravity), which is not "
    "supported; move the parameters a little away from extremality"
)


class Point(NamedTuple):
    """A radius at which a function vanishes ``order`` times, or is singular if that is 0."""

    r: fmpq
    order: int
    exact: bool = False


@dataclass(frozen=True)
class Region:
    """The static region: from the event horizon to a cosmological one, or else to infinity."""

    inner: fmpq
    outer: fmpq | None
    exact: bool  # whether the radii are exact, not rounded

    def holds(self, r: fmpq) -> bool:
        """Whether r lies well inside."""
        return r > self.inner * (1 + CLOSE) and (self.outer is None or r < self.outer * (1 - CLOSE))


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
    for r, group in zip(radii, groups, strict=True):
        if sum(point.order for point, g in group if g is f) > 1:
            raise InputError(EXTREMAL.format(_shown(r)))
    raise InputError(
        "this metric has no event horizon: there is no radius r > 0 at which f and h vanish and "
        "outside which they are positive; check the signs and the parameters (past extremality, "
        "as with too large a charge or cosmological constant, there is no black hole)"
    )


def check_regular(potential: Program, region: Region) -> None:
    """Refuse a potential that is singular, or not real, somewhere in the static region."""
    middle = (region.inner + (region.outer or 3 * region.inner)) / 2
    bad = [p.r for p in _points(potential, region) if p.order == 0 and region.holds(p.r)]
    if bad or _sign(potential, middle) is None:
        raise InputError(
            f"the potential is singular or not real at r = {_shown(max(bad, default=middle)):.6g}, "
            f"outside the horizon at r = {_shown(region.inner):.6g}"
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
    if of_f + of_h == 1:
        raise InputError(
            f"only one of f and h vanishes at {where}, so that is no horizon; wormholes are not "
            "supported (the metric is -f dt² + dr²/h + r² dΩ²)"
        )
    if of_f + of_h > 2 or (point.order > 1 and not point.exact):
        raise InputError(EXTREMAL.format(_shown(point.r)))
    if not fmpq(1, 10**101) < point.r < 10**101:
        raise InputError("a horizon's radius must be from 1e-100 to 1e100; change the units")
    if point.exact:
        return point
    with ctx.workprec(200):
        r = arb(point.r).mid()
    for bits in (200, 200, 200, 200, 400, 800, 1600, 3000, BITS, BITS):  # Newton's method
        with ctx.workprec(bits + 200):
            value, slope = g(r)
            step = value / slope
            r = (r - step).mid()
    if not abs(step.mid()) < r * arb(2) ** (200 - BITS):
        raise InputError(f"f and h must pass smoothly through zero at the horizon, {where}")
    return Point(rational(r), 1)


def _points(g: Program, region: Region | None = None) -> list[Point]:
    """The zeros and singular points at r > 0: all of them if g is rational, else by a scan."""
    if (ratio := as_ratio(g.trees[0])) is None:
        powers = (n for n in nodes(g.trees[0]) if n[0] in ("/", "^"))
        divisors = {id(d): d for d in (n[2] if n[0] == "/" else n[1] for n in powers)}.values()
        zeros = {p.r for d in divisors if (ratio := as_ratio(d)) for p in _roots(ratio.top)}
        return _scanned(g, region) + [Point(r, 0) for r in zeros if _is_singular(g, r)]
    poles = [Point(point.r, 0) for point in _roots(ratio.bottom)]
    return poles if region else poles + _roots(ratio.top)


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
    octaves = [k / 12 for k in range(12 * dense)] + list(range(dense, min(4 * dense, 400) + 40))
    grid = [rational(arb(math.e / 2 * 2.0**k)) for k in sorted({*octaves, *(-k for k in octaves)})]
    if region:
        width = (region.outer or 2 * region.inner) - region.inner
        steps = [fmpq(1, 2**20), *(fmpq(k, 17) for k in range(1, 17)), 1 - fmpq(1, 2**20)]
        grid = sorted([*filter(region.holds, grid), *(region.inner + width * k for k in steps)])
    points, samples = [], ((r, _local(g, r)) for r in grid)
    for (low, (below, dlow)), (high, (above, dhigh)) in pairwise(samples):
        cuts = [(low, below), (high, above)]
        if {_sign_of(dlow), _sign_of(dhigh)} == {-1, 1}:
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
                r = _bisected(g, 0, a, b)[1]
                points.append(Point(r, 0 if None in signs or _is_singular(g, r) else 1))
    return points


def _is_singular(g: Program, r: fmpq) -> bool:
    """Whether g or its slope is far larger next to r than a little further off."""
    near, far = (_local(g, r * (1 + CLOSE * k)) for k in (fmpq(1, 2**8), 2**8))
    return any(abs(a) > 2 * abs(b) or not a.is_finite() for a, b in zip(near, far, strict=True))
