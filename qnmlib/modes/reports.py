"""From the final state of a search to its evidence, and to the notices that a user must see."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from flint import arb

from qnmlib.display.digits import OWN_DIGITS
from qnmlib.modes.evidence import Evidence, Exclusion, Rectangle
from qnmlib.modes.problem import Problem
from qnmlib.modes.ranking import Found, is_resolved
from qnmlib.modes.results import Family
from qnmlib.modes.state import State
from qnmlib.modes.strips import THIN_WEDGE
from qnmlib.zeros.regions import branch_points

if TYPE_CHECKING:
    from qnmlib.modes.bound import Series

CONTINUATION = Evidence(
    method="continuation in the spin, from the modes that a search finds at a = 0",
    region=None,
    count=None,
    edges=MappingProxyType({}),
    excluded=(
        Exclusion("a mode that has no counterpart at a = 0 has no label, and is not sought"),
    ),
    summary="Search: each mode is continued in the spin from a = 0, where none is missing.",
)
"""The evidence for the modes of a rotating black hole."""
_ENDLESS = (
    "waves of every frequency are reflected on both sides, so that modes of nearly equal damping "
    "continue to arbitrarily large Re ω"
)


def of_strips(
    problem: Problem, state: State, listed: Sequence[Found], family: Family | None
) -> Evidence | None:
    """Return the evidence of a search by strips, or None if it did not get to count anything."""
    if not state.searched:
        return None
    unit, strips = float(arb(problem.equation.radius)), [one.strip for one in state.searched]
    region = Rectangle.about(*(corner for strip in strips for corner in strip.polygon.corners))
    line = min(state.complete_to, region.top)

    if strips[0].axis_only:
        side, in_short = "chosen: only the imaginary axis was asked for", "on the imaginary axis"
    elif strips[-1].sides == "endless" and problem.has_real_modes(1, False):
        side = "chosen: no energy is lost, so the real modes are listed by increasing frequency"
        in_short = "the real ones by increasing frequency"
    elif strips[-1].sides == "endless":
        side, in_short = f"chosen: {_ENDLESS}", "others lie further out"
    elif strips[-1].sides == "estimated":
        side = (
            "estimated: further out, the surfaces and junctions reflect too weakly for a mode of "
            "this damping, and the refined modes lie well inside"
        )
        in_short = "the width of the region is an estimate"
    elif all(strip.is_bounded for strip in strips):
        side = "proved: a high-frequency estimate shows that no mode lies further out"
        in_short = "none lies further out"
    else:
        side = "heuristic: the refined modes lie well inside, but nothing rules out one further out"
        in_short = "the width of the region is a heuristic"
    left = side
    if problem.is_symmetric:
        left = "proved: the modes with Re ω < 0 are the mirror images of the others"
    bottom = f"chosen: no mode is missing above Im ω = {line / unit:.3g}".replace("-", "−")
    top, growing, stability = _top(problem)

    last = listed[-1].w.imag if listed else line
    excluded = [
        *_wedges(state, family, last, unit),
        *_omissions(state, last),
        *_extended(state.excluded, region),
        *_beyond_the_list(problem, state, listed),
        *_unresolved(problem, listed),
    ]
    zeros = sum(one.zeros for one in state.searched)
    parts = [f"every mode down to Im ω = {last / unit:.2g} is counted", in_short, stability]
    parts += ["see the notices"] * any(one.matters for one in excluded)
    return Evidence(
        method=f"the argument principle, applied to {state.determinants[0]().name}",
        region=region / unit,
        count=max(zeros, 0) + sum(_is_from_elsewhere(mode, state) for mode in state.modes),
        edges=MappingProxyType({"top": top, "bottom": bottom, "left": left, "right": side}),
        growing=growing,
        excluded=_in_unit(excluded, unit),
        summary=f"Search: {'; '.join(parts)}.".replace("= -", "= −"),
    )


def _is_from_elsewhere(mode: Found, state: State) -> bool:
    """Return True for a mode that no strip has counted, as it lies at or between branch points."""
    counted = (part for one in state.searched for part in one.subdomains)
    origin = mode.origin and mode.origin.subdomain.polygon
    return not any(part.polygon == origin for part in counted)


def _top(problem: Problem) -> tuple[str, int | None, str]:
    """Return the basis for the top edge, the number of growing modes if known, and a summary."""
    growth, nodes = problem.growth, problem.nodes
    if growth.is_bound and not growth.top:
        return "proved: the energy is positive, so no mode grows", 0, "no mode can grow"
    if not growth.is_bound:
        basis = "heuristic: it lies well above every growing mode that was seen"
        return basis, None, "its top is a heuristic"
    basis = "proved: the numerical range of the potential bounds the growth rate"
    if nodes and growth.is_self_adjoint and nodes.least == nodes.most:
        modes = {0: "no growing mode", 1: "one growing mode"}.get(nodes.least)
        counted = f"Sturm's theorem gives {modes or f'{nodes.least} growing modes'}"
        return f"{basis}, and {counted}", nodes.least, counted
    return basis, None, "the growth rate is bounded"


def _wedges(state: State, family: Family | None, last: float, unit: float) -> Iterator[Exclusion]:
    """Yield the wedge beside the negative imaginary axis that was left out, if there is one."""
    wedges = [(one.strip, part.wedge) for one in state.searched for part in one.subdomains]
    if not (wedges := [(strip, angle) for strip, angle in wedges if angle]):
        return
    top, bottom = min(wedges[0][0].top, 0), wedges[-1][0].bottom
    angle = max(angle for _, angle in wedges)
    below = f", below Im ω = {top / unit:.3g}," if top else ""
    advice = "; family='oscillating' asks only for the others" if angle < THIN_WEDGE else ""
    reason = (
        "no contour reaches the negative imaginary axis for this equation, so modes within "
        f"{math.ceil(math.degrees(angle))}° of it{below} were not sought{advice}"
    )
    is_harmless = family == "oscillating" and angle <= THIN_WEDGE
    region = Rectangle(0 if state.strip.symmetric else angle * bottom, -angle * bottom, bottom, top)
    yield Exclusion(reason, region, matters=not is_harmless and top >= last)


def _omissions(state: State, last: float) -> Iterator[Exclusion]:
    parts = (part for one in state.searched for part in one.subdomains if part.omission)
    regions = ((part.omission, Rectangle.about(*part.polygon.corners)) for part in parts)
    yield from _merged(Exclusion(why, region, region.top > last) for why, region in regions)


def _merged(exclusions: Iterable[Exclusion]) -> Iterator[Exclusion]:
    """Join the parts that were left out for the same reason, and on the same side."""
    merged: dict[tuple[str, bool, bool], Rectangle] = {}
    for one in exclusions:
        assert one.region is not None
        key = one.reason, one.matters, one.region.right < 0
        merged[key] = merged.get(key, one.region) | one.region
    for (reason, matters, _), region in merged.items():
        yield Exclusion(f"no mode was sought here, as {reason}", region, matters)


def _extended(excluded: Sequence[Exclusion], region: Rectangle) -> Iterator[Exclusion]:
    """Yield each exclusion once. One beside the imaginary axis goes as deep as the search."""
    for one in dict.fromkeys(excluded):
        if one.region and one.region.left == one.region.top == 0 and one.region.right:
            one = replace(one, region=replace(one.region, bottom=region.bottom))
        yield one


def _beyond_the_list(
    problem: Problem, state: State, listed: Sequence[Found]
) -> Iterator[Exclusion]:
    """Yield the modes that the request leaves out, although a user might expect them."""
    if state.strip.excludes_origin and 0 in branch_points(problem.branch_cuts):
        reason = "no other mode was sought right beside the one at the branch point ω = 0"
        yield Exclusion(reason, Rectangle.about(0j))
    if state.strip.sides == "endless" and not problem.has_real_modes(1, False):
        reason = f"{_ENDLESS}; the list holds the least damped of those in this region"
        region = Rectangle.about(*state.strip.polygon.corners, 0j)
        yield Exclusion(reason, region, matters=True)
    if any(mode.family == "bound" for mode in listed):
        reason = (
            "the field is unstable: of its growing quasi-bound states the list holds only the "
            "fastest that was found, and family='bound' lists the others"
        )
        if any(mode.family == "bound" and mode.w.real < 0 for mode in listed):
            reason += ", as mirror images, if the sign of the charge is reversed"
        yield Exclusion(reason, matters=True)
    elif any(any(cut.half_widths) for cut in problem.branch_cuts):
        yield Exclusion("the damped quasi-bound states are listed by family='bound'")
    source = problem.equation.source
    if source and source.has_potential and not problem.growth.is_bound:
        reason = (
            "nothing bounds the growth rate for this potential and these boundaries, so modes "
            "that grow faster than the top of the search, or lie far to its side, may exist"
        )
        yield Exclusion(reason, matters=True)


def _unresolved(problem: Problem, listed: Sequence[Found]) -> Iterator[Exclusion]:
    if modes := [mode for mode in listed if not is_resolved(problem, mode)]:
        reason = (
            f"Im ω of {len(modes)} of the modes is too small to be given {OWN_DIGITS} digits of "
            "its own; where it is below the error, its sign and their order are not known"
        )
        yield Exclusion(reason, Rectangle.about(*(mode.w for mode in modes)), matters=True)


def _in_unit(excluded: Iterable[Exclusion], unit: float) -> tuple[Exclusion, ...]:
    return tuple(replace(one, region=one.region and one.region / unit) for one in excluded)


def of_series(series: Series, listed: Sequence[Found], opposite: str) -> Evidence:
    """Return the evidence of a search for quasi-bound states."""
    problem = series.problem
    unit, window = float(arb(problem.equation.radius)), Rectangle.about(*series.window.corners)
    edges = {
        "top": _top(problem)[0],
        "bottom": "chosen: a quasi-bound state has a quality factor above 1",
        "left": "chosen: a quasi-bound state has a quality factor above 1",
        "right": "chosen: the states lie below the threshold, and none is missing that lies more "
        f"than {math.sqrt(2) * series.radius / unit:.2g} from it",
    }
    excluded = [*_merged(series.omitted), *_unresolved(problem, listed)]
    if not problem.is_symmetric:
        reason = (
            "only the states of positive frequency are listed; those of negative frequency are "
            f"the mirror images of the states for {opposite}"
            + ", and the conjugate reflectivity"
            * bool(problem.wave.inner.impedance.imag)
        )
        excluded.append(Exclusion(reason, matters=True))
    if any(sum(map(bool, cut.half_widths)) > 1 for cut in problem.branch_cuts):
        excluded.append(Exclusion("the states of the heavier fields come after all of these"))
    if math.isfinite(series.radius):
        corners = series.threshold + series.radius * np.array([-1 - 1j, 1j])
        reason = "the more weakly bound states lie here, and were not asked for"
        excluded.append(Exclusion(reason, Rectangle.about(*corners)))
    notices = "; see the notices" * any(one.matters for one in excluded)
    return Evidence(
        method=f"the argument principle, applied to {problem.wronskian().name} that decay outwards",
        region=window / unit,
        count=series.count,
        edges=MappingProxyType(edges),
        growing=_top(problem)[1],
        excluded=_in_unit(excluded, unit),
        summary=f"Search: every state bound more tightly than the last is counted{notices}.",
    )


def with_exclusion(evidence: Evidence, exclusion: Exclusion) -> Evidence:
    """Add an exclusion, and point to the notices if it matters."""
    summary = evidence.summary
    if exclusion.matters:
        summary = summary.removesuffix(".").removesuffix("; see the notices") + "; see the notices."
    return replace(evidence, excluded=(*evidence.excluded, exclusion), summary=summary)


def remarks(evidence: Evidence | None) -> list[tuple[str, str]]:
    """Return the kind and the text of a notice for each exclusion that matters."""
    return [
        (one.reason, one.reason + (f" ({one.region})" if one.region else ""))
        for one in (evidence.excluded if evidence else ())
        if one.matters
    ]
