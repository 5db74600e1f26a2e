"""All the zeros in a frame, roughly: each tile is counted twice, and then searched."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qnmlib.modes import contour
from qnmlib.modes.region import Frame, Points, Unresolved
from qnmlib.modes.routes.base import Searchable, Tile

MAX_ZOOMS = 9  # into a core, each by a factor of about 15
HOLLOW = 0.25  # of a core's radius
OVERLAP = 1.3  # a core is searched this much farther out than its own zeros are set aside


class Count(NamedTuple):
    """A tile, with a route on which a finer one agrees, and the number of its zeros."""

    tile: Tile
    zeros: int


class Lot(NamedTuple):
    """The zeros of a tile."""

    tile: Tile
    zeros: Points


def hollowed(tile: Tile) -> Tile:
    """Without the corner at w = 0, for a zero there would lie on the tile's edge."""
    radii = [core.radius for core in tile.cores if core.point == 0]
    if not radii:
        return tile
    middle = sum(tile.box.bounds()) / 2
    away = 1j if tile.box.bounds()[0].imag >= 0 else np.sign(middle.real) - 1j
    box = tile.box.clipped(HOLLOW * radii[0] * away, away)
    return tile._replace(
        box=box, cores=tuple(c._replace(forced=True) if c.point == 0 else c for c in tile.cores)
    )


def counted(tile: Tile, troubles: Sequence[Points] = ()) -> Count:
    """Raise the resolution, once for each trouble that was met before, until two counts agree."""
    level: Searchable | None = tile.route
    troubles = list(troubles)
    while level is not None:
        try:
            if troubles:
                raise Unresolved(troubles.pop())
            if (finer := level.finer()) is None:
                break
            zeros = contour.count(partial(level.logs, finer), tile.box)
            return Count(tile._replace(route=level), zeros)
        except Unresolved as trouble:
            level = level.stronger(trouble.points)
    raise Unresolved(tile.box.outline())


def located(
    route: Searchable, frame: Frame, counts: Sequence[Count], still: bool, zooms: int = 0
) -> Iterator[Lot]:
    """The zeros of the tiles, and of their cores. ``still`` says that w = 0 is known to be one."""
    closer: dict[float, float] = {}
    for tile, expected in counts:
        while True:
            try:
                zeros = contour.locate(tile.route.log, tile.box, expected, frame.step, frame.likely)
                break
            except Unresolved as trouble:
                tile, expected = counted(tile, [trouble.points])
        for point, radius, forced in tile.cores:
            inside = np.maximum(abs(zeros.real - point), abs(zeros.imag)) < radius
            if forced or inside.any():
                closer[point] = max(radius, closer.get(point, 0))
            zeros = zeros[~inside]
        yield Lot(tile, zeros)
    for point, radius in closer.items():
        inner = frame.about(point, OVERLAP * radius)
        if (
            (still and point == 0 and zooms)
            or inner.left >= inner.right
            or inner.bottom >= inner.top
        ):
            continue
        if zooms == MAX_ZOOMS:
            raise Unresolved(np.array([point + 0j]))
        counts = [counted(hollowed(tile) if still else tile) for tile in route.tiles(inner)]
        yield from located(route, inner, counts, still, zooms + 1)
