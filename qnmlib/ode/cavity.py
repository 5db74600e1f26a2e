"""The frequencies at which sharp reflectors can sustain a mode.

A smooth potential reflects exponentially little at high frequency, but a surface reflects the
amplitude |ℛ|, a delta α/2w, and a jump in the n-th derivative of V the amplitude |[V⁽ⁿ⁾]|/(2w)ⁿ⁺².
Between two reflectors at the distance L, a wave with the damping γ = −Im w returns with the gain

    G = ρ₁ ρ₂ exp(2γL),

and a mode needs G = 1. So the modes are π/L apart, and go out to arbitrarily large Re w with a
damping that grows only as its logarithm. With more reflectors, G is summed over all pairs, and no
mode lies where that sum is well below 1. This is the leading order of an asymptotic expansion.

Source: Zworski, J. Funct. Anal. 73, 277 (1987), for the logarithmic law.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qnmlib.numerics.arrays import Reals
from qnmlib.ode.domain import OUTSIDE
from qnmlib.ode.problem import WaveProblem

MAX_GAIN = 1 / 2
"""With all multiple reflections, the gain is then below exp(½) − 1, and so still below 1."""
FREQUENCIES = 2.0 ** np.arange(-4, 60, 1 / 8)
"""The wave numbers at which the reflections are tabulated, in units of the spacing of the modes."""


@dataclass(frozen=True, eq=False)
class Cavity:
    """A problem with a junction, a surface or a centre."""

    problem: WaveProblem

    @cached_property
    def _path(self) -> Reals:
        """The optical path on the grid of the profile. It is r* unless V has a term in w²."""
        domain = self.problem.domain
        index = np.sqrt(abs(domain.samples[2][2]).max(axis=(1, 2)))
        return np.append(0, np.cumsum(np.diff(domain.profile.tortoise) * index[1:]))

    @cached_property
    def _sharp(self) -> Reals:
        """The z of the ends that reflect, and of the junctions."""
        ends = [end.z for end in self.problem.ends if end.reflection]
        return np.array([*ends, *(junction.z for junction in self.problem.ode.junctions)])

    @cached_property
    def _extent(self) -> tuple[float, float]:
        """The range of z in which waves go to and fro, between reflectors and the barrier."""
        z, _, height, _, peak = self.problem.domain.profile
        has_peak = height[peak] > max(height[peak - 1], height[peak + 1]) or len(self._sharp) < 2
        places = [*self._sharp, *self.problem.domain.features.real, *[z[peak]] * bool(has_peak)]
        return min(places), max(places)

    @cached_property
    def length(self) -> float:
        return float(np.ptp(np.interp(self._extent, self.problem.domain.profile.z, self._path)))

    @cached_property
    def barrier(self) -> float:
        """The greatest √V, but for its divergence at a centre or an anti-de Sitter boundary."""
        _, _, height, _, peak = self.problem.domain.profile
        first, last = 0, len(height) - 1
        while (
            self.problem.inner.is_power_law and first < peak and height[first + 1] <= height[first]
        ):
            first += 1
        while self.problem.outer.is_power_law and last > peak and height[last - 1] < height[last]:
            last -= 1
        return float(height[first : last + 1].max())

    @cached_property
    def spacing(self) -> float:
        """The distance between modes: π/L, but in an open cavity at most the scale of V."""
        problem, level = self.problem, np.pi / (self.length + 1e-99)
        deltas = (abs(junction.strength[0]).max() for junction in problem.ode.junctions)
        z, _, height, _, _ = problem.domain.profile
        outside = np.interp(OUTSIDE, z, height) if problem.domain.has_centre else np.inf
        scale = max(
            min(self.barrier / 2, 2 * outside or np.inf), problem.least_surface_gravity, *deltas
        )
        if self._is_closed or (len(self._sharp) > 1 and not scale):
            return level
        return min(level, scale or 1)

    @property
    def _is_closed(self) -> bool:
        return all(end.reflection for end in self.problem.ends)

    @property
    def is_infinite(self) -> bool:
        """Whether there are infinitely many modes, as there are between two sharp reflectors."""
        return len(self._sharp) > 1

    def frequency_of(self, overtone: int) -> float:
        """Return a Re w below which lie so many standing waves, by the Bohr–Sommerfeld rule."""
        z, _, height, _, _ = self.problem.domain.profile
        low, high = self._extent
        steps = np.diff(self._path) * ((z[1:] > low) & (z[:-1] < high))
        w = self.spacing * FREQUENCIES
        phases = (
            np.sqrt((w[:, None] ** 2 - np.maximum(height[1:], height[:-1]) ** 2).clip(0)) @ steps
        )
        standing = w[np.argmax(phases > np.pi * (overtone + 1 + len(self._sharp) / 2))]
        free = np.hypot(self.barrier, (overtone + 1) * self.spacing)
        return float(standing if self._is_closed else min(standing, free))

    @cached_property
    def _pairs(self) -> tuple[Reals, Reals, Reals]:
        """Frequencies, the product ρ₁ρ₂ of each pair as ``[frequency, pair]``, and their L."""
        problem, k = self.problem, self.spacing * FREQUENCIES
        z, tortoise, height, least, _ = problem.domain.profile
        amplitudes = [end.reflection + 0 * k for end in problem.ends if end.reflection]
        powers, highest = np.vander(k, problem.ode.terms, increasing=True), 0.0
        for junction in problem.ode.junctions:
            sizes = np.vstack([abs(junction.strength).sum(axis=2).max(axis=1), junction.jumps])
            terms = powers @ sizes.T / (2 * k[:, None]) ** np.arange(1, len(sizes) + 1)
            amplitudes.append(np.minimum(terms.sum(axis=1), 1))
            highest = max(highest, *height[np.searchsorted(z, junction.z) - np.array([0, 1])])
        for feature in problem.domain.features:  # it acts as a jump, until w resolves its width
            near = abs(z - feature.real) < 3 * feature.imag
            phase = k * np.ptp(tortoise[near]) / 3
            jump = np.ptp(least[near]) / (2 * k) ** 2
            amplitudes.append(np.minimum(jump * (1 + 2 * phase) * np.exp(-phase), 1))
        positions = np.interp(np.append(self._sharp, problem.domain.features.real), z, self._path)
        i, j = np.triu_indices(len(positions), 1)
        rho = np.reshape(amplitudes, (-1, len(k))).T
        return np.hypot(k, highest), rho[:, i] * rho[:, j], abs(positions[i] - positions[j])

    def width(self, damping: float) -> float:
        """Return the Re w beyond which no mode has less damping than this. It may be infinite."""
        w, products, distances = self._pairs
        (possible,) = np.nonzero(
            products @ np.exp((2 * damping * distances).clip(max=600)) > MAX_GAIN
        )
        return float(np.append(w, np.inf)[possible[-1] + 1]) if len(possible) else 0

    @cached_property
    def is_endless(self) -> bool:
        """Whether two reflections persist at all frequencies, so that the damping has a limit."""
        products = self._pairs[1]
        return bool((products[-1] > 0.9 * products[-9]).any())
