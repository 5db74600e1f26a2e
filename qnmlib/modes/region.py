"""The part of the w-plane in which modes are sought, and the work that a search may do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]


class Unresolved(Exception):
    """The present resolution or precision is not enough, at least near these points."""

    def __init__(self, points: Points) -> None:
        super().__init__()
        self.points = points


class Exhausted(Exception):
    """A search has done all the work that it is allowed."""


@dataclass
class Budget:
    """The work that is left. It is counted, not timed, so that runs repeat.

    A unit is about a microsecond of one core.
    """

    left: float = np.inf
    held: float = 0  # back, for another attempt

    def hold(self, share: float) -> None:
        """Keep back this share of what is left, and no longer what was held before."""
        self.held = share * self.left if share and np.isfinite(self.left) else 0

    def spend(self, work: float) -> None:
        if work > self.left - self.held:
            raise Exhausted
        self.left -= work


@dataclass(frozen=True)
class Box:
    """A polygon, by its corners in anticlockwise order."""

    corners: tuple[complex, ...]

    @staticmethod
    def rectangle(left: float, right: float, bottom: float, top: float) -> Box:
        xs, ys = (right, right, left, left), (bottom, top, top, bottom)
        return Box(tuple(map(complex, xs, ys)))

    @cached_property
    def _outline(self) -> Points:
        return np.array([*self.corners, *self.corners[:1]], dtype=complex)

    def outline(self) -> Points:
        """The corners, with the first repeated."""
        return self._outline

    def holds(self, w: Points) -> NDArray[np.bool_]:
        """Which of these points lie inside: those about which the outline winds."""
        arms = self._outline - w[..., None]
        return np.angle(arms[..., 1:] / arms[..., :-1]).sum(axis=-1) > np.pi

    def bounds(self) -> tuple[complex, complex]:
        """The lower left and upper right corners of the smallest rectangle around it."""
        x, y = [z.real for z in self.corners], [z.imag for z in self.corners]
        return complex(min(x), min(y)), complex(max(x), max(y))

    def clipped(self, point: complex, inwards: complex) -> Box:
        """The part on one side of a line through a point."""
        heights = [((z - point) * inwards.conjugate()).real for z in self.corners]
        corners = []
        for i, (z, height) in enumerate(zip(self.corners, heights, strict=True)):
            before, was = self.corners[i - 1], heights[i - 1]
            if height * was < 0:
                corners.append(before + (z - before) * was / (was - height))
            if height >= 0:
                corners.append(z)
        return Box(tuple(corners))

    def halves(self, share: float) -> tuple[Box, Box]:
        """The two sides of a cut across the longer way, of which the first has this share."""
        low, high = self.bounds()
        size, cut = high - low, low + share * (high - low)
        across = 1 + 0j if size.real > size.imag else 1j
        return self.clipped(cut, -across), self.clipped(cut, across)


@dataclass(frozen=True)
class Frame:
    """The rectangle of a search, and what is expected of the modes in it."""

    left: float
    right: float
    bottom: float
    top: float
    step: float  # about the least distance between modes
    mirrored: bool  # whether −w* is a mode with every w, so that Re w < 0 needs no search
    well: bool  # whether there may be modes at or above w = 0
    stride: float = np.inf  # the most by which to go deeper at a time
    pace: float = 0  # how far modes may move to the side, from one to the next
    likely: float = np.inf  # the |Re w| below which they are looked for first
    narrow: bool = False  # whether only the imaginary axis is of interest

    @property
    def box(self) -> Box:
        return Box.rectangle(self.left, self.right, self.bottom, self.top)

    @property
    def size(self) -> float:
        width = self.right if self.mirrored else (self.right - self.left) / 2
        return abs(complex(width, max(self.top, -self.bottom)))

    def about(self, point: float, radius: float) -> Frame:
        """The part that lies in a square about a real point."""
        return replace(
            self,
            left=max(self.left, point - radius, -MARGIN * radius if self.mirrored else -np.inf),
            right=min(self.right, point + radius),
            bottom=max(self.bottom, -radius),
            top=min(self.top, radius),
            step=min(self.step, radius),
        )


# These three keep the edges off round multiples of the step, where imaginary modes tend to lie.
MARGIN = 0.1237  # steps to the left of the imaginary axis
BELOW = 0.237  # steps below the last mode that is expected
ABOVE = 0.317  # steps above the real axis
FIRST_FEW = 4  # modes before a wall, whose slant in the plane is not known until they are found
BEYOND = 1.5
"""A wave far above the potential's peak is hardly reflected, so it cannot ring for long. The frame
reaches to this many times the peak's frequency, and further for deep overtones."""


def framed(peak: float, well: float, step: float, depth: float, mirrored: bool) -> Frame:
    """A frame for a barrier of height peak². A growing mode is bound in a well of depth well²."""
    peak, step, depth = float(peak), float(step), float(depth)
    right = BEYOND * peak + step + depth / 4
    left, top = -MARGIN * step if mirrored else -right, 1.2 * float(well) + ABOVE * step
    return Frame(left, right, -depth, top, step, mirrored, well > 0, likely=peak)


def walled(frame: Frame, peak: float, lowest: float, level: float, count: int) -> Frame:
    """The frame where V grows without bound, and the first modes are the lowest that fit.

    ``lowest`` is √V at the bottom of the well, and ``level`` the spacing of standing waves in it.
    """
    step, count = min(frame.step, level), min(count, FIRST_FEW)
    depth = min(-frame.bottom, step * (count + BELOW))
    new = framed(min(peak, lowest + count * level), 0, step, depth, frame.mirrored)
    top = frame.top - ABOVE * (frame.step - step)
    right = float(max(new.right, lowest + level))
    new = replace(new, right=right, left=new.left if frame.mirrored else -right)
    return replace(new, top=top, well=frame.well, pace=float(level), likely=np.inf)
