"""From a rough zero to a mode with an error, by raising the resolution until it stops moving."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.modes import contour
from qnmlib.modes.region import Points, Unresolved
from qnmlib.modes.routes.base import Route
from qnmlib.modes.routes.determinant import FLOAT_DIGITS, SPARE_BITS, Determinant
from qnmlib.numerics.arithmetic import CONSTANT_BITS, bits_for

SAFETY = 100
"""An error is this many times the last change, which itself is the error of the coarser result."""

SURE = 0.07  # of a unit in the last digit: an error that leaves that digit sure
SPARE_DIGITS = 2.5  # that the coarsest level is planned to have
MOST_LEVELS = 8
RADIUS, REACH = 1e-6, 2e-5  # of a gap: the circle that gives F′, and a step that needs no other
FIRST_WIDTH = 1e-12  # of a gap: between the first two points of the secant, as seeds are that good
LONG = 64  # beyond these digits, half of them are had first, at a small part of the cost
OVERHEAD = 1500  # terms of the recurrence that cost as much as setting up one call

CHORD = np.array([0, 1])
Indices = NDArray[np.intp]


class Polished(NamedTuple):
    """A frequency and its error, as a ball's midpoint and as an exact number."""

    w: acb
    error: arb


def tolerance(size: arb | float, digits: int, scale: float) -> arb:
    """An error that leaves the last digit sure at |w| = size. Only at w = 0 is it not relative."""
    return (arb(size).max(1e-8 * scale) * arb(10) ** -digits * SURE).mid()


def float_error(spread: float, size: float, digits: int, witnesses: int) -> float | None:
    """The error of the last of some results in floats, or None if it is too large.

    Each was rounded in its own way, so their spread shows rounding as well as truncation. With
    two witnesses in place of one, a factor of safety of 10 will do at a pinch.
    """
    spread, unit = spread + 2e-16 * size, size * 10.0**-digits
    if SAFETY * spread <= SURE * unit:
        return SAFETY * spread
    return max(10 * spread, SURE * unit) if witnesses > 1 and 10 * spread <= 0.9 * unit else None


def in_floats(
    route: Route, w: Points, gaps: Points, digits: int
) -> tuple[Points, list[float | None]]:
    """Polish many seeds at once. An error is None where floats were not enough."""
    aim = min(digits, FLOAT_DIGITS) + SPARE_DIGITS
    w, errors = w.copy(), list[float | None]([None] * len(w))
    left = np.full(len(w), True)
    for arithmetic in route.arithmetics():
        for plan, lot in _lots(arithmetic, w, np.flatnonzero(left), aim):
            if plan.is_worth_a_try:
                w[lot], found = _raised(plan, w[lot], gaps[lot], digits)
                for i, error in zip(lot.tolist(), found, strict=True):
                    errors[i], left[i] = error, error is None and digits <= FLOAT_DIGITS
        if not np.count_nonzero(left):
            break
    return w, errors


def _lots(route: Route, w: Points, lot: Indices, digits: float) -> list[tuple[Route, Indices]]:
    """Runs of seeds that can share a plan without much waste, each with its plan."""
    if not isinstance(route, Determinant):
        return [(route.fitted(w[lot], digits), lot)]
    plan = route.only(lot).fitted(w[lot], digits)
    if len(lot) > 1 and plan.size * len(lot) > 2 * OVERHEAD:
        parts = [part for half in np.array_split(lot, 2) for part in _lots(route, w, half, digits)]
        work = sum(level.size * len(part) + OVERHEAD for level, part in parts)
        if work < plan.size * len(lot) + OVERHEAD:
            return parts
    return [(plan, lot)]


def _raised(
    first: Route, w: Points, gaps: Points, digits: int
) -> tuple[Points, list[float | None]]:
    """Raise the resolution until the zeros have their digits, or until rounding moves them."""
    errors: list[float | None] = [None] * len(w)
    radius, sizes, before = gaps * RADIUS, abs(w).tolist(), [math.inf] * len(w)
    found = contour.refine(first.log, w, radius, gaps * REACH, 4)
    going = abs(found - w) < (room := gaps / 4)
    history, level = [best := np.where(going, found, w)], first.finer(1.2)
    # Past the digits of floats, they are only to be better seeds.
    while digits <= FLOAT_DIGITS and level and len(history) < MOST_LEVELS and True in going:
        found = _chord(level, np.where(going, best, np.nan), radius)
        going &= abs(found - w) < room
        best, witnesses = np.where(going, found, best), history[-2:]
        for i, spread in enumerate(abs(best - witnesses).max(axis=0).tolist()):
            if going[i]:
                errors[i] = float_error(spread, sizes[i], digits, len(witnesses))
                going[i] = errors[i] is None and spread < before[i] / 3
                before[i] = spread if len(witnesses) > 1 else math.inf
        history.append(best)
        level = level.finer(1.2 if len(history) < 3 else 1.4) if True in going else None
    return best, errors


def _chord(route: Route, w: Points, width: Points) -> Points:
    """One step of Newton's method, which is enough from the zeros of the level before."""
    here, beside = route.log(w[:, None] + width[:, None] * CHORD).T
    ratio = np.exp(here - beside)
    return w - width * ratio / (1 - ratio)


def secant(F: Callable[[acb], acb], w: acb, width: arb, goal: arb, bend: float) -> acb | None:
    """The zero of F about ``width`` from w, to within ``goal``; None if it cannot be had.

    F is straight on the scale ``bend``, so a step leaves an error of at most about the product of
    the last two steps over that. For a multiple zero pass 0: many more steps are then allowed.
    """
    before = (w + width).mid()
    F_before = F(before)
    for _ in range(20 if bend else 2 * ctx.prec):
        F_now = F(w)
        step = (F_now * (w - before) / (F_now - F_before).mid()).mid()
        if not step.is_finite():
            return None
        if abs(step) < goal or abs(step) * (abs(w - before) + abs(step)) < goal * bend:
            return (w - step).mid()
        before, F_before, w = w, F_now, (w - step).mid()
    return None


def in_balls(
    route: Route, seed: complex, gap: float, digits: int, twins: Sequence[acb] | None = None
) -> Polished | None:
    """Polish one seed at any precision. None if the limits of size or precision come first.

    The precision rises with the size, so the change from one level to the next shows both errors.
    ``twins`` marks a seed that stands for several zeros, and holds those that are done.
    """
    near = np.array([seed if abs(seed) > gap / 100 else gap])
    bits = (bits_for(digits) + SPARE_BITS + max(route.bits - 53, 0)) * (1 if twins is None else 2)
    level: Route | None = (fit := route.with_bits(bits).fitted(near, digits + 4))
    w, change, factor, stray = acb(seed), arb(gap * FIRST_WIDTH), 0.0, acb("nan")
    if digits > LONG and twins is None and (half := in_balls(route, seed, gap, digits // 2)):
        w, change = half
    while level is not None and bits < CONSTANT_BITS - 256:
        level = level.with_bits(bits)
        with ctx.workprec(bits):
            goal = tolerance(abs(w), digits, gap) / (100 * SAFETY)
            F = partial(_deflated, level, twins or ())
            found = secant(F, w, change.max(goal), goal, gap / 1000 if twins is None else 0)
            if found is None or not abs(found - seed) < gap / 4:
                settled = found is not None and abs(found - stray) < gap / 100
                if settled or level.size > 3 * max(route.size, fit.size):
                    raise Unresolved(near)  # the seed was not what it seemed
                level, bits, stray = level.finer(), bits + bits // 3, found or stray
                continue
            w, change = found, abs(found - w).mid()
            error = (SAFETY * change + 10 * goal).mid()
            if factor and error < tolerance(abs(w), digits, gap):
                return Polished(w, error)
            # The change gives the digits of the level before, and they grow at least as √size.
            had = max(1.0, -float((change / (abs(w) + gap * 1e-8) + goal).log()) / 2.3)
            factor = min(2.5, max(1.3, ((digits + 3.3) / had) ** 2 / factor)) if factor else 1.3
        level, bits = level.finer(factor) or level.finer(1.3), bits + 24
    return None


def _as_one(route: Route, seed: complex, gap: float, digits: int, order: int) -> Polished | None:
    """A zero of this order, as alike fields give; or None if it is several zeros after all.

    F is a polynomial of that degree nearby. Its roots' mean is well determined, however little each
    root is, and the circle of values shrinks with their spread.
    """
    near, before, w = np.array([seed if abs(seed) > gap / 100 else gap]), None, acb(seed)
    bits, radius = order * bits_for(digits + 4) + SPARE_BITS, arb(gap / 1000)
    level: Route | None = route.with_bits(bits).fitted(near, digits + 4)
    for _ in range(MOST_LEVELS):
        if level is None:
            break
        with ctx.workprec(bits):
            turns = [acb(fmpq(2 * k, order + 1)).exp_pi_i() for k in range(order + 1)]
            for _ in range(bits.bit_length()):
                c = acb.dft([level.value((w + radius * turn).mid()) for turn in turns])
                mean = (-c[-2] / (order * c[-1]).mid()).mid()
                rest = acb_poly(c)(acb_poly([mean, 1])).coeffs()
                spread = max(
                    abs(rest[k] / rest[-1].mid()).mid() ** (1 / (order - k)) for k in range(order)
                )
                w, goal = (w + radius * mean).mid(), tolerance(abs(w), digits, gap) / SAFETY
                if not spread < 0.2:
                    return None
                if radius * spread < goal:
                    break
                radius = (radius * spread.max(1e-12)).mid()
            if before is not None and abs(w - before) < goal / 2:
                return Polished(w, (SAFETY * goal).mid())
        before, level = w, level.finer(1.3)
    return None


def _deflated(route: Route, known: Sequence[acb], w: acb) -> acb:
    return math.prod((1 / (w - zero).mid() for zero in known), start=route.value(w))


def each(route: Route, seeds: Points, gaps: Points, digits: int) -> Iterator[Polished | None]:
    """Each seed's mode in turn: from floats where they suffice, and otherwise from balls."""
    if not len(seeds):
        return
    better, errors = in_floats(route, seeds, gaps, digits)
    orders = Counter(seeds.tolist())
    clusters: dict[complex, list[acb]] = {z: [] for z in orders if orders[z] > 1}
    whole: dict[complex, Polished | None] = {}
    for seed, w, gap, error in zip(
        *(z.tolist() for z in (seeds, better, gaps)), errors, strict=True
    ):
        if error is not None and seed not in clusters:
            yield Polished(acb(w), arb(error))
            continue
        if seed in clusters and not clusters[seed] and seed not in whole:
            whole[seed] = _as_one(route, seed, gap, digits, orders[seed])
        if whole.get(seed):
            yield whole[seed]
            continue
        # A twin is divided out of F, so each must be known better than those that follow.
        extra = 6 * (orders[seed] - len(clusters.get(seed, ())) - 1)
        result = in_balls(route, w, gap, digits + extra, clusters.get(seed))
        if result is not None and seed in clusters:
            clusters[seed].append(result.w)
        yield result
