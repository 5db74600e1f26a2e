"""What a path must know of formulas: where they are singular, or vary sharply.

The zeros of a rational denominator or radicand are exact. Those of any other are found by Newton's
method, which starts wherever ball arithmetic shows it to vary sharply. An exponential has no
singular point, so each place at which it varies sharply is entered as one, a width off the axis.

Points are given as z, where r = origin + unit·z.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from flint import acb, arb, arb_poly, ctx, fmpq, fmpq_poly
from numpy.typing import NDArray

from qnmlib.formulas.along import CUTS, FloatsAlongRows, FloatsOnce
from qnmlib.formulas.analyticity import critical_factors, distinct
from qnmlib.formulas.evaluation import BITS, Program, as_ratio
from qnmlib.formulas.exponentials import exponentials
from qnmlib.formulas.subdivision import Cell, Test, is_nearly_linear, subdivided
from qnmlib.formulas.tree import Tree, nodes
from qnmlib.formulas.zeros import with_slope
from qnmlib.numerics.arithmetic import rational
from qnmlib.numerics.arrays import Points, Reals

LEVELS = np.arange(-696, 700, 4)
"""Zeros are sought wherever an exponent passes one of these, as two terms may balance there."""

SEEDS = np.outer(1.7 ** np.arange(-4, 20), np.exp(1j * np.radians([12, 50, 85, 120, 155]))).ravel()
"""And from these points, which do for formulas that change on the scale of their distance."""

ARC = np.linspace(0, 1, 13)
"""The points of an arc, as fractions. A root of up to the tenth power of r is continued on it."""
NEWTON_STEPS = 30
"""They suffice from a seed, even where a pair of zeros is so close that convergence is linear."""
SHARP = 1e-8
"""The error to which a singular point is located, as a fraction of its distance."""
NARROW = 1 / 8
"""A cell marks a feature if its half-width is below this fraction of its distance from the end."""
BESIDE = 1e-6
"""Nearer than this to an end or a real zero, floats cannot tell another zero from that one."""
DISTANCES = 1.359 * 2.0 ** np.array([*range(-400, -24, 8), *range(-24, 31, 2)])
"""The edges of the first cells, as distances from an end. The factor keeps them off round radii."""


@dataclass(frozen=True)
class Axis:
    """The real interval of r = origin + unit·z, from z = 0 or −∞, to the radius ``end`` or ∞."""

    origin: fmpq
    unit: fmpq
    end: fmpq | None
    is_whole_line: bool = False

    @property
    def interval(self) -> tuple[float, float]:
        high = np.inf if self.end is None else float(arb((self.end - self.origin) / self.unit))
        return -np.inf if self.is_whole_line else 0.0, high

    def scans(self, g: Tree, test: Test) -> Iterator[tuple[list[Cell], Callable[[Any], Any]]]:
        """Yield the cells in the distance from each finite end, and the map from that to z."""
        (_, high), program = self.interval, with_slope(g)
        edges = min(1, high) * DISTANCES
        if self.is_whole_line:  # no cell is centred on z = 0, where a formula may be 0/0
            edges = np.append(-1.07 * edges[edges > 0.1][::-1], edges[edges > 0.1])
        elif self.end is not None:
            edges = np.append(edges[edges < high / 2], high / 2)
            yield _cells(program, self.end, -self.unit, edges, test), lambda x: high - x
        yield _cells(program, self.origin, self.unit, edges, test), lambda x: x


def _cells(g: Program, end: fmpq, unit: fmpq, edges: Reals, test: Test) -> list[Cell]:
    """Subdivide the axis, but for the tiny distances, if g is nearly linear across all of them."""
    is_tiny = (edges > 0) & (edges < BESIDE / 8 * min(edges[-1], 1))
    if is_tiny.any() and is_nearly_linear(g, end, unit, edges[is_tiny][-1]):
        edges = edges[is_tiny.sum() - 1 :]
    return subdivided(g, end, unit, edges, test)


def singular_points(trees: Sequence[Tree], axis: Axis) -> Points:
    """Return the singular points with Im z ≥ 0, other than those on the interval or at its ends.

    A zero of a denominator on the interval is removable, or else the formula has been refused.
    """
    found, seeds = [np.empty(0, dtype=complex)], [SEEDS, -SEEDS.conj()]
    for exponent in distinct(u for _, u in exponentials(trees)):
        for cells, to_z in axis.scans(exponent, _is_tame):
            found.append(to_z(_sharp_places(cells)))
            seeds.append(to_z(_at_levels(cells)))
    for factor in critical_factors(trees):
        ratio = as_ratio(factor, inverse=False)
        found += [_roots(ratio.top, axis)] if ratio else _transcendental(factor, axis, seeds)
    return merged(found)


def zeros_near(g: Tree, axis: Axis, seeds: Points) -> Points:
    """Return the zeros of a formula whose sharp features are known already, and are the seeds."""
    if ratio := as_ratio(g, inverse=False):
        return _roots(ratio.top, axis)
    z = _zeros(g, np.concatenate([SEEDS, -SEEDS.conj(), seeds]), axis)
    z = np.append(z, _zeros_on_other_sheets(g, axis))
    return z[abs(z) > BESIDE]


def merged(found: Sequence[Points]) -> Points:
    """Return each of these points once, reflected into the upper half-plane."""
    points = np.concatenate(found)
    points = points.real + 1j * abs(points.imag)
    return points[np.unique(np.log(points + 1e-199).round(7), return_index=True)[1]]


def _transcendental(g: Tree, axis: Axis, seeds: list[Points]) -> list[Points]:
    """Return the zeros of a formula that is not rational."""
    found, starts, on_interval = [], list(seeds), []
    # The exponent of cosh has already shown where that varies.
    for cells, to_z in axis.scans(g, _has_no_zero) if g[0] != "cosh" else ():
        starts.append(to_z(_narrowest(cells, np.ones(len(cells), dtype=bool))))
        on_interval += [to_z(cell.middle) for cell in cells if not cell.is_accepted]
        found += [] if axis.is_whole_line else [to_z(_changes_of_order(cells))]
    z = np.append(_zeros(g, np.concatenate(starts), axis), _zeros_on_other_sheets(g, axis))
    real = np.array([x for x in (*axis.interval, *on_interval) if np.isfinite(x)])
    uncertainty = BESIDE * np.maximum(abs(real), min(1, axis.interval[1]))
    return [*found, z[~(abs(z[:, None] - real) < uncertainty).any(axis=1)]]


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
    """Return a point behind the end for each tiny scale on which a power law changes."""
    middle, _, value = _columns([cell for cell in cells if cell.high < BESIDE] or cells[:1])
    with np.errstate(all="ignore"):
        orders = np.diff(np.log(abs(value))) / np.diff(np.log(abs(middle)))
    changes = np.where(abs(orders[1:]) < 20, abs(np.diff(orders)), 0)  # or it is an exponential
    return (-middle[1:-1][changes > 0.2]).astype(complex)  # a logarithm drifts by far less


def _roots(p: fmpq_poly, axis: Axis) -> Points:
    """Return the z at which a polynomial in r vanishes, off the interval and its ends.

    A rounded horizon is a zero only to thousands of bits. Any other zero is kept, however near.
    """
    if p.degree() < 1:
        return np.empty(0, dtype=complex)
    low, high = axis.interval

    def is_inside(z: Points) -> NDArray[np.bool_]:
        return (z.real >= low) & (z.real < high)

    with ctx.workprec(BITS // 2):
        in_z = arb_poly(p // p.gcd(p.derivative()))(arb_poly([axis.origin, axis.unit]))
        ends = [] if axis.is_whole_line else [arb(0)]
        ends += [] if axis.end is None else [arb((axis.end - axis.origin) / axis.unit)]
        for z in ends:
            while _is_zero_of(in_z, z):
                in_z //= arb_poly([-z, 1])
        size = max(abs(c).mid() for c in in_z.coeffs())
        roots = np.roots([float(c / size) for c in in_z.coeffs()[::-1]]).astype(complex)

    # Eigenvalues have only absolute accuracy, and a close pair has half of that.
    distances = np.where(
        is_inside(roots), abs(roots.imag), np.minimum(abs(roots), abs(roots - high))
    )
    if distances.min(initial=1) < 100 * BESIDE * abs(roots).max(initial=1):
        with ctx.workprec(BITS // 8):
            short: Any = fmpq_poly([rational(+c) for c in in_z.coeffs()])
            roots = np.array([complex(root) for root, _ in short.complex_roots()])
        roots = roots[~is_inside(roots) | (roots.imag != 0)]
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


def _newton(step_at: Callable[[Points], Points], z: Points, axis: Axis) -> Points:
    """Return the distinct points to which Newton's method converges from these."""
    centre, found = float(arb(axis.origin / axis.unit)), []
    for _ in range(NEWTON_STEPS):
        step, size = step_at(z), abs(z + centre)
        is_done = abs(step) < SHARP * (size + 1e-3)
        z = z - step / np.maximum(1, 2 * abs(step) / size)  # no step goes more than half way to 0
        found.append(z[is_done])
        if not len(z := z[~is_done & (abs(z) * SHARP < 1)]):
            break
    z = np.concatenate(found)
    return z[np.unique(np.log(z + centre).round(7), return_index=True)[1]]


def _zeros(g: Tree, seeds: Points, axis: Axis) -> Points:
    """Return zeros of the principal value of a formula."""
    program, origin, unit = with_slope(g), float(arb(axis.origin)), float(arb(axis.unit))

    def step_at(z: Points) -> Points:
        value, slope = program(origin + unit * z[None], FloatsOnce())
        return (value / slope)[0] / unit

    z = _newton(step_at, seeds, axis)
    with ctx.workprec(128):  # far out, rounding alone may make a zero
        steps = (program(acb(r)) for r in (origin + unit * z).tolist())
        moved = np.array([complex(value / slope.mid()) for value, slope in steps], dtype=complex)
    return z[~(abs(moved / unit) > 100 * BESIDE * (abs(z) + 2)) & (abs(z) * SHARP < 1)]


def _zeros_on_other_sheets(g: Tree, axis: Axis) -> Points:
    """Return zeros of a formula whose roots and logarithms are continued along arcs about z = 0.

    A ray that turns past 90° continues them in that way, and may so leave their principal sheet.
    """
    kinds = {node[0] for node in nodes(g) if node[0] != "^" or node[2][1].q > 1}
    if not kinds & {"^", "log", "atan"} or kinds & {*CUTS, "erf", "erfc"}:
        return np.empty(0, dtype=complex)
    program, origin, unit = with_slope(g), float(arb(axis.origin)), float(arb(axis.unit))

    def step_at(side: int, z: Points) -> Points:
        arcs = side * abs(z)[:, None] * np.exp(1j * np.outer(np.angle(side * z), ARC))
        value, slope = program(origin + unit * arcs, FloatsAlongRows())
        return (value / slope)[:, -1] / unit

    seeds = SEEDS[(SEEDS.real < SEEDS.imag / 2) & (abs(SEEDS) < 100)]
    sides = (1, -1) if axis.is_whole_line else (1,)
    z = np.concatenate([_newton(partial(step_at, side), side * seeds, axis) for side in sides])
    return z[abs(z) < 1000]  # a farther one reflects nothing, and may be rounding
