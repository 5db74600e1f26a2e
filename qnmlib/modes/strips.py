"""The strips in which modes are sought: where the first one lies, and how it grows.

The first strip holds the whole region in which :mod:`qnmlib.ode.growth` allows growing modes.

The width begins as a guess from the height of the barrier. Where :mod:`qnmlib.ode.high_frequency`
has an estimate, the strip is widened until no mode can lie beyond it. Where waves are reflected at
points, :mod:`qnmlib.ode.cavity` gives the width that their modes need. Elsewhere the width remains
a heuristic, and the strip is widened whenever a mode comes near its side. Its depth affects only
the work, since further strips follow until enough modes are found.

Source: Ferrari and Mashhoon, Phys. Rev. D 30, 295 (1984), for the overtones of a barrier.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from qnmlib.numerics.arrays import Points
from qnmlib.ode.domain import Profile
from qnmlib.zeros.regions import AXIS_MARGIN, SearchRegion

if TYPE_CHECKING:
    from qnmlib.ode.cavity import Cavity

EDGE_OFFSET = 0.317
"""The top lies this many spacings above the highest mode that is possible. The number is not round,
because imaginary modes often lie at round multiples of the spacing."""
PEAK_MARGIN = 1.5
"""The first strip extends to this many times the frequency of the barrier's peak."""
SIDE_MARGIN = 0.7
"""The modes that are wanted must lie within this fraction of the width of their strip."""
MAX_MAGNIFICATION = 4.0
"""The e-folds by which one strip may magnify the reflection from a distant feature."""
OVERLAP = 0.02
"""A strip overlaps the next by this fraction of its depth, so that no mode is lost on an edge."""
THIN_WEDGE = 0.02
"""In radians. A mode in a wedge this thin is not one that a request for oscillating modes means."""
THINNING = 2.3
"""The factor by which a strip is made thinner, if it fails or holds far too many zeros."""
THINNEST = 0.05
"""The least depth of a strip, in spacings. Its overlap must exceed the error of a count's zeros."""


@dataclass(frozen=True)
class Strip(SearchRegion):
    """A search region, with what is known of the modes beyond it.

    Attributes:
        max_thickness: The most by which the next strip may go deeper.
        drift: How far the modes may move sideways from one to the next.
        axis_only: Whether only the imaginary axis is of interest, so that it is never widened.
        is_infinite: Whether further modes are known to lie below, however many strips are empty.
        sides: What is known of the modes to its sides. It is "proved" that there are none, or
            "estimated" from the reflections in a cavity, or they are "endless", or it is a
            "heuristic".
    """

    max_thickness: float = math.inf
    drift: float = 0
    axis_only: bool = False
    is_infinite: bool = False
    sides: Literal["proved", "estimated", "endless", "heuristic"] = "heuristic"

    @property
    def is_bounded(self) -> bool:
        """Whether widening it would serve no purpose."""
        return self.sides in ("proved", "endless")

    @property
    def thickness(self) -> float:
        return min(self.top, 0) - self.bottom

    @property
    def floor(self) -> float:
        """The Im w down to which the strip vouches for its modes. It lies within the overlap."""
        return self.bottom * (1 - OVERLAP / 2)

    def with_width(self, right: float) -> Strip:
        if self.axis_only:
            return self
        return replace(self, right=right, left=self.left if self.symmetric else -right)

    def on_axis(self) -> Strip:
        """Return the strip for purely imaginary modes."""
        side = 2 * AXIS_MARGIN * self.spacing
        return replace(self, left=max(self.left, -side), right=side, axis_only=True, max_wedge=0)

    def thinner(self) -> Strip:
        return replace(self, bottom=min(self.top, 0) - self.thickness / THINNING)

    def next(self, modes: Points, count: int) -> Strip:
        """Return the strip below, in which the modes up to ``count`` are expected."""
        ratio = min(max((count + 1) / (len(modes) + 1), 1.2), 1.7)
        if len(modes) > 1 and self.bottom:  # the last two show how quickly the damping grows
            step = (modes[-2] - modes[-1]).imag
            last_wanted = modes[-1].imag - (count - len(modes) + EDGE_OFFSET) * step
            ratio = max(ratio, min(last_wanted / self.bottom, 2.2))
        bottom = max(self.bottom * ratio, self.bottom - self.max_thickness)
        expected = min(count - len(modes), int((ratio - 1) * len(modes)) + 2)
        farthest = abs(modes.real).max(initial=0) + expected * self.drift
        right = max(self.right + (self.bottom - bottom) / 4, farthest / SIDE_MARGIN)
        below = replace(self, top=self.floor * (1 - OVERLAP), bottom=bottom, sides="heuristic")
        return below.with_width(float(right))

    def enlarged(
        self, zeros: Points, count: int, above: Points, wedge: float, in_order: bool = False
    ) -> Strip:
        """Enlarge the strip if one of its first ``count`` zeros lies near an edge.

        ``above`` are the modes of earlier strips, and ``wedge`` is the angle that was left out.
        """
        both = np.append(above, zeros)
        approach_wedge = (abs(both.real) < 2.5 * wedge * -both.imag).any()
        if len(zeros) < count and approach_wedge and THIN_WEDGE < wedge < self.max_wedge:
            return replace(self, max_wedge=THIN_WEDGE)
        if not in_order:
            zeros = zeros[np.lexsort((abs(zeros.real), -np.round(zeros.imag / self.spacing, 6)))]
        # A zero beside the imaginary axis may prove to be spurious, so it does not fill the count.
        from_axis = zeros.real if self.symmetric else abs(zeros.real)
        leading = zeros[from_axis > 0.01 * abs(zeros)][:count]
        right = abs(leading.real).max(initial=0) / SIDE_MARGIN
        if 0 < len(leading) < count:  # the whole depth counts, so the next mode must fit as well
            right = max(right, 1.1 * self._next_frequency(np.append(above, leading)))
        if right > self.right and not (self.axis_only or self.is_bounded):
            # The wider strip may end just below the last mode that is wanted.
            below_last = min(0, 1.13 * leading[-1].imag) + 0.1 * self.bottom
            bottom = max(self.bottom, below_last) if len(leading) == count else self.bottom
            return replace(self, bottom=bottom).with_width(1.2 * right)
        top = zeros.imag.max(initial=0) / 0.9
        return replace(self, top=1.5 * top) if top > self.top > 0 else self

    def _next_frequency(self, modes: Points) -> float:
        """Extrapolate |Re w| by one mode, as for the modes of a cavity, which move outwards."""
        frequencies = abs(modes.real)
        last = modes[frequencies.argmax()]
        previous = frequencies[frequencies < abs(last.real) - self.spacing / 20].max(initial=0)
        step = min(abs(last.real) - previous, 2 * abs(last.imag))
        return float(abs(last.real) + max(self.drift, step))


def depth_of(count: int, spacing: float) -> float:
    """Return a depth between overtone count − 1 and the next, off the round multiples."""
    return spacing * (count + 0.237)


def around_barrier(
    peak: float, growth: float, spacing: float, depth: float, symmetric: bool
) -> Strip:
    """Return the strip for a barrier of height peak², and for growth rates up to ``growth``."""
    right = float(PEAK_MARGIN * peak + spacing + depth / 4)
    left = -AXIS_MARGIN * spacing if symmetric else -right
    top = 1.2 * growth + EDGE_OFFSET * spacing
    return Strip(
        float(left), right, -float(depth), float(top), float(spacing), symmetric, growth > 0
    )


def overtone_spacing(profile: Profile) -> float:
    """Estimate the spacing of the overtones from the width of the barrier.

    Those of the Pöschl–Teller barrier are 3/L apart, where L is the length over which the slope of
    V exceeds a quarter of its maximum.
    """
    slope = abs(np.diff(profile.least) / np.diff(profile.tortoise))
    first, last = np.flatnonzero(slope >= np.nanmax(slope) / 4)[[0, -1]]
    length = profile.tortoise[last + 1] - profile.tortoise[first]
    return float(min(3 / length, 3 * profile.height.max() + 1))


def from_profile(
    profile: Profile,
    count: int,
    spacing: float,
    kappa: float,
    confined: bool,
    growth: float,
    symmetric: bool = True,
    feature_distance: float = 0,
    clearance: float = math.inf,
) -> Strip:
    """Return the first strip for a potential.

    Args:
        spacing: The expected spacing of the oscillating overtones.
        kappa: The least surface gravity, which is the spacing of the imaginary modes; or 0.
        confined: Whether the outer end reflects from infinity.
        growth: A bound on the growth rate.
        feature_distance: The tortoise distance of the farthest feature of the potential.
        clearance: The |Re w| beyond which a search may ignore the imaginary modes, if it may.
    """
    z, tortoise, height, _, peak = profile
    kappa, max_thickness = kappa or math.inf, MAX_MAGNIFICATION / (feature_distance + 1e-99)
    spacing = kappa if confined else spacing

    # A dense family of imaginary modes is avoided if it leaves the modes of the barrier well clear.
    is_dense = min(depth_of(count, spacing), max_thickness) > 12 * kappa
    avoids_axis = is_dense and symmetric and clearance < 0.3 * height[peak]
    is_imaginary = kappa < spacing / 4 and not avoids_axis  # the first of those is a few κ down
    spacing = spacing if avoids_axis else min(spacing, kappa)
    depth = min(depth_of(count + 3 * is_imaginary, spacing), max_thickness)

    if confined:  # the modes are standing waves in the well outside the barrier
        in_well = z > 0.5 if z[0] > 0 else np.isfinite(z)
        level, lowest = np.pi / np.ptp(tortoise[in_well]), height[in_well].min()
        spacing, few = min(spacing, level), min(count, 4)  # their direction is not known yet
        highest = min(height[abs(z) < 2].max(), lowest + few * level)
        strip = around_barrier(highest, growth, spacing, depth_of(few, spacing), symmetric)
        strip = replace(
            strip.with_width(float(max(strip.right, lowest + level))), drift=float(level)
        )
    else:
        spacing = min(spacing, np.pi / (feature_distance + 1e-99))
        strip = around_barrier(height.max(), growth, spacing, depth, symmetric)
    left = max(clearance, depth / 40) if avoids_axis else strip.left
    return replace(strip, left=left, max_thickness=max_thickness)


def around_cavity(
    cavity: Cavity, count: int, kappa: float, growth: float, symmetric: bool
) -> Strip:
    """Return the first strip for standing waves, which follow each other along the real axis."""
    spacing, depth = min(cavity.spacing, kappa or math.inf), depth_of(1, cavity.spacing)
    strip = around_barrier(cavity.barrier, growth, spacing, depth, symmetric)
    strip = strip.with_width(max(strip.right, cavity.frequency_of(count)))
    thickness = MAX_MAGNIFICATION / (cavity.length + 1e-99)
    return replace(
        strip,
        drift=cavity.spacing,
        max_thickness=max(thickness, depth),
        is_infinite=cavity.is_infinite,
    )


def fitted_to_cavity(strip: Strip, cavity: Cavity) -> Strip:
    """Widen a strip to the modes of the cavity. As that width grows exponentially with the depth,
    the strip is first made thinner, until its width at most doubles."""
    if cavity.is_endless and cavity.width(-strip.bottom) > 2 * strip.right:
        return replace(strip, sides="endless")
    least = max(THINNEST * strip.spacing, -5 * OVERLAP * strip.top)
    while cavity.width(-strip.bottom) > 2 * strip.right and strip.thickness > 1.2 * least:
        strip = replace(strip, bottom=min(strip.top, 0) - strip.thickness / 1.2)
    strip = strip.with_width(max(strip.right, cavity.width(-strip.bottom)))
    return replace(strip, sides="estimated")


def around_eigenvalues(w: Points, count: int, symmetric: bool) -> Strip:
    """Return the first strip from approximate modes, where there is no potential to consult."""
    leading = w[np.lexsort((abs(w.real), -np.round(w.imag / abs(w).max(), 5)))][: count + 1]
    distances, scale = abs(leading[:, None] - leading), float(abs(leading).max()) or 1
    spacing = float(np.median(np.where(distances > 1e-3 * scale, distances, scale).min(axis=1)))
    peak, growth = abs(leading[:count].real).max(), max(leading.imag.max(), 0)
    bottom = min(float(leading[:count].imag.min()), 0) - EDGE_OFFSET * spacing
    strip = around_barrier(peak, growth, spacing, 0, symmetric)
    return replace(strip, bottom=bottom, drift=spacing / 2)
