"""One mode along a family of rotating black holes, as a sweep asks for it.

Holes that differ from the first only in their spin lie on the branch that starts at a = 0. So do
those of another l or m, each on its own. If any other parameter changes, the mode is labelled at
the first value, and is continued from there. Quasi-bound states have a search at each value.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any

from qnmlib.black_holes.rotating import RotatingBlackHole
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes import rotating, static
from qnmlib.modes.results import Family, Mode
from qnmlib.modes.rotating_branch import Exhausted, ParameterBranch, SpinBranch
from qnmlib.modes.selection import LEAST_DIGITS
from qnmlib.modes.static_branch import last_bound_state
from qnmlib.zeros.continuation import Point
from qnmlib.zeros.failures import Budget

Pair = tuple[float, RotatingBlackHole]


class RotatingTrack:
    """The mode n of one family, for the black holes that ``holes`` gives.

    ``start`` is a value of the parameter and the ω there, from which an earlier track goes on.
    """

    def __init__(
        self,
        holes: Callable[[float], object],
        n: int,
        family: Family,
        start: tuple[float, complex] | None,
        budget: float,
    ) -> None:
        self._holes, self._n, self._family, self._start = holes, n, family, start
        self._factor, self._budget = budget, Budget()
        self._first: Pair | None = None
        self._in_spin: dict[Any, SpinBranch] = {}
        self._in_parameter: ParameterBranch | None = None

    def modes(self, pairs: Sequence[Pair], digits: int) -> Iterator[Mode | ConvergenceError]:
        """Yield the mode at each value, or the reason why it has none. The spins have one sign."""
        if self._family == "bound":
            for _, hole in pairs:
                yield last_bound_state(
                    rotating.searched(hole, self._n + 1, digits, "bound", self._factor), self._n
                )
            return
        self._first = self._first or self._origin(pairs[0])
        self._budget.left = rotating.allowance(self._factor, self._n + len(pairs), digits)
        for path, group in groupby(pairs, key=self._path):
            values, holes = zip(*group, strict=True)
            if isinstance(path, bool):
                outcomes = self._parameter_branch().modes_at(holes, values, digits)
            else:
                outcomes = self._spin_branch(holes[0]).modes(holes, digits)
            for outcome in outcomes:
                if isinstance(outcome, Exhausted):
                    outcome = Exhausted(f"{outcome}; {static.more_work(self._factor)}")
                yield outcome

    def _origin(self, first: Pair) -> Pair:
        if self._start is None:
            return first
        if not isinstance(hole := self._holes(self._start[0]), RotatingBlackHole):
            raise InputError("a family cannot be static at some values and rotating at others")
        return self._start[0], hole

    def _path(self, pair: Pair) -> object:
        """Return the equations of a branch in the spin, or else the side of the first value."""
        assert self._first is not None
        (value, hole), (origin, first) = pair, self._first
        is_same_wave = (hole.s, hole.l, hole.m) == (first.s, first.l, first.m)
        return (
            value > origin if is_same_wave and hole.equations != first.equations else hole.equations
        )

    def _spin_branch(self, hole: RotatingBlackHole) -> SpinBranch:
        if (key := (hole.equations, hole.spin < 0)) not in self._in_spin:
            label = rotating.nonrotating_mode(hole, self._n, self._family, self._factor)
            self._in_spin[key] = rotating.branches(hole, label, self._budget)[0]
        return self._in_spin[key]

    def _parameter_branch(self) -> ParameterBranch:
        if self._in_parameter is None:
            assert self._first is not None
            value, hole = self._first
            (mode,) = (in_spin := self._spin_branch(hole)).modes([hole], LEAST_DIGITS)
            if not isinstance(mode, Mode):
                raise ConvergenceError(f"at the first value, which defines the label, {mode}")
            assert mode.A is not None
            omega = mode.omega if self._start is None else self._start[1]
            start = Point(value, omega * float(hole.unit), in_spin.separation_at(hole))
            self._in_parameter = ParameterBranch(
                self._holes, in_spin.label, start, mode.A, self._budget
            )
        return self._in_parameter
