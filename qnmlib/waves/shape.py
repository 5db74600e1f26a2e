"""A mode's wave on the real axis: Φ = BΨ, where B holds its behaviour at the ends.

Φ is carried along the axis in whichever direction it grows. Where the potential has all but died
away, WKB takes over, so that the way to an end need not count its wavelengths.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import acb

from qnmlib.formulas.features import Points
from qnmlib.numerics import panels
from qnmlib.waves.legs import End
from qnmlib.waves.ode import Ode, Reals
from qnmlib.waves.path import Path, Piece
from qnmlib.waves.rays import Open
from qnmlib.waves.regular import Horizon
from qnmlib.waves.wave import Wave

FARTHEST = 3e9
"""An end is taken to lie so far away, or so near. Truncation and rounding both cost 1e-7 there."""
SPACING = 2e-8  # and no nearer than this part of its z, as floats are too coarse there
ADIABATIC = 2e-9  # the error of WKB at which it takes over
MAX_RADIANS = 8000

Slope = Callable[[Reals], Points]
"""d log B/dz."""


def _wave_numbers(ode: Ode, end: End, w: complex, z: Reals) -> tuple[Points, Points, Points]:
    """dr/dr*, the matrix w² − V, and k at the end; the last is 0 if no wave leaves there."""
    sample = ode.in_floats(z.astype(complex), abs(w), 1e-15 if abs(z).max() > 1e4 else 1e-13)
    square = -sample.at(np.array([w]))[0] * sample.speed[:, None, None] ** 2
    k = np.zeros(1, dtype=complex)
    if isinstance(end, Open):
        k = end.wave_numbers(np.array([w]), w.imag > 0).mean(axis=0)
    elif isinstance(end, Horizon):
        k = np.array([w - end.shift])
    return sample.speed, square, k[0]


def usual_slope(wave: Wave, w: complex, x_of: Callable[[Reals], Reals], z: Reals) -> Points:
    """That of a B which blends the waves of both ends, each to first order in the potential."""
    x, total = x_of(z), np.zeros(len(z), complex)
    for end, side, weight in ((wave.near, -1, (1 - x) ** 4), (wave.far, 1, x**4)):
        speed, square, k = _wave_numbers(wave.ode, end, w, z)
        if k:
            local = (k + np.trace(square, 0, 1, 2) / wave.ode.size / k) / 2
            total += 1j * side * local / speed * weight / (x**4 + (1 - x) ** 4)
    return total


def on_axis(wave: Wave, path: Path, w: complex, slope: Slope, z: Reals) -> tuple[Points, Points]:
    """Ψ as ``[point, N]``, and log B, at any points of the range or at its ends."""
    joint, state = float(path.far.z[0].real), path.state(acb(w))
    psi, log = np.empty((len(z), wave.ode.size), complex), np.empty(len(z), complex)
    for end, side in ((wave.near, -1), (wave.far, 1)):
        if not (these := side * (z - joint) >= 0).any():
            continue
        if np.isinf(end.z):
            grid = joint + side * (np.geomspace(1, FARTHEST, 60) - 1) * max(1, abs(joint))
        else:
            least = max(min(abs(joint - end.z), end.gravity or 1) / FARTHEST, SPACING * end.z)
            least = least**2 if end.reflects else least  # an odd wave leaves a throat as √z
            grid = end.z - side * np.geomspace(abs(joint - end.z), least, 60)
        grid[0] = joint
        points = z[these].clip(grid.min(), grid.max())
        grid = np.unique(np.append(grid, points))[::side]
        values, logs = _one_side(path, end, side, w, slope, grid, state)
        where = np.searchsorted(side * grid, side * points)
        psi[these], log[these] = values[where], logs[where]
    return psi, log


def _one_side(
    path: Path, end: End, side: int, w: complex, slope: Slope, z: Reals, state: Points
) -> tuple[Points, Points]:
    """Ψ and log B on a grid that runs from the joint to an end."""
    ode, N = path.land.ode, len(state) // 2
    speed, square, k = _wave_numbers(ode, end, w, z)
    step = abs(np.gradient(z) / speed)
    wrong = abs(np.gradient(square, axis=0)).max(axis=(1, 2)) / step / (abs(k) ** 3 + 1e-300)
    last = min(int(np.flatnonzero(wrong > ADIABATIC).max(initial=0)) + 1, len(z) - 1)
    last = max(1, min(last, int(np.searchsorted(np.cumsum(step) * abs(k), MAX_RADIANS))))
    piece, q, p = path.on_panels(
        path.divided(Piece(ode, z[: last + 1].astype(complex), 0 * z[: last + 1], 1))
    )
    fine = np.append(piece.z.real, z[last + 1 :])
    half, carried = np.diff(fine) / 2, len(piece.z) - 1
    nodes = (fine[:-1, None] + half[:, None] * (panels.T + 1)).ravel()
    of_B = slope(nodes).reshape(len(half), -1)
    steps = of_B @ panels.WEIGHTS * half
    T = panels.Carrier(q, p, half[:carried].astype(complex)).matrices(
        (w - path.request.centre) / path.request.span
    )
    T = T * np.exp(-steps[:carried, None, None])
    if (w.imag > 0 and k) or (np.isinf(end.z) and not k):  # it decays, so it is carried back
        x = fine[carried] - (0 if np.isinf(end.z) else end.z)
        _, P, Q = ode.in_floats(fine[[carried]].astype(complex), abs(w), 1e-15).about(w)
        root = _function((1 + x * P[0]) ** 2 * np.eye(N) + 4 * x * x * Q[0], np.sqrt)[0]
        frozen = ((1 + x * P[0]) * np.eye(N) - np.sign(side * x) * root) / (2 * x)
        states = _inwards(T, state, np.vstack([np.eye(N), frozen]))
    else:
        states = _outwards(T, state)
    psi = [Y[:N] for Y in states]
    if carried < len(half):
        speed, square, _ = _wave_numbers(ode, end, w, nodes[carried * panels.NODES :])
        local = _function(square / k**2, np.sqrt) * (1j * side * k / speed)[:, None, None]
        rest = local.reshape(-1, panels.NODES, N, N) - of_B[carried:, :, None, None] * np.eye(N)
        phases = np.einsum("pnij,n,p->pij", rest, panels.WEIGHTS, half[carried:])
        sizes = _function(_wave_numbers(ode, end, w, fine[carried:])[1] / k**2, lambda x: x**0.25)
        for j, turn in enumerate(_function(phases, np.exp)):
            psi.append(np.linalg.solve(sizes[j + 1], turn @ sizes[j] @ psi[-1]))
    where = np.searchsorted(side * fine, side * z)
    return np.array(psi)[where], np.append(0, np.cumsum(steps))[where]


def _outwards(T: Points, state: Points) -> list[Points]:
    states = [state]
    for matrix in T:
        states.append(np.dot(matrix, states[-1]))
    return states


def _inwards(T: Points, state: Points, start: Points) -> list[Points]:
    """The solutions that dominate on the way back, combined so as to meet the state."""
    bases, triangles = [start], []
    for matrix in T[::-1]:
        basis, triangle = np.linalg.qr(np.linalg.solve(matrix, bases[-1]))
        bases.append(basis)
        triangles.append(triangle)
    weights = [bases[-1].conj().T @ state]
    for triangle in triangles[::-1]:
        weights.append(np.linalg.solve(triangle, weights[-1]).astype(complex))
    return [basis @ weight for basis, weight in zip(bases[::-1], weights, strict=True)]


def _function(matrices: Points, function: Callable[[Any], Any]) -> Points:
    """A function of each matrix, through its eigenvalues."""
    values, vectors = np.linalg.eig(np.nan_to_num(matrices))
    return vectors * function(values)[:, None] @ np.linalg.inv(vectors)
