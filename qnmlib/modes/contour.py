"""Counting and locating the zeros of an analytic function F in a box, from values of log F."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from qnmlib.modes.region import Box, Points, Unresolved

Logarithm = Callable[[Points], Points]
"""log F, on any branch, at an array of points of any shape. A point that is NaN is not wanted."""

THIRDS = np.exp(2j * np.pi * np.arange(3) / 3)
QUARTERS = np.array([1, 1j, -1, -1j])
FOURIER = THIRDS ** -np.arange(3)[:, None]
GRADED = np.sin(np.linspace(0, np.pi / 2, 15)) ** 2  # close at a side's ends, where w = 0 may be
EVEN = np.linspace(0, 1, 7)  # how a piece that is too long is cut up

NUDGE = 3e-5  # of a side's length: the step that gives F′/F
MOST_MISS = 0.4  # of the trapezoid rule on a piece, far below the 2π that would miscount
MOST_BEND = 2  # the change of F′/F along a piece, times its length
MOST_CUTS, MOST_PIECES = 16, 400  # beyond these, F is noise or a zero lies on the outline

SIMPLE = 0.25  # the most FF″/F′² may be; it vanishes at a simple zero, and is ½ at a double one

MESH, MESH_PER_ZERO = 60, 25  # points of the mesh that shows the seeds
NARROWER = 0.7  # of a box: a part so narrow is worth a mesh of its own
LEAST_CHARGE = 0.2  # at a seed. A zero's charge of 1 is shared by at most four points
CLUSTER = 1e-3  # of the scale: zeros within so small a box are taken as one multiple zero
SHARES = 0.4871, 0.4139  # at which a box is halved: off centre, so as to miss round numbers


def _wrapped(z: Points) -> Points:
    return z - 2j * np.pi * np.rint(z.imag / (2 * np.pi))


def count(log: Logarithm, box: Box) -> int:
    """The number of zeros in the box: how often F winds about 0 along its outline.

    The change of log F along a piece is known but for multiples of 2πi. The trapezoid rule on F'/F
    supplies them, and a piece is cut up until that rule is good, and F'/F nearly constant, on it.
    ``log`` may give several functions, one below the other. They must then all have that number.
    """
    corners = box.outline()
    starts, lengths = corners[:-1], corners[1:] - corners[:-1]
    starts, lengths = starts[lengths != 0], lengths[lengths != 0]
    angles, cuts = np.zeros(1), GRADED
    for _ in range(MOST_CUTS):
        w = starts[:, None] + lengths[:, None] * cuts
        h, nudge = w[:, 1:] - w[:, :-1], NUDGE * lengths[:, None]
        L, beside = log(np.array([w, w + nudge])).reshape(-1, 2, *w.shape).swapaxes(0, 1)
        slope = _wrapped(beside - L) / nudge
        first, last = slope[..., :-1] * h, slope[..., 1:] * h
        miss = _wrapped(L[..., 1:] - L[..., :-1] - (trapezoid := (first + last) / 2))
        good = ((abs(miss) < MOST_MISS) & (abs(last - first) < MOST_BEND)).all(axis=0)
        angles = angles + (trapezoid + miss).imag[:, good].sum(axis=1)
        starts, lengths, cuts = w[:, :-1][~good], h[~good], EVEN
        if not len(starts):
            winding, *others = {round(angle / math.tau) for angle in angles.tolist()}
            if others or winding < 0:
                raise Unresolved(corners)
            return winding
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
    while np.count_nonzero(np.isfinite(w)):
        L = log(w[:, None] + radius[:, None] * THIRDS).T
        f0, f1, f2 = FOURIER @ np.exp(L - L[0].real)
        newton = f0 / f1
        bend = 2 * newton * f2 / f1
        step = radius * newton / np.sqrt(1 - bend)
        w, size = w - step, abs(step)
        done = (size < goal) & (radius < 30 * goal) & (abs(bend) < SIMPLE)
        zeros[done], w[done] = w[done], np.nan
        yield zeros
        radius = np.fmin(radius, np.maximum(size / 30, goal))


def _seeds(log: Logarithm, low: complex, high: complex, h: float) -> Points:
    """Points near the zeros that a mesh of step h shows between two corners.

    log F is harmonic but for a charge at each zero, so its Laplacian on the mesh peaks there. At a
    distance d it is log(1 − h⁴/d⁴), which gives d but for a power of i. The neighbours say which.
    """
    size = high - low
    x, y = (h * np.arange(-0.6, side / h + 1.45) for side in (size.real, size.imag))
    w = low + x[:, None] + 1j * y
    L, laplacian = log(w), np.zeros_like(w)
    laplacian[1:-1, 1:-1] = L[2:, 1:-1] + L[:-2, 1:-1] + L[1:-1, 2:] + L[1:-1, :-2]
    laplacian[1:-1, 1:-1] -= 4 * L[1:-1, 1:-1]
    peaks = np.flatnonzero(laplacian.real > math.tau * LEAST_CHARGE)
    ratios = np.exp(laplacian.take(np.add.outer(peaks, [0, len(y), 1, -len(y), -1])))
    d = (1 - ratios[:, :1]) ** -0.25 * QUARTERS
    misfit = abs((1 - (d[..., None] - QUARTERS) ** -4) / ratios[:, None, 1:] - 1).prod(axis=2)
    d = d[np.arange(len(d)), misfit.argmin(axis=1)]
    return w.take(peaks) + np.where(np.isfinite(d), h * d, 0)


def _with_new(found: Points, zeros: Points, apart: float) -> Points:
    """All that were found, however close together, and those zeros that repeat none of them."""
    both = np.concatenate([found, zeros])
    first = (abs(zeros[:, None] - both) < apart).argmax(axis=1)
    return np.concatenate([found, zeros[first == np.arange(len(found), len(both))]])


def _meshed(
    log: Logarithm, box: Box, expected: int, scale: float, likely: float
) -> Iterator[tuple[Points, float]]:
    """More and more of the zeros in a box, and how far apart two must be to be told apart."""
    low, high = box.bounds()
    if not 0.1 < (size := high - low).real / size.imag < 10:
        return
    h = math.sqrt(size.real * size.imag / (MESH + MESH_PER_ZERO * expected))
    left, right = max(low.real, -likely), min(high.real, likely)
    first = [(complex(left, low.imag), complex(right, high.imag))]
    for corners in first * (0 < right - left < NARROWER * size.real) + [(low, high)]:
        seeds = _seeds(log, *corners, h)
        each = np.full(len(seeds), min(h, scale))
        for zeros in islice(_refinements(log, seeds, each / 200, each / 20), 1, 6):
            if len(zeros := zeros[box.holds(zeros)]):
                yield zeros, min(h, scale) / 30


def locate(
    log: Logarithm, box: Box, expected: int, scale: float, likely: float = math.inf
) -> Points:
    """All the zeros in a box that is known to hold ``expected``; one of order k comes k times.

    They are sought first where |Re w| is below ``likely``. Whatever the seeds of a mesh do not
    lead to is found by halving the box and counting again.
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
        if abs(high - low) < CLUSTER * scale and expected > 1:
            found = np.append(found[~box.holds(found)], [(low + high) / 2] * expected)
        have = box.holds(found).sum() if len(found) else 0
        for zeros, apart in _meshed(log, box, expected, scale, likely) if have < expected else ():
            more = _with_new(found, zeros, apart)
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
            likely = math.inf
    raise Unresolved(np.append(box.outline(), found))
