"""The way round the horizon, on which a strongly damped wave loses the fewest digits.

Such a wave goes as exp(|Im w| r*), so rounding grows with the highest Re r* that a path reaches. A
straight ray from the barrier climbs far higher than it must. The detour starts nearer to the
horizon, and keeps to a level line of Re r*: the lowest that still passes outside the singular
points.
"""

import numpy as np

from qnmlib.formulas.along import CutCrossed
from qnmlib.formulas.features import Points
from qnmlib.waves.legs import Landscape
from qnmlib.waves.ode import Reals

RADII = np.geomspace(0.1, 10, 34)  # of the arcs about the horizon, on which the line is sought
ANGLES = np.radians(np.arange(0, 161, 10))
CLEARANCE = 0.35  # of a singular point's distance from the horizon
STEP = 0.3  # from one vertex to the next, in log z
FARTHEST = 3  # times the z of the peak. A line that starts farther out is of no use


def level_line(land: Landscape, turn: float) -> Points | None:
    """From its real foot to where a ray may go on at angles up to ``turn``; or None."""
    z, tortoise, _, _, peak = land.profile
    radii, points = RADII[land.high > 2 * RADII], np.log(land.singular(land.ode))
    if len(radii) < 2:
        return None
    try:
        speed = _speed(land, radii[:, None] * np.exp(1j * np.append(ANGLES, ANGLES[::-1])))
    except CutCrossed:
        return None
    slope = (1j * radii[:, None] * np.exp(1j * ANGLES) / speed[:, : len(ANGLES)]).real
    rise = np.cumsum(slope[:, 1:] + slope[:, :-1], axis=1) * ANGLES[1] / 2
    heights = np.interp(radii, z, tortoise)[:, None] + np.pad(rise, ((0, 0), (1, 0)))
    beside = np.sqrt(CLEARANCE**2 - (np.log(radii)[:, None] - points.real) ** 2)
    most = np.fmin.reduce(points.imag - beside, axis=1, initial=np.pi)
    heights[(most[:, None] < ANGLES) & (ANGLES > 0)] = np.nan
    heights = np.fmin.accumulate(heights, axis=1)
    level = heights[col := heights[:, -1].argmax(), -1]
    foot = np.interp(level, tortoise, z)
    angles = np.array([np.interp(-level + 1e-9, -row, ANGLES) for row in heights])
    angles = np.minimum(angles, most)
    barred = np.exp(points.real[points.imag < turn + CLEARANCE].max(initial=-9) + CLEARANCE)
    (back,) = np.nonzero((angles <= turn) & (radii > max(radii[col], barred)))
    if not (len(back) and radii[0] < foot < FARTHEST * z[peak]):
        return None
    kept = (radii > foot) & (radii <= radii[back[0]])
    logs = np.append(np.log(foot), np.log(radii[kept]) + 1j * angles[kept])
    line = np.exp(_evenly(logs))
    return line if _encloses_nothing(land, line) else None


def _speed(land: Landscape, z: Points) -> Points:
    """dr/dr* at points of any shape, which in their order are a path from the real axis."""
    return land.ode.rows(z.ravel())[0, 0].reshape(z.shape)


def _evenly(vertices: Points) -> Points:
    way: Reals = np.append(0, np.cumsum(abs(np.diff(vertices))))
    return np.interp(np.linspace(0, way[-1], 2 + int(way[-1] / STEP)), way, vertices)


def _encloses_nothing(land: Landscape, line: Points) -> bool:
    """Whether dr/dr* comes back to its value, without a turn, by way of the line and an arc.

    It would not about a zero or a branch point that the list of singular points lacks.
    """
    back = abs(line[-1]) * np.exp(1j * np.linspace(np.angle(line[-1]), 0, len(ANGLES)))
    loop = np.append(line, back)
    speed = _speed(land, np.interp(np.arange(0, len(loop) - 0.9, 0.25), range(len(loop)), loop))
    there = _speed(land, loop[-1:])[0]
    turned = np.angle(speed[1:] / speed[:-1]).sum()
    return bool(abs(turned) < 1 and abs(speed[-1] / there - 1) < 1e-6)
