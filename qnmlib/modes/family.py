"""A mode of a static problem, followed as a parameter of the metric or the potential changes."""

from collections.abc import Callable

import numpy as np

from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes import polish, static
from qnmlib.modes.polish import Polished
from qnmlib.modes.problem import ON_AXIS, Problem
from qnmlib.modes.region import Exhausted, Unresolved
from qnmlib.modes.results import Family, Mode
from qnmlib.modes.seeds import is_behind
from qnmlib.modes.tracking import Tracker
from qnmlib.numerics.continuation import Path, Point
from qnmlib.waves.legs import NoPath

LABEL_DIGITS = 10
ROOM = 0.8  # of the step between overtones: the most that a mode is taken to have to itself
FIRST_ROOM = 0.05  # of that, until it has been measured
ON_AIM = 1e-4  # of that room. So near to where the path aims, a zero is the branch's beyond doubt
STALE = 0.1  # of it. Once the mode has moved so far, the room is measured again,
MOST_UNTRACKED = 12  # and at the latest after so many points


class StaticBranch:
    """The branch w(t) of the mode that has a given label at the first t at which it is asked for.

    It follows w rather than ω, so a change of scale costs no steps. Where modes have no mirror
    images, the label is that of a mode with Re ω > 0.
    """

    def __init__(
        self,
        family: Callable[[float], object],
        n: int,
        kind: Family,
        start: tuple[float, complex] | None,
        budget: float,
    ) -> None:
        self._family, self._n, self._kind, self._start = family, n, kind, start
        self._budget, self._work = budget, static.allowance(budget, 1, LABEL_DIGITS)
        self._tracker = Tracker()
        self._path: Path | None = None
        self._tracked, self._untracked = 0j, MOST_UNTRACKED  # the last w, and the points since
        self._last: tuple[float, Problem] | None = None
        self._walls: list[tuple[float, float, str]] = []  # where it was lost, which way, and why

    def mode(self, t: float, equation: Equation, digits: int) -> Mode:
        """The mode at t, where the family gives this equation."""
        for wall, direction, why in self._walls:
            if (t - wall) * direction > 0:
                raise ConvergenceError(why)
        self._work.left = static.allowance(self._budget, 1, digits).left
        self._last = t, (problem := Problem.of(equation, self._work))
        try:
            result = self._straight(t, problem, digits) or self._by_steps(t, problem, digits)
            return self._mode(problem, result, digits)
        except Exhausted:
            why = f"the work allowed ran out; budget={static.MORE * self._budget:g} allows more"
            self._walls += [
                (p.t, t - p.t, why) for p in (self._path.points[-1:] if self._path else [])
            ]
            raise ConvergenceError(why) from None

    def _straight(self, t: float, problem: Problem, digits: int) -> Polished | None:
        """Where values are close, the mode is polished at once from where the path aims."""
        if self._path is None or self._untracked >= MOST_UNTRACKED:
            return None
        guess, gap = self._path.aim(t), self._path.points[-1].gap
        if abs(guess - self._tracked) > STALE * gap:
            return None
        result = self._polished(problem, guess, gap, digits)
        if result is None or abs(complex(result.w) - guess) > ON_AIM * gap:
            return None
        self._path.points.append(Point(t, complex(result.w), gap))
        self._untracked += 1
        return result

    def _by_steps(self, t: float, problem: Problem, digits: int) -> Polished:
        guess = self._path.aim(t) if self._path else np.nan
        points = self._followed(t, problem).points
        _, w, gap = points[-1]
        if (result := self._polished(problem, w, gap, digits)) is None:
            raise ConvergenceError(f"the mode does not settle to {digits} digits; try fewer")
        points[-1] = Point(t, w := complex(result.w), gap)
        self._tracked, self._untracked = w, 0 if abs(w - guess) < ON_AIM * gap else MOST_UNTRACKED
        return result

    def _followed(self, t: float, problem: Problem) -> Path:
        if self._path is None:
            if self._start is None:
                first, w = t, self._labelled(problem)
            else:
                first = self._start[0]
                w = self._start[1] * float(self._at(first).equation.radius)
            self._tracker = Tracker()
            self._path = Path(self._correct, first, w)
        try:
            self._path.to(t)
        except ConvergenceError as failure:
            wall = self._path.points[-1].t
            self._walls.append((wall, t - wall, str(failure)))
            raise
        return self._path

    def _labelled(self, problem: Problem) -> complex:
        count = self._n + 1 if problem.is_mirrored or self._kind == "imaginary" else 2 * self._n + 2
        for more in range(0, 4 * count + 4, count):
            try:
                found = static.modes(
                    problem.equation,
                    count + more,
                    LABEL_DIGITS,
                    lambda _: None,
                    self._kind,
                    self._budget,
                )
            except ConvergenceError as failure:
                why = str(failure).partition("; try count")[0]
                raise ConvergenceError(
                    f"the {self._kind} mode n = {self._n} was not found: {why}"
                ) from None
            for mode in found:
                if mode.n == self._n and (mode.w.real >= 0 or self._kind == "imaginary"):
                    return mode.w
        raise ConvergenceError(
            f"none of the first {len(found)} modes has Re ω > 0 and n = {self._n}"
        )

    def _polished(self, problem: Problem, w: complex, gap: float, digits: int) -> Polished | None:
        seed = np.array([w])
        try:
            found = problem.routes(w)[0]().with_bits(self._tracker.bits)
            route = problem.polishers(digits, found, seed)[0]
            return next(polish.each(route, seed, np.array([gap]), digits))
        except (Unresolved, NoPath):
            return None

    def _mode(self, problem: Problem, result: Polished, digits: int) -> Mode:
        assert self._path is not None
        w = complex(result.w)
        blur = max(float(result.error), ON_AXIS * abs(w))
        side = np.inf if problem.is_mirrored else self._path.points[0].z.real
        if is_behind(w, blur, side, problem.cuts):
            raise ConvergenceError(
                f"here the branch lies behind a cut, at w = {w:.6g}, and is no mode"
            )
        return static.mode_of(problem, result, digits, problem.family_of(result), self._n)

    def _at(self, t: float) -> Problem:
        if self._last is None or self._last[0] != t:
            equation = self._family(t)
            if not isinstance(equation, Equation):
                raise InputError("a family cannot be static at some values and rotating at others")
            self._last = t, Problem.of(equation, self._work)
        return self._last[1]

    def _correct(self, t: float, guess: complex) -> tuple[complex, float] | None:
        try:
            problem = self._at(t)
            most = ROOM * max(
                problem.stride, 0.1 * min(abs(guess), 1), 0.3 * abs(guess.imag) / (self._n + 1)
            )
            branches = [c + way * mass for c, mass in problem.cuts for way in (-1, 1) if mass or c]
            most = min([most, *(abs(guess - point) for point in branches)])
            gap = self._path.points[-1].gap if self._path else most * FIRST_ROOM
            return self._tracker.correct(problem.routes(guess)[0](), guess, gap, most)
        except (InputError, ConvergenceError, NoPath):
            return None
