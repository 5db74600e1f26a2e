"""From the columns of a table to formulas, on the ranges of r in which a problem uses them.

The rows themselves show where the metric is static. Each column is fitted on the pieces of that
range in which a formula has it. All columns that vanish at a horizon, within their errors, are then
made to vanish at exactly one radius, as the boundary condition requires.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from qnmlib.black_holes.perturbation import Fit, Perturbation
from qnmlib.errors import InputError, notice
from qnmlib.formulas.along import FloatsOnce
from qnmlib.formulas.binding import formula
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.pieces import Interval, divided, has_gap
from qnmlib.formulas.switches import cases
from qnmlib.formulas.tree import R, Tree, constant, nodes
from qnmlib.formulas.zeros import Point, refined, with_slope
from qnmlib.numerics.arithmetic import exact
from qnmlib.numerics.arrays import Reals
from qnmlib.tables.fitting import VARIANTS, Series, Variant, fitted
from qnmlib.tables.segments import segments
from qnmlib.tables.table import MIN_ROWS, Table

REACH = 0.01
"""The rows must come this near to a horizon, relative to its radius. They must come as near to any
other end, relative to their own range, or else within a row and a half."""
BETTER = 10
"""A column is divided at a junction if its two fits are so many times as accurate as one."""
JUMP = 100
"""A jump between two pieces is taken for an error of the data below so many errors of the fits."""
MAX_RESIDUAL = 1e-5
"""A smooth residual above this fraction is no error of a usable integration, and is refused."""
ROUNDING = 1e-12
"""A zero that is found this far on the wrong side of a row lies on that row."""
_PREFIX = "the column "


class _Rows(FloatsOnce):
    """How to evaluate a formula at some rows of a table. A column is a function of its name."""

    def __init__(self, columns: Mapping[str, Reals]) -> None:
        super().__init__()
        self.columns = columns

    def call(self, name: str, z: Any, *constants: fmpq) -> Any:
        if name.startswith(_PREFIX):
            return self.columns[name.removeprefix(_PREFIX)] + 0 * z
        return super().call(name, z, *constants)


class Part(NamedTuple):
    """A column on one interval, in its best variable and in the second best."""

    name: str
    series: tuple[Series, Series]

    @property
    def interval(self) -> Interval:
        return self.series[0].interval


@dataclass(frozen=True, eq=False)
class _Tabulated:
    source: Perturbation
    table: Table

    def _with(self, columns: Mapping[str, Tree]) -> Perturbation:
        """Return the problem with these columns. The others are 0, as they are not used."""
        blank = dict.fromkeys(self.table.columns, constant(fmpq(0)))
        return replace(self.source, fit=Fit(blank | dict(columns)))

    @cached_property
    def _metric_at_rows(self) -> Reals:
        """f and h as ``[function, row]``, or NaN where they are not real."""
        source = self._with({name: (_PREFIX + name, R) for name in self.table.columns})
        trees, r = [source.functions[key] for key in "fh"], self.table.r
        values = np.full((2, len(r)), np.nan)
        for piece in divided(trees, source.whole_axis):
            low, high = piece.interval.floats
            rows, forms = (r >= low) & (r <= high), list(map(piece.form, trees))
            if rows.any() and not any(map(has_gap, forms)):
                algebra = _Rows({name: y[rows] for name, y in self.table.columns.items()})
                found = np.array(Program(*forms)(r[None, rows] + 0j, algebra))[:, 0]
                values[:, rows] = np.where(found.imag == 0, found.real, np.nan)
        return values

    def _zero_beside(self, row: int, side: int) -> float | None:
        """Return the radius at which h vanishes, if it does so just beyond this static row."""
        r, (f, h) = self.table.r, self._metric_at_rows
        is_bracketed = 0 <= row + side < len(r) and min(f[row + side], h[row + side]) <= 0
        inwards = int(np.searchsorted(r, r[row] * (1 - side * REACH)).clip(1, len(r) - 2))
        other = row + side if is_bracketed else inwards if inwards != row else row - side
        power = -1 if side < 0 < r[other] else 1  # h is nearly linear in this power of r
        here, there = r[[row, other]] ** power
        zero = float((here - h[row] * (there - here) / (h[other] - h[row])) ** power)
        reach = REACH * abs(r[row]) + is_bracketed * (1 + REACH) * abs(r[other] - r[row])
        return zero if -ROUNDING * abs(zero) <= side * (zero - r[row]) < reach else None

    @cached_property
    def extent(self) -> tuple[Interval, list[fmpq]]:
        """The range of r as the rows show it, and those of its ends that are zeros of h."""
        source, r, is_static = self.source, self.table.r, self._metric_at_rows.min(axis=0) > 0
        is_static &= r <= float(arb(source.mirror)) if source.mirror else True
        if is_static.sum() < 2:
            raise InputError("f and h are not both positive in any two rows of the table")
        last = int(np.flatnonzero(is_static)[-1])
        first = int(np.flatnonzero(~is_static[:last]).max(initial=-1)) + 1
        zeros = (self._zero_beside(first, -1), self._zero_beside(last, 1))
        inner, outer = (None if zero is None else exact("a horizon", zero) for zero in zeros)
        high, zeros_used = source.mirror or outer, [outer] if outer and not source.mirror else []
        if source.kind == "compact object":
            if inner and not source.surface:
                raise InputError(
                    f"by the table, h vanishes at r = {zeros[0]:.6g}, so no wave reaches the "
                    "centre; give a surface outside that radius, or use static_black_hole"
                )
            return Interval(source.surface.radius if source.surface else fmpq(0), high), zeros_used
        if source.kind == "wormhole" and (inner or r[0] < 0):
            return Interval(inner, None), [inner] if inner else []
        if inner:
            return Interval(inner, high), [inner, *zeros_used]
        if first == 0 and not self._uses_table_below(r[0]):  # an exact formula has the horizon
            return Interval(exact("r", float(r[0])), high), zeros_used
        end = "throat, where h vanishes, or negative r" if source.kind == "wormhole" else "horizon"
        f, h = self._metric_at_rows[:, first]
        raise InputError(
            f"the table does not reach the {end}: its static rows begin at r = {r[first]:.6g}, "
            f"where f = {f:.3g} and h = {h:.3g}, and the column r must come within {REACH:.0%} of "
            "the zero of h. For a star, use compact_object or --compact"
        )

    @cached_property
    def _symbolic(self) -> list[Tree]:
        """All formulas, with each column as an unknown function."""
        source = self._with({name: ("name", _PREFIX + name) for name in self.table.columns})
        return [*source.functions.values(), *(x for row in source.bound_potential for x in row)]

    def _uses(self, whole: Interval) -> list[tuple[Interval, set[str]]]:
        """Return each piece of an interval, with the columns that its formulas have."""
        found = []
        for piece in divided(self._symbolic, whole):
            symbols = (x[1] for x in nodes(*map(piece.form, self._symbolic)) if x[0] == "name")
            names = {x.removeprefix(_PREFIX).rstrip("'") for x in symbols if x.startswith(_PREFIX)}
            found.append((piece.interval, names))
        return found

    def _uses_table_below(self, r: float) -> bool:
        return r <= 0 or bool(
            self._uses(Interval(fmpq(0), exact("r", float(r * (1 - REACH)))))[-1][1]
        )

    @cached_property
    def parts(self) -> list[Part]:
        uses, parts = self._uses(self.extent[0]), list[Part]()
        for name in self.table.columns:
            for is_used, run in groupby(uses, lambda use: name in use[1]):  # noqa: B023
                intervals = [interval for interval, _ in run]
                if is_used:
                    self._check_reach(name, Interval(intervals[0].low, intervals[-1].high))
                    parts += [
                        one for part in self._fits(name, intervals) for one in self._resolved(part)
                    ]
        if not parts:
            names = ", ".join(self.table.columns)
            raise InputError(f"no formula uses a column of the table; its columns are {names}")
        return parts

    def _rows_in(self, interval: Interval) -> NDArray[np.intp]:
        """Return the rows of a fit. One at a junction may belong to the rows beyond it."""
        r, (low, high), (whole, zeros) = self.table.r, interval.floats, self.extent
        rows = (r > low) & (r < high)
        for end, value, is_outermost in zip(
            interval, (low, high), (r[0] >= low, r[-1] <= high), strict=True
        ):
            if end in zeros:  # the next row beyond it brackets the horizon
                rows |= abs(r - value) <= REACH * value
                after = int(np.searchsorted(r, value))
                rows[max(after - 1, 0) : after + 1] = True
            elif is_outermost or end in whole:
                rows |= r == value
        return np.flatnonzero(rows)

    def _check_reach(self, name: str, interval: Interval) -> None:
        r, (low, high) = self.table.r[self._rows_in(interval)], interval.floats
        if len(r) < MIN_ROWS:
            raise InputError(
                f"the table has too few rows: the column {name} is used for {interval}, which "
                f"holds {len(r)}, and a fit needs at least {MIN_ROWS}"
            )
        for end, row, step in ((low, r[0], r[1] - r[0]), (high, r[-1], r[-1] - r[-2])):
            has_rows_beyond = self.table.r[0] <= end <= self.table.r[-1]
            if (
                np.isfinite(end)
                and not has_rows_beyond
                and abs(row - end) > max(1.5 * step, REACH * min(np.ptp(r), abs(end) or np.inf))
            ):
                raise InputError(
                    f"the table does not reach r = {end:.6g}: the column {name} is used for "
                    f"{interval}, and its rows there run from r = {r[0]:.6g} to {r[-1]:.6g}"
                )

    def _fits(self, name: str, intervals: Sequence[Interval]) -> list[Part]:
        """Fit a column across adjacent pieces, or on each side of a junction if it has a kink."""
        hull = Interval(intervals[0].low, intervals[-1].high)
        if len(rows := self._rows_in(hull)) < MIN_ROWS:
            return []
        best = [Part(name, fitted(self.table.r[rows], self.table.columns[name][rows], hull))]
        least = _error(best) / BETTER
        for cut in range(1, len(intervals)):
            below, above = (
                self._fits(name, intervals[cut - 1 : cut]),
                self._fits(name, intervals[cut : cut + 1]),
            )
            if below and above and _error(below + above) < least:
                rest = self._fits(name, intervals[:cut]) if cut > 1 else below
                return rest + self._fits(name, intervals[cut:])
        return best

    def _resolved(self, part: Part) -> list[Part]:
        """Divide a fit further if it misses a feature. Refuse one that misses much."""
        rows = self._rows_in(part.interval)
        pairs, left = segments(self.table.r[rows], self.table.columns[part.name][rows], part.series)
        if left:
            finding = (
                f"no smooth fit follows the column {part.name} near r = {left.r:.4g}, where it is "
                f"off by the fraction {left.size:.1g}"
            )
            advice = (
                "a narrow feature needs more rows, and a kink or a jump needs a Piecewise there"
            )
            if left.size > MAX_RESIDUAL:
                raise InputError(f"{finding}; {advice}")
            notice(
                f"residual of {part.name}",
                f"{finding}. That is taken for an error of the data. If it is a physical feature, "
                f"the modes and their errors lack its effect; {advice}",
            )
        return [Part(part.name, pair) for pair in pairs]

    def _trees(self, parts: Sequence[Part], variant: Variant) -> dict[str, Tree]:
        columns: dict[str, Tree] = {}
        for index, part in enumerate(parts):
            own = variant._replace(noise=variant.noise and 100 * index + variant.noise)
            tree = part.series[variant.variable].tree(own)
            if part.name in columns and (low := part.interval.low) is not None:
                tree = cases(formula("r - a", a=constant(low)), tree, columns[part.name])
            columns[part.name] = tree
        return columns

    def _horizon(self, columns: Mapping[str, Tree], estimate: fmpq) -> fmpq:
        """Return the zero of h, or of f if h is a bare column, which can be made to follow."""
        source = self._with(columns)
        is_bare = {
            key: any(source.functions[key] is tree for tree in columns.values()) for key in "fh"
        }
        tree = source.functions[key := "f" if is_bare["h"] and source.kind != "wormhole" else "h"]
        pieces = divided([tree], source.whole_axis)
        piece = next(one for one in pieces if one.interval.holds(estimate, closed=True))
        zero = refined(Point(estimate, 1), with_slope(piece.form(tree)))
        if zero is None or abs(zero.r / estimate - 1) > fmpq(1, 5):
            raise InputError(
                f"the fitted {key} has no simple zero near r = {float(arb(estimate)):.6g}; "
                "a table cannot give an extremal horizon, and needs rows beside any other"
            )
        return exact("a horizon", float(arb(zero.r))) if is_bare[key] else zero.r

    @cached_property
    def _vanishing(self) -> list[set[fmpq]]:
        """For each part, the estimates of the horizons at which it vanishes."""
        columns, allowance = self._trees(self.parts, Variant()), _error(self.parts)
        estimates = self.extent[1] if self.source.kind != "wormhole" else []
        radii = {end: float(arb(self._horizon(columns, end))) for end in estimates}
        return [
            {
                end
                for end, r in radii.items()
                if end in part.interval and part.series[0].may_vanish_at(r, allowance)
            }
            for part in self.parts
        ]

    def columns(self, variant: Variant) -> dict[str, Tree]:
        columns = self._trees(self.parts, variant)
        radii = {end: self._horizon(columns, end) for end in set().union(*self._vanishing)}
        constrained = []
        for part, ends in zip(self.parts, self._vanishing, strict=True):
            zeros = tuple(radii[end] for end in sorted(ends))
            first, second = (replace(one, zeros=zeros) if zeros else one for one in part.series)
            constrained.append(Part(part.name, (first, second)))
        fit = self._with(self._trees(constrained, variant)).fit
        assert fit is not None
        return dict(fit.columns)


def _error(parts: Sequence[Part]) -> float:
    return max(part.series[0].error for part in parts)


def with_fit(source: Perturbation, table: Table) -> Perturbation:
    """Return the problem with the best fit to its columns, and the others that the data allow."""
    with np.errstate(all="ignore"):
        tabulated = _Tabulated(source, table)
        best, *others = (tabulated.columns(variant) for variant in (Variant(), *VARIANTS))
        tolerance = min(JUMP * _error(tabulated.parts) + 1e-13, REACH)
    (_, high), _ = tabulated.extent
    end = high if high is None or high == source.mirror else high * fmpq(21, 20)
    source = replace(source, fit=Fit(best, tolerance, others, end))
    last = exact("r", float(table.r[-1]))
    beyond = (x for one in source.metric_pieces for g in (one.f, one.h) for x in one.points(g))
    if end is None and (stray := [point.r for point in beyond if point.r > last]):
        raise InputError(
            f"the table ends at r = {table.r[-1]:.6g}, and its extrapolation stops being static at "
            f"r = {float(arb(min(stray))):.6g}; its range must reach the asymptotic region, or "
            "the cosmological horizon"
        )
    return source
