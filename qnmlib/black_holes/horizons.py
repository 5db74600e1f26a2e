"""The range of r in which a static metric carries waves, and what bounds that range."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from flint import arb, ctx, fmpq

from qnmlib.black_holes.layers import gap_in
from qnmlib.black_holes.regularity import is_centre
from qnmlib.errors import InputError
from qnmlib.formulas.analyticity import critical_factors
from qnmlib.formulas.evaluation import BITS, Program
from qnmlib.formulas.pieces import Interval
from qnmlib.formulas.tree import ZERO, Tree
from qnmlib.formulas.zeros import (
    CLOSE,
    Point,
    on_the_line,
    points_of,
    refined,
    sign_at,
    with_slope,
)
from qnmlib.numerics.arithmetic import rational


@dataclass(frozen=True)
class Region:
    """The range of r. It begins at a horizon, a throat, a surface or a centre, or at −∞ if
    ``inner`` is None. It ends at a cosmological horizon or a mirror, or else at infinity."""

    inner: fmpq | None
    outer: fmpq | None
    exact: bool  # whether the radii are exact, not rounded

    @cached_property
    def k(self) -> fmpq:
        """1 − r_h/r_c, so that r_h/r = 1 − kx."""
        return 1 - self.inner / self.outer if self.inner and self.outer else fmpq(1)


class MetricPiece(NamedTuple):
    """An interval, with f and h on it, each from :func:`with_slope`, and the areal radius."""

    interval: Interval
    f: Program
    h: Program
    areal: Tree

    @property
    def undefined(self) -> str:
        """The name of a function that is 0 here, as it is where it has no formula; or else ""."""
        functions = ("f", self.f.trees[0]), ("h", self.h.trees[0])
        return next((name for name, tree in functions if tree == ZERO), "")

    def is_static(self, r: fmpq) -> bool:
        return not self.undefined and sign_at(self.f, r) == sign_at(self.h, r) == 1

    def points(self, g: Program, on_line: bool = False) -> list[Point]:
        """Return the zeros and singular points of f or h in the interval, or at its ends."""
        found = [] if self.undefined else on_the_line(g) if on_line else points_of(g)
        low, high = self.interval
        wider = Interval(low and low - abs(low) * CLOSE, high and high + abs(high) * CLOSE)
        return [point for point in found if wider.holds(point.r, closed=True)]


Group = list[tuple[Point, Program]]
"""Coincident zeros and singular points, each with the function that has it."""


class _Edge(NamedTuple):
    """A radius, or None at infinity; the piece on the static side of it; and the points there."""

    r: fmpq | None
    piece: MetricPiece
    group: Group


def _cells(piece: MetricPiece) -> Iterator[tuple[_Edge, _Edge]]:
    """Yield the upper and the lower edge of each interval without a point, from the outside in."""
    f, h, (low, high) = piece.f, piece.h, piece.interval
    found = [(point, g) for g in ((f,) if h is f else (f, h)) for point in piece.points(g)]
    edges = [_Edge(high, piece, [])]
    for point, g in sorted(found, key=lambda pair: -pair[0].r):
        if edges[-1].r is None or point.r < edges[-1].r * (1 - CLOSE):
            edges.append(_Edge(point.r, piece, []))
        edges[-1].group.append((point, g))
    if edges[-1].r is None or not low or edges[-1].r > low * (1 + CLOSE):
        edges.append(_Edge(low, piece, []))
    return pairwise(edges)


def _static_range(metric: Sequence[MetricPiece], mirror: fmpq | None) -> tuple[_Edge, _Edge] | None:
    """Return the lower and the upper edge of the outermost range in which f and h are positive."""
    cells = (cell for piece in reversed(metric) for cell in _cells(piece))
    if mirror is not None:
        cells = (cell for cell in cells if (cell[1].r or 0) < mirror)
    for is_static, run in groupby(
        cells, lambda c: c[0].piece.is_static(Interval(c[1].r, c[0].r).probe)
    ):
        if is_static:
            upper, lower = next(run)
            for top, bottom in run:
                if lower.group or top.group:
                    return (lower if lower.group else top), upper
                lower = bottom
            return lower, upper
    return None


def _broken(metric: Sequence[MetricPiece], r: fmpq, side: int) -> InputError:
    """Return the error for a metric that stops being static at the end of a piece."""
    piece = next(piece for piece in metric if piece.interval[side < 0] == r)
    if name := piece.undefined:
        return gap_in(name, piece.interval)
    return InputError(f"f or h jumps at r = {_shown(r):.6g} to a value that is not positive")


def _with_outer_end(
    metric: Sequence[MetricPiece], inner: Point, upper: _Edge, mirror: fmpq | None
) -> Region:
    if mirror is not None and (
        upper.r is None or mirror < upper.r * (1 - CLOSE * bool(upper.group))
    ):
        return Region(inner.r, mirror, inner.exact)
    if upper.r is None:
        return Region(inner.r, None, inner.exact)
    if not upper.group:
        if upper.r == mirror:
            return Region(inner.r, mirror, inner.exact)
        raise _broken(metric, upper.r, 1)
    if mirror is not None:
        raise InputError(
            f"the mirror at r = {_shown(mirror):.6g} must lie where the metric is static, and it "
            f"lies beyond the horizon or the singularity at r = {_shown(upper.r):.6g}"
        )
    outer = _horizon(upper)
    return Region(inner.r, outer.r, inner.exact and outer.exact)


def _check_mirror(mirror: fmpq | None, inner: fmpq | None, what: str) -> None:
    if mirror is not None and inner is not None and mirror <= inner * (1 + CLOSE):
        raise InputError(
            f"the mirror at r = {_shown(mirror):.6g} must lie outside {what} at "
            f"r = {_shown(inner):.6g}"
        )


def _outermost(metric: Sequence[MetricPiece], mirror: fmpq | None) -> tuple[_Edge, _Edge] | None:
    """Return the outermost static range, for a metric that need not be given beyond a mirror."""
    found = _static_range(metric, mirror)
    is_enclosed = found and (found[1].r is None or (mirror is not None and found[1].r >= mirror))
    if mirror is not None and not is_enclosed and (whole := _static_range(metric, None)):
        _check_mirror(mirror, whole[0].r, "the horizon")
    return found


def static_region(metric: Sequence[MetricPiece], mirror: fmpq | None) -> Region:
    """The outermost range of r in which f and h are positive, which must begin at a horizon."""
    if (found := _outermost(metric, mirror)) and found[0].r:
        lower, upper = found
        if not lower.group:
            raise _broken(metric, lower.r or fmpq(0), -1)
        return _with_outer_end(metric, _horizon(lower), upper, mirror)
    raise InputError(
        "this metric has no event horizon: there is no radius r > 0 at which f and h vanish and "
        "outside which they are positive; check the signs and the parameters (past extremality, "
        "as with too large a charge or cosmological constant, there is no black hole). For a star "
        "or a naked singularity, use compact_object or --compact"
    )


def compact_region(
    metric: Sequence[MetricPiece], surface: fmpq | None, mirror: fmpq | None
) -> Region:
    """The range outside a surface, or else outside the centre, in which no horizon may lie."""
    _check_mirror(mirror, surface, "the surface")
    if not (found := _outermost(metric, mirror)):
        raise InputError("f and h must be positive outside a compact object, and nowhere are")
    lower, upper = found
    low, is_horizon = lower.r or fmpq(0), any(point.order for point, _ in lower.group)
    where = f"r = {_shown(low):.6g}"
    if surface is not None:
        if upper.r is not None and surface >= upper.r:
            raise InputError(
                f"the surface lies beyond r = {_shown(upper.r):.6g}, where the static region ends"
            )
        is_clear = surface > low * (1 - CLOSE) and lower.piece.is_static(surface)
        if surface > low * (1 + CLOSE) or (is_clear and surface >= low):
            return _with_outer_end(metric, Point(surface, 0, True), upper, mirror)
        if lower.group:
            raise InputError(
                f"the surface at r = {_shown(surface):.15g} lies at or inside the "
                f"{'horizon' if is_horizon else 'singularity'} at r = {_shown(low):.15g}; it must "
                "lie where f and h are positive"
            )
    elif (centre := _centre(lower.piece)) >= low * (1 - 4 * CLOSE):
        return _with_outer_end(metric, Point(centre, 0, True), upper, mirror)
    if not lower.group:
        raise _broken(metric, low, -1)
    if is_horizon:
        raise InputError(
            f"f or h vanishes at {where}, so no wave reaches the centre; give a surface outside "
            "that radius, or use static_black_hole for a horizon, or wormhole for a throat"
        )
    raise InputError(f"the metric is singular or not real at {where}; give a surface outside that")


def _centre(piece: MetricPiece) -> fmpq:
    """Return the outermost r ≥ 0 at which the areal radius vanishes, or else 0."""
    radii = []
    for g in map(with_slope, (piece.areal, *critical_factors([piece.areal]))):
        radii += [(refined(point, g) or point).r for point in points_of(g) if point.order]
    centres = (r for r in radii if piece.interval.holds(r) and is_centre(piece.areal, r))
    return max(centres, default=fmpq(0))


def wormhole_region(metric: Sequence[MetricPiece]) -> Region:
    """The whole line; or, if h has a zero, what lies outside the last one, which is the throat."""
    zeros = [(p, one.h) for one in metric if one.h is not one.f for p in one.points(one.h)]
    throat, h = max(zeros, key=lambda pair: pair[0], default=(None, None))
    if throat is not None and h is not None and throat.order == 1:
        throat = _exact(throat, h, 1)
        region, low = Region(throat.r, None, throat.exact), throat.r * (1 - CLOSE)
        metric = [
            one for one in metric if one.interval.high is None or one.interval.high > throat.r
        ]
        bad = [p for one in metric for p in one.points(one.f) if p.r > low]
        probes = [Interval(throat.r, metric[0].interval.high).probe]
    else:
        region, probes = Region(None, None, True), [metric[0].interval.probe]
        bad = [p for one in metric for g in (one.f, one.h) for p in one.points(g, on_line=True)]
    for point in sorted(bad, key=lambda point: (-min(point.order, 1), -point.r)):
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
    for piece, probe in zip(metric, probes + [x.interval.probe for x in metric[1:]], strict=True):
        if name := piece.undefined:
            raise gap_in(name, piece.interval)
        if not piece.is_static(probe):
            raise InputError("f and h must be positive outside a wormhole's throat")
    return region


def _shown(r: fmpq) -> float:
    return float(arb(r))


def _horizon(edge: _Edge) -> Point:
    """The horizon for which a group of coincident points stands, to full precision."""
    group, f, h = edge.group, edge.piece.f, edge.piece.h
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
    return point if point.exact and point.order == order else _exact(point, g, order)


def _exact(point: Point, g: Program, order: int) -> Point:
    """A zero of g, by Newton's method on the derivative that has a simple one there."""
    if point.exact and order == 1:
        return point
    simple = g
    for _ in range(order - 1):
        simple = with_slope(simple.trees[1])

    where = f"r = {_shown(point.r):.6g}"
    if (zero := refined(point._replace(exact=False), simple)) is None:
        raise InputError(f"f and h must pass smoothly through zero at the horizon, {where}")
    with ctx.workprec(BITS + 200):
        slope = simple(r := arb(zero.r))[1]
    with ctx.workprec(BITS):
        depth = -2 * (g(r)[0] / slope).mid() if order > 1 else arb(0)
        if abs(depth) < r**order * arb(2) ** (400 - BITS):
            return Point(rational(r), order)
        if order > 2 or depth < 0:
            raise InputError(
                f"this metric has no event horizon: at {where} it narrowly misses an extremal "
                "one; give the parameters exactly, as fractions or as formulas"
            )
        return _exact(Point(rational(r + depth.sqrt()), 1), g, 1)  # the outer of a close pair
