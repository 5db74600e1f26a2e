"""The profile of the potential on the real axis, from which contours are planned.

A wave of frequency w goes as exp(±iwr*). Damping therefore magnifies whatever lies at a tortoise
distance d from the barrier by exp(2d |Im w|), a small feature of V and a rounding error alike.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx

from qnmlib.formulas.exponentials import Tail, exponentials, tails
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.numerics.taylor import LOG_10, log_size, mid
from qnmlib.ode.wave import WaveEquation
from qnmlib.zeros.failures import Unreachable

NARROWEST = 3e-8
"""The least width of a feature, relative to its z. Floats place it to half of their digits."""
OUTSIDE = 2.5
"""This z lies outside a star whose typical radius is 1, and so outside its centrifugal barrier."""
FEATURE_GRID = np.array(
    [-8, -6, -4.5, -3, -2, -1, -0.4, 0, 0.4, 1, 2, 3, 4.5, 6, 8, 11, 15, 20, 28]
)
"""The points that resolve a feature, in units of its singular point's distance from the axis."""


class Profile(NamedTuple):
    """The potential at increasing real z.

    Attributes:
        tortoise: r*, in the unit of z.
        height: The |Re w| below which a wave is reflected there, which is √V for one field.
        least: The least eigenvalue of V at w = 0.
        peak: The index of the barrier's peak.
    """

    z: Reals
    tortoise: Reals
    height: Reals
    least: Reals
    peak: int


@dataclass(frozen=True, eq=False)
class Domain:
    """A wave equation, with all that is computed from it only once.

    Attributes:
        whole: The domain of the whole equation, if this one is that of a single piece.
        has_centre: Whether z = 0 is a centre, at which V may diverge.
    """

    ode: WaveEquation
    whole: Domain | None = None
    has_centre: bool = False
    _cache: dict[Hashable, Any] = field(default_factory=dict)

    def cached(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def beside(self, side: int) -> Domain:
        """Return the domain of the first piece or of the last, as the end on that side sees it."""
        if not self.ode.junctions:
            return self
        return self.cached(side, lambda: Domain(self.ode.pieces[0 if side < 0 else -1], self))

    @cached_property
    def extent(self) -> float:
        """The |z| of the farthest singular point, and at least 1."""
        return float(abs(self.ode.singular_points()).max(initial=1))

    @cached_property
    def features(self) -> Points:
        """The singular points that lie above the real interval, and nearer to it than to z = 0."""
        points, (low, high) = self.ode.singular_points(), self.ode.interval
        is_near = (points.imag > 0) & (points.imag < abs(points.real) / 2)
        return points[is_near & (points.real > low) & (points.real < high)]

    @cached_property
    def samples(self) -> tuple[Reals, Reals, Points]:
        """A real grid that resolves every feature, and on it dr/dr* and V − w² by powers of w."""
        ode, z = self.ode, self._grid()
        speed, _, Q = ode.in_floats(z.astype(complex), 1, 1e-4)
        if len(outside := z[~(speed.real > abs(speed.imag))]):
            r = ode.radius(outside[0])
            raise Unreachable(f"f·h is not positive at r = {r:.6g}, within the static region")
        return z, speed.real, np.nan_to_num(Q * speed[:, None, None] ** 2)

    def symmetrised(self, V: Points) -> Points:
        """Return V for the constant combinations of the fields that make it symmetric, if any."""
        return self._basis @ V @ np.linalg.inv(self._basis) if self.ode.size > 1 else V

    @cached_property
    def _basis(self) -> Reals:
        """The matrix S for which GV is symmetric at every r, with G = SᵀS; or else a rescaling."""
        N, unit = self.ode.size, np.eye(self.ode.size)
        sizes = abs(self.samples[2]).max(axis=(0, 1))
        rows, columns = np.nonzero(sizes * sizes.T * (1 - unit))
        asymmetry = np.log(sizes[columns, rows] / sizes[rows, columns]) / 2
        rescaling = np.diag(np.exp(np.linalg.pinv(unit[rows] - unit[columns]) @ asymmetry))

        V = (rescaling @ self.samples[2].real @ np.linalg.inv(rescaling)).reshape(-1, N, N)
        V = V / (abs(V).max(axis=(1, 2), keepdims=True) + 1e-300)
        pairs = np.einsum("ik,jl->ijkl", unit, unit).reshape(-1, N, N)
        generators = (pairs + pairs.swapaxes(1, 2)) / 2
        products = generators[:, None] @ V
        conditions = (products - products.swapaxes(2, 3)).reshape(N * N, -1).T
        # Of the solutions G, the one nearest to the unit matrix is taken.
        G = unit.ravel() - np.linalg.lstsq(conditions, conditions @ unit.ravel(), 1e-11)[0]
        G = np.tensordot(G, generators, 1)
        return np.linalg.cholesky(G).T @ rescaling if np.linalg.eigvalsh(G)[0] > 1e-6 else rescaling

    @cached_property
    def profile(self) -> Profile:
        """The profile, with r* = 0 at the peak. A piece has the point nearest to it as its peak."""
        if self.whole:
            columns, peak = self.whole.profile[:4], self.whole.profile.peak
            first, last = np.searchsorted(self.whole.profile.z, self.ode.interval)
            z, tortoise, height, least = (np.asarray(column)[first:last] for column in columns)
            return Profile(z, tortoise, height, least, int(np.clip(peak - first, 0, len(z) - 1)))
        ode, (z, speed, V) = self.ode, self.samples
        eigenvalues = np.linalg.eigvals(V[0]).real if ode.size > 1 else V[0, :, 0].real
        shift = abs(V[1]).max(axis=(1, 2)) / 2  # of the frequency, as by an electric potential
        height = np.sqrt(abs(eigenvalues + shift[:, None] ** 2).max(axis=1)) + shift
        slope = 1 / speed
        tortoise = np.append(0, np.cumsum(np.diff(z) * np.sqrt(slope[1:] * slope[:-1])))

        # A wave feels only the mean of V over its wavelength, so a narrow spike is no high barrier.
        if len(self.features) or len(ode.junctions) > 1:
            area = np.append(
                0, np.cumsum(np.diff(tortoise) * (height[1:] ** 2 + height[:-1] ** 2) / 2)
            )
            ends = np.interp(tortoise + np.outer([-1, 1], 1 / (height + 1e-99)), tortoise, area)
            mean = np.sqrt((ends[1] - ends[0]) * height / 2)
            is_near = (abs(z[:, None] - self.features.real) < 30 * self.features.imag).any(axis=1)
            if ode.junctions:
                is_near |= (z > ode.junctions[0].z) & (z < ode.junctions[-1].z)
            height = np.where(is_near & (mean < height / 2), mean, height)

        low, high = ode.interval
        default = int(abs(z - (0 if np.isinf(low) else min(0.5, high / 2))).argmin())
        if self.has_centre:  # a maximum with r*√V < 1 is too near to the centre to trap a wave
            first = np.append(np.flatnonzero(height[:default] * tortoise[:default] > 1), default)[0]
            height[:first] = height[first]

        # The peak is the first of the high maxima. Where none stands out, the highest junction, the
        # place of Schwarzschild's photon sphere or the middle of a wormhole serves for reference.
        if len(after := np.searchsorted(z, [junction.z for junction in ode.junctions])):
            beside = np.append(after - 1, after)
            default = int(beside[height[beside].argmax()])
        maxima = np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] > height[2:])) + 1
        if low == 0 and not self.has_centre:  # the plateau of a charge at the horizon is no barrier
            maxima = maxima[height[maxima] > 1.1 * shift[0]]
        maxima = maxima[height[maxima] > 0.7 * height[maxima].max(initial=0)]
        level = height[default]
        if self.has_centre and not ode.junctions:
            level = min(level, np.interp(OUTSIDE, z, height))
        peak = int(maxima[0] if len(maxima) and height[maxima[0]] > level / 2 else default)
        return Profile(z, tortoise - tortoise[peak], height, eigenvalues.min(axis=1), peak)

    def _grid(self) -> Reals:
        """Return a geometric grid out to the farthest singular point, refined at each feature."""
        points, (low, high) = self.ode.singular_points(), self.ode.interval
        if len(beside := points[abs(points - high) < NARROWEST * high]):
            r = self.ode.radius(beside[0].real)
            raise Unreachable(f"the equation has a feature too near to its end, r = {r:.6g}")
        nearest = max(14, 6 - int(np.log2(abs(points).min(initial=1)))) if low == 0 else 14
        points = points[points.imag > 0]
        is_inside = (points.real > low) & (points.real < high)
        if len(narrow := points[is_inside & (points.imag < NARROWEST * abs(points))]):
            r = self.ode.radius(narrow[0].real)
            raise Unreachable(f"the feature at r = {r:.6g} is too narrow to resolve")
        features = points[points.imag < abs(points.real)]
        fine = (features.real[:, None] + features.imag[:, None] * FEATURE_GRID).ravel()
        lengths = min(self.extent, 1e18), max(high, 1) if np.isfinite(high) else 1
        z = self.ode.grid(nearest, 12 + sum(int(np.log2(length)) for length in lengths), 4)
        return np.unique(np.append(z, fine[(fine > z[0]) & (fine < z[-1])]))

    def distance(self, z: float, detour: Points | None = None) -> float:
        """Return |r*| from where waves are reflected: the peak, or the start of a detour."""
        grid, tortoise = self.profile[:2]
        start = 0 if detour is None else np.interp(detour[0].real, grid, tortoise)
        return abs(float(np.interp(z, grid, tortoise) - start))

    @cached_property
    def has_exponentials(self) -> bool:
        return bool(exponentials(self.ode.trees))

    def tails(self, far: arb, farther: arb) -> list[Tail]:
        """Return the exponentials that decay or grow between two points on the way to an end."""
        radii = (z * self.ode.unit + self.ode.origin for z in (far, farther))
        return tails(self.ode.trees, *radii) if self.has_exponentials else []

    def matches_beyond(self, other: WaveEquation, side: int, w: Points, digits: float) -> float:
        """Return the z beyond which another equation gives the same modes w, towards one side."""
        bits = 256 * (2 + int(digits) // 25)
        log_difference = self.cached((other, bits), lambda: self._log_difference(other, bits))
        z, tortoise, _, _, peak = self.profile
        # To first order, a mode moves by ∫ δV exp(2 |r* Im w|) dr*/|w|.
        magnification = 2 * max(0, -w.imag.min()) * abs(tortoise)
        log_effect = log_difference + np.log(np.gradient(tortoise) / abs(w).max()) + magnification
        matters = np.flatnonzero(log_effect[peak::side] > -LOG_10 * digits)
        first_clear = peak + side * (matters[-1] + 1 if len(matters) else 0)
        return float(z[first_clear]) if 0 <= first_clear < len(z) else side * np.inf

    def _log_difference(self, other: WaveEquation, bits: int) -> Reals:
        """Return log|δV| on the grid, with −∞ where it is below the precision."""
        with ctx.workprec(bits):
            z = mid(self.profile.z.astype(object))
            (speed, P, Q), (_, other_P, other_Q) = self.ode.in_balls(z), other.in_balls(z)
            of_Q = log_size(mid((Q - other_Q) * speed[:, None, None] ** 2)).max(axis=(0, 2, 3))
            logs = np.maximum(of_Q, log_size(mid((P - other_P) * speed)))
        return np.where(logs > -0.6 * bits, logs, -np.inf)
