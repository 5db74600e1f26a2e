"""The search for the least damped zeros, and the checks that none is missing or extraneous.

The paper's criteria appear in a strict form. All zeros in a box are counted at two resolutions,
and the counts must agree (III). Every zero down to the last that is wanted must then converge as
the resolution grows (II), on a variable fitted to it rather than the search's own (IV). If one
fails, the whole search is done again with more terms or more precision.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cmp_to_key

import numpy as np
from flint import acb

from qnmlib.equation import Equation
from qnmlib.modes import polish
from qnmlib.modes.polish import Polished
from qnmlib.modes.region import Box, Exhausted, Points, Unresolved, first_box, spacing
from qnmlib.modes.routes.base import Route, Searchable

ON_AXIS = 1e-9
"""A zero with |Re w| below this part of |w| counts as imaginary, whatever digits are asked for."""


class OutOfReach(Exception):
    """A limit of size or precision was met. ``found`` holds the leading modes that did converge."""

    def __init__(self, reason: str, found: list[Polished], unresolved: bool = False) -> None:
        super().__init__(reason)
        self.found = found
        self.unresolved = unresolved  # whether it was the count, and not the digits, that failed


def least_damped(
    equation: Equation,
    route: Searchable,
    count: int,
    digits: int,
    tick: Callable[[int], None],
    off_axis: bool = False,
) -> list[Polished]:
    """The ``count`` zeros of greatest Im w with Re w ≥ 0, or only those clearly ``off_axis``.

    ``tick`` hears how many are done.
    """
    step = spacing(equation, of_event_horizon=off_axis)
    box = first_box(equation, count, step)
    if off_axis:
        box = replace(box, left=0.1 * min(step, box.right / 4))
    level: Searchable | None = route
    fitted_to, planned, may_shrink = None, 0, True
    rejected: list[complex] = []  # zeros that turned out to lie behind the cut
    for _ in range(100):
        if level is None:
            break
        if fitted_to != box:
            corners = np.array([box.right + 1j * box.top, max(0, box.left) + 1j * box.bottom])
            fit = level.fitted(corners, 4)
            if fit.size != planned:  # keep whatever the plan has proved short by
                level = fit.finer(level.size / planned if planned else 1) or fit
                planned = fit.size
            fitted_to = box = replace(box, slant=level.slant)
        tick(0)
        try:
            expected = level.count(box)
            if (finer := level.finer()) is None:
                break
            if finer.count(box) != expected:
                raise Unresolved(box.outline())
            if (usable := max(0, expected - len(rejected))) < count:
                box, may_shrink = _deeper(box, (count + 1) / (usable + 1)), False
                continue
            shallow = replace(box, bottom=box.bottom / 2.3)
            if may_shrink and expected > 2 * count + 8 and level.count(shallow) > count:
                box = shallow
                continue
            zeros = level.locate(box, expected, step)
            if (wider := _wider(box, zeros, count)) != box:
                box = wider
                continue
            found = _leading(level, box, zeros, step, count, digits, tick, rejected)
            if found is not None:
                return found
            box, may_shrink = _deeper(box, 1.2), False
        except Unresolved as trouble:
            level = level.stronger(trouble.points)
        except Exhausted:
            break
    raise OutOfReach(f"the spectrum is not resolved down to Im w = {box.bottom:.3g}", [], True)


def _deeper(box: Box, factor: float) -> Box:
    bottom = box.bottom * min(max(factor, 1.15), 1.7)
    return replace(box, bottom=bottom, right=box.right + (box.bottom - bottom) / 4)


def _wider(box: Box, zeros: Points, count: int) -> Box:
    """The box, grown if a leading zero lies so near its right or top that more may lie beyond."""
    zeros = zeros[np.lexsort((zeros.real, -np.round(zeros.imag / box.top, 6)))]
    leading = zeros[zeros.real > -1e-3 * abs(zeros)][:count]
    if not len(leading):
        return box
    right, top = leading.real.max() / 0.7, leading.imag.max() / 0.9
    if right > box.right:
        bottom = max(box.bottom, min(0, 1.13 * leading[-1].imag) + 0.1 * box.bottom)
        return replace(box, right=1.2 * right, bottom=bottom)
    return replace(box, top=1.5 * top) if top > box.top else box


def _leading(
    route: Route,
    box: Box,
    zeros: Points,
    step: float,
    count: int,
    digits: int,
    tick: Callable[[int], None],
    rejected: list[complex],
) -> list[Polished] | None:
    """Polish the zeros that could be among the first ``count``; None if the box holds too few."""
    distances = abs(zeros[:, None] - zeros)
    gaps = np.where(distances > 0, distances, step).min(axis=1, initial=step)
    slack = np.minimum(gaps / 4, -box.bottom / 50)  # how far a zero may yet move
    left = [i for i in np.argsort(-zeros.imag, kind="stable") if zeros[i].real > -gaps[i] / 4]
    if box.margin == 0:
        left = [i for i in left if not any(abs(zeros[i] - z) < gaps[i] / 4 for z in rejected)]
    found: dict[int, Polished] = {}
    while len(left) >= count:
        floor = np.sort((zeros.imag - slack)[left])[-count]
        if floor < box.bottom:
            break
        wanted = [i for i in left if zeros[i].imag + slack[i] > floor and i not in found]
        if not wanted:
            return sorted(found.values(), key=cmp_to_key(_order))[:count]
        if box.margin == 0 and (behind := _behind_the_cut(route, zeros, gaps, wanted)):
            left = [i for i in left if i not in behind]
            rejected += zeros[behind].tolist()
            continue
        for i, mode in zip(
            wanted, polish.each(route, zeros[wanted], gaps[wanted], digits), strict=True
        ):
            if mode is None:
                safe = [m for j, m in found.items() if zeros[j].imag - slack[j] > zeros[i].imag]
                raise OutOfReach(f"a mode does not settle to {digits} digits", safe[:count])
            w, error = mode
            twice = any(_is_same(mode, other) for other in found.values())
            if twice or w.real < -error.max(ON_AXIS * abs(w)):
                left.remove(i)
                rejected += [complex(w)] * (box.margin == 0 and not twice)
            else:
                found[i] = mode
                tick(min(len(found), count))
    return None


def _order(one: Polished, other: Polished) -> int:
    """By falling Im w, and by rising Re w where the errors leave that open."""
    apart = other.w - one.w
    tie = abs(apart.imag) < one.error + other.error
    return 1 if (apart.real < 0 if tie else apart.imag > 0) else -1


def _is_same(one: Polished, other: Polished) -> bool:
    """Whether two zeros are one double zero, or each other's mirror images."""
    across = min(abs(one.w.real - other.w.real).mid(), abs(one.w.real + other.w.real).mid())
    return bool(abs(acb(across, one.w.imag - other.w.imag)) < one.error + other.error)


def _behind_the_cut(route: Route, zeros: Points, gaps: Points, among: list[int]) -> list[int]:
    """Zeros that a few digits show to have Re w < 0. They are on another sheet, and no modes."""
    doubtful = [i for i in among if zeros[i].real < -1e-6 * abs(zeros[i])]
    rough = zip(doubtful, polish.each(route, zeros[doubtful], gaps[doubtful], 4), strict=True)
    return [i for i, z in rough if z and z.w.real < -z.error.max(ON_AXIS * abs(z.w))]
