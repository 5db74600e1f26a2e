"""The checks that the formulas of a layer are regular throughout it."""

from collections.abc import Sequence

import numpy as np
from flint import arb, ctx, fmpq

from qnmlib.errors import InputError
from qnmlib.formulas.analyticity import Break, breaks
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.pieces import Interval
from qnmlib.formulas.tree import Tree
from qnmlib.formulas.zeros import CLOSE, Point, on_the_line, points_of, sign_at, with_slope


def _within(g: Tree, interval: Interval) -> list[Point]:
    """Return the zeros and singular points that lie well inside."""
    low, high = interval
    if low is None or low < 0:
        points = on_the_line(with_slope(g))
    else:
        points = points_of(with_slope(g), (_shown(low), np.inf if high is None else _shown(high)))
    inside = Interval(low and low + abs(low) * CLOSE, high and high - abs(high) * CLOSE)
    return [point for point in points if inside.holds(point.r)]


def vanishes(g: Tree, r: fmpq) -> bool:
    """Return True if a formula is 0 at r, but for the rounding of r."""
    with ctx.workprec(1000):
        (value,), (beside,) = (Program(g)(arb(r) + step) for step in (0, (abs(r) or 1) / 2**100))
        return not abs(value) > abs(beside) * 2.0**-50


def limiting_ratio(areal: Tree, r: fmpq) -> arb:
    """Return the ratio of R at two tiny distances outside r. It is 1 unless R tends to 0 or ∞."""
    with ctx.workprec(1000):
        (near,), (nearer,) = (Program(areal)(r + (r or 1) * arb(2) ** -k) for k in (60, 180))
        return nearer / near


def is_centre(areal: Tree, r: fmpq) -> bool:
    """Return True if the areal radius tends to 0 at r, from outside."""
    return bool(limiting_ratio(areal, r) < 0.99)


def check_analytic(
    formulas: Sequence[tuple[str, Tree]], interval: Interval, ends: Sequence[fmpq]
) -> None:
    """Refuse a formula that is singular or not real within an interval, or at these of its ends."""

    def zeros_of(factor: Tree) -> list[fmpq]:
        inside = [point.r for point in _within(factor, interval) if point.order]
        return inside + [r for r in ends if vanishes(factor, r)]

    trees = [tree for _, tree in formulas]
    for (label, _), tree, found in zip(formulas, trees, breaks(trees, zeros_of), strict=True):
        if not found and sign_at(Program(tree), interval.probe) is None:
            found = [Break(interval.probe, None)]
        if singular := [one.r for one in found if one.order is None]:
            where = f"r = {_shown(max(singular)):.6g}"
            if max(singular) in ends:
                raise InputError(
                    f"{label} is singular or has a branch point at {where}, where a piece ends; "
                    "each formula must be analytic up to its ends, and at them"
                )
            raise InputError(f"{label} is singular or not real at {where}, within {interval}")
        if found := [one for one in found if one.r not in ends]:
            raise InputError(
                f"{label} has {found[-1].name} at r = {_shown(found[-1].r):.6g}, which its formula "
                "hides; write it with abs, sign or Piecewise"
            )


def check_positive(areal: Tree, interval: Interval) -> None:
    """Refuse an areal radius that is not positive and finite throughout an interval."""
    bad = [point.r for point in _within(areal, interval)]
    bad += [interval.probe] * (sign_at(Program(areal), interval.probe) != 1)
    if bad:
        raise InputError(
            f"the areal radius must be positive and finite, and is not at {_shown(max(bad)):.6g}"
            + "; give areal_radius, or an h that vanishes at a throat" * (interval.low is None)
        )


def _shown(r: fmpq) -> float:
    return float(arb(r))
