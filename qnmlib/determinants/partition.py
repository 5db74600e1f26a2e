"""The partition of the cut w-plane into polygons, each of which one contour can serve.

The Wronskian is meaningful only in the wedge of w in which the outgoing wave decays along its
contour. A search region is therefore divided at each branch cut, and into a lower and an upper
part, along lines that rise from the branch points. At a branch point k vanishes, and the contour
would be infinitely long. A neighbourhood of each is set aside, for a search on a smaller scale.

With coupled fields of unequal mass, a cut runs down from every threshold. Quasi-bound states
accumulate on the closed side of a threshold, so that half of its neighbourhood is left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnmlib.numerics.arrays import Points
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.problem import WaveProblem
from qnmlib.zeros.determinant import Neighbourhood
from qnmlib.zeros.regions import BranchCut, Polygon, SearchRegion, branch_points

RISE = 0.35
"""The slope of the line between the lower and the upper part. It keeps both wedges below 130°."""
OVERHANGS = 0.06, -0.012, -0.08
"""The angles, in radians, by which a lower part extends across a cut, in order of preference. The
first includes the modes on the cut. The others leave out a wedge, which needs less scaling."""
NEIGHBOURHOOD = 0.05
"""The radius of a neighbourhood, as a fraction of the region. The contour grows as its inverse."""


class Patch(NamedTuple):
    """A polygon on one sheet, with the points that its contour must serve.

    If there are no points, it needs several contours, or else is left out for the given reason.
    """

    polygon: Polygon
    sheet: Sheet
    points: Points | None = None
    neighbourhoods: tuple[Neighbourhood, ...] = ()
    wedge: float = 0
    omission: str = ""


def partition(problem: WaveProblem, region: SearchRegion) -> Iterator[list[Patch]]:
    """Yield, for each part of the region, the shapes that it may have, the most complete first."""
    # A dense family of modes stands for a cut only if it lies outside or fits into a neighbourhood.
    avoids_axis = region.symmetric and region.left > 0
    cuts = problem.branch_cuts(
        region.size if avoids_axis or -4 * region.bottom < region.size else 0
    )
    cuts = [c for c in cuts if region.symmetric or region.left < c.centre + max(c.half_widths)]
    if not cuts:
        yield [Patch(region.polygon, Sheet(np.inf), boundary_points(region.polygon))]
        return
    verticals = sorted({x for cut in cuts for x in cut.verticals if region.left < x < region.right})
    if region.symmetric and region.left < 0:
        edges = sorted({0, *(x for x in verticals if x > 0)})
    else:
        edges = [region.left, *verticals]
    centres = {cut.centre for cut in cuts}
    for left, right in pairwise([*edges, region.right]):
        middle, near = (left + right) / 2, _neighbourhoods(problem, cuts, region, left, right)
        outwards = np.array([-(left in centres), +(right in centres)])  # a part may cross a centre
        divide = _dividing_line(cuts, left, right)

        has_closed = any(abs(middle - cut.centre) < cut.half_widths[-1] for cut in cuts)
        if problem.has_unequal_masses and has_closed:
            yield from _between_thresholds(cuts, region, divide, near, outwards)
        else:
            lower = []
            for overhang in OVERHANGS if outwards.any() else (0,):
                x = np.array([left, right]) - outwards * overhang * region.bottom
                polygon = Polygon((*(x + 1j * region.bottom).tolist(), *divide[::-1]))
                polygon = polygon.clipped(1j * region.top, -1j)
                if len(polygon.corners) > 2 and len(points := boundary_points(polygon, near)):
                    lower.append(Patch(polygon, Sheet(middle), points, near, max(0, -overhang)))
            if lower:
                yield lower

        if region.has_upper_zeros and region.top > 0:
            # It extends across the axis, on which growing modes tend to lie.
            height = 9 * region.size
            x = np.array([left, right]) + outwards * RISE * height
            top = (x[::-1] + 1j * height).tolist()
            polygon = Polygon((*_above_segments(cuts, divide, region.top), *top))
            polygon = polygon.clipped(1j * region.top, -1j)
            near = tuple(one._replace(suspect=False) for one in near)
            if len(polygon.corners) > 2 and len(points := boundary_points(polygon, near)):
                yield [Patch(polygon, Sheet(middle, True), points[points.imag > 0], near)]


def _segments(cuts: list[BranchCut]) -> list[tuple[float, float]]:
    """Return the real interval of each cut on which all channels are closed. It may be a point."""
    return [(cut.centre - cut.half_widths[0], cut.centre + cut.half_widths[0]) for cut in cuts]


def _dividing_line(cuts: list[BranchCut], left: float, right: float) -> list[complex]:
    """Return the vertices of the line that rises on both sides of each segment and threshold."""
    spans = _segments(cuts) + [(point, point) for point in branch_points(cuts)]
    vertices = {x for span in spans for x in span}
    vertices |= {(a + b) / 2 for a, b in pairwise(sorted(vertices))}
    return [
        complex(x, RISE * min(max(low - x, x - high, 0) for low, high in spans))
        for x in sorted({left, right, *(x for x in vertices if left < x < right)})
    ]


def _above_segments(cuts: list[BranchCut], divide: list[complex], top: float) -> list[complex]:
    """Lift the line off the segments, along which the quasi-bound states have their own search."""
    lift, vertices = 1j * NEIGHBOURHOOD / 5 * top, []
    for start, end in pairwise(divide):
        is_segment = any(low < (start + end).real / 2 < high for low, high in _segments(cuts))
        vertices += [start + is_segment * lift, end + is_segment * lift]
    return list(dict.fromkeys(vertices))


def _between_thresholds(
    cuts: list[BranchCut],
    region: SearchRegion,
    divide: list[complex],
    near: tuple[Neighbourhood, ...],
    outwards: NDArray[np.int_],
) -> Iterator[list[Patch]]:
    """Yield the lower part of a column in which some channels are open and others are closed."""
    left, right = divide[0].real, divide[-1].real
    middle, cut = (left + right) / 2, max(cuts, key=lambda cut: len(cut.half_widths))
    if abs(middle - cut.centre) < cut.half_widths[0]:
        return  # all are closed, so that its zeros are quasi-bound states
    sheet, side = Sheet(middle, True), np.sign(middle - cut.centre)
    x = np.array([left, right]) - outwards * OVERHANGS[0] * region.bottom
    column = Polygon((*(x + 1j * region.bottom).tolist(), *divide[::-1]))
    column = column.clipped(1j * region.top, -1j)

    mass = min(mass for mass in cut.half_widths if mass > abs(middle - cut.centre))
    threshold, radius = cut.centre + side * mass, NEIGHBOURHOOD * min(mass, 4 * (right - left))
    beside = column.clipped(threshold - side * radius, side)
    parts = [
        (column.clipped(threshold - side * radius, -side), ""),
        (beside.clipped(-1j * radius, -1j), ""),
        (beside.clipped(-1j * radius, 1j), "quasi-bound states accumulate at this threshold"),
    ]
    near = tuple(one for one in near if side * (threshold - one.point) > radius)
    for polygon, omission in parts:
        if len(polygon.corners) > 2:
            yield [Patch(polygon, sheet, neighbourhoods=near, omission=omission)]


def _neighbourhoods(
    problem: WaveProblem, cuts: list[BranchCut], region: SearchRegion, left: float, right: float
) -> tuple[Neighbourhood, ...]:
    """Return one for each branch point. That of a dense family of modes contains all of them."""
    size, found = max(region.right - region.left, -region.bottom), []
    for cut in cuts:
        for offset in sorted({sign * mass for mass in cut.half_widths for sign in (-1, 1)}):
            point, mass, radius = cut.centre + offset, abs(offset), NEIGHBOURHOOD * size
            if 0 < mass < size:  # there k² is about 2·mass·(w − point)
                radius = min(radius, max(radius**2 / (2 * mass), NEIGHBOURHOOD * mass))
            if has_modes := cut.spread > 0 and region.left < point + cut.spread:
                radius = max(radius, 1.2 * -region.bottom, 1.2 * cut.spread)
            has_distant_features = not mass and radius * problem.domain.extent > 1
            has_near_zero = point == 0 and radius > region.nearest
            if left - radius < point < right + radius and region.top > -radius:
                suspect = has_modes or has_distant_features or has_near_zero
                omission = partial(_virtual_states, problem, point) if mass else str
                found.append(Neighbourhood(point, radius, suspect, omission))
    return tuple(found)


def _virtual_states(problem: WaveProblem, threshold: float) -> str:
    """A repulsive 1/r tail has a hydrogenic series too, of zeros that grow outwards."""
    if problem.outer.point is not None or problem.attracts(threshold):
        return ""
    return "the virtual states of a repulsive Coulomb tail accumulate at this threshold"


def boundary_points(polygon: Polygon, neighbourhoods: tuple[Neighbourhood, ...] = ()) -> Points:
    """Return points on the boundary of what is left of a polygon without its neighbourhoods."""
    corners, edges = polygon.boundary[:-1], np.diff(polygon.boundary)
    points = (corners[:, None] + edges[:, None] * [0, 0.5]).ravel()
    for point, radius, *_ in neighbourhoods:
        is_near, outside = abs(corners - point) < 1.05 * radius, 1.05 * radius
        directions = np.append(edges[is_near], -np.roll(edges, 1)[is_near])
        on_edges = np.tile(corners[is_near], 2) + outside * directions / abs(directions)
        on_edges = on_edges[
            polygon.contains(on_edges + 1e-9 * (polygon.boundary.mean() - on_edges))
        ]
        circle = point + outside * np.exp(1j * np.linspace(-np.pi, np.pi, 12))
        points = np.concatenate([points, on_edges, circle[polygon.contains(circle)]])
    for point, radius, *_ in neighbourhoods:
        points = points[abs(points - point) > radius]
    return points
