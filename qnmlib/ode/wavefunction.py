"""The wave function of a mode on the real axis, as Φ = BΨ, where B holds its asymptotic behaviour.

Φ is known at the matching point, and is integrated from there towards each end, or back from that
end if it decays. Where the potential varies slowly enough, the WKB approximation

    Φ ∝ k^(−1/2) exp(±i ∫ k dr*)

takes over, so that the remaining wavelengths need not be resolved.

Source: Bender and Orszag, Advanced Mathematical Methods for Scientists and Engineers (1978).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb
from numpy.typing import NDArray

from qnmlib.numerics import panels
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.boundary import BoundaryCondition, Segment, Sheet
from qnmlib.ode.contour import Contour
from qnmlib.ode.jost import matching
from qnmlib.ode.problem import WaveProblem
from qnmlib.ode.wave import WaveEquation

REMOTENESS = 3e9
"""An end is replaced by a point this far away, or this near. Truncation and rounding then both
cost about 1e-7."""
WKB_ERROR = 2e-9
"""The value of |dk²/dr*|/|k|³ below which the WKB approximation is used."""
MAX_PHASE = 8000
"""The radians after which it is used in any case, as a contour could not hold more panels."""

Slope = Callable[[Reals], Points]
"""The function d log B/dz."""


def _local(ode: WaveEquation, w: complex, z: Reals) -> tuple[Points, Points]:
    """Return dr/dr* and the matrix k²."""
    sample = ode.in_floats(z.astype(complex), abs(w), 1e-15 if abs(z).max() > 1e4 else 1e-13)
    return sample.speed, sample.k_squared(np.array([w]))[0]


def _wave_number(end: BoundaryCondition, w: complex, sheet: Sheet) -> complex:
    """Return k, or the mean k of coupled fields: of the open ones, if others are closed."""
    k = end.wave_numbers(np.array([w]), sheet)[:, 0]
    return complex(k[k.imag < 0].mean() if k.imag.min() < 0 < k.imag.max() else k.mean())


def blended_slope(
    problem: WaveProblem, w: complex, is_bound: bool, x_of: Callable[..., Reals], z: Reals
) -> Points:
    """Return the slope of a B that blends the waves of both ends, each to first order in V."""
    x, total, N = x_of(z), np.zeros(len(z), complex), problem.ode.size
    speed, k_squared = _local(problem.ode, w, z)
    sheet = problem.sheet_of(np.array([w]), is_bound)
    for end, weight in ((problem.inner, (1 - x) ** 4), (problem.outer, x**4)):
        if k := _wave_number(end, w, sheet):
            local = np.trace(k_squared, 0, 1, 2) / N
            ks = end.wave_numbers(np.array([w]), sheet)
            if ks.imag.min() < 0 < ks.imag.max():  # the channel that is nearest to k dominates
                values = np.linalg.eigvals(k_squared)
                local = values[np.arange(len(z)), abs(values - k * k).argmin(axis=1)]
            excess = local / k**2 - 1
            if is_bound:  # k is then small, and first order holds only beyond the decay length
                excess = excess / (1 + abs(k * z) ** -2.0)
            total += 1j * end.side * k * (1 + excess / 2) / speed * weight / (x**4 + (1 - x) ** 4)
    return total


def on_real_axis(
    problem: WaveProblem, contour: Contour, w: complex, slope: Slope, z: Reals
) -> tuple[Points, Points]:
    """Return Ψ as ``[point, N]``, and log B, at any points of the interval or at its ends."""
    start, (_, state) = float(contour.outer.z[0].real), matching(contour, acb(w))
    psi, log_B = np.empty((len(z), problem.ode.size), complex), np.empty(len(z), complex)
    for end in problem.ends:
        if (wanted := end.side * (z - start) >= 0).any():
            grid = _grid(end, start)
            points = z[wanted].clip(grid.min(), grid.max())
            grid = np.unique(np.append(grid, points))[:: end.side]
            values, logs = _Side(contour, end, w, slope).solved(grid, state)
            indices = np.searchsorted(end.side * grid, end.side * points)
            psi[wanted], log_B[wanted] = values[indices], logs[indices]
    return psi, log_B


def _grid(end: BoundaryCondition, start: float) -> Reals:
    """Return a geometric grid from the matching point to the point that stands for an end."""
    if end.point is None:
        scale = max(1, abs(start))
        grid = start + end.side * (np.geomspace(1, max(REMOTENESS / scale, 1e3), 60) - 1) * scale
    else:
        length = abs(start - end.z)
        nearest = min(length, end.surface_gravity or 1) / REMOTENESS
        nearest = max(nearest, 2e-8 * end.z)  # floats are too coarse any nearer
        nearest = nearest**2 if end.transmits and end.reflects else nearest  # as √z from a throat
        grid = end.z - end.side * np.geomspace(length, nearest, 60)
        if end.reflects and not (
            end.transmits or end.is_power_law
        ):  # the equation is regular there
            grid = np.linspace(start, end.z, 60)
    grid[0] = start
    return grid


@dataclass(frozen=True)
class _Side:
    """The solution between the matching point and one end."""

    contour: Contour
    end: BoundaryCondition
    w: complex
    slope: Slope

    def solved(self, z: Reals, state: Points) -> tuple[Points, Points]:
        """Return Ψ and log B on a grid that runs towards the end, from (Φ, dΦ/dz) at its start."""
        contour, ode, k = self.contour, self.contour.ode, abs(self._wave_numbers).max()
        speed, k_squared = _local(ode, self.w, z)
        steps = abs(np.gradient(z) / speed)
        change = abs(np.gradient(k_squared, axis=0)).max(axis=(1, 2)) / steps
        is_rapid = change >= WKB_ERROR * abs(k) ** 3  # everywhere, if no wave leaves
        last = min(int(np.flatnonzero(is_rapid).max(initial=0)) + 1, len(z) - 1)
        last = max(1, min(last, int(np.searchsorted(np.cumsum(steps) * abs(k), MAX_PHASE))))

        if junctions := [self.end.side * junction.z for junction in ode.junctions]:
            last = max(last, int(np.searchsorted(self.end.side * z, max(junctions), "right")))

        vertices, matrices = self._transfer_matrices(z[: last + 1])
        vertices, integrated = np.append(vertices, z[last + 1 :]), len(matrices)
        half = np.diff(vertices) / 2
        nodes = vertices[:-1, None] + half[:, None] * (panels.NODES + 1)
        slopes = self.slope(nodes.ravel()).reshape(nodes.shape)
        changes_of_log_B = slopes @ panels.WEIGHTS * half
        matrices = matrices * np.exp(-changes_of_log_B[:integrated, None, None])

        is_stable = self._wave_numbers.imag * steps[: last + 1].sum() > -1  # towards the axis
        forwards = integrated
        may_decay = contour.request.sheet.physical or (self._wave_numbers.imag > 0).any()
        if (k and may_decay and is_stable.any()) or self.end.confines:
            forwards = 0
        elif self.end.is_power_law:  # Φ falls towards a centre only from the last turning point on
            path = vertices[: integrated + 1]
            speeds, local = _local(ode, self.w, path)
            radians = np.sqrt(np.trace(local, 0, 1, 2)).real * path / speeds.real
            forwards = int(np.flatnonzero(radians > 1).max(initial=0))
        states = [state]
        for matrix in matrices[:forwards]:
            states.append(matrix @ states[-1])
        if forwards < integrated:
            decaying = self._admissible(vertices[integrated], is_stable)
            states[-1:] = _backwards(matrices[forwards:], states[-1], decaying)
        psi = [Y[: ode.size] for Y in states]
        if integrated < len(half):
            psi += self._by_wkb(
                psi[-1], vertices[integrated:], nodes[integrated:], slopes[integrated:]
            )
        indices = np.searchsorted(self.end.side * vertices, self.end.side * z)
        return np.array(psi)[indices], np.append(0, np.cumsum(changes_of_log_B))[indices]

    def _transfer_matrices(self, z: Reals) -> tuple[Reals, Points]:
        """Return a finer grid, and the matrices between its points. A junction is there twice."""
        contour, w, (runs, junctions) = self.contour, np.array([self.w]), self.contour.ode.runs(z)
        scaled_w = (w - contour.request.centre) / contour.request.span
        vertices, matrices = [], []
        for (piece, run), junction in zip(runs, [None, *junctions], strict=True):
            part, sampled = contour.resolved(contour.divided(Segment(piece, run.astype(complex))))
            matrices += [junction.matrix(w, self.end.side)[None]] if junction else []
            matrices.append(panels.TransferMatrices(*sampled)(scaled_w))
            vertices.append(part.z.real)
        return np.concatenate(vertices), np.concatenate(matrices)[..., 0]

    @cached_property
    def _wave_numbers(self) -> Points:
        return self.end.wave_numbers(np.array([self.w]), self.contour.request.sheet)[:, 0]

    def _admissible(self, z: float, is_stable: NDArray[np.bool_]) -> Points:
        """Return the local solutions among which the mode must be, with coefficients frozen at z.

        A channel whose wave grows towards the end has both of its solutions here, since that wave
        would be swamped on the way back.
        """
        x, ode = z - (0 if self.end.point is None else self.end.z), self.contour.ode
        speed, P, Q = ode.in_floats(np.array([z + 0j]), abs(self.w), 1e-15).about(self.w)
        b, (squares, channels), columns = 1 + x * P[0], np.linalg.eig(Q[0, 0]), []
        wanted = 1j * self.end.side * self._wave_numbers / speed[0]
        for square, channel in zip(squares, channels.T, strict=True):
            root = np.sign(self.end.side * x) * np.sqrt(b * b + 4 * x * x * square)
            slopes = (b + np.array([-root, root])) / (2 * x)  # the first decays towards the end
            if wanted.any():
                distances = abs(slopes[:, None] - wanted)
                which, k = np.unravel_index(distances.argmin(), distances.shape)
                slopes = slopes[[which]] if is_stable[k] else slopes
            columns += [np.append(channel, s * channel) for s in slopes[: 1 + wanted.any()]]
        return np.array(columns).T

    def _by_wkb(self, psi: Points, vertices: Reals, nodes: Reals, slopes: Points) -> list[Points]:
        """Continue Ψ from the first vertex to each of the others."""
        ode, N, ks = self.contour.ode, len(psi), self._wave_numbers
        k = (ks / abs(ks)).mean()  # it selects the sign of each root
        speed, k_squared = _local(ode, self.w, nodes.ravel())
        free_slope = (1j * self.end.side * k / speed)[:, None, None]
        wkb_slope = (_of_matrices(np.sqrt, k_squared / k**2) * free_slope).reshape(
            *nodes.shape, N, N
        )
        excess = wkb_slope - slopes[..., None, None] * np.eye(N)
        phases = np.einsum("pnij,n,p->pij", excess, panels.WEIGHTS, np.diff(vertices) / 2)
        root_k = _of_matrices(lambda x: x**0.25, _local(ode, self.w, vertices)[1] / k**2)
        values = [psi]
        for j, propagator in enumerate(_of_matrices(np.exp, phases)):
            values.append(np.linalg.solve(root_k[j + 1], propagator @ root_k[j] @ values[-1]))
        return values[1:]


def _backwards(matrices: Points, state: Points, decaying: Points) -> list[Points]:
    """Integrate the decaying solutions back with QR steps, and combine them to meet the state."""
    bases, triangles = [decaying], []
    for matrix in matrices[::-1]:
        solutions = np.linalg.solve(matrix, bases[-1])
        triangle = np.linalg.qr(solutions, "r")
        bases.append(solutions @ np.linalg.inv(triangle))  # Householder's Q loses small entries
        triangles.append(triangle)
    weights = [bases[-1].conj().T @ state]
    for triangle in triangles[::-1]:
        weights.append(np.linalg.solve(triangle, weights[-1]).astype(complex))
    return [basis @ weight for basis, weight in zip(bases[::-1], weights, strict=True)]


def _of_matrices(function: Callable[[Any], Any], matrices: Points) -> Points:
    """Apply a function to each matrix, through its eigenvalues."""
    values, vectors = np.linalg.eig(np.nan_to_num(matrices))
    return vectors * function(values)[:, None] @ np.linalg.inv(vectors)
