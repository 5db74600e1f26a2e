"""What a path must know of formulas: where they are singular, or vary sharply.

The zeros of a rational denominator or radicand are exact. Those of any other are found by Newton's
method, which starts wherever ball arithmetic shows it to vary sharply. An exponential has no
singular point, so each place at which it varies sharply is entered as one, a width off the axis.

Points are given as z, where r = origin + unit·z.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, arb, arb_poly, ctx, fmpq, fmpq_poly
from numpy.typing import NDArray

from qnmlib.formulas.along import FloatsOnce
from qnmlib.formulas.analyticity import critical_factors, distinct
from qnmlib.formulas.binding import derivative
from qnmlib.formulas.evaluation import BITS, Program, as_ratio
from qnmlib.formulas.exponentials import exponentials
from qnmlib.formulas.subdivision import Cell, subdivided
from qnmlib.formulas.tree import Tree
from qnmlib.formulas.zeros import with_slope
from qnmlib.numerics.arithmetic import rational
from qnmlib.numerics.arrays import Points, Reals

LEVELS = np.arange(-696, 700, 4)
"""Zeros are sought wherever an exponent passes one of these, as two terms may balance there."""

SEEDS = np.outer(1.7 ** np.arange(-4, 20), np.exp(1j * np.radians([12, 50, 85, 120, 155]))).ravel()
"""And from these points, which do for formulas that change on the scale of their distance."""

NEWTON_STEPS = 30
"""They suffice from a seed, even where a pair of zeros is so close that convergence is linear."""
SHARP = 1e-8
"""The error to which a singular point is located, as a fraction of its distance."""
NARROW = 1 / 8
"""A cell marks a feature if its half-width is below this fraction of its distance from the end."""
BESIDE_END = 1e-4
"""Nearer to an end than this, a zero cannot be told from the end's own in double precision."""
DISTANCES = 1.359 * 2.0 ** np.array([*range(-400, -24, 8), *range(-24, 31, 2)])
"""The edges of the first cells, as distances from an end. The factor keeps them off round radii."""


def singular_points(
    trees: Sequence[Tree], origin: fmpq, unit: fmpq, end: fmpq | None, is_whole_line: bool = False
) -> Points:
    """Return the singular points with Im z ≥ 0, other than the ends of the real interval.

    A zero of a denominator on that interval is left out too. It is removable, or else the formula
    has been refused. The interval is the whole line, or runs from z = 0 to the radius ``end``, or to infinity.
    """
    factors = [(g, as_ratio(g, inverse=False)) for g in critical_factors(trees)]
    others = [g for g, ratio in factors if ratio is None]
    exponents = distinct(u for _, u in exponentials(trees))

    # Each part of the axis is scanned in its distance from an end: (that end, the direction, edges).
    high = np.inf if end is None else float(arb((end - origin) / unit))
    parts = [(origin, 1, DISTANCES)]
    if is_whole_line:
        parts = [
            (origin, 1, np.append(-DISTANCES[DISTANCES > 0.1][::-1], DISTANCES[DISTANCES > 0.1]))
        ]
    elif end is not None:
        edges = min(1, high) * DISTANCES
        edges = np.append(edges[edges < high / 2], high / 2)
        parts = [(origin, 1, edges), (end, -1, edges)]

    found = [_roots(ratio.top, origin, unit, end, is_whole_line) for _, ratio in factors if ratio]
    seeds, real_zeros = [SEEDS, -SEEDS.conj()], []
    for start, direction, edges in parts if others or exponents else ():
        offset, step = 0 if direction > 0 else high, direction * unit
        for u in exponents:
            cells = subdivided(with_slope(u), start, step, edges, _is_tame)
            found.append(offset + direction * _sharp_places(cells))
            seeds.append(offset + direction * _at_levels(cells))
        for g in (g for g in others if g[0] != "cosh"):  # the exponent shows where that varies
            cells = subdivided(with_slope(g), start, step, edges, _has_no_zero)
            seeds.append(offset + direction * _narrowest(cells, np.ones(len(cells), dtype=bool)))
            real_zeros += [offset + direction * c.middle for c in cells if not c.is_accepted]
            if not is_whole_line:
                found.append(offset + direction * _changes_of_order(cells))
    for g in others:
        z = _zeros(g, np.concatenate(seeds), origin, unit)
        is_end = np.minimum(abs(z), abs(z - high) / high if end else 1) < BESIDE_END**1.5 * min(
            1, high
        )
        is_real = (abs(z[:, None] - real_zeros) < 1e-6 * (1 + abs(z[:, None]))).any(axis=1)
        found.append(z[(~is_end | is_whole_line) & ~is_real])
    points = np.concatenate([np.empty(0, dtype=complex), *found])
    points = points.real + 1j * abs(points.imag)
    points = points[(points != 0) | is_whole_line]
    return points[np.unique(np.log(points + 1e-199).round(7), return_index=True)[1]]


def _is_tame(value: arb, enclosure: arb, slope: arb) -> bool:
    """Accept an exponent that varies by about 1 or, where it is large, by less than itself."""
    return bool(enclosure.rad() < 1 + abs(value.mid()) / 2)


def _has_no_zero(value: arb, enclosure: arb, slope: arb) -> bool:
    return 0 not in enclosure or 0 in value


def _columns(cells: Sequence[Cell]) -> tuple[Reals, Reals, Reals]:
    """Return the middle, the half-width and the value of each cell."""
    rows = [(cell.middle, (cell.high - cell.low) / 2, float(cell.value.mid())) for cell in cells]
    middle, half, value = np.array(rows).T
    return middle, half, value.clip(-1e150, 1e150)


def _narrowest(cells: Sequence[Cell], among: NDArray[np.bool_]) -> Points:
    """Return the narrow cells that are narrower than their neighbours, moved off the axis."""
    middle, half, _ = _columns(cells)
    widths = np.pad(np.where(among, half, np.inf), 1, constant_values=np.inf)
    is_least = (widths[1:-1] < 0.8 * widths[:-2]) & (0.8 * widths[1:-1] <= widths[2:])
    return (middle + 1j * half)[is_least & (half < NARROW * abs(middle))]


def _sharp_places(cells: Sequence[Cell]) -> Points:
    """Return each extremum of an exponent, and each place at which it passes 0 steeply."""
    middle, half, u = _columns(cells)
    steps = np.diff(u)
    moving = np.flatnonzero(abs(steps) > 1e-12 * abs(u[1:]))
    extrema = moving[np.flatnonzero(np.diff(np.sign(steps[moving])))] + 1
    return np.append(middle[extrema] + 1j * half[extrema], _narrowest(cells, abs(u) < 3))


def _changes_of_order(cells: Sequence[Cell]) -> Points:
    """Return a point behind the end for each tiny scale at which a formula changes its power law."""
    middle, _, value = _columns(
        [cell for cell in cells if cell.high < BESIDE_END**1.5] or cells[:1]
    )
    with np.errstate(all="ignore"):
        orders = np.diff(np.log(abs(value))) / np.diff(np.log(abs(middle)))
    changes = np.where(abs(orders[1:]) < 20, abs(np.diff(orders)), 0)  # or it is an exponential
    return -middle[1:-1][changes > 0.2] + 0j


def _roots(p: fmpq_poly, origin: fmpq, unit: fmpq, end: fmpq | None, is_whole_line: bool) -> Points:
    """Return the z at which a polynomial in r vanishes, other than the ends.

    A rounded horizon is a zero only to thousands of bits. Any other zero is kept, however near.
    """
    if p.degree() < 1:
        return np.empty(0, dtype=complex)
    with ctx.workprec(BITS // 2):
        in_z = arb_poly(p // p.gcd(p.derivative()))(arb_poly([origin, unit]))
        high = None if end is None else arb((end - origin) / unit)
        for z in () if is_whole_line else (arb(0), high) if high else (arb(0),):
            while _is_zero_of(in_z, z):
                in_z //= arb_poly([-z, 1])
        size = max(abs(c).mid() for c in in_z.coeffs())
        roots = np.roots([float(c / size) for c in in_z.coeffs()[::-1]]).astype(complex)
        lowest, highest = -np.inf if is_whole_line else 0, float(high) if high else np.inf

        def is_inside(z: Points) -> NDArray[np.bool_]:
            return (z.real >= lowest) & (z.real < highest)

        # Eigenvalues have only absolute accuracy, which does not suffice beside the interval.
        distances = np.where(is_inside(roots), abs(roots.imag), abs(roots))
        if distances.min(initial=1) < BESIDE_END * abs(roots).max(initial=1):
            with ctx.workprec(256):
                short: Any = fmpq_poly([rational(+c) for c in in_z.coeffs()])
                roots = np.array([complex(root) for root, _ in short.complex_roots()])
            roots = roots[~is_inside(roots) | (roots.imag != 0)]
        if high:  # a root beside that end is seen in the distance from it
            shifted = in_z(arb_poly([high, 1]))
            constant_term, *others = (abs(c).mid() for c in shifted.coeffs())
            if any(constant_term < c * (high * SHARP) ** k for k, c in enumerate(others, 1)):
                roots = np.append(roots, float(high) * (1 + 1e-15))
    return roots


def _is_zero_of(p: arb_poly, z: arb) -> bool:
    size = arb_poly([abs(c) for c in p.coeffs()])(z + 1)
    return p.degree() > 0 and not abs(p(z)) > size * arb(2) ** (-BITS // 4)


def _at_levels(cells: Sequence[Cell]) -> Points:
    """Where an exponent passes a level, moved off the axis so as to turn its phase by about 1."""
    grid, _, u = _columns(cells)
    low, high = np.minimum(u[:-1], u[1:])[:, None], np.maximum(u[:-1], u[1:])[:, None]
    cell, level = np.nonzero((low <= LEVELS) & (high > LEVELS))
    run = np.diff(grid)[cell] / np.diff(u)[cell]
    return (grid[cell] + (LEVELS[level] - u[cell]) * run + 1.3j * abs(run)).astype(complex)


def _zeros(g: Tree, z: Points, origin: fmpq, unit: fmpq) -> Points:
    """Where Newton's method leads from these points."""
    program, scale = Program(g, derivative(g)), float(arb(unit))
    r, found = float(arb(origin)) + scale * z, []
    for _ in range(NEWTON_STEPS):
        value, slope = program(r[None], FloatsOnce())
        step = (value / slope)[0]
        size, r = abs(step) / (abs(r) + 1e-3 * scale), r - step / np.maximum(1, 2 * abs(step / r))
        found.append(r[size < SHARP])
        r = r[(size >= SHARP) & (abs(r) * SHARP < scale)]
        if not len(r):
            break
    r = np.concatenate(found)
    r = r[np.unique(np.log(r).round(7), return_index=True)[1]]
    with ctx.workprec(128):  # far out, rounding alone may make a zero
        steps = (program(acb(point)) for point in r.tolist())
        moved = np.array([complex(value / slope.mid()) for value, slope in steps], dtype=complex)
    z = (r[~(abs(moved) > 1e-4 * (abs(r) + scale))] - float(arb(origin))) / scale
    return z[abs(z) < 1 / SHARP]
