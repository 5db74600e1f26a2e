"""Kerr's modes, each followed from the Schwarzschild mode that gives it its label."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from qnmlib.black_holes.kerr import Kerr
from qnmlib.black_holes.schwarzschild import schwarzschild
from qnmlib.errors import ConvergenceError
from qnmlib.modes import polish, static
from qnmlib.modes.kerr.teukolsky import Teukolsky
from qnmlib.modes.polish import Polished
from qnmlib.modes.region import Unresolved
from qnmlib.modes.results import Mode
from qnmlib.modes.tracking import Tracker
from qnmlib.numerics.arithmetic import bits_for, exact, to_mpc, upper_float
from qnmlib.numerics.continuation import Path


def modes(hole: Kerr, count: int, digits: int, tick: Callable[[int], None]) -> list[Mode]:
    """The modes n = 0 … count − 1."""
    found: list[Mode] = []
    for start in at_rest(hole, count):
        (mode,) = Branch(hole, start).modes([hole], digits)
        if isinstance(mode, ConvergenceError):
            raise ConvergenceError(str(mode), found)
        found.append(mode)
        tick(len(found))
    return found


def at_rest(hole: Kerr, count: int) -> list[Mode]:
    """The modes of the same field and l at a = 0."""
    field = "axial" if hole.s == -2 else hole.inputs["field"]
    try:
        return static.modes(schwarzschild(l=hole.l, field=field), count, 6, lambda done: None)
    except ConvergenceError as failure:
        raise ConvergenceError(f"at a = 0, where the labels are set, {failure}") from None


class Branch:
    """One mode as a function of t = arcsin(a/M), in which it is smooth right up to extremality.

    It serves holes whose spins have the sign of ``hole``'s, and the same field, l and m.
    """

    def __init__(self, hole: Kerr, start: Mode) -> None:
        self.hole, self.start = hole, start
        self._tracker, self._known = Tracker(), {}  # type: ignore[var-annotated]
        self._constants = {0.0: complex(hole.l * (hole.l + 1) - hole.s * (hole.s + 1))}
        self._path: Path | None = None
        self._lost = ""  # why the path goes no further
        if start.special:
            self._lost = (
                "at a = 0 it is the algebraically special frequency, from which several branches "
                "or none leave, so that the label is ambiguous"
            )

    def modes(self, holes: Sequence[Kerr], digits: int) -> Iterator[Mode | ConvergenceError]:
        """The mode of each hole, or the reason why there is none."""
        times = [math.asin(float(hole.spin)) for hole in holes]
        reach = self._extend(max(times, key=abs))
        reached = [i for i, t in enumerate(times) if abs(t) <= reach]
        results = self._polished([holes[i] for i in reached], [times[i] for i in reached], digits)
        for hole, t in zip(holes, times, strict=True):
            if abs(t) <= reach:
                yield next(results)
            elif hole.spin == 0 and self.start.special:
                yield self._special(hole)
            else:
                yield ConvergenceError(f"n = {self.start.n} cannot be followed: {self._lost}")

    def _extend(self, t: float) -> float:
        """Follow the branch as far towards t as it goes, and say how far in |t| it is known."""
        try:
            if self._path is None and not self._lost:
                self._path = Path(self._correct, 0, self.start.w)
            if self._path and not self._lost and abs(t) > abs(self._path.points[-1].t):
                self._path.to(t)
        except ConvergenceError:
            last = self._path.points[-1] if self._path else None
            at, w = (math.sin(last.t), last.z) if last else (0, self.start.w)
            why = "meets another mode, or stops being resolved"
            if w.real < 1e-4 * abs(w):
                why = "reaches the imaginary axis, beyond which its label is ambiguous"
            self._lost = f"at a/M = {at:.7g}, where Mω = {w / 2:.6g}, it {why}"
        return abs(self._path.points[-1].t) if self._path else -1

    def _correct(self, t: float, guess: complex) -> tuple[complex, float] | None:
        last = self._path.points[-1] if self._path else None
        hole = replace(self.hole, spin=exact("a", math.sin(t)))
        if abs(hole.spin) == 1:
            return None
        before = self._constants[last.t if last else 0]
        route = Teukolsky(
            holes=[hole], near=np.array([guess]), A=np.array([before]), known=self._known
        )
        # A too must stay on its branch: it may move only a small part of the way to another.
        constants = route.constants(guess)
        nearest, next_nearest = np.argsort(abs(constants - before))[:2]
        if abs(constants[nearest] - before) > abs(constants[next_nearest] - before) / 3:
            return None
        route = replace(route, A=constants[[nearest]])
        found = self._tracker.correct(route, guess, last.gap if last else 0.2, 0.4)
        if found is None or found[0].real <= 0:
            return None
        self._constants[t] = complex(constants[nearest])
        return found

    def _polished(
        self, holes: list[Kerr], times: list[float], digits: int
    ) -> Iterator[Mode | ConvergenceError]:
        """Polish, all at once, the values that the path's own steps give by interpolation."""
        assert self._path is not None
        seeds, gaps = np.array([self._path.between(t) for t in times]).T
        steps = [abs(p.t) for p in self._path.points]
        A = np.interp(np.abs(times), steps, [self._constants[p.t] for p in self._path.points])
        route = Teukolsky(holes=holes, near=seeds, A=A, known=self._known)
        route = replace(route, A=route.constant(seeds), bits=self._tracker.bits)
        better, errors = polish.in_floats(route, seeds, gaps.real, digits)
        A, slopes = route.constant(better), _slope(route, better)
        for i, (w, error) in enumerate(zip(better.tolist(), errors, strict=True)):
            one = route.only(i)
            if error is not None:
                A_error = 2 * slopes[i] * error + 2e-14 * (abs(A[i]) + abs(w) ** 2)
                yield self._mode(one, Polished(acb(w), arb(error)), acb(A[i]), arb(A_error), digits)
                continue
            try:
                result = polish.in_balls(one, w, gaps[i].real, digits)
            except Unresolved:
                result = None
            if result is None:
                yield ConvergenceError(f"n = {self.start.n} does not settle to {digits} digits")
                continue
            with ctx.workprec(bits_for(digits) + 64):
                constant = one.with_bits(ctx.prec).constant(result.w)
                change = abs(one.with_bits(ctx.prec - 32).constant(result.w) - constant)
                A_error = (2 * slopes[i] + 1e-3) * result.error + polish.SAFETY * change
            yield self._mode(one, result, constant, A_error, digits)

    def _mode(self, route: Teukolsky, result: Polished, A: acb, A_error: arb, digits: int) -> Mode:
        (hole,), (w, error) = route.holes, result
        with ctx.workprec(bits_for(digits) + 32):
            return Mode(
                omega_mp=to_mpc(w / (2 * hole.mass)),
                w_mp=to_mpc(w * (1 + hole.b) / 2),
                n=self.start.n,
                error=upper_float(error / (2 * hole.mass)),
                A_mp=to_mpc(A),
                A_error=upper_float(A_error),
                _mass=float(hole.mass),
                _psi=partial(static.wavefunction, route, w, 0),
            )

    def _special(self, hole: Kerr) -> Mode:
        """The algebraically special frequency, whose value is exact, for a hole at rest."""
        w, A = acb(self.start.w), acb(self._constants[0])
        route = Teukolsky(holes=[hole], near=np.array([self.start.w]), A=np.array([complex(A)]))
        mode = self._mode(route, Polished(w, abs(w) / arb(10) ** 500), A, arb(0), 500)
        return replace(mode, special=True, _psi=static.no_wavefunction)


def _slope(route: Teukolsky, w: Any) -> Any:
    """|dA/dw|."""
    return abs(route.constant(w + 1e-4) - route.constant(w - 1e-4)) / 2e-4
