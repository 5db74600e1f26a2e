"""The modes of a rotating black hole, each continued in the spin from the mode that labels it.

The parameter is t = arcsin(a/M), in which a mode is smooth right up to extremality. The frequency
is w = 2Mω. A zero may cross the branch cut along the negative imaginary axis, and may come back.
While it lies on the other Riemann sheet, it is not a mode.

Source: Cook and Zalutskiy, Phys. Rev. D 90, 124021 (2014), for the labels and their exceptions.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
from flint import acb, arb, ctx, fmpq

from qnmlib.black_holes.kerr import Kerr
from qnmlib.determinants.hill import Hill
from qnmlib.errors import ConvergenceError
from qnmlib.modes import static
from qnmlib.modes.results import Mode
from qnmlib.numerics.arithmetic import MAX_DIGITS, bits_for, to_mpc, upper_float
from qnmlib.ode.separated import RadialODE, SeparatedEquations
from qnmlib.zeros.branch import Branch
from qnmlib.zeros.continuation import Point
from qnmlib.zeros.determinant import Subdomain
from qnmlib.zeros.failures import Budget, Failure
from qnmlib.zeros.finder import find_zeros
from qnmlib.zeros.refinement import GUARD_BITS, SAFETY, Zero, refine, refine_in_floats
from qnmlib.zeros.regions import Polygon

MAX_SEPARATION = 0.4
"""The most that the separation of a zero is taken to be. At a = 0, overtones are 0.5 apart in w."""
MAX_OVERHANG = 0.05
"""A zero is given up once it has crossed the cut by this angle, in radians, as the series then
converges too slowly."""


class NoMode(ConvergenceError):
    """At this spin the branch lies on another Riemann sheet."""


def modes(hole: Kerr, count: int, digits: int, report: Callable[[int], None]) -> list[Mode]:
    """Return the first ``count`` modes by n. One label may have no mode, or two."""
    found: list[Mode] = []
    labels = nonrotating_modes(hole, count)
    for n in range(count + 1):
        label = labels[n] if n < count else nonrotating_modes(hole, n + 1)[n]
        is_multiplet = label.special and hole.spin != 0
        for branch in branches(hole, label)[: None if is_multiplet else 1]:
            (mode,) = branch.modes([hole], digits)
            if isinstance(mode, Mode):
                found.append(mode)
            elif not (is_multiplet and isinstance(mode, NoMode)):
                raise ConvergenceError(str(mode), found)
            report(len(found))
            if len(found) == count:
                return found
    raise AssertionError("only one label can be without a mode")


def nonrotating_modes(hole: Kerr, count: int) -> list[Mode]:
    """Return the modes of the same field and l at a = 0, to the six digits that a start needs."""
    found, _, obstacle, _ = static.searched(hole.equations.nonrotating(), count, 6)
    if obstacle:
        raise ConvergenceError(f"at a = 0, where the labels are defined, {obstacle}")
    return found


def branches(hole: Kerr, label: Mode) -> list[SpinBranch]:
    """Return the branches of one label for spins of the hole's sign, with the less damped first.

    The algebraically special frequency has two: itself, and a zero beside it on the other sheet.
    Rotation brings both onto the physical sheet if ma > 0, and drives the second away if ma < 0.
    """
    equations, w, separation = hole.equations, label.w, MAX_SEPARATION / 2
    if not label.special:
        return [SpinBranch(equations, label, w, separation)]
    overhang = MAX_OVERHANG * abs(w)
    polygon = Polygon.rectangle(-overhang, separation / 2, w.imag - separation, w.imag + separation)
    ode = RadialODE(equations, [fmpq(0)], np.array([w]), np.array([_spherical(equations)]))
    F = Hill(ode=ode, budget=Budget(static.WORK)).adapted(np.array([w - overhang]), 8)
    try:
        first, second = zeros = [
            complex(z.w) for z in find_zeros(Subdomain(polygon, F), separation, 5)
        ]
    except (Failure, ValueError):
        raise ConvergenceError(f"the two branches of n = {label.n} cannot be separated") from None
    separation = min(abs(first - second), separation)

    t = -0.05 if hole.spin < 0 else 0.05  # by then the two have separated
    pair = [SpinBranch(equations, label, zero, separation) for zero in zeros]
    ends = [(branch.extended(t), branch) for branch in pair]
    ends = [(end, branch) for end, branch in ends if end.t == t or end.z.real >= 0]
    return [branch for _, branch in sorted(ends, key=lambda e: (e[0].t != t, -e[0].z.imag))]


def spin_at(t: float) -> fmpq:
    return fmpq(*math.sin(t).as_integer_ratio())


def _spherical(equations: SeparatedEquations) -> complex:
    """Return the separation constant at a = 0."""
    return complex(equations.l * (equations.l + 1) - equations.s * (equations.s + 1))


class SpinBranch:
    """The zero that is at w when a = 0, for spins of one sign, under the label of a static mode."""

    def __init__(self, equations: SeparatedEquations, label: Mode, w: complex, separation: float):
        self._equations, self._label, self._start = equations, label, Point(0, w, separation)
        self._constants = {0.0: _spherical(equations)}  # A at each t that has been tried
        self._cache: dict[object, object] = {}
        self._branch: Branch | None = None
        with suppress(ConvergenceError):
            self._branch = Branch(self._member, 0, w, separation)

    def _member(self, t: float, w: complex, last: Point) -> tuple[Hill, float] | None:
        """Return the determinant at t, with the separation constant that continues the last one."""
        if last.z.real < -MAX_OVERHANG * abs(last.z) or abs(spin := spin_at(t)) == 1:
            return None
        A = np.array([self._constants[last.t]])
        ode = RadialODE(self._equations, [spin], np.array([w]), A)
        constants = ode.neighbouring_constants()
        nearest, second = np.argsort(distances := abs(constants - A))[:2]
        if distances[nearest] > distances[second] / 3:  # it might jump to that of another l
            return None
        A[0] = self._constants[t] = complex(constants[nearest])
        return Hill(ode=ode, cache=self._cache), MAX_SEPARATION

    def extended(self, t: float) -> Point:
        """Continue the branch as far towards t as it goes, and return its end."""
        if self._branch is None:
            return self._start
        with suppress(ConvergenceError):
            self._branch.extend(t)
        return self._branch.points(t)[-1]

    def modes(self, holes: Sequence[Kerr], digits: int) -> Iterator[Mode | ConvergenceError]:
        """Yield the mode of each hole, or the reason why it has none."""
        ts = [math.asin(float(hole.spin)) for hole in holes]
        end = self.extended(max(ts, key=abs))
        is_exact = [self._label.special and hole.spin == 0 for hole in holes]
        is_reached = [self._branch is not None and abs(t) <= abs(end.t) for t in ts]
        due = [i for i in range(len(holes)) if is_reached[i] and not is_exact[i]]
        refined = self._refined([holes[i] for i in due], [ts[i] for i in due], digits)
        for i, hole in enumerate(holes):
            if is_exact[i]:
                w, A = acb(self._label.w), acb(_spherical(self._equations))
                exact = Zero(w, abs(w) / arb(10) ** MAX_DIGITS)
                yield self._mode(hole, exact, Zero(A, arb(0)), MAX_DIGITS)
            else:
                yield next(refined) if is_reached[i] else self._ended(end)

    def _ended(self, end: Point) -> ConvergenceError:
        where = (
            f"n = {self._label.n} cannot be followed: at a/M = {math.sin(end.t):.7g}, "
            f"where Mω = {end.z / 2:.6g}, it"
        )
        if end.z.real < 0:
            return NoMode(f"{where} has crossed the imaginary axis onto another Riemann sheet")
        return ConvergenceError(f"{where} meets another mode, or is no longer resolved")

    def _refined(
        self, holes: list[Kerr], ts: list[float], digits: int
    ) -> Iterator[Mode | ConvergenceError]:
        """Interpolate the branch to all these holes, and refine them as one stack."""
        assert self._branch is not None
        farthest = max(ts, key=abs)
        steps = [point.t for point in self._branch.points(farthest)]
        estimates = [self._branch.estimate(t) for t in ts]
        w = np.array([estimate.w for estimate in estimates])
        A = np.interp(np.abs(ts), np.abs(steps), [self._constants[t] for t in steps])
        ode = RadialODE(self._equations, [hole.spin for hole in holes], w, A)
        A[:] = ode.separation_constant(w)
        F = Hill(ode=ode, cache=self._cache, bits=self._branch.bits(farthest))

        estimates = refine_in_floats(F, estimates, digits)
        w, step = np.array([estimate.w for estimate in estimates]), 1e-4
        below, A[:], above = ode.separation_constant(w[:, None] + [-step, 0, step]).T
        slopes = abs(above - below) / (2 * step)  # |dA/dw|
        for i, (hole, estimate) in enumerate(zip(holes, estimates, strict=True)):
            if estimate.error is not None:
                rounding = 2e-14 * (abs(A[i]) + abs(w[i]) ** 2)  # of the terms of its equation
                constant = Zero(acb(A[i]), arb(2 * slopes[i] * estimate.error + rounding))
                yield self._mode(hole, refine(F, estimate, digits)[0], constant, digits)
                continue
            try:
                (zero,) = refine(F.selected([i]), estimate, digits)
            except Failure:
                yield ConvergenceError(f"n = {self._label.n} does not converge to {digits} digits")
                continue
            one, bits = ode.selected([i]), bits_for(digits) + GUARD_BITS
            with ctx.workprec(bits - 32):
                rough = one.separation_constant(zero.w)
            with ctx.workprec(bits):
                precise = one.separation_constant(zero.w)
                error = (2 * slopes[i] + 1e-3) * zero.error + SAFETY * abs(precise - rough)
            yield self._mode(hole, zero, Zero(precise, error), digits)

    def _mode(self, hole: Kerr, zero: Zero, constant: Zero, digits: int) -> Mode | NoMode:
        w, error = zero
        if w.real < -error:
            return NoMode(
                f"at a/M = {float(hole.spin):.7g}, n = {self._label.n} lies on another Riemann "
                f"sheet, at Mω = {complex(w) / 2:.6g}, and is not a mode"
            )
        if w.real < 0:  # by less than its error
            w = acb(0, w.imag)
        with ctx.workprec(bits_for(digits) + 32):
            return Mode(
                omega_mp=to_mpc(w / (2 * hole.mass)),
                w_mp=to_mpc(w * (1 + hole.b) / 2),
                n=self._label.n,
                error=upper_float(error / (2 * hole.mass)),
                A_mp=to_mpc(constant.w),
                A_error=upper_float(constant.error),
                special=self._label.special and hole.spin == 0,
                _mass=float(hole.mass),
                _problem=hole,
            )
