"""Where a static metric's horizons lie, and whether all is regular between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb, ctx, fmpq

from qnmlib.errors import InputError
from qnmlib.formulas.analyticity import Break, breaks
from qnmlib.formulas.binding import ONE
from qnmlib.formulas.evaluation import BITS, Program
from qnmlib.formulas.tree import Tree
from qnmlib.formulas.zeros import CLOSE, Point, on_the_line, points_of, sign_at, with_slope
from qnmlib.numerics.arithmetic import rational
from qnmlib.zeros.iteration import newton


@dataclass(frozen=True)
class Region:
    """The range of r. It begins at a horizon or a throat, or at −∞ if ``inner`` is None, and ends
    at a cosmological horizon or else at infinity."""

    inner: fmpq | None
    outer: fmpq | None
    exact: bool  # whether the radii are exact, not rounded

    @cached_property
    def k(self) -> fmpq:
        """1 − r_h/r_c, so that r_h/r = 1 − kx."""
        return 1 - self.inner / self.outer if self.inner and self.outer else fmpq(1)

    def holds(self, r: fmpq) -> bool:
        """Whether r lies well inside."""
        above = self.inner is None or r > self.inner * (1 + CLOSE)
        return above and (self.outer is None or r < self.outer * (1 - CLOSE))


def static_region(f: Program, h: Program) -> Region:
    """The outermost range of r in which f and h are positive, which must begin at a horizon.

    Here and below, a function comes from :func:`with_slope`.
    """
    found = [(point, g) for g in ((f,) if h is f else (f, h)) for point in points_of(g)]
    groups: list[list[tuple[Point, Program]]] = []
    for point, g in sorted(found, key=lambda pair: -pair[0].r):
        if groups and point.r > groups[-1][0][0].r * (1 - CLOSE):
            groups[-1].append((point, g))
        else:
            groups.append([(point, g)])
    radii = [group[0][0].r for group in groups]
    for i, r in enumerate(radii):
        probe = (r + radii[i - 1]) / 2 if i else 2 * r
        if sign_at(f, probe) == sign_at(h, probe) == 1:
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
    throat = max(points_of(h), default=None) if h is not f else None
    if throat is not None and throat.order == 1:
        throat = _refined(throat, h, 1)
        region = Region(throat.r, None, throat.exact)
        bad = [(p, f) for p in points_of(f) if p.r > throat.r * (1 - CLOSE)]
    else:
        region = Region(None, None, True)
        bad = [(p, g) for g in (f, h) for p in on_the_line(g)]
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
    if not sign_at(f, probe := 2 * (region.inner or fmpq(1))) == sign_at(h, probe) == 1:
        raise InputError("f and h must be positive outside a wormhole's throat")
    return region


def exterior_region(f: Program, h: Program, radius: fmpq) -> Region:
    """The range from a surface to infinity, in which f and h must be positive."""
    region = Region(radius, None, True)
    for g in (f, h):
        if any(point.r >= radius for point in points_of(g)) or sign_at(g, radius) != 1:
            raise InputError("f and h must be positive and regular from the surface outwards")
    return region


def _within(g: Program, region: Region) -> tuple[list[Point], fmpq]:
    """The zeros and singular points in the region, and a radius well within it."""
    if region.inner is None:
        return on_the_line(g), fmpq(1)
    points = [
        p
        for p in points_of(
            g, (_shown(region.inner), _shown(region.outer) if region.outer else np.inf)
        )
        if region.holds(p.r)
    ]
    return points, (region.inner + (region.outer or 3 * region.inner)) / 2


def check_analytic(formulas: Sequence[tuple[str, Tree]], region: Region) -> None:
    """Refuse a formula that is singular, is not real, or has a jump or a kink in the region."""

    def zeros_of(factor: Tree) -> list[fmpq]:
        return [point.r for point in _within(with_slope(factor), region)[0] if point.order]

    middle = fmpq(1) if region.inner is None else _within(with_slope(ONE), region)[1]
    horizon = f", outside the horizon at r = {_shown(region.inner):.6g}" if region.inner else ""
    trees = [tree for _, tree in formulas]
    for (label, _), tree, found in zip(formulas, trees, breaks(trees, zeros_of), strict=True):
        if not found and sign_at(Program(tree), middle * fmpq(1009, 1000)) is None:
            found = [Break(middle, None)]
        if singular := [one.r for one in found if one.order is None]:
            where = f"r = {_shown(max(singular)):.6g}"
            raise InputError(f"{label} is singular or not real at {where}{horizon}")
        if found:
            raise InputError(
                f"{label} has {found[-1].name} at r = {_shown(found[-1].r):.6g}, and this "
                "solver needs analytic coefficients; a smooth step such as tanh((r - a)/w) serves"
            )


def check_positive(areal: Program, region: Region) -> None:
    """Refuse an areal radius that is not positive and finite throughout the region."""
    points, middle = _within(areal, region)
    bad = [p.r for p in points] + [
        r for r in (middle, region.inner) if r and sign_at(areal, r) != 1
    ]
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

    def correction(r: arb) -> arb:
        value, slope = simple(r)
        return (value / slope).mid()

    with ctx.workprec(200):
        r = arb(point.r).mid()
    for bits in (BITS // 16, BITS // 4, BITS):  # the last step leaves about its square
        with ctx.workprec(bits + 200):
            r = newton(correction, r, r * arb(2) ** (-bits // 2))
    with ctx.workprec(BITS + 200):
        value, slope = simple(r)
        step = value / slope
    where = f"r = {_shown(point.r):.6g}"
    if not abs(step.mid()) < r * arb(2) ** (200 - BITS):
        raise InputError(f"f and h must pass smoothly through zero at the horizon, {where}")
    with ctx.workprec(BITS):
        depth = -2 * (g(r)[0] / slope).mid() if order > 1 else arb(0)
        if abs(depth) < r**order * arb(2) ** (400 - BITS):
            return Point(rational(r), order)
        if order > 2 or depth < 0:
            raise InputError(
                f"this metric has no event horizon: at {where} it narrowly misses an extremal "
                "one; give the parameters exactly, as fractions or as formulas"
            )
        return _refined(Point(rational(r + depth.sqrt()), 1), g, 1)  # the outer of a close pair
