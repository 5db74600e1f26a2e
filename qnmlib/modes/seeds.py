"""Rough zeros: how much room each has, how well it is known, and on which sheet it lies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qnmlib.modes import census, contour
from qnmlib.modes.problem import ON_AXIS
from qnmlib.modes.region import Frame, Points
from qnmlib.modes.routes.base import Searchable

BY_AXIS = 0.02  # radians


@dataclass(frozen=True, eq=False)
class Seed:
    """A rough zero, its distance from all else, and the route that found it."""

    w: complex
    gap: float
    route: Searchable
    side: float  # the Re w of the middle of its tile


def seeds_of(lots: Sequence[census.Lot], route: Searchable, frame: Frame) -> list[Seed]:
    """The zeros of all tiles by falling Im w, with their distances from others and from cuts."""
    branches = [centre + way * mass for centre, mass in route.cuts() for way in (-1, 1)]
    seeds = []
    for tile, zeros in lots:
        distances = abs(zeros[:, None] - np.append(zeros, branches))
        gaps = np.where(distances > 0, distances, frame.step).min(axis=1, initial=frame.step)
        side = sum(tile.box.bounds()).real / 2
        pairs = zip(zeros.tolist(), gaps.tolist(), strict=True)
        seeds += [Seed(w, gap, tile.route, side) for w, gap in pairs]
    return sorted(seeds, key=lambda seed: -seed.w.imag)


def by_route(seeds: list[Seed], apart: bool = False) -> Iterator[tuple[list[Seed], Points, Points]]:
    """Those that each route found, with their places and their gaps as arrays.

    If asked, those by the imaginary axis come ``apart``, as another route may suit them better.
    """
    kinds = [(id(seed.route), apart and abs(seed.w.real) < BY_AXIS * abs(seed.w)) for seed in seeds]
    for kind in dict.fromkeys(kinds):
        lot = [seed for seed, its in zip(seeds, kinds, strict=True) if its == kind]
        yield lot, np.array([seed.w for seed in lot]), np.array([seed.gap for seed in lot])


def blurs(seeds: list[Seed]) -> Iterator[tuple[Seed, float]]:
    """Bounds on the seeds' errors, from where their zeros lie at a far higher resolution."""
    for lot, w, gaps in by_route(seeds):
        if finer := lot[0].route.finer(3):
            moved = abs(contour.refine(finer.log, w, gaps / 1000, gaps / 200, 3) - w)
            yield from zip(
                lot, np.nan_to_num(3 * moved, nan=np.inf) + gaps.real / 1000, strict=True
            )


def is_behind(
    w: complex,
    blur: float,
    side: float,
    cuts: Sequence[tuple[float, float]],
    mirrored: bool = False,
) -> bool:
    """Whether w is on another sheet than the real point ``side``, or left of a mirror's axis."""
    for centre, mass in cuts:
        across = (w.real - centre) * np.sign(side - centre) < -blur and w.imag < 0
        if across or (0 < w.imag < ON_AXIS**0.5 * mass and abs(w.real - centre) < mass):
            return True
    return mirrored and w.real < -blur
