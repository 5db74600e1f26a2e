"""Counting and locating the zeros of an analytic function F in a box, from values of log F."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from qnmlib.modes.region import Box, Points, Unresolved

Logarithm = Callable[[Points], Points]
"""log F, on any branch, at an array of points of any shape. A point that is NaN is not wanted."""

THIRDS = np.exp(2j * np.pi * np.arange(3) / 3)
FOURIER = THIRDS ** -np.arange(3)[:, None]
GRADED = np.sin(np.linspace(0, np.pi / 2, 15)) ** 2  # close at a side's ends, where w = 0 may be
EVEN = np.linspace(0, 1, 7)  # how a piece that is too long is cut up

NUDGE = 3e-5  # of a side's length: the step that gives F′/F
MOST_MISS = 0.4  # of the trapezoid rule on a piece, far below the 2π that would miscount
MOST_BEND = 2  # the change of F′/F along a piece, times its length
MOST_CUTS, MOST_PIECES = 16, 400  # beyond these, F is noise or a zero lies on the outline

MESH, MESH_PER_ZERO = 60, 25  # points of the mesh that shows the seeds
LEAST_CHARGE = 0.2  # at a seed. A zero's charge of 1 is shared by at most four points
CLUSTER = 1e-3  # of the scale: zeros within so small a box are taken as one multiple zero
SHARES = 0.4871, 0.4139  # at which a box is halved: off centre, so as to miss round numbers


def _wrapped(z: Points) -> Points:
    return z - 2j * np.pi * np.rint(z.imag / (2 * np.pi))


def count(log: Logarithm, box: Box) -> int:
    """The number of zeros in the box: how often F winds about 0 along its outline.

    The change of log F along a piece is known but for multiples of 2πi. The trapezoid rule on F'/F
    supplies them, and a piece is cut up until that rule is good, and F'/F nearly constant, on it.
    """
    corners = box.outline()
    starts, lengths = corners[:-1], np.diff(corners)
    starts, lengths = starts[lengths != 0], lengths[lengths != 0]
    winding, cuts = 0.0, GRADED
    for _ in range(MOST_CUTS):
        w = starts[:, None] + lengths[:, None] * cuts
        h, nudge = w[:, 1:] - w[:, :-1], NUDGE * lengths[:, None]
        L, beside = log(np.array([w, w + nudge]))
        slope = _wrapped(beside - L) / nudge
        trapezoid = (slope[:, 1:] + slope[:, :-1]) * h / 2
        miss = _wrapped(L[:, 1:] - L[:, :-1] - trapezoid)
        good = (abs(miss) < MOST_MISS) & (abs((slope[:, 1:] - slope[:, :-1]) * h) < MOST_BEND)
        winding += (trapezoid + miss)[good].imag.sum() / (2 * np.pi)
        if good.all():
            return round(winding)
        starts, lengths = w[:, :-1][~good], h[~good]
        cuts = EVEN
        if len(starts) > MOST_PIECES:
            break
    raise Unresolved(starts)


def refine(log: Logarithm, w: Points, radius: Points, goal: Points, rounds: int) -> Points:
    """The simple zero near each point, to well within ``goal``; NaN if none is reached."""
    *_, zeros = islice(_refinements(log, w, radius, goal), rounds + 1)
    return zeros


def _refinements(log: Logarithm, w: Points, radius: Points, goal: Points) -> Iterator[Points]:
    """The zeros that are done, before the first round of steps and after each.

    This is Ostrowski's step F/√(F'² − FF''), which converges cubically and is blind to a factor
    exp(aw) in F. The derivatives come from three values on a circle that shrinks with the step.
    """
    zeros = np.full(len(w), np.nan, dtype=complex)
    yield zeros
    while not np.isnan(w).all():
        L = log(w[:, None] + radius[:, None] * THIRDS)
        f0, f1, f2 = FOURIER @ np.exp(L - L.real.max(axis=1, keepdims=True)).T
        bend = 2 * f0 * f2 / f1**2  # it vanishes at a simple zero, and is ½ at a double one
        step = radius * f0 / (f1 * np.sqrt(1 - bend))
        w, size = w - step, abs(step)
        done = (size < goal) & (radius < 30 * goal) & (abs(bend) < 0.1)
        np.copyto(zeros, w, where=done)
        w[done | np.isinf(size)] = np.nan
        radius = np.fmin(radius, np.maximum(size / 30, goal))
        yield zeros


def _seeds(log: Logarithm, box: Box, expected: int) -> tuple[Points, float]:
    """Points near zeros, and the step of the mesh that shows them.

    log|F| is harmonic but for a charge at each zero, so its Laplacian on a mesh peaks there.
    """
    low, high = box.bounds()
    size = high - low
    h = float(np.sqrt(size.real * size.imag / (MESH + MESH_PER_ZERO * expected)))
    x, y = (h * np.arange(-1.3, side / h + 1.5) for side in (size.real, size.imag))
    w = low + x[:, None] + 1j * y
    L = log(w).real
    charge = (L[2:, 1:-1] + L[:-2, 1:-1] + L[1:-1, 2:] + L[1:-1, :-2] - 4 * L[1:-1, 1:-1]) / 6.28
    return w[1:-1, 1:-1][charge > LEAST_CHARGE], h


def _with_new(found: Points, zeros: Points, apart: float) -> Points:
    """All that were found, however close together, and those zeros that repeat none of them."""
    both = np.append(found, zeros)
    repeats = np.tril(abs(zeros[:, None] - both) < apart, len(found) - 1)
    return np.append(found, zeros[~repeats.any(axis=1)])


def locate(log: Logarithm, box: Box, expected: int, scale: float) -> Points:
    """All the zeros in a box that is known to hold ``expected``; one of order k comes k times.

    Whatever the seeds of a mesh do not lead to is found by halving the box and counting again.
    """
    found = np.array([], dtype=complex)
    boxes, total = [(box, expected)], expected
    for _ in range(60 + 40 * total):
        if not boxes:
            if len(found) == total:
                return found
            break
        box, expected = boxes.pop()
        low, high = box.bounds()
        size = high - low
        if abs(size) < CLUSTER * scale and expected > 1:
            found = np.append(found[~box.holds(found)], [low + size / 2] * expected)
        have = box.holds(found).sum() if len(found) else 0
        if have < expected and 0.1 < size.real / size.imag < 10:
            seeds, h = _seeds(log, box, expected)
            each = np.full(len(seeds), min(h, scale))
            for zeros in islice(_refinements(log, seeds, each / 200, each / 20), 1, 6):
                if not np.isnan(zeros).all():
                    more = _with_new(found, zeros[box.holds(zeros)], min(h, scale) / 30)
                    found, have = more, have + len(more) - len(found)
                if have >= expected:
                    break
        if have > expected:
            found, have = found[~box.holds(found)], 0
        if have < expected:
            try:
                first, second = box.halves(SHARES[0])
                inside = count(log, first)
            except Unresolved:
                first, second = box.halves(SHARES[1])
                inside = count(log, first)
            if not 0 <= inside <= expected:
                break
            boxes += [(first, inside), (second, expected - inside)]
    raise Unresolved(np.append(box.outline(), found))
