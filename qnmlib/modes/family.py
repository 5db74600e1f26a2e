"""A mode of a static black hole, followed as a parameter of the metric or potential changes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import acb, arb

from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes import polish, static
from qnmlib.modes.region import Unresolved, spacing
from qnmlib.modes.results import Family, Mode
from qnmlib.modes.search import ON_AXIS
from qnmlib.modes.tracking import Tracker
from qnmlib.numerics.continuation import Path


class StaticBranch:
    """The branch w(t) of the mode that has a given label at the first t at which it is asked for.

    It follows w rather than ω, so a change of scale costs no steps.
    """

    def __init__(
        self,
        family: Callable[[float], Any],
        n: int,
        kind: Family,
        start: tuple[float, complex] | None,
    ) -> None:
        self._family, self._n, self._kind, self._start = family, n, kind, start
        self._tracker = Tracker()
        self._path: Path | None = None
        self._last: tuple[float, Equation] | None = None
        self._walls: list[tuple[float, float, str]] = []  # where it was lost, which way, and why

    def mode(self, t: float, equation: Equation, digits: int) -> Mode:
        """The mode at t, where the family gives this equation."""
        if self._path is None:
            if self._start is None:
                first, w = t, static.labelled_as(equation, self._kind, self._n).w
            else:
                first, w = self._start[0], self._start[1] * float(self._at(self._start[0]).radius)
            self._tracker = Tracker()
            self._path = Path(self._correct, first, w)
        for wall, direction, why in self._walls:
            if (t - wall) * direction > 0:
                raise ConvergenceError(why)
        self._last = t, equation
        try:
            w = self._path.to(t)
        except ConvergenceError as failure:
            wall = self._path.points[-1].t
            self._walls.append((wall, t - wall, str(failure)))
            raise
        route = static.route_for(equation, w)
        seed, gap = np.array([w]), np.array([self._path.points[-1].gap])
        try:
            (result,) = polish.each(route.with_bits(self._tracker.bits), seed, gap, digits)
        except Unresolved:
            result = None
        if result is None:
            raise ConvergenceError(f"the mode does not settle to {digits} digits; try fewer")
        behind = result.w.real < -arb(result.error).max(ON_AXIS * abs(acb(w)))
        if behind and equation.far_end == "flat":
            raise ConvergenceError(
                f"here the branch lies behind the cut along the imaginary axis, at w = {w:.6g}, "
                "and is no mode"
            )
        kind = static.family_of(equation, result, spacing(equation))
        return static.mode_of(equation, route, result, digits, kind, self._n)

    def _at(self, t: float) -> Equation:
        if self._last is None or self._last[0] != t:
            equation = self._family(t)
            if not isinstance(equation, Equation):
                raise InputError("a family cannot be static at some values and rotating at others")
            self._last = t, equation
        return self._last[1]

    def _correct(self, t: float, guess: complex) -> tuple[complex, float] | None:
        try:
            equation = self._at(t)
            route = static.route_for(equation, guess)
        except (InputError, ConvergenceError):
            return None
        most = 0.8 * max(spacing(equation, of_event_horizon=True), 0.1 * min(abs(guess), 1))
        gap = self._path.points[-1].gap if self._path else most / 20
        return self._tracker.correct(route, guess, gap, most)
