"""The zero finder: from a determinant and a region to all of its zeros there.

It works in three stages, which a caller may also run one by one.

1. :func:`count_zeros` covers the region with subdomains in which F is analytic, and counts the
   zeros of each by the argument principle. Two resolutions must give the same count.
2. :func:`estimate_zeros` locates exactly that many, counted with their multiplicities.
3. :func:`~qnmlib.zeros.refinement.refine` gives each its digits and its error.

The contract is that no zero of a subdomain is left out or invented silently. A stage that cannot
vouch for its result raises a :class:`~qnmlib.zeros.failures.Failure`.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qnmlib.numerics.arrays import Points
from qnmlib.zeros.counting import winding_number
from qnmlib.zeros.determinant import Determinant, Subdomain
from qnmlib.zeros.failures import Unreachable, Unresolved
from qnmlib.zeros.locating import locate
from qnmlib.zeros.refinement import Estimate, Zero, refine, refine_in_floats
from qnmlib.zeros.regions import SearchRegion, branch_points

MAX_ZOOMS = 12
"""How often the neighbourhood of a branch point is searched again. Each is about 15 times smaller
than the last, so the final one is as small as a zero can be resolved beside the branch point."""
OVERLAP = 1.3
"""A neighbourhood is searched out to this many times its radius, so no zero is lost on its edge."""


class Count(NamedTuple):
    """A subdomain, with a determinant that resolves it, and the number of its zeros."""

    subdomain: Subdomain
    zeros: int


class Located(NamedTuple):
    """An estimate of a zero, and the subdomain in which it was found."""

    estimate: Estimate
    subdomain: Subdomain


def find_zeros(subdomain: Subdomain, spacing: float, digits: int) -> list[Zero]:
    """Run all three stages on one subdomain, whose zeros are about ``spacing`` apart."""
    if not (located := locate_zeros(subdomain, spacing)):
        return []
    F = located[0].subdomain.determinant
    estimates = refine_in_floats(F, [estimate for estimate, _ in located], digits)
    return [zero for estimate in estimates for zero in refine(F, estimate, digits)]


def locate_zeros(
    subdomain: Subdomain, spacing: float, trouble: Sequence[Points] = ()
) -> list[Located]:
    """Run the first two stages on one subdomain."""
    subdomain, points = _located(_counted(subdomain, trouble), spacing)
    return [Located(one, subdomain) for one in _estimates(points, subdomain.determinant, spacing)]


def count_zeros(
    F: Determinant, region: SearchRegion, trouble: Sequence[Points] = ()
) -> list[Count]:
    """Count the zeros in each subdomain of the region.

    F is first improved once for each array of points at which it has proved to be unresolved.
    """
    subdomains = F.subdomains(region)
    if region.excludes_origin:
        subdomains = [_without_origin(subdomain) for subdomain in subdomains]
    return [_counted(subdomain, trouble) for subdomain in subdomains]


def estimate_zeros(
    F: Determinant, region: SearchRegion, counts: Sequence[Count]
) -> tuple[list[Located], list[Subdomain]]:
    """Locate the zeros that were counted. Also return all subdomains, on every scale."""
    parts = list(_with_neighbourhoods(F, region, counts, zooms=0))
    zeros = [
        Located(estimate, subdomain)
        for subdomain, points in parts
        for estimate in _estimates(points, F, region.spacing)
    ]
    return zeros, [subdomain for subdomain, _ in parts]


def _counted(subdomain: Subdomain, trouble: Sequence[Points] = ()) -> Count:
    """Improve the determinant until it and its refinement give the same count."""
    if subdomain.omission or subdomain.is_deferred:
        return Count(subdomain, 0)
    F: Determinant | None = subdomain.determinant
    for points in trouble:
        F = F and F.improved(points)
    while F is not None and (refined := F.refined()) is not None:
        try:
            zeros = winding_number(partial(F.log_pair, refined), subdomain.polygon)
            return Count(subdomain._replace(determinant=F), zeros)
        except Unresolved as failure:
            if (smaller := _without_accumulations(subdomain)).polygon != subdomain.polygon:
                subdomain = smaller
            else:
                F = F.improved(failure.points)
    raise Unresolved(subdomain.polygon.boundary)


def _without_accumulations(subdomain: Subdomain) -> Subdomain:
    """Cut out each neighbourhood in which zeros accumulate, as no two counts of those agree."""
    polygon, neighbourhoods = subdomain.polygon, []
    for near in subdomain.neighbourhoods:
        if is_cut := near.point in polygon.corners and bool(near.omission()):
            polygon = polygon.notched(near.point, near.radius)
        neighbourhoods.append(near._replace(suspect=near.suspect or is_cut))
    return subdomain._replace(polygon=polygon, neighbourhoods=tuple(neighbourhoods))


def _located(count: Count, spacing: float) -> tuple[Subdomain, Points]:
    """Locate the zeros of one subdomain, and count again with a better F whenever that fails."""
    while True:
        subdomain, zeros = count
        try:
            return subdomain, locate(subdomain.determinant.log, subdomain.polygon, zeros, spacing)
        except Unresolved as failure:
            count = _counted(subdomain, [failure.points])


def _with_neighbourhoods(
    F: Determinant, region: SearchRegion, counts: Sequence[Count], zooms: int
) -> Iterator[tuple[Subdomain, Points]]:
    """Yield the zeros of each subdomain, and then those of the branch points' neighbourhoods."""
    radii: dict[float, float] = {}
    omissions: dict[float, Callable[[], str]] = {}
    for count in counts:
        subdomain, points = _located(count, region.spacing)
        for point, radius, suspect, omission in subdomain.neighbourhoods:
            inside = np.maximum(abs(points.real - point), abs(points.imag)) < radius
            if suspect or inside.any():
                radii[point], omissions[point] = max(radius, radii.get(point, 0)), omission
            points = points[~inside]
        yield subdomain, points
    for point, radius in radii.items():
        inner = region.around(point, OVERLAP * radius)
        is_empty = inner.left >= inner.right or inner.bottom >= inner.top
        is_excluded = region.excludes_origin and point == 0 and 0 in branch_points(F.branch_cuts)
        if is_empty or (is_excluded and zooms):
            continue
        if reason := omissions[point]():
            yield Subdomain(inner.polygon, F, omission=reason), np.empty(0, dtype=complex)
            continue
        if zooms == MAX_ZOOMS:
            raise Unresolved(np.array([point + 0j]))
        try:
            inner_counts = count_zeros(F, inner)
        except Unreachable as failure:  # the zeros above the neighbourhood still hold
            unreached = Subdomain(inner.polygon, F, omission=str(failure), is_deferred=True)
            yield unreached, np.empty(0, dtype=complex)
        else:
            yield from _with_neighbourhoods(F, inner, inner_counts, zooms + 1)


def _estimates(points: Points, F: Determinant, spacing: float) -> list[Estimate]:
    """Attach to each distinct point its multiplicity, and its distance from all else."""
    distances = abs(points[:, None] - np.append(points, branch_points(F.branch_cuts)))
    separations = np.where(distances > 0, distances, spacing).min(axis=1, initial=spacing)
    pairs = Counter(zip(points.tolist(), separations.tolist(), strict=True))
    return [Estimate(w, separation, order) for (w, separation), order in pairs.items()]


def _without_origin(subdomain: Subdomain) -> Subdomain:
    """Cut off the corner at w = 0, within its neighbourhood, as a zero must not lie on an edge."""
    origin = [near for near in subdomain.neighbourhoods if near.point == 0]
    if not origin:
        return subdomain
    low, high = subdomain.polygon.bounds()
    inwards = 1j if low.imag >= 0 else np.sign((low + high).real) - 1j
    neighbourhoods = (
        near._replace(suspect=near.suspect or near.point == 0) for near in subdomain.neighbourhoods
    )
    return subdomain._replace(
        polygon=subdomain.polygon.clipped(origin[0].radius / 4 * inwards, inwards),
        neighbourhoods=tuple(neighbourhoods),
    )
