"""Kerr's modes, each followed from the Schwarzschild mode that gives it its label."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from flint import acb, arb, ctx

from qnmlib.black_holes.catalogue import schwarzschild
from qnmlib.black_holes.kerr import Kerr
from qnmlib.errors import ConvergenceError
from qnmlib.modes import polish, static
from qnmlib.modes.kerr.harmonics import Spheroidal
from qnmlib.modes.kerr.radial import Radial
from qnmlib.modes.kerr.trail import Trail, angle, from_the_special_frequency
from qnmlib.modes.region import Unresolved
from qnmlib.modes.results import Mode
from qnmlib.numerics.arithmetic import MAX_DIGITS, bits_for, to_mpc, upper_float

LABEL_DIGITS = 6  # of the modes at a = 0, which are only starting points
NUDGE = 1e-4  # of w, to see how quickly A changes with it
A_ROUNDING = 2e-14  # of A in floats, relative to the largest terms of its equation


class NoMode(ConvergenceError):
    """At this spin the branch lies behind the cut."""


def modes(hole: Kerr, count: int, digits: int, tick: Callable[[int], None]) -> list[Mode]:
    """The first ``count`` modes by n. The special frequency's n may have none, one or two."""
    found: list[Mode] = []
    starts = at_rest(hole, count)
    for n in range(count + 1):
        start = starts[n] if n < count else at_rest(hole, n + 1)[n]
        several = start.special and hole.spin != 0
        for trail in from_the_special_frequency(hole, start.w) if several else [None]:
            (mode,) = Branch(hole, start, trail).modes([hole], digits)
            if isinstance(mode, Mode):
                found.append(mode)
            elif not (several and isinstance(mode, NoMode)):
                raise ConvergenceError(str(mode), found)
            tick(len(found))
            if len(found) == count:
                return found
    raise AssertionError("only one label can be without a mode")


def at_rest(hole: Kerr, count: int) -> list[Mode]:
    """The modes of the same field and l at a = 0."""
    equation = schwarzschild(l=hole.l, field="axial" if hole.s == -2 else hole.inputs["field"])
    try:
        return static.modes(equation, count, LABEL_DIGITS, lambda done: None)
    except ConvergenceError as failure:
        raise ConvergenceError(f"at a = 0, where the labels are set, {failure}") from None


class Branch:
    """One mode, for holes whose spins have the sign of ``hole``'s, and the same field, l and m.

    Where two modes share a label it is the first, unless it is given the other's ``trail``.
    """

    def __init__(self, hole: Kerr, start: Mode, trail: Trail | None = None) -> None:
        if trail is None and start.special:
            trail = from_the_special_frequency(hole, start.w)[0]
        self.start, self.trail = start, trail or Trail(hole, start.w)

    def modes(self, holes: Sequence[Kerr], digits: int) -> Iterator[Mode | ConvergenceError]:
        """The mode of each hole, or the reason why there is none."""
        reach = self.trail.extend(max(map(angle, holes), key=abs))
        exact = [self.start.special and hole.spin == 0 for hole in holes]
        due = [not e and abs(angle(hole)) <= reach for hole, e in zip(holes, exact, strict=True)]
        results = self._polished([hole for hole, d in zip(holes, due, strict=True) if d], digits)
        for hole, is_exact, is_due in zip(holes, exact, due, strict=True):
            if is_exact or is_due:
                yield self._special(hole) if is_exact else next(results)
            else:
                failure = NoMode if self.trail.gone else ConvergenceError
                yield failure(f"n = {self.start.n} cannot be followed: {self.trail.lost}")

    def _polished(self, holes: list[Kerr], digits: int) -> Iterator[Mode | ConvergenceError]:
        """Polish, all at once, the values that the trail's own steps give by interpolation."""
        route, gaps = self.trail.route(holes)
        better, errors = polish.in_floats(route, route.near, gaps, digits)
        below, A, above = route.constant(better[:, None] + [-NUDGE, 0, NUDGE]).T
        route, slopes = replace(route, A=A), abs(above - below) / (2 * NUDGE)
        for i, (w, error) in enumerate(zip(better.tolist(), errors, strict=True)):
            if error is not None:
                A_error = 2 * slopes[i] * error + A_ROUNDING * (abs(A[i]) + abs(w) ** 2)
                yield self._mode(holes[i], acb(w), arb(error), acb(A[i]), arb(A_error), digits)
                continue
            one = route.only([i])
            try:
                result = polish.in_balls(one, w, gaps[i], digits)
            except Unresolved:
                result = None
            if result is None:
                yield ConvergenceError(f"n = {self.start.n} does not settle to {digits} digits")
                continue
            with ctx.workprec(bits_for(digits) + 64):
                constant = one.with_bits(ctx.prec).constant(result.w)
                change = abs(one.with_bits(ctx.prec - 32).constant(result.w) - constant)
                A_error = (2 * slopes[i] + 1e-3) * result.error + polish.SAFETY * change
            yield self._mode(holes[i], *result, constant, A_error, digits)

    def _mode(
        self, hole: Kerr, w: acb, error: arb, A: acb, A_error: arb, digits: int
    ) -> Mode | NoMode:
        if w.real < -error:
            return NoMode(
                f"at a/M = {float(hole.spin):.7g}, n = {self.start.n} lies behind the cut along "
                f"the imaginary axis, at Mω = {complex(w) / 2:.6g}, and is no mode"
            )
        if w.real < 0:  # by less than its error
            w = acb(0, w.imag)
        special = self.start.special and hole.spin == 0
        radial = Radial(hole, complex(w), complex(A), special)
        with ctx.workprec(bits_for(digits) + 32):
            return Mode(
                omega_mp=to_mpc(w / (2 * hole.mass)),
                w_mp=to_mpc(w * (1 + hole.b) / 2),
                n=self.start.n,
                error=upper_float(error / (2 * hole.mass)),
                A_mp=to_mpc(A),
                A_error=upper_float(A_error),
                _mass=float(hole.mass),
                special=special,
                _psi=radial.psi,
                _radial=radial,
                _angular=Spheroidal(
                    hole.s, hole.l, hole.m, radial.w * float(hole.spin) / 2, radial.A
                ),
            )

    def _special(self, hole: Kerr) -> Mode | NoMode:
        """The algebraically special frequency, whose value is exact, for a hole at rest."""
        w, A = acb(self.start.w), acb(hole.l * (hole.l + 1) - 2)
        return self._mode(hole, w, abs(w) / arb(10) ** MAX_DIGITS, A, arb(0), MAX_DIGITS)
