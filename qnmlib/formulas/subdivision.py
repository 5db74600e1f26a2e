"""The subdivision of the real axis into cells, on each of which ball arithmetic bounds a formula.

A cell is accepted once the enclosure of the formula over it passes some test, and is halved
otherwise. An enclosure holds every value, so no feature can hide between two samples, however
narrow it is. The enclosure is the tighter of the direct one and the mean-value form

    g(cell) ⊂ g(middle) + g′(cell) (cell − middle).

Source: Moore, Kearfott and Cloud, Introduction to Interval Analysis (2009), ch. 6 and 8.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from qnmlib.formulas.evaluation import BALLS, HYPERBOLIC, Balls, Program
from qnmlib.numerics.arrays import Reals

SMALLEST = 2.0**-42
"""The least width of a cell, relative to its position. It still spans a thousand floats."""
MAX_FAILURES = 24
"""A feature keeps only a few cells of one size from passing. If so many do, the formula cancels,
as √(r² + 1) − r does, and its enclosures are too wide. Only the worst are then halved further."""
WORST = 2
"""The number of those. The others are accepted on the strength of their samples."""
SATURATED = 60
"""Beyond this exponent, an exponential dominates or vanishes in any sum, and is taken at the middle
of the cell. As a wide ball it would hold 0, and 1/cosh would have no bound."""


class Cell(NamedTuple):
    """An interval of z, with the formula at its middle and over the whole of it.

    Attributes:
        is_accepted: False if it has become as small as a cell can be, and still fails the test.
    """

    low: float
    high: float
    value: arb
    enclosure: arb
    is_accepted: bool

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


Test = Callable[[arb, arb, arb], bool]
"""It takes the value at the middle of a cell, and enclosures of the formula and its slope."""


class _Enclosures(Balls):
    """How to act on wide real balls. A monotonic function is bounded by its values at the ends."""

    def call(self, name: str, z: Any, *constants: fmpq) -> Any:
        if name in ("exp", *HYPERBOLIC) and abs(z) > SATURATED:
            return BALLS.call(name, z.mid())
        if name in ("sin", "cos", "tan", "cosh", "sech") or not z.is_finite():
            return getattr(z, name)() if z.is_finite() else z
        points = (z.lower(), z.upper(), *[z.mid()] * (name == "hyp2f1"))
        first, *others = (BALLS.call(name, point, *constants) for point in points)
        for other in others:
            first = first.union(other)
        return first


_ENCLOSURES = _Enclosures()


def subdivided(g: Program, origin: fmpq, unit: fmpq, edges: Reals, test: Test) -> list[Cell]:
    """Return the cells in increasing order, for a formula and its slope in r = origin + unit·z.

    Where the formula is not real, a cell is accepted with a value that is not finite.
    """
    plain = Program(g.trees[0])

    def examined(low: float, high: float) -> Cell:
        octave = math.frexp(max(abs(low), abs(high)))[1]
        with ctx.workprec(128 + 8 * abs(octave)):  # terms may cancel at extreme z
            middle, half = (arb(low) + high) / 2, (arb(high) - low) / 2
            centre, spread = origin + unit * middle, unit * arb(0, half)
            (value,), (direct,) = plain(centre), plain(centre + spread, _ENCLOSURES)
            if not value.is_finite():
                has_real_end = any(
                    plain(origin + unit * arb(z))[0].is_finite() for z in (low, high)
                )
                return Cell(low, high, value, direct, not has_real_end)
            if test(value, direct, arb("nan")):
                return Cell(low, high, value, direct, True)
            slope = g(centre + spread, _ENCLOSURES)[1]
            enclosure = value + slope * spread
            if direct.is_finite() and not enclosure.rad() < direct.rad():
                enclosure = direct
            return Cell(low, high, value, enclosure, test(value, enclosure, slope))

    done: list[Cell] = []
    for interval in pairwise(edges.tolist()):
        cells = [examined(*interval)]
        while cells:
            done += [cell for cell in cells if cell.is_accepted or _is_smallest(cell)]
            failed = [cell for cell in cells if not (cell.is_accepted or _is_smallest(cell))]
            if len(failed) > MAX_FAILURES:
                failed.sort(key=_tightness)
                done += [cell._replace(is_accepted=True) for cell in failed[WORST:]]
                del failed[WORST:]
            cells = [examined(*half) for cell in failed for half in _halves(cell)]
    return sorted(done, key=lambda cell: cell.low)


def is_nearly_linear(g: Program, origin: fmpq, unit: fmpq, length: float) -> bool:
    """Return True if a formula is nearly constant from z = 0 to this length, or if it vanishes at
    z = 0, with a slope that is."""
    with ctx.workprec(512):
        value, slope = g(origin + unit * arb(length / 2, length / 2), _ENCLOSURES)
        is_zero = abs(g(arb(origin))[0]) < abs(slope * unit) * arb(2) ** -400
        steady = slope if is_zero else value
        return bool(slope.is_finite() and steady.rad() < abs(steady.mid()) / 1000)


def _is_smallest(cell: Cell) -> bool:
    size = max(abs(cell.low), abs(cell.high), SMALLEST * (cell.low * cell.high <= 0))
    return cell.high - cell.low < SMALLEST * size


def _tightness(cell: Cell) -> arb:
    ratio = (abs(cell.value.mid()) / cell.enclosure.rad()).mid()
    return ratio if ratio.is_finite() else arb(0)


def _halves(cell: Cell) -> tuple[tuple[float, float], tuple[float, float]]:
    """Halve a cell, in log z if it spans octaves. The cut is kept off round numbers."""
    low, high = cell.low, cell.high
    cut = low + 0.4871 * (high - low)
    if (low > 0 and high > 3 * low) or (high < 0 and low < 3 * high):
        cut = math.copysign(math.sqrt(abs(low)) * math.sqrt(abs(high)), low)
    return (low, cut), (cut, high)
