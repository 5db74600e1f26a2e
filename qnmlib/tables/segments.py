"""The division of a column that one series cannot follow, as when it has a distant, narrow feature.

A systematic residual must not be taken for noise: every fit would then miss the same feature, and
their spread would not show it. Noise has no correlation between neighbouring rows, and rounding is
no larger than the last digit. A residual that is neither is a feature, and its range is bisected.

Source: Pachón, Platte and Trefethen, IMA J. Numer. Anal. 30, 898 (2010), for splitting a series.
"""

from typing import NamedTuple

import numpy as np

from qnmlib.formulas.pieces import Interval
from qnmlib.numerics.arithmetic import exact
from qnmlib.numerics.arrays import Reals
from qnmlib.tables.fitting import Series, fitted

FEATURE = 1e-7
"""A smooth residual below this fraction of a column is taken for the error of an integration."""
SLOW = 100
"""The chosen fit may leave so many times as much, if extrapolation limits its number of terms."""
CORRELATED = 0.5
"""The correlation of neighbouring residuals is 0 for noise, and nearly 1 for a feature."""
LEAST_ROWS = 90
"""A segment needs three rows for each term, or the residual of a feature looks like noise."""
MAX_DEPTH = 5
"""The most bisections. A feature that is still not resolved is likely a kink."""
OVERLAP = 3
"""The rows that a segment shares with its neighbour, so that no kink can hide between them."""

Pair = tuple[Series, Series]


class SystematicResidual(NamedTuple):
    """The place and the relative size of the largest residual that is not noise."""

    r: float
    size: float


def _last_digit(y: Reals) -> float:
    """Return the unit in the last place of the largest values, as far as their digits show it."""
    sample = y[np.argsort(abs(y))[len(y) // 2 :][:: 1 + len(y) // 100]]
    largest = float(abs(sample).max())
    for figures in range(1, 9):
        if all(float(f"{x:.{figures}g}") == x for x in sample):
            return float(10 ** (np.floor(np.log10(largest or 1)) + 1 - figures))
    return 1.2e-7 * largest if (sample.astype(np.float32) == sample).all() else 0


def _systematic_residual(
    series: Series, scale: float, longest: bool = True
) -> SystematicResidual | None:
    """Return what a series leaves unexplained, in a column of this size."""
    residuals = series.residuals(longest)
    largest = float(abs(residuals).max())
    is_smooth = residuals[1:] @ residuals[:-1] > CORRELATED * (residuals @ residuals)
    is_small = largest < FEATURE * scale * (
        1 if longest or np.isfinite(series.interval.floats).all() else SLOW
    )
    is_rounding = largest < _last_digit(series.y) and len(np.unique(series.y)) > 3
    if is_small or is_rounding or not is_smooth:
        return None
    return SystematicResidual(float(series.r[abs(residuals).argmax()]), largest / scale)


def segments(r: Reals, y: Reals, whole: Pair) -> tuple[list[Pair], SystematicResidual | None]:
    """Return fits to segments that resolve the column; or else the single fit and its residual."""

    def bisected(rows: slice, part: Interval, depth: int) -> list[Pair] | None:
        pair = fitted(r[rows], y[rows], part) if depth else whole
        weight = pair[0].scale / (abs(y[rows]).max() or 1)  # which may divide out a power of r
        scale = max(pair[0].scale, whole[0].scale * min(weight, 1))
        if not (
            _systematic_residual(pair[0], scale)
            or _systematic_residual(pair[0], scale, longest=False)
        ):
            return [pair]
        middle = (rows.start + rows.stop) // 2
        if depth == MAX_DEPTH or middle - rows.start < LEAST_ROWS:
            return None
        cut = exact("r", float(r[middle] + r[middle + 1]) / 2)
        lower, upper = (
            slice(rows.start, middle + 1 + OVERLAP),
            slice(middle + 1 - OVERLAP, rows.stop),
        )
        below = bisected(lower, part._replace(high=cut), depth + 1)
        above = below and bisected(upper, part._replace(low=cut), depth + 1)
        return below + above if below and above else None

    found, left = (
        bisected(slice(0, len(r)), whole[0].interval, 0),
        _systematic_residual(whole[0], whole[0].scale),
    )
    if found and (left or max(pair[0].error for pair in found) <= whole[0].error):
        return found, None
    return [whole], left
