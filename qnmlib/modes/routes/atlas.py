"""Where a wave's modes are expected, and how to cover that part of the w-plane about its cuts.

One path serves only the wedge of w in which the wave decays along it. So the plane is divided at
each cut, and into a lower and an upper part. Near a branch point a path would have to be endless,
so that core is covered again on a smaller scale, if there is cause to.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qnmlib.modes.region import BELOW, Box, Frame, Points, framed, walled
from qnmlib.modes.routes.base import Core
from qnmlib.waves.legs import Cut
from qnmlib.waves.wave import Wave

RISE = 0.35  # the slope of the line from a branch point that parts the lower and the upper tile
SLANTS = 0.06, -0.012, -0.08  # of a tile's edge: behind the cut if possible, or else short of it
CORE = 0.05  # of a frame's size
STEEP, WIDTH = 0.25, 3
"""A barrier is steep where V′ is this part of its largest. For Pöschl and Teller's, the second over
the width of that stretch is the step between overtones."""
ECHO = 4.0  # nats by which a strip may magnify the echo of a distant feature
DENSE = 12  # steps of a ladder, from which on a search for oscillating modes keeps clear of it
CLEAR = 6  # by so many steps, or by CORE/2 of its depth,
LOW = 0.3  # if that is no more than this part of the barrier's frequency


class Plot(NamedTuple):
    """A box, and the points that its path must serve."""

    box: Box
    points: Points
    column: float
    cores: tuple[Core, ...] = ()
    short: float = 0


def cuts(wave: Wave, top: float) -> list[Cut]:
    """The cuts of both ends, as they look at |w| = top."""
    return sorted({cut for end in wave.ends if (cut := end.cut(wave.land, top))})


def frame(wave: Wave, count: int, off_axis: bool) -> Frame:
    """From the height and the width of the barrier, and from the horizons' surface gravities."""
    z, tortoise, height, floor, peak = wave.land.profile
    ladder = min((end.gravity for end in wave.ends if end.gravity), default=np.inf)
    is_walled = np.isinf(wave.far.z) and wave.far.reflects
    slope = abs(np.diff(floor) / np.diff(tortoise))
    steep = tortoise[np.flatnonzero(slope >= STEEP * np.nanmax(slope))[[0, -1]] + (0, 1)]
    step = ladder if is_walled else min(WIDTH / (steep[1] - steep[0]), WIDTH * height.max() + 1)
    points = wave.land.singular(wave.ode)
    bumps = points.real[(points.imag < abs(points.real) / 2) & (points.imag > 0)]
    echo = max((wave.land.distance(x) for x in bumps if z[0] < x < z[-1]), default=0) + 1e-99
    depth = min(step * (count + BELOW), ECHO / echo)
    off_axis &= depth > DENSE * ladder and wave.is_mirrored
    dense = [end.cut(wave.land, np.inf) for end in wave.ends if off_axis and end.gravity == ladder]
    clear = max([CLEAR * ladder, *(1.2 * cut.width for cut in dense if cut)])
    off_axis &= clear < LOW * height[peak]
    if not off_axis:
        step, depth = min(step, ladder), min(depth, ladder * (count + BELOW))
    well = np.sqrt(max(0, -floor.min())) if wave.is_self_adjoint else height[z < 2].max()
    if is_walled:
        outer = z > 0.5 if np.isfinite(wave.near.z) else np.isfinite(z)
        level = np.pi / np.ptp(tortoise[outer])
        step = min(step, level)
        first = framed(0, well, step, step * (count + BELOW), wave.is_mirrored)
        made = walled(first, height[abs(z) < 2].max(), height[outer].min(), level, count)
    else:
        made = framed(height.max(), well, min(step, np.pi / echo), depth, wave.is_mirrored)
    left = max(clear, CORE / 2 * depth) if off_axis else made.left
    return replace(made, left=left, stride=ECHO / echo)


def plots(wave: Wave, frame: Frame) -> Iterator[list[Plot]]:
    """For each tile, the shapes that it may have, the better first."""
    found = cuts(wave, frame.size if _is_shallow(frame) else 0)
    found = [cut for cut in found if frame.left < cut.centre + max(cut.masses) or frame.mirrored]
    if not found:
        yield [Plot(frame.box, _rim(frame.box), np.inf)]
        return
    centres = sorted({c.centre for c in found if frame.left < c.centre < frame.right})
    edges = [*[frame.left] * (not frame.mirrored or not centres), *centres, frame.right]
    for left, right in pairwise(edges):
        shapes = []
        for slant in SLANTS:
            roof = _roof(found, left, right)
            feet = [
                x + way * slant * frame.bottom * (x in centres)
                for x, way in ((left, 1), (right, -1))
            ]
            box = Box((*(complex(x, frame.bottom) for x in feet), *roof[::-1]))
            box = box.clipped(1j * frame.top, -1j)
            cores = tuple(_cores(wave, found, frame, left, right))
            if len(box.corners) > 2 and len(points := _rim(box, cores)):
                shapes.append(Plot(box, points, (left + right) / 2, cores, max(0, -slant)))
        if shapes:
            yield shapes
        if frame.well and frame.top > 0:
            yield from _upper(wave, found, frame, left, right, centres)


def _upper(
    wave: Wave, found: list[Cut], frame: Frame, left: float, right: float, centres: list[float]
) -> Iterator[list[Plot]]:
    """The tile of growing modes. It reaches past the axis, on which they tend to lie."""
    roof, sides = _roof(found, left, right), ((left, -1), (right, 1))
    # It keeps above the real segment of a massive field, just below which its bound states lie.
    floor = [z + 1j * CORE / 5 * frame.top * any(cut.masses[-1] for cut in found) for z in roof]
    high = 9 * frame.size
    upper = [complex(x + way * RISE * high * (x in centres), high) for x, way in sides[::-1]]
    box = Box((*floor, *upper)).clipped(1j * frame.top, -1j)
    cores = tuple(core._replace(forced=False) for core in _cores(wave, found, frame, left, right))
    if len(box.corners) > 2 and len(points := _rim(box, cores)):
        yield [Plot(box, points[points.imag > 0], (left + right) / 2, cores)]


def _roof(found: list[Cut], left: float, right: float) -> list[complex]:
    """The line above the lower tiles, from left to right: it comes down to each real segment."""
    spans = [(cut.centre - cut.masses[-1], cut.centre + cut.masses[-1]) for cut in found]
    marks = {x for span in spans for x in span}
    marks |= {(a + b) / 2 for a, b in pairwise(sorted(marks))}
    return [
        complex(x, RISE * min(max(low - x, x - high, 0) for low, high in spans))
        for x in sorted({left, right, *(x for x in marks if left < x < right)})
    ]


def _cores(wave: Wave, found: list[Cut], frame: Frame, left: float, right: float) -> Iterator[Core]:
    """One about each branch point. That of a ladder holds all of the ladder."""
    size = max(frame.right - frame.left, -frame.bottom)
    for cut in found:
        for mass, way in {(m, way if m else 0) for m in cut.masses for way in (-1, 1)}:
            radius, point = CORE * size, cut.centre + way * mass
            if mass and size > mass:  # there k² goes as 2·mass·(w − point)
                radius = min(radius, max(radius**2 / (2 * mass), CORE * mass))
            if ladder := cut.width > 0 and frame.left < point + cut.width:
                radius = max(radius, 1.2 * -frame.bottom, 1.2 * cut.width)
            distant = not mass and radius * wave.land.reach > 1  # there are features that far out
            if left - radius < point < right + radius and frame.top > -radius:
                yield Core(point, radius, ladder or distant)


def _is_shallow(frame: Frame) -> bool:
    """Whether a ladder may count as a cut: all of it that the frame holds must fit into a core."""
    return (frame.mirrored and frame.left > 0) or 4 * -frame.bottom < frame.size


def _rim(box: Box, cores: tuple[Core, ...] = ()) -> Points:
    """Points about the edge of what is left of a box without its cores."""
    corners = box.outline()
    points = (corners[:-1, None] + np.diff(corners)[:, None] * [0, 0.5]).ravel()
    for point, radius, _ in cores:
        points = np.append(points, _about(box, point, 1.05 * radius))
    for point, radius, _ in cores:
        points = points[abs(points - point) > radius]
    return points


def _about(box: Box, point: float, radius: float) -> Points:
    """Points of a circle that lie in a box, and those where the edges from its middle leave it."""
    corners = box.outline()
    near = abs(corners[:-1] - point) < radius
    ways = np.append(np.diff(corners)[near], -np.roll(np.diff(corners), 1)[near])
    exits = np.tile(corners[:-1][near], 2) + radius * ways / abs(ways)
    exits = exits[box.holds(exits + 1e-9 * (corners.mean() - exits))]
    circle = point + radius * np.exp(1j * np.linspace(-np.pi, np.pi, 12))
    return np.append(exits, circle[box.holds(circle)])
