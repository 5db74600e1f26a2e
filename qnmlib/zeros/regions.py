"""Polygons and rectangles in the complex plane of w, and the branch cuts that divide it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnmlib.numerics.arrays import Points

AXIS_MARGIN = 0.1237
"""A symmetric region extends this many spacings to the left of the imaginary axis, so that the
zeros on the axis lie inside it. The number is not round, because zeros often are."""


@dataclass(frozen=True)
class Polygon:
    """A polygon, given by its corners in anticlockwise order."""

    corners: tuple[complex, ...]

    @staticmethod
    def rectangle(left: float, right: float, bottom: float, top: float) -> Polygon:
        xs, ys = (right, right, left, left), (bottom, top, top, bottom)
        return Polygon(tuple(map(complex, xs, ys)))

    @cached_property
    def boundary(self) -> Points:
        """The corners, with the first one repeated at the end."""
        return np.array([*self.corners, *self.corners[:1]], dtype=complex)

    def contains(self, w: Points) -> NDArray[np.bool_]:
        """Return True for the points about which the boundary winds."""
        arms = self.boundary - w[..., None]
        return np.angle(arms[..., 1:] / arms[..., :-1]).sum(axis=-1) > np.pi

    def bounds(self) -> tuple[complex, complex]:
        """Return the lower left and the upper right corner of the bounding rectangle."""
        x, y = [z.real for z in self.corners], [z.imag for z in self.corners]
        return complex(min(x), min(y)), complex(max(x), max(y))

    def clipped(self, point: complex, normal: complex) -> Polygon:
        """Return the part in the half-plane that has this point on its edge, and this normal."""
        heights = [((z - point) * normal.conjugate()).real for z in self.corners]
        corners = []
        for i, (z, height) in enumerate(zip(self.corners, heights, strict=True)):
            previous, previous_height = self.corners[i - 1], heights[i - 1]
            if height * previous_height < 0:
                fraction = previous_height / (previous_height - height)
                corners.append(previous + (z - previous) * fraction)
            if height >= 0:
                corners.append(z)
        return Polygon(tuple(corners))

    def within(self, convex: Polygon) -> Polygon:
        """Return the part inside a convex polygon. It has fewer than three corners if none is."""
        part = self
        for start, end in pairwise(convex.boundary.tolist()):
            part = part.clipped(start, 1j * (end - start))
        return part

    def notched(self, point: float, radius: float) -> Polygon:
        """Return the polygon without a square about a real corner of its upper boundary."""
        low, high = self.bounds()
        depth = min(radius, -low.imag / 2)
        if point not in self.corners or not (low.real + radius < point < high.real - radius):
            return self
        i = self.corners.index(point)
        before, after = self.corners[i - 1], self.corners[(i + 1) % len(self.corners)]
        if not (before.real > point > after.real and depth > 0):
            return self
        enter, leave = (
            point + (z - point) * min(1, radius / abs(z.real - point)) for z in (before, after)
        )
        notch = enter, complex(enter.real, -depth), complex(leave.real, -depth), leave
        return Polygon((*self.corners[:i], *notch, *self.corners[i + 1 :]))

    def bisected(self, fraction: float) -> tuple[Polygon, Polygon]:
        """Divide the polygon at this fraction of its longer extent."""
        low, high = self.bounds()
        size, point = high - low, low + fraction * (high - low)
        normal = 1 + 0j if size.real > size.imag else 1j
        return self.clipped(point, -normal), self.clipped(point, normal)


@dataclass(frozen=True)
class SearchRegion:
    """A rectangle in which zeros are sought, and what is known of them in advance.

    Attributes:
        spacing: The expected distance between neighbouring zeros.
        symmetric: Whether −w* is a zero whenever w is, so that Re w < 0 need not be searched.
        has_upper_zeros: Whether there may be zeros with Im w ≥ 0.
        excludes_origin: Whether w = 0 is a branch point that is already known to be a zero.
        nearest: How near to a branch point at w = 0 a zero may lie, if there is reason to expect
            one there. Its neighbourhood is then searched on ever smaller scales, down to this one.
        max_wedge: The angle beside a branch cut that may be left out to save work, if that is
            reported. A wider one is left out only if it cannot be reached. If it is 0, none is.
    """

    left: float
    right: float
    bottom: float
    top: float
    spacing: float
    symmetric: bool = False
    has_upper_zeros: bool = True
    excludes_origin: bool = False
    nearest: float = np.inf
    max_wedge: float = np.inf

    @property
    def polygon(self) -> Polygon:
        return Polygon.rectangle(self.left, self.right, self.bottom, self.top)

    @property
    def size(self) -> float:
        """The distance from the middle of the real extent to the farthest corner."""
        half_width = self.right if self.symmetric else (self.right - self.left) / 2
        return abs(complex(half_width, max(self.top, -self.bottom)))

    def around(self, point: float, radius: float) -> SearchRegion:
        """Return the part of the region that lies in a square about a real point."""
        leftmost = -AXIS_MARGIN * radius if self.symmetric else -np.inf
        return replace(
            self,
            left=max(self.left, point - radius, leftmost),
            right=min(self.right, point + radius),
            bottom=max(self.bottom, -radius),
            top=min(self.top, radius),
            spacing=min(self.spacing, radius),
        )

    def beside_cut(self, centre: float, side: int, slope: float) -> Polygon:
        """Return the part on one side of a vertical line, extended across it by a wedge.

        The new edge passes through the real point ``centre``, and has the given slope against the
        vertical. It suits a function whose branch cut has been rotated out of that wedge.
        """
        heights = [self.top, 0, self.bottom] if self.top > 0 else [self.top, self.bottom]
        edge = (complex(centre - side * slope * abs(y), y) for y in heights)
        x = self.right if side > 0 else self.left
        return Polygon((complex(x, self.bottom), complex(x, self.top), *edge)[::side])


class BranchCut(NamedTuple):
    """A cut that joins the real branch points centre ± half_widths, and runs down from the centre.

    If there are several half-widths, a cut runs down from each branch point instead.

    Attributes:
        spread: It is positive if the cut stands for a dense family of zeros, and is then the
            greatest distance of those zeros from the cut.
    """

    centre: float
    half_widths: tuple[float, ...] = (0,)
    spread: float = 0

    @property
    def verticals(self) -> list[float]:
        """The real points from which it runs down."""
        return branch_points([self]) if len(self.half_widths) > 1 else [self.centre]


def branch_points(cuts: Sequence[BranchCut]) -> list[float]:
    """Return the branch points of all these cuts."""
    return [cut.centre + sign * x for cut in cuts for x in cut.half_widths for sign in (-1, 1)]
