"""A mode of a rotating black hole, continued in the spin or in any other parameter.

The frequency w is ω times the radius of the horizon at a = 0, which for Kerr is 2Mω. In an
asymptotically flat spacetime, a zero may cross the branch cut along the negative imaginary axis,
and may come back. While it lies on the other Riemann sheet, it is not a mode.

Source: Cook and Zalutskiy, Phys. Rev. D 90, 124021 (2014), for the labels and their exceptions.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx, fmpq

from qnmlib.black_holes.rotating import RotatingBlackHole
from qnmlib.determinants.hill import Hill
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes.results import Family, Mode
from qnmlib.numerics.arithmetic import MAX_DIGITS, bits_for, to_mpc, upper_float
from qnmlib.numerics.arrays import Points
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.separated import RadialODE, SeparatedEquations, SeparationConstant
from qnmlib.zeros.branch import Branch
from qnmlib.zeros.continuation import Point
from qnmlib.zeros.determinant import Determinant
from qnmlib.zeros.failures import Budget, Failure, OutOfWork, Unreachable
from qnmlib.zeros.refinement import GUARD_BITS, SAFETY, Zero, refine, refine_in_floats

MAX_OVERHANG = 0.05
"""A zero is given up once it has crossed the cut by this angle, in radians, as the series then
converges too slowly."""
WORK_OF_WAVE = 1e4
"""The work of deriving the wave equation of one spin."""


class NoMode(ConvergenceError):
    """At this spin the branch lies on another Riemann sheet."""


class Exhausted(ConvergenceError):
    """The budget was spent before the branch reached this black hole."""


class Label(NamedTuple):
    """What a branch takes from the mode at a = 0.

    Attributes:
        side: The sign of Re w there, which gives the side of the branch cut.
        max_separation: The most that the distance to the next zero is taken to be.
        has_cut: Whether there is a branch cut at all.
    """

    n: int
    family: Family
    special: bool
    side: int
    max_separation: float
    has_cut: bool


def determinant(
    constant: SeparationConstant, sheet: Sheet, budget: Budget, cache: dict[object, object]
) -> Determinant:
    """Return the Hill determinant if the radial equation has a series, and else the Wronskian."""
    if constant.equations.series:
        return Hill(ode=RadialODE(constant, sheet), budget=budget, cache=cache)
    from qnmlib.determinants.wronskian import Wronskian  # it takes longer to load than a solve

    budget.spend(WORK_OF_WAVE)
    # With s < 0 the outgoing wave is the larger by r^(−2s), so that rounding would hide the other.
    wave = constant.equations.wave(constant, abs(constant.equations.s))
    return Wronskian(problem=wave, sheet=sheet, budget=budget)


def constant_at(constant: SeparationConstant, zero: Zero, digits: int) -> Zero:
    """Return A at a zero, with the error that the zero's own causes, and that of its truncation."""
    step, bits = 1e-4 * min(1, abs(complex(zero.w)) + 1e-9), bits_for(digits) + GUARD_BITS
    below, above = constant(complex(zero.w) + np.array([[-step, step]]))[0]
    with ctx.workprec(bits - 32):
        rough = constant(zero.w)
    with ctx.workprec(bits):
        precise = constant(zero.w)
        slope = abs(above - below) / (2 * step)  # |dA/dw|
        return Zero(precise, (2 * slope + 1e-3) * zero.error + SAFETY * abs(precise - rough))


def mode_of(
    hole: RotatingBlackHole, zero: Zero, constant: Zero, digits: int, n: int, family: Family
) -> Mode:
    """Return the mode at a zero, with its separation constant."""
    with ctx.workprec(bits_for(digits) + 32):
        omega = zero.w / hole.unit
        return Mode(
            omega_mp=to_mpc(omega),
            w_mp=to_mpc(omega * hole.horizon),
            n=n,
            family=family,
            error=upper_float(zero.error / hole.unit),
            A_mp=to_mpc(constant.w),
            A_error=upper_float(constant.error),
            _mass=None if hole.mass is None else float(hole.mass),
            _problem=hole.stored,
        )


class RotatingBranch(ABC):
    """The zero that is at ``start``, where the separation constant is A, along a path in t."""

    def __init__(self, label: Label, start: Point, A: complex, budget: Budget) -> None:
        self.label, self._start, self._budget = label, start, budget
        self._sheet = Sheet(label.side * np.inf)
        self._constants = {start.t: A}  # at each t that has been tried
        self._cache: dict[object, object] = {}
        self._branch: Branch | None = None
        self._is_exhausted = False
        with suppress(ConvergenceError):
            try:
                self._branch = Branch(self._member, start.t, start.z, start.separation)
            except OutOfWork:
                self._is_exhausted = True

    @abstractmethod
    def _spacetime(self, t: float) -> tuple[SeparatedEquations, fmpq] | None:
        """Return the equations and the spin at t, or None if there is no black hole."""

    @abstractmethod
    def _where(self, end: Point) -> str:
        """Name a point of the branch, for a message."""

    def _member(self, t: float, w: complex, last: Point) -> tuple[Determinant, float] | None:
        """Return the determinant at t, with the separation constant that continues the last one."""
        if self._has_crossed(last.z, MAX_OVERHANG * abs(last.z)) or not (
            at_t := self._spacetime(t)
        ):
            return None
        constant = SeparationConstant.near(*at_t, w, self._constants[last.t])
        neighbours = constant.neighbours()
        nearest, second = np.argsort(distances := abs(neighbours - constant.A))[:2]
        if distances[nearest] > distances[second] / 3:  # it might jump to that of another l
            return None
        constant.A[0] = self._constants[t] = complex(neighbours[nearest])
        with suppress(InputError):  # within rounding of extremality
            F = determinant(constant, self._sheet, self._budget, self._cache)
            thresholds = constant.equations.thresholds(constant.parameters(constant.w))
            bound = max(self.label.max_separation, 0.8 * F.spacing)
            return F, min([bound, *(abs(w - point) for point in thresholds)])
        return None

    def _has_crossed(self, w: complex, margin: float) -> bool:
        """Return True if w lies beyond the cut by more than the margin.

        A mode of a massive field may also cross the real axis, as a quasi-resonance.
        """
        beyond = max(-self.label.side * w.real, w.imag if self._start.z.imag < 0 else 0)
        return self.label.has_cut and beyond > margin

    def extended(self, t: float) -> Point:
        """Continue the branch as far towards t as it goes, and return its end."""
        if self._branch is None:
            return self._start
        self._is_exhausted = False
        try:
            self._branch.extend(t)
        except (ConvergenceError, OutOfWork) as obstacle:
            self._is_exhausted = isinstance(obstacle, OutOfWork)
        return self._branch.points(t)[-1]

    def modes_at(
        self, holes: Sequence[RotatingBlackHole], ts: Sequence[float], digits: int
    ) -> Iterator[Mode | ConvergenceError]:
        """Yield the mode of each hole, or the reason why it has none.

        They lie on one side of the start. Those that share a series are refined as one stack.
        """
        end = self.extended(max(ts, key=lambda t: abs(t - self._start.t)))
        is_exact = [self.label.special and hole.spin == 0 for hole in holes]
        is_reached = [self._branch is not None and self._branch.reaches(t) for t in ts]
        due = [i for i in range(len(holes)) if is_reached[i] and not is_exact[i]]
        is_stack = all(hole.equations == holes[0].equations for hole in holes)
        stacks = [due] if is_stack and holes[0].equations.series else [[i] for i in due]
        refined = (
            outcome
            for stack in stacks
            for outcome in self._refined([holes[i] for i in stack], [ts[i] for i in stack], digits)
        )
        for i, hole in enumerate(holes):
            if is_exact[i]:
                yield self._special(hole)
            else:
                yield next(refined) if is_reached[i] else self._ended(end)

    def _special(self, hole: RotatingBlackHole) -> Mode:
        w, A = acb(0, hole.equations.nonrotating().special), acb(hole.equations.spherical_constant)
        exact, (n, family, *_) = Zero(w, abs(w) / arb(10) ** MAX_DIGITS), self.label
        return replace(mode_of(hole, exact, Zero(A, arb(0)), MAX_DIGITS, n, family), special=True)

    @property
    def name(self) -> str:
        kind = "the imaginary mode " * (self.label.family == "imaginary")
        return f"{kind}n = {self.label.n}" + " with Re ω < 0" * (self.label.side < 0)

    def _ended(self, end: Point) -> ConvergenceError:
        where = f"{self.name} cannot be followed: {self._where(end)}, it"
        if self._is_exhausted:
            return Exhausted(f"the work allowed ran out for {self.name}, {self._where(end)}")
        if self._has_crossed(end.z, 0):
            return NoMode(f"{where} {_crossing(end.z)}")
        return ConvergenceError(f"{where} meets another mode, or is no longer resolved")

    def _interpolated(
        self, holes: list[RotatingBlackHole], ts: list[float], w: Points
    ) -> SeparationConstant:
        """Return the separation constant of these holes, on the branch that the steps were on."""
        assert self._branch is not None
        farthest = max(ts, key=lambda t: abs(t - self._start.t))
        steps = sorted(point.t for point in self._branch.points(farthest))
        A = np.interp(ts, steps, [self._constants[t] for t in steps])
        constant = SeparationConstant(holes[0].equations, [hole.spin for hole in holes], w, A)
        A[:] = constant(w)
        return constant

    def _refined(
        self, holes: list[RotatingBlackHole], ts: list[float], digits: int
    ) -> Iterator[Mode | ConvergenceError]:
        """Interpolate the branch to all these holes, and refine them as one stack."""
        assert self._branch is not None
        estimates = [self._branch.estimate(t) for t in ts]
        constant = self._interpolated(holes, ts, np.array([one.w for one in estimates]))
        try:
            F = determinant(constant, self._sheet, self._budget, self._cache)
            F = F.with_bits(max(map(self._branch.bits, ts)))
            estimates = refine_in_floats(F, estimates, digits)
        except Failure as failure:
            yield from [self._unconverged(failure, digits)] * len(holes)
            return
        w, step = np.array([estimate.w for estimate in estimates]), 1e-4
        below, A, above = constant(w[:, None] + [-step, 0, step]).T
        constant.A[:], slopes = A, abs(above - below) / (2 * step)  # |dA/dw|
        for i, (hole, estimate) in enumerate(zip(holes, estimates, strict=True)):
            try:
                (zero,) = refine(F if estimate.error else F.selected([i]), estimate, digits)
            except Failure as failure:
                yield self._unconverged(failure, digits)
                continue
            if estimate.error is None:
                yield self._mode(
                    hole, zero, constant_at(constant.selected([i]), zero, digits), digits
                )
            else:
                rounding = 2e-14 * (abs(A[i]) + abs(w[i]) ** 2)  # of the terms of its equation
                error = arb(2 * slopes[i] * estimate.error + rounding)
                yield self._mode(hole, zero, Zero(acb(A[i]), error), digits)

    def _unconverged(self, failure: Failure, digits: int) -> ConvergenceError:
        if isinstance(failure, OutOfWork):
            return Exhausted(f"the work allowed ran out before {self.name} had {digits} digits")
        reason = f", as {failure}" * isinstance(failure, Unreachable)
        return ConvergenceError(f"{self.name} does not converge to {digits} digits{reason}")

    def _mode(
        self, hole: RotatingBlackHole, zero: Zero, constant: Zero, digits: int
    ) -> Mode | NoMode:
        (w, error), (n, family, _, side, _, has_cut) = zero, self.label
        if self._has_crossed(complex(w), float(error)):
            return NoMode(
                f"at a = {float(arb(hole.spin * hole.scale)):.7g}, {self.name} "
                f"{_crossing(complex(w))}, at ω = {complex(w / hole.unit):.6g}, and is not a mode"
            )
        if (has_cut and side * w.real < 0) or (family == "imaginary" and abs(w.real) < error / 3):
            w = acb(0, w.imag if abs(w.imag) > error / 3 else 0)  # a move within its error
        return mode_of(hole, Zero(w, error), constant, digits, n, family)


class SpinBranch(RotatingBranch):
    """The zero that is at w when a = 0, for spins of either sign.

    The parameter is t = arcsin(a/a_max), in which a mode is smooth right up to extremality.
    """

    def __init__(
        self, hole: RotatingBlackHole, label: Label, w: complex, separation: float, budget: Budget
    ) -> None:
        self._hole = hole
        super().__init__(label, Point(0, w, separation), hole.equations.spherical_constant, budget)

    def _spacetime(self, t: float) -> tuple[SeparatedEquations, fmpq] | None:
        equations = self._hole.equations
        if abs(math.sin(t)) == 1:
            return None
        return equations, spin_at(t, equations.extremal_spin)

    def _where(self, end: Point) -> str:
        hole = self._hole
        a = math.sin(end.t) * hole.equations.extremal_spin * float(arb(hole.scale))
        return f"at a = {a:.7g}, where ω = {end.z / float(arb(hole.unit)):.6g}"

    def modes(
        self, holes: Sequence[RotatingBlackHole], digits: int
    ) -> Iterator[Mode | ConvergenceError]:
        """Yield the mode of each hole, or the reason why it has none. The spins have one sign."""
        return self.modes_at(holes, list(map(_angle, holes)), digits)

    def separation_at(self, hole: RotatingBlackHole) -> float:
        """Return the distance to the next zero, for a hole that the branch has reached."""
        return self._branch.estimate(_angle(hole)).separation if self._branch else 0


class ParameterBranch(RotatingBranch):
    """The zero that is at ``start``, along the black holes that a function gives."""

    def __init__(
        self,
        holes: Callable[[float], object],
        label: Label,
        start: Point,
        A: complex,
        budget: Budget,
    ) -> None:
        self._holes = holes
        super().__init__(label, start, A, budget)

    def _spacetime(self, t: float) -> tuple[SeparatedEquations, fmpq] | None:
        with suppress(InputError):
            if isinstance(hole := self._holes(t), RotatingBlackHole):
                return hole.equations, hole.spin
        return None

    def _where(self, end: Point) -> str:
        return f"at the parameter value {end.t:.7g}"


def _crossing(w: complex) -> str:
    how = (
        "become a quasi-resonance, and crossed the real" if w.imag > 0 else "crossed the imaginary"
    )
    return f"has {how} axis onto another Riemann sheet"


def _angle(hole: RotatingBlackHole) -> float:
    return math.asin(min(max(float(hole.spin) / hole.equations.extremal_spin, -1), 1))


def spin_at(t: float, extremal: float = 1) -> fmpq:
    return fmpq(*(extremal * math.sin(t)).as_integer_ratio())
